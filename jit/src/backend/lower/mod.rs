//! Lowers a finished graph to Cranelift's IR.

mod branches;
mod linkage;
mod nodes;

use crate::abi::Outcome;
use crate::ssa::{Access, Block, Graph, LiveValues, Node, Statement, Terminator, Type, Value};
use branches::Split;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I32, I64};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, JumpTableData, MemFlagsData};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
pub use linkage::{missing_function, trampoline};

/// Every address has been checked, so no access traps. Text is stored at any alignment.
const CHECKED: MemFlagsData = MemFlagsData::new().with_notrap();

/// Lowers the graph of the region with this index.
pub fn lower(graph: &Graph, region: usize, function: &mut ir::Function, isa: &dyn TargetIsa) {
    let mut scratch = FunctionBuilderContext::new();
    let live = LiveValues::of(graph);
    function.signature = linkage::signature_of(graph, &live);
    let mut builder = FunctionBuilder::new(function, &mut scratch);
    let epilogue = builder.create_block();
    let mut lowering = Lowering {
        graph,
        region,
        helper_convention: isa.default_call_conv(),
        live: &live,
        builder,
        can_round: isa.has_round(),
        epilogue,
        is_cold: false,
        values: vec![None; graph.value_count()],
        blocks: vec![None; graph.block_count()],
    };
    live.blocks.iter().for_each(|&block| lowering.declare(block));
    live.blocks.iter().for_each(|&block| lowering.block(block));
    lowering.epilogue();
    lowering.builder.seal_all_blocks();
    lowering.builder.finalize(isa.frontend_config());
}

fn machine_type(ty: Type) -> ir::Type {
    if ty == Type::Float { F64 } else { I64 }
}

struct Lowering<'a> {
    graph: &'a Graph,
    region: usize,
    helper_convention: CallConv,
    live: &'a LiveValues,
    builder: FunctionBuilder<'a>,
    /// Whether the processor can round a float to a whole number. x86-64 cannot before SSE4.1.
    can_round: bool,
    /// All side exits share this block.
    epilogue: ir::Block,
    /// Whether the block that is being lowered is cold.
    is_cold: bool,
    /// Conditions are kept as Cranelift's 8-bit values, and widened where they serve as numbers.
    values: Vec<Option<ir::Value>>,
    blocks: Vec<Option<ir::Block>>,
}

