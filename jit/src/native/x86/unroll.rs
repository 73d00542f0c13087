//! Writes each short loop out twice, so that only every second round takes a jump.

use super::{Instruction, Listing};

pub fn unroll_short_loops(listing: &mut Listing, most_bytes: usize) {
    let loops = listing.short_loops(most_bytes);
    let old = std::mem::take(&mut listing.instructions);
    // An instruction moves by the copies that are put before it.
    let mut moved = Vec::new();
    let mut shift = 0;
    for round in &loops {
        moved.extend((moved.len()..=*round.end()).map(|index| index + shift));
        shift += old[round.clone()].len();
    }
    moved.extend((moved.len()..=old.len()).map(|index| index + shift));

    let new = &mut listing.instructions;
    let mut done = 0;
    for round in loops {
        let (first, last) = round.clone().into_inner();
        new.extend(old[done..last].iter().map(|instruction| instruction.retargeted(|target| moved[target])));
        new.push(match old[last] {
            // Opposite conditions differ in their last bit.
            Instruction::Jump { condition: Some(condition), .. } => {
                Instruction::Jump { condition: Some(condition ^ 1), target: moved[last + 1] }
            }
            _ => Instruction::Plain(&[]),
        });
        let length = last + 1 - first;
        let in_copy = |target| moved[target] + if first < target && target <= last { length } else { 0 };
        new.extend(old[round].iter().map(|instruction| instruction.retargeted(in_copy)));
        done = last + 1;
    }
    new.extend(old[done..].iter().map(|instruction| instruction.retargeted(|target| moved[target])));
}
