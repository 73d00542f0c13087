//! A compiled region, and the decision that its exits call for another compilation.

use crate::exit::{Cause, Exit, Lessons};
use crate::extent::Extent;
use crate::native::NativeCode;
use crate::tuning::Tuning;
use esojit_interp::ir::Pc;
use std::time::Instant;

pub struct Region {
    pub entry: Pc,
    pub extent: Extent,
    /// `None` until the compiler has finished.
    pub code: Option<NativeCode>,
    pub exits: Vec<Exit>,
    /// How many words of a self-hosted program its code was read from.
    pub reads: usize,
    /// How many avoidable departures cost as much as a compilation.
    tolerance: u64,
    departures: Vec<u64>,
    total_departures: u64,
    first_departure: Instant,
}

pub enum Verdict {
    Keep,
    Recompile,
    Retire,
}

impl Region {
    pub fn new(entry: Pc, extent: Extent, exits: Vec<Exit>, reads: usize, tolerance: u64) -> Self {
        let departures = vec![0; exits.len()];
        Self {
            entry,
            extent,
            code: None,
            exits,
            reads,
            tolerance,
            departures,
            total_departures: 0,
            first_departure: Instant::now(),
        }
    }

    #[inline]
    pub fn note_departure(&mut self, exit: usize, lessons: &mut Lessons, tuning: &Tuning) -> Verdict {
        if !self.exits[exit].cause.is_avoidable() {
            return Verdict::Keep;
        }
        if self.total_departures == 0 {
            self.first_departure = Instant::now();
        }
        self.departures[exit] += 1;
        self.total_departures += 1;
        if self.total_departures < self.tolerance { Verdict::Keep } else { self.review(lessons, tuning) }
    }

    #[cold]
    fn review(&mut self, lessons: &mut Lessons, tuning: &Tuning) -> Verdict {
        let elapsed = self.first_departure.elapsed();
        let busiest = self.departures.iter().copied().max().unwrap_or(0);
        let mut learned = false;
        let mut hopeless = false;
        for (exit, count) in self.exits.iter().zip(self.departures.iter_mut().map(std::mem::take)) {
            if count * tuning.lesson_share < busiest {
                continue;
            }
            let interval = elapsed.div_f64(count as f64);
            if exit.blames.iter().all(|blame| blame.lessons >= tuning.last_lesson) {
                hopeless |= interval < tuning.retiring_exit_interval;
            } else if exit.cause != Cause::Buffer || interval < tuning.buffer_exit_interval {
                exit.blames.iter().for_each(|&blame| lessons.learn(blame, exit.cause));
                learned = true;
            }
        }
        self.total_departures = 0;
        match (learned, hopeless) {
            (true, _) => Verdict::Recompile,
            (false, true) => Verdict::Retire,
            (false, false) => Verdict::Keep,
        }
    }
}
