//! Lowers a finished graph to Cranelift's IR.

mod nodes;

use crate::ssa::{Access, Block, Graph, LiveValues, Node, Statement, Terminator, Type, Value};
use cranelift_codegen::ir::types::{F64, F64X2, I8, I64};
use cranelift_codegen::ir::{self, AbiParam, BlockArg, InstBuilder, MemFlagsData, Signature};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

/// Every address has been checked, so no access traps. Text is stored at any alignment.
const CHECKED: MemFlagsData = MemFlagsData::new().with_notrap();

pub fn lower(graph: &Graph, function: &mut ir::Function, isa: &dyn TargetIsa) {
    function.signature = Signature::new(isa.default_call_conv());
    function.signature.params.push(AbiParam::new(I64));
    function.signature.returns.push(AbiParam::new(I64));
    let mut scratch = FunctionBuilderContext::new();
    let live = LiveValues::of(graph);
    let mut builder = FunctionBuilder::new(function, &mut scratch);
    let epilogue = builder.create_block();
    let mut lowering = Lowering {
        graph,
        live: &live,
        builder,
        can_round: isa.has_round(),
        epilogue,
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
    live: &'a LiveValues,
    builder: FunctionBuilder<'a>,
    /// Whether the processor can round a float to a whole number. x86-64 cannot before SSE4.1.
    can_round: bool,
    /// All side exits share this block.
    epilogue: ir::Block,
    /// Conditions are kept as Cranelift's 8-bit values, and widened where they serve as numbers.
    values: Vec<Option<ir::Value>>,
    blocks: Vec<Option<ir::Block>>,
}

impl Lowering<'_> {
    fn declare(&mut self, block: Block) {
        let lowered = self.builder.create_block();
        self.blocks[block.index()] = Some(lowered);
        let data = self.graph.block(block);
        for &param in data.params.iter().filter(|&&param| param == Value::CONTEXT || self.live.is_live(param)) {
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
        data.statements.iter().for_each(|&statement| self.statement(statement, data.cold));
        match &data.terminator {
            Terminator::Jump(target, args) => {
                let passed = graph.block(*target).params.iter().zip(args).filter(|&(&param, _)| live.is_live(param));
                let args: Vec<BlockArg> = passed.map(|(_, &arg)| self.value(arg).into()).collect();
                let target = self.target(*target);
                self.builder.ins().jump(target, &args);
            }
            &Terminator::Branch { condition, targets, .. } => {
                self.branch(condition, targets.map(|edge| self.target(edge)))
            }
            &Terminator::Leave(exit) => {
                let exit = self.builder.ins().iconst(I64, exit as i64);
                self.builder.ins().jump(self.epilogue, &[exit.into()]);
            }
            Terminator::Open => unreachable!("translation closes every block"),
        }
    }

    fn epilogue(&mut self) {
        let exit = self.builder.append_block_param(self.epilogue, I64);
        self.builder.set_cold_block(self.epilogue);
        self.builder.switch_to_block(self.epilogue);
        self.builder.ins().return_(&[exit]);
    }

    fn branch(&mut self, condition: Value, [if_false, if_true]: [ir::Block; 2]) {
        let condition = self.raw(condition);
        self.builder.ins().brif(condition, if_true, &[], if_false, &[]);
    }

    fn statement(&mut self, statement: Statement, cold: bool) {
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
                let passed = self.builder.create_block();
                if cold {
                    self.builder.set_cold_block(passed);
                }
                self.branch(holds, [self.target(exit), passed]);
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
