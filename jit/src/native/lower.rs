//! Spells a finished graph in Cranelift's IR, node by node.

use super::helpers;
use crate::graph::{
    Access, Binary, Block, Comparison, FloatBinary, FloatComparison, FloatUnary, Graph, Helper, Liveness, Node,
    Statement, Terminator, Type, Value,
};
use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I8, I32, I64};
use cranelift_codegen::ir::{self, AbiParam, BlockArg, InstBuilder, MemFlagsData, Signature};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use esojit_interp::arith;

/// Every address has been checked, but text is stored at any alignment.
const CHECKED: MemFlagsData = MemFlagsData::new().with_notrap();

pub fn lower(graph: &Graph, function: &mut ir::Function, isa: &dyn TargetIsa) {
    function.signature = Signature::new(isa.default_call_conv());
    function.signature.params.push(AbiParam::new(I64));
    function.signature.returns.push(AbiParam::new(I64));
    let mut scratch = FunctionBuilderContext::new();
    let live = Liveness::of(graph);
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
    let starts = || live.blocks.iter().copied().filter(|&block| !continues_parent(graph, block));
    starts().for_each(|block| lowering.declare(block));
    starts().for_each(|block| lowering.block(block));
    lowering.epilogue();
    lowering.builder.seal_all_blocks();
    lowering.builder.finalize(isa.frontend_config());
}

/// Whether a block goes straight on from its only predecessor, as the arms of a select do, and so needs none of its own.
fn continues_parent(graph: &Graph, block: Block) -> bool {
    graph.block(block).parent.is_some_and(|parent| matches!(graph.block(parent).terminator, Terminator::Jump(..)))
}

fn machine_type(ty: Type) -> ir::Type {
    if ty == Type::Float { F64 } else { I64 }
}

