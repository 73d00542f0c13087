//! Keeps what the compiler costs within a share of what the run has taken anyway.
//!
//! The *run time* is the time so far, less waits for input and output and less the compiler's own. The interpreter alone
//! would have taken at least as long. Each cost has an [`Allowance`] against it, and work starts only if it would fit
//! even should the program end at once. `docs/limits.md` has the promise that these add up to.

use crate::tuning::{Allowance, Tuning};
use esojit_interp::Machine;
use std::time::{Duration, Instant};

/// With fewer, reading the clock would be much of the time.
const FEWEST_TIMED_STEPS: u64 = 500;

pub struct Account {
    tuning: Tuning,
    start: Instant,
    /// What the program's thread has spent on translating, and on waiting for the compiler.
    delay: Duration,
    /// What it has lost meanwhile through no fault of theirs.
    stalled: Duration,
    /// What the compiler's thread has spent, or is expected to on the jobs that it has.
    compiling: Duration,
    /// For a unit of a graph's size. It follows the jobs that have been finished.
    nanoseconds_a_unit: f64,
    profiled_steps: i64,
    rested_steps: i64,
    saved_steps: u64,
    /// The least that an interpreted step has been seen to take.
    nanoseconds_a_step: Option<f64>,
    /// With only one, compiling delays the program too. It is found out when it first matters.
    has_spare_processor: Option<bool>,
}

impl Allowance {
    fn after(self, run_time: Duration) -> Duration {
        self.at_first + run_time.mul_f32(self.share)
    }
}

impl Account {
    pub fn new(tuning: Tuning) -> Self {
        Self {
            tuning,
            start: Instant::now(),
            delay: Duration::ZERO,
            stalled: Duration::ZERO,
            compiling: Duration::ZERO,
            nanoseconds_a_unit: tuning.nanoseconds_a_unit,
            profiled_steps: 0,
            rested_steps: 0,
            saved_steps: 0,
            nanoseconds_a_step: None,
            has_spare_processor: None,
        }
    }

    pub fn run_time(&self, machine: &Machine) -> Duration {
        self.start.elapsed().saturating_sub(self.delay + self.stalled + machine.streams.waited.unwrap_or_default())
    }

    /// Pays for another turn with the profile, if there is room for one.
    pub fn take_profiled_turn(&mut self, run_time: Duration) -> bool {
        let steps = self.profiled_steps + self.tuning.profiled_turn;
        let cost = Duration::from_nanos(steps as u64 * self.tuning.nanoseconds_a_profiled_step);
        let has_room = cost <= self.tuning.profiling.after(run_time);
        if has_room {
            self.profiled_steps = steps;
        }
        has_room
    }

    pub fn note_rest(&mut self, steps: i64) {
        self.rested_steps += steps;
    }

    /// How many interpreted steps there have been for each that the profile has seen.
    pub fn steps_a_sample(&self) -> usize {
        1 + (self.rested_steps / self.profiled_steps.max(1)) as usize
    }

    /// How long a translation may take.
    pub fn time_to_translate(&self, run_time: Duration) -> Duration {
        (self.tuning.delay.after(run_time) + self.savings()).saturating_sub(self.delay)
    }

    /// Whether so much of the allowance has gone unused that translating so many instructions would hardly show.
    pub fn has_time_to_spare(&self, ops: usize, run_time: Duration) -> bool {
        let translation = self.tuning.expected_translation(ops);
        self.time_to_translate(run_time) > self.tuning.delay.at_first + 4 * translation
    }

    pub fn saved_steps(&self) -> u64 {
        self.saved_steps
    }

    pub fn add_saving(&mut self, steps: u64) {
        self.saved_steps = self.saved_steps.saturating_add(steps);
    }

    /// Whether the current turn without a profile is one that is timed.
    pub fn is_due_for_pace(&self) -> bool {
        self.rested_steps / self.tuning.profiled_turn % self.tuning.turns_between_paces == 1
    }

    pub fn note_pace(&mut self, steps: u64, time: Duration) {
        if steps >= FEWEST_TIMED_STEPS {
            let pace = time.as_nanos() as f64 / steps as f64;
            self.nanoseconds_a_step = Some(self.nanoseconds_a_step.map_or(pace, |least| least.min(pace)));
        }
    }

