//! Lays x86-64 code out again, once Cranelift has made it.
//!
//! A short loop is bound by fetching: a jump that is taken costs a cycle or two, and so does each line of the cache that
//! a round touches. Cranelift neither unrolls nor aligns loops, and gives every jump four bytes of distance. Mending that
//! in finished code costs the register allocator nothing.

mod decode;
mod place;
mod unroll;

use crate::tuning::Tuning;
use std::ops::RangeInclusive;

/// Code with the same effect, for the start of a page.
pub fn rearrange(code: &[u8], tuning: &Tuning) -> Vec<u8> {
    let listing = decode::decode(code);
    debug_assert!(listing.is_some(), "Cranelift has made code that cannot be moved");
    let Some(mut listing) = listing else { return code.into() };
    unroll::unroll_short_loops(&mut listing, tuning.unrolled_bytes);
    place::place(&listing, tuning.aligned_bytes)
}

struct Listing<'a> {
    instructions: Vec<Instruction<'a>>,
    /// They follow the instructions.
    constants: &'a [u8],
    /// How far past a line's start they begin.
    constants_phase: usize,
}

#[derive(Clone, Copy)]
enum Instruction<'a> {
    /// It means the same anywhere.
    Plain(&'a [u8]),
    /// The distance to a constant starts so many bytes into it.
    Reading { bytes: &'a [u8], distance_at: u8, constant: u32 },
    /// To the instruction with this index. The condition is the processor's code for it.
    Jump { condition: Option<u8>, target: usize },
}

impl Instruction<'_> {
    fn shortest_length(self) -> usize {
        match self {
            Self::Plain(bytes) | Self::Reading { bytes, .. } => bytes.len(),
            Self::Jump { .. } => 2,
        }
    }

    fn retargeted(self, map: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Jump { condition, target } => Self::Jump { condition, target: map(target) },
            _ => self,
        }
    }
}

impl Listing<'_> {
    /// The loops of at most so many bytes that hold no other, in order. Each ends with its backward jump.
    fn short_loops(&self, most_bytes: usize) -> Vec<RangeInclusive<usize>> {
        let mut loops = Vec::new();
        let mut first_free = 0;
        for (index, &instruction) in self.instructions.iter().enumerate() {
            if let Instruction::Jump { target, .. } = instruction
                && (first_free..index).contains(&target)
                && index - target < most_bytes
                && self.instructions[target..=index].iter().map(|each| each.shortest_length()).sum::<usize>()
                    <= most_bytes
            {
                loops.push(target..=index);
                first_free = index + 1;
            }
        }
        loops
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STEP: [u8; 3] = [0x48, 0xff, 0xc8];
    const RETURN: [u8; 1] = [0xc3];

    fn long_jne(distance: i32) -> Vec<u8> {
        [&[0x0f, 0x85][..], &distance.to_le_bytes()].concat()
    }

    fn rearranged(code: &[&[u8]], unrolled_bytes: usize, aligned_bytes: usize) -> Vec<u8> {
        rearrange(&code.concat(), &Tuning { unrolled_bytes, aligned_bytes, ..Tuning::default() })
    }

    #[test]
    fn a_jump_is_short_only_if_that_reaches() {
        let over = |count: usize| rearranged(&[&long_jne(count as i32), &RETURN.repeat(count + 1)], 0, 0);
        assert_eq!(over(127)[..3], [0x75, 127, RETURN[0]]);
        assert_eq!(over(128)[..6], long_jne(128));
    }

    #[test]
    fn a_short_loop_makes_two_rounds_to_a_jump() {
        let code: [&[u8]; 3] = [&STEP, &long_jne(-9), &RETURN];
        assert_eq!(rearranged(&code, 5, 0), [&STEP[..], &[0x74, 5], &STEP, &[0x75, -10i8 as u8], &RETURN].concat());
        assert_eq!(rearranged(&code, 4, 0), [&STEP[..], &[0x75, -5i8 as u8], &RETURN].concat());
    }

    #[test]
    fn a_loop_is_moved_only_if_it_then_touches_fewer_lines() {
        let length_after = |count| rearranged(&[&RETURN.repeat(count), &STEP, &long_jne(-9)], 0, 64).len();
        assert_eq!([59, 60, 63, 64].map(length_after), [64, 69, 69, 69]);
    }

    #[test]
    fn a_constant_keeps_its_alignment_and_is_still_read() {
        let load = |distance: u8| [0x48, 0x8b, 0x05, distance, 0, 0, 0];
        let constant = [0xaa; 8];
        let code = rearranged(&[&long_jne(0), &load(3), &RETURN, &[0; 2], &constant], 0, 0);
        assert_eq!(code[2..9], load(7));
        assert_eq!(code[16..], constant);
    }

    #[test]
    fn what_is_not_understood_is_left_alone() {
        let into_an_instruction = [&long_jne(1)[..], &STEP].concat();
        let relative_call = [0xe8, 0, 0, 0, 0, RETURN[0]];
        let invalid = [0x06, RETURN[0]];
        for code in [&into_an_instruction[..], &relative_call, &invalid] {
            assert!(decode::decode(code).is_none());
        }
    }
}
