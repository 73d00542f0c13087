//! Gives each instruction its address, with jumps as short as they can be and short loops on as few lines.

use super::decode::CONSTANT_ALIGNMENT;
use super::{Instruction, Listing};
use std::ops::RangeInclusive;

const LINE: usize = 64;
/// An instruction that does nothing, of each length from 1.
const FILLERS: [&[u8]; 9] = [
    &[0x90],
    &[0x66, 0x90],
    &[0x0f, 0x1f, 0],
    &[0x0f, 0x1f, 0x40, 0],
    &[0x0f, 0x1f, 0x44, 0, 0],
    &[0x66, 0x0f, 0x1f, 0x44, 0, 0],
    &[0x0f, 0x1f, 0x80, 0, 0, 0, 0],
    &[0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
    &[0x66, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
];

struct Placement<'l> {
    listing: &'l Listing<'l>,
    aligned_loops: Vec<RangeInclusive<usize>>,
    lengths: Vec<u8>,
    /// Of each instruction, and then of their end.
    addresses: Vec<usize>,
}

pub fn place(listing: &Listing, aligned_bytes: usize) -> Vec<u8> {
    let mut placement = Placement {
        listing,
        aligned_loops: listing.short_loops(aligned_bytes),
        lengths: listing.instructions.iter().map(|instruction| instruction.shortest_length() as u8).collect(),
        addresses: Vec::new(),
    };
    // Jumps only grow, so this comes to an end.
    placement.assign_addresses();
    while placement.lengthen_jumps() {
        placement.assign_addresses();
    }
    placement.encode()
}

impl Placement<'_> {
    fn assign_addresses(&mut self) {
        self.addresses.clear();
        let mut loops = self.aligned_loops.iter().peekable();
        let mut address = 0;
        for (index, &length) in self.lengths.iter().enumerate() {
            if let Some(round) = loops.next_if(|round| *round.start() == index) {
                let bytes: usize = self.lengths[round.clone()].iter().map(|&length| usize::from(length)).sum();
                if (address % LINE + bytes).div_ceil(LINE) > bytes.div_ceil(LINE) {
                    address = address.next_multiple_of(LINE);
                }
            }
            self.addresses.push(address);
            address += usize::from(length);
        }
        self.addresses.push(address);
    }

    /// From the end of an instruction.
    fn distance(&self, index: usize, address: usize) -> i32 {
        address as i32 - self.addresses[index] as i32 - i32::from(self.lengths[index])
    }

    /// Returns whether any short one did not reach.
    fn lengthen_jumps(&mut self) -> bool {
        let mut has_grown = false;
        for (index, &instruction) in self.listing.instructions.iter().enumerate() {
            if let Instruction::Jump { condition, target } = instruction
                && self.lengths[index] == 2
                && i8::try_from(self.distance(index, self.addresses[target])).is_err()
            {
                self.lengths[index] = if condition.is_some() { 6 } else { 5 };
                has_grown = true;
            }
        }
        has_grown
    }

    fn encode(&self) -> Vec<u8> {
        let Listing { instructions, constants, constants_phase } = self.listing;
        let end = self.addresses[instructions.len()];
        let constants_at = end.next_multiple_of(CONSTANT_ALIGNMENT) + constants_phase;
        let mut code = Vec::with_capacity(constants_at + constants.len());
        for (index, &instruction) in instructions.iter().enumerate() {
            while let gap @ 1.. = self.addresses[index] - code.len() {
                code.extend(FILLERS[gap.min(FILLERS.len()) - 1]);
            }
            match instruction {
                Instruction::Plain(bytes) => code.extend(bytes),
                Instruction::Reading { bytes, distance_at, constant } => {
                    let distance = self.distance(index, constants_at + constant as usize).to_le_bytes();
                    code.extend(bytes);
                    code[self.addresses[index] + usize::from(distance_at)..][..4].copy_from_slice(&distance);
                }
                Instruction::Jump { condition, target } => {
                    encode_jump(
                        &mut code,
                        condition,
                        self.distance(index, self.addresses[target]),
                        self.lengths[index],
                    );
                }
            }
        }
        if !constants.is_empty() {
            code.resize(constants_at, 0);
            code.extend(*constants);
        }
        code
    }
}

fn encode_jump(code: &mut Vec<u8>, condition: Option<u8>, distance: i32, length: u8) {
    let [a, b, c, d] = distance.to_le_bytes();
    match (condition, length) {
        (None, 2) => code.extend([0xeb, a]),
        (Some(condition), 2) => code.extend([0x70 | condition, a]),
        (None, _) => code.extend([0xe9, a, b, c, d]),
        (Some(condition), _) => code.extend([0x0f, 0x80 | condition, a, b, c, d]),
    }
}
