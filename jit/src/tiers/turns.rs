//! Whose turn it is to have the time for translating.

use crate::extent::{self, Extent};
use crate::tuning::Tuning;
use esojit_interp::ir::Pc;
use std::ops::Range;
use std::time::Duration;

pub struct Turns<Work> {
    unfinished: Option<Unfinished<Work>>,
    /// The time that a piece is waiting for. Smaller regions must not use it up.
    kept_for_piece: Duration,
    /// How many steps must have been interpreted before a loop or a function asks for time again.
    next_try_at: u64,
    /// The same for the unfinished translation, which those that ask more often must not keep waiting.
    next_resumption_at: u64,
}

/// A translation that ran out of time.
struct Unfinished<Work> {
    entry: Pc,
    code: Range<Pc>,
    /// To get any further.
    time_needed: Duration,
    work: Work,
}

impl<Work> Unfinished<Work> {
    fn is_of(&self, entry: Pc, extent: &Extent) -> bool {
        self.entry == entry && self.code == extent.code
    }
}

impl<Work> Turns<Work> {
    pub fn new() -> Self {
        Self { unfinished: None, kept_for_piece: Duration::ZERO, next_try_at: 0, next_resumption_at: 0 }
    }

    pub fn has_begun(&self, entry: Pc) -> bool {
        self.unfinished.as_ref().is_some_and(|unfinished| unfinished.entry == entry)
    }

    /// Sizing up a place takes a while too, so after a refusal for lack of time none is looked at for some steps.
    pub fn may_try(&self, entry: Pc, steps: u64) -> bool {
        steps >= if self.has_begun(entry) { self.next_resumption_at } else { self.next_try_at }
    }

    pub fn put_off(&mut self, entry: Pc, until_steps: u64) {
        if self.has_begun(entry) {
            self.next_resumption_at = until_steps;
        } else {
            self.next_try_at = until_steps;
        }
    }

    /// An unfinished translation has first call on the time. If that piles up unused, the run has moved on from it.
    pub fn may_translate(&mut self, entry: Pc, extent: &Extent, time: Duration, tuning: &Tuning) -> bool {
        // The run may be long in coming back to a piece, so one is begun only if it can be finished.
        let piece_ops = if extent.is_piece { extent::length(&extent.code) } else { 0 };
        let least = tuning.shortest_try.max(tuning.expected_translation(piece_ops));
        if extent.is_piece {
            self.kept_for_piece = if time > least { Duration::ZERO } else { least };
        }
        match &self.unfinished {
            None if extent.is_piece => time > least,
            None => time > least + 2 * self.kept_for_piece,
            Some(same) if same.is_of(entry, extent) => time > tuning.shortest_try.max(same.time_needed),
            Some(other) => {
                let is_forsaken = time > 2 * least.max(other.time_needed);
                self.unfinished.take_if(|_| is_forsaken).is_some()
            }
        }
    }

    pub fn set_aside(&mut self, entry: Pc, extent: Extent, time_needed: Duration, work: Work) {
        self.unfinished = Some(Unfinished { entry, code: extent.code, time_needed, work });
    }

    pub fn resume(&mut self, entry: Pc, extent: &Extent) -> Option<Work> {
        Some(self.unfinished.take_if(|unfinished| unfinished.is_of(entry, extent))?.work)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BEGUN: Extent = Extent { code: Pc(0)..Pc(100), is_piece: false };
    const OTHER: Extent = Extent { code: Pc(100)..Pc(110), is_piece: false };

    fn needing_ten_milliseconds() -> Turns<&'static str> {
        let mut turns = Turns::new();
        turns.set_aside(BEGUN.code.start, BEGUN, Duration::from_millis(10), "half done");
        turns
    }

    fn may_translate(turns: &mut Turns<&str>, extent: &Extent, milliseconds: u64) -> bool {
        turns.may_translate(extent.code.start, extent, Duration::from_millis(milliseconds), &Tuning::default())
    }

    #[test]
    fn an_unfinished_translation_is_not_pushed_aside() {
        let mut turns = needing_ten_milliseconds();
        assert!(!may_translate(&mut turns, &BEGUN, 9));
        assert!(!may_translate(&mut turns, &OTHER, 11));
        turns.put_off(OTHER.code.start, 1000);
        assert!(!turns.may_try(OTHER.code.start, 999));
        assert!(turns.may_try(BEGUN.code.start, 999));
        assert!(may_translate(&mut turns, &BEGUN, 11));
        assert_eq!(turns.resume(BEGUN.code.start, &BEGUN), Some("half done"));
    }

    #[test]
    fn one_that_leaves_its_time_unused_is_dropped() {
        let mut turns = needing_ten_milliseconds();
        assert!(may_translate(&mut turns, &OTHER, 21));
        assert_eq!(turns.resume(BEGUN.code.start, &BEGUN), None);
    }

    #[test]
    fn time_is_kept_for_a_piece_that_waits() {
        let piece = Extent { code: Pc(0)..Pc(100_000), is_piece: true };
        let mut turns = Turns::new();
        assert!(may_translate(&mut turns, &OTHER, 5));
        assert!(!may_translate(&mut turns, &piece, 5));
        assert!(!may_translate(&mut turns, &OTHER, 5));
        assert!(may_translate(&mut turns, &piece, 1000));
        assert!(may_translate(&mut turns, &OTHER, 5));
    }
}
