//! The integers that are operations.

use esojit_interp::arith::{FloatOp, FloatUnary, Truth};
use esojit_interp::ir::Op;

pub const IF: u8 = 20;
pub const ELSE: u8 = 28;
pub const WHILE: u8 = 30;
pub const REPEAT: u8 = 50;

/// Every opcode but the four above.
pub fn operation(code: u8) -> Option<Op> {
    use FloatOp::*;
    use FloatUnary::*;
    Some(match code {
        10 => Op::Float(Less),
        11 => Op::Float(Greater),
        12 => Op::Float(Equal),
        13 => Op::Float(NotEqual),
        14 => Op::Float(LessOrEqual),
        15 => Op::Float(GreaterOrEqual),
        16 => Op::Dup,
        17 => Op::Swap,
        18 => Op::Drop,
        19 => Op::Float(Either(Truth::NonZero)),
        21 => Op::FloatUnary(Abs),
        22 => Op::FloatUnary(Sqrt),
        23 => Op::FloatUnary(Floor),
        24 => Op::FloatUnary(Ceil),
        25 => Op::FloatUnary(Negate),
        26 => Op::Float(Min),
        27 => Op::Float(Max),
        29 => Op::Float(Pow),
        31 => Op::FloatUnary(Ln),
        32 => Op::FloatUnary(Log10),
        33 => Op::FloatUnary(Sin),
        34 => Op::FloatUnary(Cos),
        35 => Op::FloatUnary(Tan),
        36 => Op::FloatUnary(Round),
        37 => Op::FloatUnary(Truncate),
        38 => Op::Float(IntRem),
        39 => Op::Float(Both(Truth::NonZero)),
        40 => Op::Float(BitAnd),
        41 => Op::Float(BitOr),
        42 => Op::Float(BitXor),
        43 => Op::FloatUnary(Complement),
        44 => Op::Float(ShiftLeft),
        45 => Op::Float(ShiftRight),
        46 => Op::FloatUnary(Asin),
        47 => Op::FloatUnary(Acos),
        48 => Op::FloatUnary(Atan),
        49 => Op::Float(Atan2),
        60 => Op::Random,
        61 => Op::Clock,
        62 => Op::Exit,
        63 => Op::Depth,
        64 => Op::Pick,
        _ => return None,
    })
}
