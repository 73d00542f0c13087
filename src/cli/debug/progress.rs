//! Shows how far a long move has got.

use crate::cli::stdio;
use std::cell::Cell;
use std::time::{Duration, Instant};

const DELAY: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct Progress {
    next_report: Cell<Option<Instant>>,
}

impl Progress {
    pub fn begin_move(&self) {
        self.next_report.set(Some(Instant::now() + DELAY));
    }

    pub fn report(&self, step: u64) {
        let now = Instant::now();
        if self.next_report.get().is_some_and(|due| now >= due) {
            self.next_report.set(Some(now + INTERVAL));
            stdio::show_status(&format!("Running: step {step}. Ctrl-C stops."));
        }
    }
}
