//! Copies of the state to go back to: many near the present and few far from it, within a share of the memory.

use super::stopwatch::Stopwatch;
use esojit_interp::storage::system_has_room;
use esojit_interp::{Checkpoint, Machine};
use std::time::Duration;

const MOST_CHECKPOINTS: usize = 64;
const MOST_BYTES: usize = 512 << 20;
/// The share of the memory limit that they may take besides. A single one may be larger, if it and the state fit the limit.
const SHARE_OF_MEMORY: usize = 4;
/// The run takes at least so many times as long as its checkpoints do.
const RUN_TO_COPY: u32 = 12;
/// A copy cannot survive being refused its memory.
const HEADROOM: usize = 16 << 20;

/// How far apart checkpoints are. Tests make them close.
#[derive(Clone, Copy, Debug)]
pub struct Spacing {
    /// The least running time from one to the next.
    pub time: Duration,
    /// A move backwards leaves one so many steps short of its goal, since more are likely to follow.
    pub lead: u64,
}

impl Default for Spacing {
    fn default() -> Self {
        Self { time: Duration::from_millis(20), lead: 100_000 }
    }
}

struct Kept {
    step: u64,
    bytes: usize,
    state: Checkpoint,
}

pub struct Checkpoints {
    /// In order. The first is from before the program was even loaded, and always stays.
    kept: Vec<Kept>,
    most_bytes: usize,
    max_memory: usize,
    pub spacing: Spacing,
    time_since_last: Duration,
    time_to_copy: Duration,
}

impl Checkpoints {
    pub fn new(machine: &Machine, max_memory: usize, spacing: Spacing) -> Self {
        Self {
            kept: vec![Kept { step: 0, bytes: 0, state: machine.checkpoint() }],
            most_bytes: MOST_BYTES.min(max_memory / SHARE_OF_MEMORY),
            max_memory,
            spacing,
            time_since_last: Duration::ZERO,
            time_to_copy: Duration::ZERO,
        }
    }

    /// Notes that the program has run for a while, and says whether that pays for a checkpoint.
    pub fn is_due_after(&mut self, time: Duration) -> bool {
        self.time_since_last += time;
        self.time_since_last >= self.spacing.time.max(RUN_TO_COPY * self.time_to_copy)
    }

    /// Takes one if it fits. The output must have been flushed.
    pub fn take(&mut self, step: u64, machine: &Machine) {
        let bytes = machine.checkpoint_bytes();
        if bytes > self.max_memory / 2 || self.latest_step(step) == step {
            return;
        }
        while self.kept.len() >= MOST_CHECKPOINTS || self.bytes() + bytes > self.most_bytes.max(bytes) {
            self.kept.remove(self.least_useful(step));
        }
        if system_has_room(bytes + HEADROOM) {
            let stopwatch = Stopwatch::start();
            self.kept.insert(self.rank(step), Kept { step, bytes, state: machine.checkpoint() });
            self.time_to_copy = stopwatch.time_for_copy(bytes);
        }
        self.time_since_last = Duration::ZERO;
    }

    fn bytes(&self) -> usize {
        self.kept.iter().map(|kept| kept.bytes).sum()
    }

    /// The one whose loss leaves the smallest gap, for its distance from the `present`.
    fn least_useful(&self, present: u64) -> usize {
        let worth = |index: usize| {
            let Kept { step, .. } = self.kept[index];
            let next = self.kept.get(index + 1).map_or(present.max(step), |next| next.step);
            (next - self.kept[index - 1].step) as f64 / (1 + step.abs_diff(present)) as f64
        };
        (1..self.kept.len()).min_by(|&a, &b| worth(a).total_cmp(&worth(b))).expect("the first takes no room")
    }

    /// How many are at `step` or before it.
    fn rank(&self, step: u64) -> usize {
        self.kept.partition_point(|kept| kept.step <= step)
    }

    pub fn latest_step(&self, up_to: u64) -> u64 {
        self.kept[self.rank(up_to) - 1].step
    }

    /// Goes back to the latest one `up_to` a step that the system has the memory for, and returns its step.
    pub fn restore(&mut self, up_to: u64, machine: &mut Machine) -> u64 {
        // That frees the present state first.
        machine.restore(self.kept[0].state.clone());
        self.time_since_last = Duration::ZERO;
        let mut earlier = self.kept[1..self.rank(up_to)].iter();
        let Some(latest) = earlier.rfind(|kept| system_has_room(kept.bytes + HEADROOM)) else { return 0 };
        machine.restore(latest.state.clone());
        latest.step
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Language, Options, Program};

    #[test]
    fn a_state_beyond_their_share_has_one_copy_if_the_limit_allows() {
        let program = Program::parse(Language::Mcl, "").unwrap();
        let (mut input, mut output, options) = (std::io::empty(), std::io::sink(), Options::default());
        let debugger = program.debug(&mut input, &mut output, &options);
        let bytes = debugger.machine().checkpoint_bytes();
        for (max_memory, latest) in [(2 * bytes, 9), (2 * bytes - 1, 0)] {
            let mut checkpoints = Checkpoints::new(debugger.machine(), max_memory, Spacing::default());
            (1..=9).for_each(|step| checkpoints.take(step, debugger.machine()));
            assert_eq!([8, 9].map(|step| checkpoints.latest_step(step)), [0, latest]);
        }
    }

    #[test]
    fn they_keep_within_their_share_and_thin_out_with_distance() {
        let program = Program::parse(Language::Mcl, "").unwrap();
        let mut input = std::io::empty();
        let mut output = std::io::sink();
        let options = Options::default();
        let debugger = program.debug(&mut input, &mut output, &options);
        let bytes = debugger.machine().checkpoint_bytes();
        for room in [0, 1, 20, 1000] {
            let mut checkpoints =
                Checkpoints::new(debugger.machine(), SHARE_OF_MEMORY * room * bytes, Spacing::default());
            (1..=5000).for_each(|step| checkpoints.take(step, debugger.machine()));
            assert_eq!(checkpoints.bytes(), room.min(MOST_CHECKPOINTS - 1) * bytes);
            for back in [1, 10, 100, 1000].into_iter().filter(|_| room >= 20) {
                assert!(5000 - checkpoints.latest_step(5000 - back) <= 3 * back, "{back} back with room for {room}");
            }
        }
    }
}
