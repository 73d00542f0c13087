//! Runs the interpreter for a while, and pauses it at sites that are hot or have native code.

use crate::config::Tuning;
use crate::profile::Profile;
use crate::profile::SiteTable;
use esojit_interp::analysis::Loops;
use esojit_interp::ir::{Op, Pc, Program};
use esojit_interp::{Fault, Jump, Machine, Observer, Trap};
use std::ops::Range;

/// Profiling a call, a return or a back edge takes as long as profiling this many other steps.
const STEPS_PER_PROFILED_JUMP: u64 = 6;
const NOWHERE: Range<Pc> = Pc(u32::MAX)..Pc(u32::MAX);

/// How closely the interpreter is watched.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// It keeps the profile and counts hotness, which slows it by up to three quarters.
    Profiling,
    /// It looks for native code at calls and back edges, and for the end of a fragment.
    Searching,
    /// It does neither, and runs nearly as fast as with no compiler.
    Plain,
}

/// Why the interpreter has paused.
#[derive(Clone, Copy, PartialEq)]
pub enum Pause {
    /// It has reached a site that is hot or has native code.
    Entry,
    /// It has reached the code that follows a fragment.
    FragmentEnd,
    /// It has gone back to the header of a long loop.
    LongLoop { jump: Pc },
    /// It has used up its steps.
    SliceEnd,
}

/// What the interpreter has done between two pauses.
pub struct Interval {
    pub pause: Pause,
    pub steps: u64,
    /// The steps, with a surcharge for each profiled jump.
    pub effort: u64,
}

/// For each site, the steps that were interpreted for lack of native code there. With a threshold from the user it
/// counts arrivals instead.
pub struct Hotness {
    counts: SiteTable<u32>,
    threshold: u32,
    counts_arrivals: bool,
    /// The steps since the last back edge, including those in calls. They will count for the loop of the next back
    /// edge.
    unclaimed_steps: u32,
}

impl Hotness {
    /// Counts an arrival after this many steps, and returns whether the site is hot.
    #[inline(always)]
    pub fn add(&mut self, site: Pc, steps: u32) -> bool {
        let count = &mut self.counts[site];
        *count = count.saturating_add(if self.counts_arrivals { 1 } else { steps });
        *count >= self.threshold
    }

    /// Counts this many steps for the loop that the interpreter is in.
    #[inline(always)]
    pub fn add_to_current_loop(&mut self, steps: u32) {
        self.unclaimed_steps = self.unclaimed_steps.saturating_add(steps);
    }

    /// Returns the site's count, which starts again from 0.
    pub fn take(&mut self, site: Pc) -> u64 {
        std::mem::take(&mut self.counts[site]).into()
    }

    /// Makes the next arrival at the site pause the interpreter.
    pub fn make_hot(&mut self, site: Pc) {
        self.counts[site] = self.threshold;
    }
}

pub struct Monitor {
    pub profile: Profile,
    pub hotness: Hotness,
    /// The code after the fragment that the interpreter is in. No back edge leads there, so it must be watched for.
    awaited: Option<Range<Pc>>,
    long_loop_ops: u32,
    /// The steps since the last pause for a long loop. Its inner loops may have paused the interpreter since then.
    steps_since_long_loop: u64,
}

impl Monitor {
    /// Returns `None` if the system has no memory for it.
    pub fn new(program: &Program, threshold: Option<u32>, tuning: &Tuning) -> Option<Self> {
        let hotness = Hotness {
            counts: SiteTable::new(program.code_length())?,
            threshold: threshold.unwrap_or(tuning.threshold),
            counts_arrivals: threshold.is_some(),
            unclaimed_steps: 0,
        };
        let long_loop_ops = if threshold.is_none() { tuning.long_loop_ops } else { u32::MAX };
        Some(Self {
            profile: Profile::new(program, tuning)?,
            hotness,
            awaited: None,
            long_loop_ops,
            steps_since_long_loop: 0,
        })
    }

    /// Makes the interpreter pause when it gets to this code.
    pub fn await_code(&mut self, code: Range<Pc>) {
        self.awaited = Some(code);
    }

    pub fn awaits_fragment_end(&self) -> bool {
        self.awaited.is_some()
    }

    /// Interprets up to the next pause, which comes soon after `max_effort` at the latest. `entries` is nonzero at each
    /// instruction that has native code.
    #[inline]
    pub fn run(
        &mut self,
        machine: &mut Machine,
        mode: Mode,
        entries: &[u32],
        max_effort: u64,
    ) -> Result<Interval, Trap> {
        let interval = match mode {
            Mode::Profiling => {
                let watcher = self.watcher(entries, max_effort);
                let mut profiler =
                    Profiler { watcher, profile: &mut self.profile, hotness: &mut self.hotness, jumps: 0 };
                machine.run(&mut profiler)?;
                profiler.watcher.finish(profiler.jumps * STEPS_PER_PROFILED_JUMP)
            }
            Mode::Searching => self.watcher::<true>(entries, max_effort).run(machine)?,
            Mode::Plain => self.watcher::<false>(entries, max_effort).run(machine)?,
        };
        self.awaited.take_if(|_| interval.pause == Pause::FragmentEnd);
        self.steps_since_long_loop += interval.steps;
        if let Pause::LongLoop { .. } = interval.pause {
            self.steps_since_long_loop = 0;
        }
        Ok(interval)
    }

