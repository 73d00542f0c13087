//! Measures how long work takes, to size slices and to space checkpoints.
//!
//! Bare WebAssembly has no clock, and there the time is estimated from the amount of work.

use std::time::{Duration, Instant};

const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));
const NANOSECONDS_PER_STEP: u64 = 4;
const BYTES_PER_NANOSECOND: u64 = 2;

pub struct Stopwatch(Option<Instant>);

impl Stopwatch {
    pub fn start() -> Self {
        Self(HAS_CLOCK.then(Instant::now))
    }

    pub fn time_for_steps(self, steps: u64) -> Duration {
        self.elapsed_or(steps.saturating_mul(NANOSECONDS_PER_STEP))
    }

    pub fn time_for_copy(self, bytes: usize) -> Duration {
        self.elapsed_or(bytes as u64 / BYTES_PER_NANOSECOND)
    }

    fn elapsed_or(self, nanoseconds: u64) -> Duration {
        self.0.map_or(Duration::from_nanos(nanoseconds), |start| start.elapsed())
    }
}
