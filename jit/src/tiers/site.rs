//! The history of a place that has been hot.

use crate::extent::Extent;
use crate::history::Fate;
use crate::tuning::Tuning;
use esojit_interp::ir::Pc;

/// A stretch shorter than this is not worth a region.
const FEWEST_OPS: usize = 8;

#[derive(Default)]
pub struct Site {
    /// A piece keeps its extent, unless another turns out to start inside it before it is compiled.
    pub piece: Option<Extent>,
    /// The heat that it has gathered since it last had code, and how much it needs before it is looked at again.
    pub heat: u64,
    pub heat_needed: u64,
    /// How often it has stood back for the loop round it.
    pub deferrals: u32,
    pub compilations: u32,
    /// How often its code was dropped because the program rewrote itself.
    pub rewrites: u32,
    /// The most instructions of its own, if a region with more has turned out too large.
    most_ops: Option<usize>,
    /// How often the budgets for calls have been halved for the same reason.
    halvings: u32,
    /// The region that is running in its place, or being compiled for it.
    pub latest: Option<usize>,
    /// Code that works, but is to be replaced.
    pub outdated: Option<usize>,
    pub retired: bool,
    /// Why it was retired without a region, if it was.
    pub refusal: Option<Fate>,
    /// For a long loop, how many steps had been interpreted at its last round.
    pub last_round_at: u64,
    pub passages: Passages,
}

/// The steps that the interpreter has taken through a piece.
#[derive(Default)]
pub struct Passages {
    count: u64,
    total: u64,
    longest: u64,
}

impl Passages {
    /// The mean without the longest, which may have set things up for good.
    pub fn usual_steps(&self) -> u64 {
        (self.total - self.longest) / self.count.saturating_sub(1).max(1)
    }
}

impl Site {
    /// The tuning, with the budgets that this place has turned out to need.
    pub fn tuning(&self, tuning: Tuning) -> Tuning {
        Tuning {
            region_ops: self.most_ops.unwrap_or(tuning.region_ops),
            inline_budget: tuning.inline_budget >> self.halvings,
            called_ops: tuning.called_ops >> self.halvings,
            ..tuning
        }
    }

    pub fn note_passage(&mut self, steps: u64) {
        self.heat += steps;
        self.passages.count += 1;
        self.passages.total += steps;
        self.passages.longest = self.passages.longest.max(steps);
    }

    /// Makes the next region smaller than one that was too large by the time it had `reached` an instruction.
    pub fn shrink(&mut self, extent: &Extent, reached: Pc, has_calls: bool) {
        let is_own_code = extent.code.contains(&reached);
        self.piece = None;
        self.passages = Passages::default();
        if has_calls && self.halvings < usize::BITS - 1 {
            self.halvings += 1;
            if self.halvings == 1 || !is_own_code {
                return;
            }
        }
        let end = if is_own_code { reached } else { extent.code.end };
        // A piece may be a quarter longer than it is asked to be.
        let most_ops = (end.index() - extent.code.start.index()) * 2 / 3;
        self.most_ops = Some(most_ops.max(FEWEST_OPS));
        if most_ops < FEWEST_OPS && (!has_calls || self.halvings >= usize::BITS / 4) {
            self.refuse(Fate::TooLarge);
        }
    }

    pub fn refuse(&mut self, fate: Fate) {
        self.retired = true;
        self.refusal = Some(fate);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_long_passage_does_not_count_as_a_saving() {
        let usual = |passages: &[u64]| {
            let mut site = Site::default();
            passages.iter().for_each(|&steps| site.note_passage(steps));
            site.passages.usual_steps()
        };
        assert_eq!([usual(&[]), usual(&[9000]), usual(&[9000, 10, 30])], [0, 0, 20]);
    }
}
