//! Recognises instructions by their value.

use esojit_interp::Fault;
use esojit_interp::arith::NanOp;
use esojit_interp::arith::nan::ZERO;
use esojit_interp::io::{Format, Reader};
use esojit_interp::ir::{Decoded, Op, Pc, Test, TextId};

const DIGITS: &[u8; 68] = b"abcdefghijklmnopqrstuvwxyz0123456789<>()[]{}~!@#$%^&*-+_=?:;,.'\"`\\/|";

/// A `]` is looked for this far ahead even before its branch is taken.
const NEAR: usize = 64;

/// What `put` prints is the program's first and only text.
pub const PUT_TEXT: &[u8] = b"nan\n";

/// The word that a symbol stands for.
pub const fn symbol(name: &str) -> Option<u64> {
    let name = name.as_bytes();
    let mut value = 0;
    let mut index = 0;
    while index < name.len() {
        let mut digit = 0;
        while digit < DIGITS.len() && DIGITS[digit] != name[index].to_ascii_lowercase() {
            digit += 1;
        }
        if digit == DIGITS.len() || index == 8 {
            return None;
        }
        value = value * DIGITS.len() as u64 + digit as u64;
        index = index + 1;
    }
    Some(value | ZERO)
}

macro_rules! instructions {
    ($($constant:ident $name:literal)*) => {
        $(pub const $constant: u64 = symbol($name).unwrap();)*

        pub fn instruction_name(word: u64) -> Option<&'static str> {
            match word {
                $($constant => Some($name),)*
                _ => None,
            }
        }
    };
}

instructions! {
    STOP "stop" MARK "{" JUMP "}" OPEN "[" CLOSE "]" PUSH "push" DUP "dup" SWAP "swap" DROP "drop"
    INCREMENT "++" DECREMENT "--" ADD "+" MULTIPLY "*" SUBTRACT "-" DIVIDE "/" POWER "**"
    NEGATE "neg" ROTATE_RIGHT "rotr" ROTATE_LEFT "rotl"
    GET_CHAR "get/char" PUT "put" PUT_ALL "put/all" PUT_CHAR "put/char" PUT_BITS "put/bits"
}

pub fn decode<const QUIRKS: bool>(words: &[u64], index: usize, needs_target: bool) -> Result<Decoded, Fault> {
    let print = |format| Op::Print { format, keep: true };
    let op = match words[index] {
        PUSH => {
            let operand = *words.get(index + 1).ok_or(Fault::Underflow)?;
            return Ok(Decoded { op: Op::PushAndSkip(operand), reads: index + 2 });
        }
        OPEN => match matching_bracket(words, index, if needs_target { u32::MAX as usize - index } else { NEAR }) {
            Some(close) => {
                let op = Op::Branch { test: Test::Signed, when: false, target: Pc(close as u32) };
                return Ok(Decoded { op, reads: close + 1 });
            }
            None => Op::AssumeSigned,
        },
        STOP => Op::Halt,
        MARK => Op::Push(index as u64 | ZERO),
        JUMP => Op::JumpToWord,
        CLOSE => Op::Nop,
        DUP => Op::Dup,
        SWAP => Op::Swap,
        DROP => Op::Drop,
        INCREMENT => Op::Nan(NanOp::Increment),
        DECREMENT => Op::Nan(NanOp::Decrement),
        ADD | MULTIPLY => Op::KeepNan { top: false },
        SUBTRACT | DIVIDE | POWER => Op::KeepNan { top: true },
        NEGATE => Op::Nan(NanOp::FlipSign),
        ROTATE_RIGHT => Op::Nan(NanOp::RotateRight),
        ROTATE_LEFT => Op::Nan(NanOp::RotateLeft),
        GET_CHAR => Op::Read(Reader::NanByte),
        PUT => Op::PrintText(TextId(0)),
        PUT_ALL => Op::PrintStack,
        PUT_CHAR => print(if QUIRKS { Format::SevenBits } else { Format::Byte }),
        PUT_BITS => print(Format::Bits),
        _ => return Err(Fault::NotAnInstruction),
    };
    Ok(Decoded { op, reads: index + 1 })
}

fn matching_bracket(words: &[u64], open: usize, within: usize) -> Option<usize> {
    let mut depth = 0usize;
    let distance = words[open..].iter().take(within).position(|&word| {
        depth = depth + usize::from(word == OPEN) - usize::from(word == CLOSE);
        depth == 0
    });
    distance.map(|distance| open + distance)
}
