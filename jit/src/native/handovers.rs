//! Notices a loop that hands so many of its instructions to the interpreter that it is slower than that alone.

use std::time::{Duration, Instant};

/// So many are judged together.
const TRIAL: u32 = 4096;
/// If they come further apart than this, what they cost beyond the instruction itself does not matter.
const HARMLESS_INTERVAL: Duration = Duration::from_nanos(60);

#[derive(Default)]
pub struct Handovers {
    count: u32,
    /// The steps that native code is known to have saved, less what the handovers have cost.
    balance: i64,
    start: Option<Instant>,
}

impl Handovers {
    /// Counts one.
    #[inline]
    pub fn still_pay(&mut self, gain: i64) -> bool {
        self.count += 1;
        self.balance += gain;
        self.count < TRIAL || self.end_trial()
    }

    #[cold]
    fn end_trial(&mut self) -> bool {
        let Self { balance, start, .. } =
            std::mem::replace(self, Self { start: Some(Instant::now()), ..Self::default() });
        balance >= 0 || start.is_none_or(|start| start.elapsed() > HARMLESS_INTERVAL * TRIAL)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(gain: i64, start: Instant) -> bool {
        let mut handovers = Handovers { start: Some(start), ..Handovers::default() };
        (0..TRIAL).all(|_| handovers.still_pay(gain))
    }

    #[test]
    fn only_losses_in_quick_succession_do_not_pay() {
        // No time has passed since a start that is yet to come, however slowly the test runs.
        let just_now = Instant::now() + Duration::from_secs(3600);
        let long_ago = Instant::now() - 2 * HARMLESS_INTERVAL * TRIAL;
        assert_eq!([verdict(-1, just_now), verdict(0, just_now), verdict(-1, long_ago)], [false, true, true]);
    }
}