impl Lowering<'_> {
    fn declare(&mut self, block: Block) {
        let lowered = self.builder.create_block();
        self.blocks[block.index()] = Some(lowered);
        let data = self.graph.block(block);
        for &param in data.params.iter().filter(|&&param| block != Block::ENTRY && self.live.is_live(param)) {
            let ty = machine_type(self.graph.type_of(param));
            self.values[param.index()] = Some(self.builder.append_block_param(lowered, ty));
        }
        if data.cold {
            self.builder.set_cold_block(lowered);
        }
    }

    fn target(&self, block: Block) -> ir::Block {
        self.blocks[block.index()].expect("reachable blocks are declared")
    }

    fn block(&mut self, block: Block) {
        let graph = self.graph;
        let live = self.live;
        let data = graph.block(block);
        self.builder.switch_to_block(self.target(block));
        self.is_cold = data.cold;
        if block == Block::ENTRY {
            self.receive_arguments();
        }
        data.statements.iter().for_each(|&statement| self.statement(statement));
        match &data.terminator {
            Terminator::Jump(target, args) => {
                let passed = graph.block(*target).params.iter().zip(args).filter(|&(&param, _)| live.is_live(param));
                let args: Vec<BlockArg> = passed.map(|(_, &arg)| self.value(arg).into()).collect();
                let target = self.target(*target);
                self.builder.ins().jump(target, &args);
            }
            // The front end puts the likelier target first.
            &Terminator::Branch { condition, targets, .. } => {
                self.branch(condition, targets.map(|edge| self.target(edge)), Split::Disjunctions);
            }
            Terminator::Switch { index, table, targets } => self.switch(*index, table, targets),
            &Terminator::Leave(exit) => {
                let outcome = self.builder.ins().iconst(I64, Outcome::Exit { region: self.region, exit }.encode());
                self.builder.ins().jump(self.epilogue, &[outcome.into()]);
            }
            Terminator::Return(values) => {
                let values: Vec<ir::Value> = values.iter().map(|&value| self.value(value)).collect();
                match values[..] {
                    [outcome] if data.cold => drop(self.builder.ins().jump(self.epilogue, &[outcome.into()])),
                    _ => self.return_values(values),
                }
            }
            Terminator::Link { address, arguments } => self.link(*address, arguments),
            Terminator::Call { address, arguments, targets } => self.call_region(*address, arguments, *targets),
            Terminator::Open => unreachable!("translation closes every block"),
        }
    }

    fn epilogue(&mut self) {
        let exit = self.builder.append_block_param(self.epilogue, I64);
        self.builder.set_cold_block(self.epilogue);
        self.builder.switch_to_block(self.epilogue);
        self.return_values(vec![exit]);
    }

    /// Makes a block for a later part of the one that is being lowered.
    fn new_block(&mut self) -> ir::Block {
        let block = self.builder.create_block();
        if self.is_cold {
            self.builder.set_cold_block(block);
        }
        block
    }

    /// The index is in range, so Cranelift's default case can be any.
    fn switch(&mut self, index: Value, table: &[u32], targets: &[Block]) {
        let index = self.value(index);
        let index = self.builder.ins().ireduce(I32, index);
        let mut edge_to = |case: u32| {
            let target = self.target(targets[case as usize]);
            self.builder.func.dfg.block_call(target, &[])
        };
        let cases: Vec<ir::BlockCall> = table.iter().map(|&case| edge_to(case)).collect();
        let default = edge_to(table[0]);
        let table = self.builder.create_jump_table(JumpTableData::new(default, &cases));
        self.builder.ins().br_table(index, table);
    }

    fn statement(&mut self, statement: Statement) {
        match statement {
            Statement::Define(value) if self.live.is_live(value) => self.define(value),
            Statement::Define(_) | Statement::Refine(_) | Statement::Finite(_) => {}
            Statement::Store { access, address, offset, value } => {
                let (address, offset) = self.address(address, offset);
                let value = self.value(value);
                match access {
                    Access::Byte(_) | Access::Coverage => self.builder.ins().istore8(CHECKED, value, address, offset),
                    _ => self.builder.ins().store(CHECKED, value, address, offset),
                };
            }
            Statement::Guard { holds, exit } => {
                let passed = self.new_block();
                self.branch(holds, [self.target(exit), passed], Split::Both);
                self.builder.switch_to_block(passed);
            }
            Statement::Reserved(_) => unreachable!("translation places every check"),
        }
    }

    /// Does not widen a condition. A constant is made afresh at each use, and so takes no register in between.
    fn raw(&mut self, value: Value) -> ir::Value {
        let value = self.graph.canonical(value);
        match self.graph.node(value) {
            Node::Int(constant) => self.builder.ins().iconst(I64, constant),
            Node::Float(bits) => self.float(bits),
            _ => self.values[value.index()].expect("a definition dominates its uses"),
        }
    }

    /// Cranelift builds a scalar constant in an integer register and moves it over, but loads a vector in one
    /// instruction.
    fn float(&mut self, bits: u64) -> ir::Value {
        if bits == 0 {
            return self.builder.ins().f64const(0.0);
        }
        let bytes = u128::from(bits).to_le_bytes();
        let constant = self.builder.func.dfg.constants.insert(bytes[..].into());
        let vector = self.builder.ins().vconst(F64X2, constant);
        self.builder.ins().extractlane(vector, 0)
    }

    fn is_condition(&self, value: Value) -> bool {
        self.values[self.graph.canonical(value).index()].is_some_and(|raw| self.builder.func.dfg.value_type(raw) == I8)
    }

    fn value(&mut self, value: Value) -> ir::Value {
        let raw = self.raw(value);
        if self.is_condition(value) { self.builder.ins().uextend(I64, raw) } else { raw }
    }

    /// Cranelift does not always move an address's constant part into the offset.
    fn address(&mut self, address: Value, offset: i32) -> (ir::Value, i32) {
        let (base, constant) = self.graph.term_and_constant(address);
        match constant.checked_add(offset.into()).and_then(|sum| i32::try_from(sum).ok()) {
            Some(offset) => (self.value(base), offset),
            None => (self.value(address), offset),
        }
    }

    fn define(&mut self, value: Value) {
        let lowered = self.node(self.graph.node(value), self.graph.type_of(value));
        self.values[value.index()] = Some(lowered);
    }
}