struct Lowering<'a> {
    graph: &'a Graph,
    live: &'a Liveness,
    builder: FunctionBuilder<'a>,
    /// x86-64 has no instruction for that before SSE4.1.
    can_round: bool,
    /// All exits share it.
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
        for &param in data.params.iter().filter(|&&param| param == Graph::CONTEXT || self.live.is_live(param)) {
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
        let mut data = graph.block(block);
        self.builder.switch_to_block(self.target(block));
        let is_cold = data.cold;
        loop {
            data.statements.iter().for_each(|&statement| self.statement(statement, is_cold));
            match data.terminator {
                Terminator::Jump(target, _) if continues_parent(graph, target) => data = graph.block(target),
                _ => break,
            }
        }
        match &data.terminator {
            Terminator::Jump(target, args) => {
                let passed = graph.block(*target).params.iter().zip(args).filter(|&(&param, _)| live.is_live(param));
                let args: Vec<BlockArg> = passed.map(|(_, &arg)| self.value(arg).into()).collect();
                let target = self.target(*target);
                self.builder.ins().jump(target, &args);
            }
            &Terminator::Branch { condition, ways, .. } => self.branch(condition, ways.map(|way| self.target(way))),
            &Terminator::Leave { exit, .. } => {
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
            Statement::Define(_) | Statement::Finite(_) => {}
            Statement::Store { access, address, offset, value } => {
                let (address, offset) = self.address(address, offset);
                let value = self.value(value);
                match access {
                    Access::Byte => self.builder.ins().istore8(CHECKED, value, address, offset),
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

    /// A constant is made where it is used, and so takes no register in between.
    fn raw(&mut self, value: Value) -> ir::Value {
        let value = self.graph.canonical(value);
        match self.graph.node(value) {
            Node::Int(constant) => self.builder.ins().iconst(I64, constant),
            Node::Float(bits) => self.float(bits),
            _ => self.values[value.index()].expect("a definition dominates its uses"),
        }
    }

    /// Cranelift builds a scalar in an integer register and moves it over, but loads a vector in one instruction.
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
        if let Node::Compare(Comparison::Less, signed, zero) = self.graph.node(value)
            && self.graph.constant(zero) == Some(0)
        {
            let signed = self.value(signed);
            return self.builder.ins().ushr_imm_u(signed, 63);
        }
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

    fn node(&mut self, node: Node, ty: Type) -> ir::Value {
        match node {
            Node::Binary(op @ (Binary::And | Binary::Or), a, b) if self.is_condition(a) && self.is_condition(b) => {
                let [a, b] = [a, b].map(|condition| self.raw(condition));
                return self.binary(op, a, b);
            }
            Node::Compare(Comparison::Equal, a, b) if self.is_condition(a) && self.graph.constant(b) == Some(0) => {
                let condition = self.raw(a);
                return self.builder.ins().icmp_imm_u(IntCC::Equal, condition, 0);
            }
            Node::Select(condition, a, b) => return self.select(condition, a, b),
            Node::Load { access, address, offset } if access != Access::Flag => {
                let (address, offset) = self.address(address, offset);
                return match access {
                    Access::Byte => self.builder.ins().uload8(I64, CHECKED, address, offset),
                    Access::Float => self.builder.ins().load(F64, MemFlagsData::trusted(), address, offset),
                    // Only with a store's flags can it become a part of one that adds to memory.
                    _ => self.builder.ins().load(I64, CHECKED, address, offset),
                };
            }
            // Cranelift would fold a counter's step into each sum that uses it, and so keep the old value alive.
            Node::Binary(Binary::Add, a, b)
                if let Some(step) = self.graph.constant(b)
                    && a != Graph::CONTEXT
                    && self.graph.node(a) == Node::Param =>
            {
                let a = self.value(a);
                let back = self.builder.ins().iconst(I64, step.wrapping_neg());
                return self.builder.ins().isub(a, back);
            }
            Node::Binary(Binary::Mul, a, b)
                if let Some(factor @ 1..) = self.graph.constant(b)
                    && factor.count_ones() == 1 =>
            {
                let a = self.value(a);
                return self.builder.ins().ishl_imm_u(a, i64::from(factor.ilog2()));
            }
            // x86-64 would test two flags, one of them for NaN.
            Node::FloatCompare(FloatComparison::Equal, negated, a, b)
                if let Some(constant) = self.graph.float_constant(b).filter(|constant| !constant.is_nan())
                    && cfg!(target_arch = "x86_64") =>
            {
                return self.compare_bits(if negated { IntCC::NotEqual } else { IntCC::Equal }, a, constant);
            }
            // Cranelift would build the mask as it does a scalar.
            Node::FloatUnary(FloatUnary::Abs, a) if cfg!(target_arch = "x86_64") => {
                let a = self.value(a);
                let mask = self.float(i64::MAX as u64);
                return self.builder.ins().band(a, mask);
            }
            _ => {}
        }
        let args: smallvec::SmallVec<[ir::Value; 3]> = node.operands().map(|operand| self.value(operand)).collect();
        let ins = self.builder.ins();
        match node {
            Node::Binary(op, ..) => self.binary(op, args[0], args[1]),
            Node::Compare(comparison, ..) => ins.icmp(int_code(comparison), args[0], args[1]),
            Node::ProductFits(..) => {
                let (_, overflowed) = ins.smul_overflow(args[0], args[1]);
                self.builder.ins().icmp_imm_u(IntCC::Equal, overflowed, 0)
            }
            Node::Wrap32(_) => {
                let low = ins.ireduce(I32, args[0]);
                self.builder.ins().sextend(I64, low)
            }
            Node::FloatBinary(op, ..) => match op {
                FloatBinary::Add => ins.fadd(args[0], args[1]),
                FloatBinary::Sub => ins.fsub(args[0], args[1]),
                FloatBinary::Mul => ins.fmul(args[0], args[1]),
                FloatBinary::Div => ins.fdiv(args[0], args[1]),
                FloatBinary::CopySign => ins.fcopysign(args[0], args[1]),
            },
            Node::FloatUnary(op, _) if let Some(helper) = rounding_helper(op).filter(|_| !self.can_round) => {
                self.call(helpers::address(helper), &args, ty)
            }
            Node::FloatUnary(op, _) => match op {
                FloatUnary::Abs => ins.fabs(args[0]),
                FloatUnary::Negate => ins.fneg(args[0]),
                FloatUnary::Floor => ins.floor(args[0]),
                FloatUnary::Ceil => ins.ceil(args[0]),
                FloatUnary::Truncate => ins.trunc(args[0]),
                FloatUnary::Sqrt => ins.sqrt(args[0]),
            },
            Node::FloatCompare(comparison, negated, ..) => {
                let code = float_code(comparison);
                ins.fcmp(if negated { code.complement() } else { code }, args[0], args[1])
            }
            Node::IntToFloat(_) => ins.fcvt_from_sint(F64, args[0]),
            Node::FloatToInt(_) => ins.fcvt_to_sint_sat(I64, args[0]),
            Node::FloatBits(_) => ins.bitcast(I64, MemFlagsData::new(), args[0]),
            Node::Load { .. } => ins.atomic_load(I8, MemFlagsData::trusted(), args[0]),
            Node::Call { helper, .. } => self.call(helpers::address(helper), &args, ty),
            Node::Int(_) | Node::Float(_) | Node::Param | Node::Refine(_) | Node::Select(..) => {
                unreachable!("no statement is left to define it")
            }
        }
    }

    fn select(&mut self, condition: Value, a: Value, b: Value) -> ir::Value {
        let is_minimum_or_maximum = match self.graph.node(condition) {
            Node::FloatCompare(FloatComparison::Less, false, x, y) => {
                [[x, y], [y, x]].iter().any(|&[x, y]| self.graph.same(x, a) && self.graph.same(y, b))
            }
            _ => false,
        };
        // x86-64 has an instruction for those, and would select any other float by branching.
        let by_bits = cfg!(target_arch = "x86_64") && self.graph.type_of(a) == Type::Float && !is_minimum_or_maximum;
        let condition = self.raw(condition);
        let arms = [a, b].map(|arm| self.value(arm));
        if !by_bits {
            return self.builder.ins().select(condition, arms[0], arms[1]);
        }
        let [a, b] = arms.map(|arm| self.builder.ins().bitcast(I64, MemFlagsData::new(), arm));
        let bits = self.builder.ins().select(condition, a, b);
        self.builder.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    fn compare_bits(&mut self, code: IntCC, float: Value, constant: f64) -> ir::Value {
        let float = self.value(float);
        let mut bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), float);
        if constant == 0.0 {
            // Either zero will do, so the sign is shifted out.
            bits = self.builder.ins().iadd(bits, bits);
            return self.builder.ins().icmp_imm_u(code, bits, 0);
        }
        let expected = self.builder.ins().iconst(I64, constant.to_bits() as i64);
        self.builder.ins().icmp(code, bits, expected)
    }

    fn binary(&mut self, op: Binary, a: ir::Value, b: ir::Value) -> ir::Value {
        let ins = self.builder.ins();
        match op {
            Binary::Add => ins.iadd(a, b),
            Binary::Sub => ins.isub(a, b),
            Binary::Mul => ins.imul(a, b),
            Binary::And => ins.band(a, b),
            Binary::Or => ins.bor(a, b),
            Binary::Xor => ins.bxor(a, b),
            Binary::ShiftLeft => ins.ishl(a, b),
            Binary::ShiftRight => ins.sshr(a, b),
            Binary::UnsignedShiftRight => ins.ushr(a, b),
            Binary::RotateRight => ins.rotr(a, b),
            Binary::MulHigh => ins.umulhi(a, b),
            Binary::FloorDiv | Binary::FloorMod => unreachable!("these have been expanded"),
            Binary::Div => ins.sdiv(a, b),
            Binary::Rem => ins.srem(a, b),
            Binary::UnsignedDiv => ins.udiv(a, b),
            Binary::UnsignedRem => ins.urem(a, b),
        }
    }

    /// Calls by absolute address, since a helper may lie out of reach of a relative call.
    fn call(&mut self, function: usize, args: &[ir::Value], result: Type) -> ir::Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params.extend(args.iter().map(|&arg| AbiParam::new(self.builder.func.dfg.value_type(arg))));
        signature.returns.push(AbiParam::new(machine_type(result)));
        let signature = self.builder.import_signature(signature);
        let function = self.builder.ins().iconst(I64, function as i64);
        let call = self.builder.ins().call_indirect(signature, function, args);
        self.builder.inst_results(call)[0]
    }
}

fn rounding_helper(op: FloatUnary) -> Option<Helper> {
    Some(Helper::FloatUnary(match op {
        FloatUnary::Floor => arith::FloatUnary::Floor,
        FloatUnary::Ceil => arith::FloatUnary::Ceil,
        FloatUnary::Truncate => arith::FloatUnary::Truncate,
        FloatUnary::Abs | FloatUnary::Negate | FloatUnary::Sqrt => return None,
    }))
}

fn int_code(comparison: Comparison) -> IntCC {
    match comparison {
        Comparison::Equal => IntCC::Equal,
        Comparison::NotEqual => IntCC::NotEqual,
        Comparison::Less => IntCC::SignedLessThan,
        Comparison::LessOrEqual => IntCC::SignedLessThanOrEqual,
        Comparison::Below => IntCC::UnsignedLessThan,
        Comparison::BelowOrEqual => IntCC::UnsignedLessThanOrEqual,
    }
}

fn float_code(comparison: FloatComparison) -> FloatCC {
    match comparison {
        FloatComparison::Equal => FloatCC::Equal,
        FloatComparison::Less => FloatCC::LessThan,
        FloatComparison::LessOrEqual => FloatCC::LessThanOrEqual,
    }
}
