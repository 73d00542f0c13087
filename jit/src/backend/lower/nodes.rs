//! Picks Cranelift's instructions for each node.

use super::{CHECKED, Lowering, machine_type};
use crate::runtime::helpers;
use crate::ssa::{
    Access, Binary, Comparison, Facts, FloatBinary, FloatComparison, FloatUnary, Helper, Node, Type, Value,
};
use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I8, I32, I64};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature};
use esojit_interp::arith;

impl Lowering<'_> {
    pub(super) fn node(&mut self, node: Node, ty: Type) -> ir::Value {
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
                    Access::Byte(_) => self.builder.ins().uload8(I64, CHECKED, address, offset),
                    Access::EntryNumber => self.builder.ins().uload32(CHECKED, address, offset),
                    Access::Float(_) => self.builder.ins().load(F64, MemFlagsData::trusted(), address, offset),
                    // Cranelift fuses a load, an addition and a store into one instruction only if their flags are the
                    // same.
                    _ => self.builder.ins().load(I64, CHECKED, address, offset),
                };
            }
            // Cranelift would fold a counter's increment into each address that uses it, and so keep the old value
            // alive.
            Node::Binary(Binary::Add, a, b)
                if let Some(step) = self.graph.constant(b)
                    && a != Value::CONTEXT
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
            // Programs multiply by a flag to choose without a branch. A mask does that with less latency.
            Node::Binary(Binary::Mul, a, b)
                if let Some([flag, factor]) =
                    [[a, b], [b, a]].into_iter().find(|&[flag, _]| self.graph.facts(flag).implies(Facts::BOOL)) =>
            {
                let [flag, factor] = [flag, factor].map(|operand| self.value(operand));
                let mask = self.builder.ins().ineg(flag);
                return self.builder.ins().band(mask, factor);
            }
            // On x86-64 this is a short zero-extending move, which leaves its operand alone.
            Node::Binary(Binary::And, a, b) if self.graph.constant(b) == Some(0xff) => {
                let a = self.value(a);
                let low = self.builder.ins().ireduce(I8, a);
                return self.builder.ins().uextend(I64, low);
            }
            // A float comparison on x86-64 would have to test two flags, one of them for NaN.
            Node::FloatCompare(FloatComparison::Equal, negated, a, b)
                if let Some(constant) = self.graph.float_constant(b).filter(|constant| !constant.is_nan())
                    && cfg!(target_arch = "x86_64") =>
            {
                return self.compare_bits(if negated { IntCC::NotEqual } else { IntCC::Equal }, a, constant);
            }
            Node::FloatCompare(comparison, negated, a, b) => return self.float_compare(comparison, negated, a, b),
            Node::FloatBinary(op, a, b) => return self.float_binary(op, a, b),
            // Cranelift would build the mask in an integer register and move it over.
            Node::FloatUnary(FloatUnary::Abs, a) if cfg!(target_arch = "x86_64") => {
                let a = self.value(a);
                let mask = self.builder.ins().f64const(f64::from_bits(i64::MAX as u64));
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
            Node::IntToFloat(_) => ins.fcvt_from_sint(F64, args[0]),
            Node::FloatToInt(_) => ins.fcvt_to_sint_sat(I64, args[0]),
            Node::FloatBits(_) => ins.bitcast(I64, MemFlagsData::new(), args[0]),
            Node::FloatFromBits(_) => ins.bitcast(F64, MemFlagsData::new(), args[0]),
            Node::Load { .. } => ins.atomic_load(I8, MemFlagsData::trusted(), args[0]),
            Node::StackPointer => ins.get_stack_pointer(I64),
            Node::Call { helper, .. } => self.call(helpers::address(helper), &args, ty),
            Node::Select(..) | Node::FloatBinary(..) | Node::FloatCompare(..) => unreachable!("it is done above"),
            Node::Int(_) | Node::Float(_) | Node::Param | Node::Refine(_) => {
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
        // x86-64 has instructions for a minimum and a maximum, but Cranelift would select any other float by branching.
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

    /// Lowers an operand that x86-64 can take from memory. Cranelift leaves a scalar constant there in that case.
    fn float_from_memory(&mut self, value: Value) -> ir::Value {
        match self.graph.float_constant(value).filter(|_| cfg!(target_arch = "x86_64")) {
            Some(constant) => self.builder.ins().f64const(constant),
            None => self.value(value),
        }
    }

    fn float_binary(&mut self, op: FloatBinary, a: Value, b: Value) -> ir::Value {
        let is_commutative = matches!(op, FloatBinary::Add | FloatBinary::Mul);
        let [a, b] = if is_commutative && self.graph.float_constant(a).is_some() { [b, a] } else { [a, b] };
        let a = self.value(a);
        let b = self.float_from_memory(b);
        let ins = self.builder.ins();
        match op {
            FloatBinary::Add => ins.fadd(a, b),
            FloatBinary::Sub => ins.fsub(a, b),
            FloatBinary::Mul => ins.fmul(a, b),
            FloatBinary::Div => ins.fdiv(a, b),
            FloatBinary::CopySign => ins.fcopysign(a, b),
        }
    }

    fn float_compare(&mut self, comparison: FloatComparison, negated: bool, a: Value, b: Value) -> ir::Value {
        // On x86-64 the operands are swapped, so `a` is the one that can come from memory.
        let a = self.float_from_memory(a);
        let b = self.value(b);
        let code = float_code(comparison);
        self.builder.ins().fcmp(if negated { code.complement() } else { code }, a, b)
    }

    fn compare_bits(&mut self, code: IntCC, float: Value, constant: f64) -> ir::Value {
        let float = self.value(float);
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), float);
        if constant == 0.0 {
            // Both zeros are equal to the constant, so the sign is shifted out.
            let magnitude = self.builder.ins().iadd(bits, bits);
            return self.builder.ins().icmp_imm_u(code, magnitude, 0);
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
            Binary::RotateLeft32 => {
                let low = ins.ireduce(I32, a);
                let rotated = self.builder.ins().rotl(low, b);
                self.builder.ins().uextend(I64, rotated)
            }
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
        let mut signature = Signature::new(self.helper_convention);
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
