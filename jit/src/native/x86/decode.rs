//! Finds what in the code depends on where it lies: jumps, and the reading of constants.

use super::{Instruction, Listing};
use iced_x86::{Decoder, DecoderOptions, OpKind};

/// The most that a constant must be aligned to.
pub const CONSTANT_ALIGNMENT: usize = 16;

/// `None` if it holds something unforeseen.
pub fn decode(code: &[u8]) -> Option<Listing<'_>> {
    let mut decoder = Decoder::new(u64::BITS, code, DecoderOptions::NONE);
    let mut instructions = Vec::new();
    let mut offsets = Vec::new();
    // The code ends at the first constant that it reads. Zeros fill the gap.
    let mut end = code.len();
    while code.get(decoder.position()..end)?.iter().any(|&byte| byte != 0) {
        let start = decoder.position();
        let decoded = Some(decoder.decode()).filter(|decoded| !decoded.is_invalid())?;
        let bytes = &code[start..decoder.position()];
        offsets.push(start);
        instructions.push(if decoded.op0_kind() == OpKind::NearBranch64 {
            Instruction::Jump { condition: condition_of(bytes)?, target: decoded.near_branch64() as usize }
        } else if decoded.is_ip_rel_memory_operand() {
            let constant = u32::try_from(decoded.ip_rel_memory_address()).ok()?;
            end = end.min(constant as usize);
            let distance_at = decoder.get_constant_offsets(&decoded).displacement_offset() as u8;
            Instruction::Reading { bytes, distance_at, constant }
        } else {
            Instruction::Plain(bytes)
        });
    }
    for instruction in &mut instructions {
        match instruction {
            Instruction::Jump { target, .. } => *target = offsets.binary_search(target).ok()?,
            Instruction::Reading { constant, .. } => *constant -= end as u32,
            Instruction::Plain(_) => {}
        }
    }
    Some(Listing { instructions, constants: &code[end..], constants_phase: end % CONSTANT_ALIGNMENT })
}

/// The outer `None` is for what is no plain jump.
fn condition_of(jump: &[u8]) -> Option<Option<u8>> {
    match *jump {
        [0xe9 | 0xeb, ..] => Some(None),
        [0x0f, opcode @ 0x80..=0x8f, ..] | [opcode @ 0x70..=0x7f, ..] => Some(Some(opcode & 0xf)),
        _ => None,
    }
}