    /// What has been gained on the plain interpreter can be spent.
    fn savings(&self) -> Duration {
        let price = self.nanoseconds_a_step.unwrap_or(0.0) * self.tuning.share_of_a_step_saved;
        Duration::from_nanos((self.saved_steps as f64 * price) as u64)
    }

    /// Charges for the time since `start`.
    pub fn add_delay_since(&mut self, start: Instant, machine: &Machine) {
        let time = start.elapsed();
        self.add_delay(time, self.run_time(machine).saturating_sub(time));
    }

    fn add_delay(&mut self, time: Duration, run_time: Duration) {
        let most = self.tuning.delay.after(run_time) + self.savings() + self.tuning.longest_overrun;
        let charged = time.min(most.saturating_sub(self.delay));
        self.delay += charged;
        self.stalled += time - charged;
    }

    pub fn estimate(&self, size: usize) -> Duration {
        Duration::from_nanos((size as f64 * self.nanoseconds_a_unit) as u64)
    }

    /// A run that ends waits for the job that is under way, so each job must fit as if it were a delay.
    pub fn can_afford(&mut self, job: Duration, run_time: Duration) -> bool {
        let count_processors = || std::thread::available_parallelism().is_ok_and(|count| count.get() > 1);
        let allowed_delay = self.tuning.delay_and_last_job.after(run_time) + self.savings();
        let fits_serially = self.delay + self.compiling + job <= allowed_delay;
        let fits_beside = self.delay + job <= allowed_delay
            && self.delay + self.compiling + job <= self.tuning.processor_time.after(run_time) + 2 * self.savings();
        fits_serially || (fits_beside && *self.has_spare_processor.get_or_insert_with(count_processors))
    }

    pub fn start_job(&mut self, estimate: Duration) {
        self.compiling += estimate;
    }

    pub fn finish_job(&mut self, size: usize, estimate: Duration, time: Duration) {
        let time = time.min(4 * estimate + self.tuning.longest_overrun);
        self.compiling = self.compiling - estimate + time;
        // A small job's time says little, and may be mostly the compiler's start.
        let weight = size as f64 / (size + self.tuning.region_size / 2) as f64;
        self.nanoseconds_a_unit += weight * (time.as_nanos() as f64 / size as f64 - self.nanoseconds_a_unit);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn a_long_job_waits_until_the_run_has_paid_for_it() {
        let mut account = Account::new(Tuning::default());
        assert!(account.can_afford(SECOND / 200, Duration::ZERO));
        assert!(!account.can_afford(SECOND / 20, SECOND / 10));
        assert!(account.can_afford(SECOND / 20, SECOND));
    }

    #[test]
    fn jobs_never_take_more_than_the_run_does() {
        for (has_spare_processor, most) in [(true, SECOND), (false, SECOND / 4)] {
            let mut account =
                Account { has_spare_processor: Some(has_spare_processor), ..Account::new(Tuning::default()) };
            while account.can_afford(SECOND / 100, SECOND) {
                account.start_job(SECOND / 100);
            }
            assert!(most / 2 < account.compiling && account.compiling < most);
        }
    }

    #[test]
    fn saved_steps_are_priced_at_the_quickest_pace() {
        let mut account = Account::new(Tuning::default());
        account.add_saving(1000);
        [4, 1, 9].into_iter().for_each(|seconds| account.note_pace(1000, seconds * SECOND));
        assert!(SECOND / 2 < account.savings() && account.savings() < SECOND);
    }

    #[test]
    fn a_stall_does_not_put_off_the_next_compilation_for_long() {
        let mut account = Account::new(Tuning::default());
        account.add_delay(SECOND, Duration::ZERO);
        account.start_job(SECOND / 1000);
        account.finish_job(300, SECOND / 1000, SECOND);
        assert_eq!(account.time_to_translate(Duration::ZERO), Duration::ZERO);
        assert!(account.time_to_translate(SECOND / 10) > Duration::ZERO);
        assert!(account.can_afford(account.estimate(300), SECOND / 10));
    }

    #[test]
    fn delays_and_profiles_draw_on_their_allowances() {
        let mut account = Account::new(Tuning::default());
        account.add_delay(SECOND / 20, SECOND / 2);
        assert_eq!(account.time_to_translate(SECOND / 10), Duration::ZERO);
        assert!(account.time_to_translate(SECOND) > Duration::ZERO);
        while account.take_profiled_turn(Duration::ZERO) {}
        assert!(account.take_profiled_turn(SECOND));
    }
}