    #[inline]
    fn watcher<'a, const SEARCHES: bool>(&self, entries: &'a [u32], max_steps: u64) -> Watcher<'a, SEARCHES> {
        Watcher {
            entries,
            awaited: self.awaited.clone().unwrap_or(NOWHERE),
            long_loop_ops: self.long_loop_ops,
            min_steps_for_long_loop: u64::from(self.long_loop_ops).saturating_sub(self.steps_since_long_loop),
            steps: 0,
            max_steps,
            pause: Pause::SliceEnd,
        }
    }
}

/// Counts steps, and notices every iteration of a long loop, whose one back edge a profiled slice would seldom catch.
struct Watcher<'a, const SEARCHES: bool> {
    entries: &'a [u32],
    awaited: Range<Pc>,
    long_loop_ops: u32,
    /// A loop that is long in the text but takes few steps is not worth a pause in each iteration.
    min_steps_for_long_loop: u64,
    steps: u64,
    max_steps: u64,
    pause: Pause,
}

impl<const SEARCHES: bool> Watcher<'_, SEARCHES> {
    fn run(mut self, machine: &mut Machine) -> Result<Interval, Trap> {
        machine.run(&mut self)?;
        Ok(self.finish(0))
    }

    fn finish(self, surcharge: u64) -> Interval {
        Interval { pause: self.pause, steps: self.steps, effort: self.steps + surcharge }
    }

    #[inline(always)]
    fn reason_to_pause(&self, from: Pc, op: Op, to: Pc) -> Option<Pause> {
        let is_long = from.0 >= to.0.saturating_add(self.long_loop_ops) && self.steps >= self.min_steps_for_long_loop;
        if SEARCHES && self.awaited.contains(&to) && !matches!(op, Op::Call(_)) {
            Some(Pause::FragmentEnd)
        } else if is_long && Loops::is_back_edge(Jump { from, to }, op) {
            Some(Pause::LongLoop { jump: from })
        } else {
            (SEARCHES && self.entries.get(to.index()).is_some_and(|&number| number != 0)).then_some(Pause::Entry)
        }
    }
}

impl<const SEARCHES: bool> Observer for Watcher<'_, SEARCHES> {
    #[inline(always)]
    fn is_border(&self, pc: Pc) -> bool {
        SEARCHES && pc == self.awaited.start
    }

    #[inline(always)]
    fn is_awaited(&self, pc: Pc) -> bool {
        SEARCHES && self.awaited.contains(&pc)
    }

    #[inline(always)]
    fn arrive(&mut self, from: Pc, op: Op, to: Pc, steps: u32) -> bool {
        self.steps += u64::from(steps);
        if let Some(pause) = self.reason_to_pause(from, op, to) {
            self.pause = pause;
            return true;
        }
        self.steps >= self.max_steps
    }
}

/// A watcher that also keeps the profile and counts hotness.
struct Profiler<'a> {
    watcher: Watcher<'a, true>,
    profile: &'a mut Profile,
    hotness: &'a mut Hotness,
    jumps: u64,
}

macro_rules! forward_to_profile {
    ($(fn $hook:ident($($name:ident: $type:ty),*);)*) => {$(
        #[inline(always)]
        fn $hook(&mut self, $($name: $type),*) {
            self.profile.$hook($($name),*);
        }
    )*};
}

impl Observer for Profiler<'_> {
    forward_to_profile! {
        fn branch(pc: Pc, taken: bool);
        fn fault(pc: Pc, fault: Fault);
        fn float(pc: Pc, value: f64);
        fn global(index: usize, value: f64);
        fn division(pc: Pc, dividend: i64, divisor: i64);
        fn load(pc: Pc, name: i64);
        fn store(pc: Pc, name: i64, is_new: impl FnOnce() -> bool);
        fn tag(pc: Pc, tag: u32);
        fn computed_jump(pc: Pc, target: Pc);
        fn call(pc: Pc);
        fn finish_call();
        fn pass(pc: Pc, stack: &[u64]);
    }

    #[inline(always)]
    fn is_border(&self, pc: Pc) -> bool {
        self.watcher.is_border(pc)
    }

    #[inline(always)]
    fn is_awaited(&self, pc: Pc) -> bool {
        self.watcher.is_awaited(pc)
    }

    #[inline(always)]
    fn arrive(&mut self, from: Pc, op: Op, to: Pc, steps: u32) -> bool {
        self.jumps += 1;
        self.watcher.steps += u64::from(steps);
        self.hotness.add_to_current_loop(steps);
        let is_back_edge = Loops::is_back_edge(Jump { from, to }, op);
        if is_back_edge {
            self.profile.note_loop(to, from);
        }
        if let Some(pause) = self.watcher.reason_to_pause(from, op, to) {
            // The steps on the way into native code are left for the enclosing loop to claim.
            if pause != Pause::Entry {
                self.hotness.unclaimed_steps = 0;
            }
            self.watcher.pause = pause;
            return true;
        }
        let claimed = if is_back_edge { std::mem::take(&mut self.hotness.unclaimed_steps) } else { steps };
        let is_site = is_back_edge || matches!(op, Op::Call(_) | Op::Return);
        if is_site && self.hotness.add(to, claimed) {
            self.watcher.pause = Pause::Entry;
            return true;
        }
        self.watcher.steps + self.jumps * STEPS_PER_PROFILED_JUMP >= self.watcher.max_steps
    }
}
