//! A compiled region, and whether the way it is used calls for another compilation or for none.

use crate::exit::{Blame, Cause, Exit, Lessons};
use crate::extent::Extent;
use crate::frontier::Frontier;
use crate::history::{Fate, RegionHistory};

use crate::native::{Context, NativeCode};
use crate::profile::Profile;
use crate::snapshot::Recipes;
use crate::tuning::Tuning;
use crate::window::{Runs, Window};
use esojit_interp::ir::Pc;
use std::ops::Range;
use std::time::{Duration, Instant};

/// One call in so many is timed.
const SAMPLING: u32 = 64;
/// So many calls are judged together.
const TRIAL: u32 = 64 * SAMPLING;

/// What a translation has to say, besides its graph.
pub struct Outline {
    pub exits: Vec<Exit>,
    /// What checked code claims. Each has an exit of its own, numbered after the others.
    pub assertions: Vec<String>,
    pub recipes: Recipes,

    /// The loops whose span is to be guessed again once the region has run to its end often enough.
    pub withheld_spans: Vec<Blame>,
    /// What was taken for the odds of each forward branch, unless the region is dear to compile again.
    pub odds: Vec<(Pc, f32)>,
    pub windows: Vec<Window>,
    pub frontiers: Vec<Frontier>,
    /// The stretches of code that were translated, functions too.
    pub code: Vec<Range<Pc>>,
    /// The first word of the context that it has not taken.
    pub free_word: u32,
    /// How many words of a self-hosted program the code was read from.
    pub reads: usize,
    /// What the graph costs to compile.
    pub size: usize,
    pub passes: u32,
    /// Whether it has no loop.
    pub is_straight: bool,
}

impl Outline {
    #[inline]
    fn exit(&self, index: usize) -> &Exit {
        let failed_claim = || &self.assertions[index - self.exits.len()];
        self.exits.get(index).unwrap_or_else(|| panic!("checked code found it false that {}", failed_claim()))
    }

    /// The memory that it keeps for the rest of the run.
    pub fn bytes(&self) -> usize {
        let of_exit = |exit: &Exit| size_of::<Exit>() + size_of_val(&exit.restores[..]) + size_of_val(&exit.blames[..]);
        self.exits.iter().map(of_exit).sum::<usize>() + self.recipes.bytes()
    }
}

pub struct Region {
    pub entry: Pc,
    pub history: RegionHistory,
    pub extent: Extent,
    pub outline: Outline,
    /// `None` until the compiler has finished.
    pub code: Option<NativeCode>,
    /// What a run to its end spares the interpreter, if that has been measured.
    pub steps_saved: u64,
    /// How many avoidable departures cost as much as a compilation.
    tolerance: u64,
    departures: Vec<u64>,
    total_departures: u64,
    completions: u64,
    first_departure: Instant,
    /// The exit of the last call if a guess failed there, and how many steps had been interpreted by then.
    away: Option<(usize, u64)>,
    trial: Trial,
    /// How often it had been entered at the last sample.
    sampled_at: u64,
    /// The layout of the variables that the windows show; 0 for none.
    layout: u64,
}

/// Shows whether calls do enough to pay for the way in and out.
#[derive(Default)]
struct Trial {
    calls: u32,
    /// The steps that they are known to have saved, less what they cost. Rounds of loops are not known.
    balance: i64,
    /// What the timed ones took.
    time: Duration,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Keep,
    Recompile,
    Retire(Fate),
}

impl Region {
    pub fn new(entry: Pc, extent: Extent, outline: Outline, tolerance: u64, steps_saved: u64) -> Self {
        Self {
            entry,
            history: RegionHistory::new(entry, Fate::Unfinished),
            extent,
            departures: vec![0; outline.exits.len()],
            outline,
            code: None,
            steps_saved,
            tolerance,
            total_departures: 0,
            completions: 0,
            first_departure: Instant::now(),
            away: None,
            trial: Trial::default(),
            sampled_at: 0,
            layout: 0,
        }
    }

    pub fn covers(&self, pc: Pc) -> bool {
        self.outline.code.iter().any(|code| code.contains(&pc))
    }

    /// Runs the code, which costs `overhead` steps, and restores the state. Returns the exit that it took.
    #[inline]
    pub fn run(&mut self, context: &mut Context, runs: &mut Runs, overhead: u32, tuning: &Tuning) -> (usize, Verdict) {
        context.refresh(&self.outline.windows, runs, &mut self.layout);
        context.refresh_frontiers(&mut self.outline.frontiers);
        self.trial.calls += 1;
        let start = self.trial.calls.is_multiple_of(SAMPLING).then(Instant::now);
        let taken = context.run(self.code.expect("only compiled regions are entered"));
        // One that was preempted must not outweigh all the others.
        self.trial.time += start.map_or(Duration::ZERO, |start| start.elapsed().min(8 * tuning.idle_call));
        let exit = self.outline.exit(taken);
        context.restore(&exit.restores, &self.outline.recipes);
        self.history.entries += 1;
        self.history.exits[exit.cause as usize] += 1;
        // A failed guess is for a lesson to mend.
        if !exit.cause.is_avoidable() {
            self.trial.balance += i64::from(exit.least_work) - exit.restores.len() as i64 - i64::from(overhead);
        }
        (taken, if self.trial.calls < TRIAL { Verdict::Keep } else { self.end_trial(tuning) })
    }

    /// Samples come at ever longer intervals. One that is not taken is not made up for.
    #[inline]
    pub fn is_due_for_sample(&mut self, tuning: &Tuning) -> bool {
        let is_due =
            self.history.entries > self.sampled_at.max(1) * tuning.sample_spacing && !self.outline.odds.is_empty();
        if is_due {
            self.sampled_at = self.history.entries;
        }
        is_due
    }

    /// The instructions that have windows which follow them.
    pub fn followed(&self) -> impl Iterator<Item = Pc> {
        self.outline.windows.iter().filter_map(|window| Some(window.follower.as_ref()?.pc))
    }

    /// Points each of those windows at the name that its instruction has used since, if there is one.
    pub fn follow(&mut self, profile: &Profile) {
        for window in &mut self.outline.windows {
            let fresh = window.follower.as_ref().and_then(|follower| profile.fresh_operand(follower.pc));
            window.name = fresh.unwrap_or(window.name);
        }
        self.layout = 0;
    }

    #[cold]
    fn end_trial(&mut self, tuning: &Tuning) -> Verdict {
        let Trial { balance, time, .. } = std::mem::take(&mut self.trial);
        let has_no_rounds = self.outline.is_straight || time < tuning.idle_call * (TRIAL / SAMPLING);
        if balance < 0 && has_no_rounds { Verdict::Retire(Fate::NoGain) } else { Verdict::Keep }
    }

    /// A guess that fails in a long round leaves the rest of it to the interpreter: that counts as many departures.
    #[inline]
    pub fn note_return(&mut self, steps: u64, tuning: &Tuning) {
        if let Some((exit, left_at)) = self.away.take() {
            self.weigh(exit, (steps - left_at) / tuning.steps_a_departure);
        }
    }

    fn weigh(&mut self, exit: usize, weight: u64) {
        self.departures[exit] += weight;
        self.total_departures += weight;
    }

    /// `steps` is how many have been interpreted.
    #[inline]
    pub fn note_departure(&mut self, exit: usize, steps: u64, lessons: &mut Lessons, tuning: &Tuning) -> Verdict {
        let cause = self.outline.exits[exit].cause;
        if !cause.is_avoidable() {
            return self.note_completion(lessons);
        }
        if self.total_departures == 0 {
            self.first_departure = Instant::now();
        }
        // What was taken for a constant will not come back.
        let weight = if cause == Cause::Constant { self.tolerance.div_ceil(4) } else { 1 };
        self.weigh(exit, weight);
        if matches!(cause, Cause::Unreached | Cause::Underflow | Cause::Type | Cause::Range | Cause::Segment) {
            self.away = Some((exit, steps));
        }
        if self.total_departures < self.tolerance { Verdict::Keep } else { self.review(lessons, tuning) }
    }

    fn note_completion(&mut self, lessons: &mut Lessons) -> Verdict {
        self.completions += 1;
        if self.outline.withheld_spans.is_empty() || self.completions < self.tolerance {
            return Verdict::Keep;
        }
        self.outline.withheld_spans.drain(..).for_each(|blame| lessons.learn(blame, Cause::Span));
        Verdict::Recompile
    }

    #[cold]
    fn review(&mut self, lessons: &mut Lessons, tuning: &Tuning) -> Verdict {
        let elapsed = self.first_departure.elapsed();
        let busiest = self.departures.iter().copied().max().unwrap_or(0);
        let mut learned = false;
        let mut hopeless = false;
        for (exit, count) in self.outline.exits.iter().zip(self.departures.iter_mut().map(std::mem::take)) {
            if count * tuning.lesson_share < busiest {
                continue;
            }
            let interval = elapsed.div_f64(count as f64);
            if exit.blames.iter().all(|blame| blame.lessons >= tuning.last_lesson) {
                hopeless |= interval < tuning.retiring_exit_interval;
            } else if tuning.harmless_interval(exit.cause).is_none_or(|harmless| interval < harmless) {
                exit.blames.iter().for_each(|&blame| lessons.learn(blame, exit.cause));
                learned = true;
            }
        }
        self.total_departures = 0;
        self.away = None;
        match (learned, hopeless) {
            (true, _) => Verdict::Recompile,
            (false, true) => Verdict::Retire(Fate::FailedGuesses),
            (false, false) => Verdict::Keep,
        }
    }
}
