//! Runs one program in several engines, and compares all that can be observed.

use crate::engines::{Engine, Engines, Variant};
use crate::watchdog::watched;
use esojit::testing::{Behaviour, Observation, Setup, observe_up_to};
use esojit::{ErrorKind, Language, Limit, Options, Program};
use std::collections::BTreeSet;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

/// A program that gets this far has run its loops often enough for the default threshold.
const HOT_STEPS: u64 = 5000;
/// A run's output is cut off here, which ends it.
const OUTPUT_LIMIT: usize = 64 << 10;
/// A program that ends or fills its output within so many steps is run with no step limit too.
const LONGEST_RUN: u64 = 3_000_000;

#[derive(Clone)]
pub struct Case {
    pub language: Language,
    pub source: String,
    pub input: Vec<u8>,
    pub quirks: bool,
    pub strict: bool,
    pub max_steps: u64,
    pub max_memory: usize,
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { language, source, input, quirks, strict, max_steps, max_memory } = self;
        let input = input.escape_ascii();
        write!(f, "{language:?} {source:?}, input b\"{input}\", quirks {quirks}, strict {strict}, ")?;
        write!(f, "{max_steps} steps, {max_memory} bytes")
    }
}

#[derive(Default)]
pub struct Findings {
    pub programs: u64,
    pub ended: u64,
    pub hot: u64,
    /// Those that never end, but print enough to be compared with no step limit.
    pub endless: u64,
    pub native_runs: u64,
    pub regions: u64,
    pub assertions: u64,

    pub runs_with_growing_arrays: u64,
    pub runs_with_trees: u64,
    pub operations: BTreeSet<String>,
    pub exits: BTreeSet<&'static str>,
    /// Of each program's behaviour, to compare between processors.
    pub digests: Vec<u64>,
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// The last flush may then find the output cut off, and that error hides the limit.
fn reaches_step_limit(behaviour: &Behaviour) -> bool {
    let has_no_steps_left = behaviour.state.as_ref().is_some_and(|state| state.fuel == Some(0));
    matches!(behaviour.ending, Err((ErrorKind::Limit(Limit::Steps), _)))
        || (has_no_steps_left && fills_output(behaviour))
}

fn fills_output(behaviour: &Behaviour) -> bool {
    matches!(behaviour.ending, Err((ErrorKind::Io, _)))
}

impl Case {
    pub fn options(&self, max_steps: Option<u64>) -> Options {
        let mut options = Options::default();
        options.max_steps = max_steps;
        options.max_memory = self.max_memory;
        options.strict = self.strict;
        options.seed = Some(7);
        options.clock = Some(1_000_000_007);
        options.stack_size = 600;
        options
    }

    pub fn interpret(&self, program: &Program, max_steps: Option<u64>, setup: Setup) -> Behaviour {
        self.interpret_with(program, self.options(max_steps), setup)
    }

    fn interpret_with(&self, program: &Program, mut options: Options, setup: Setup) -> Behaviour {
        options.jit = false;
        observe_up_to(OUTPUT_LIMIT, program, &self.input, &options, setup).behaviour
    }

    pub fn program(&self) -> Result<Program, String> {
        let parse = if self.quirks { Program::parse_with_quirks } else { Program::parse };
        parse(self.language, self.source.as_str()).map_err(|error| format!("the generator is wrong: {error}"))
    }

    pub fn check(&self, engines: Engines, findings: &mut Findings) -> Result<(), String> {
        let program = self.program()?;
        let longest = self.interpret(&program, Some(LONGEST_RUN.max(self.max_steps)), Setup::default());
        findings.programs += 1;
        findings.ended += u64::from(!reaches_step_limit(&longest) && !fills_output(&longest));
        findings.endless += u64::from(fills_output(&longest));
        findings.hot += u64::from(reaches_step_limit(&self.interpret(&program, Some(HOT_STEPS), Setup::default())));
        findings.digests.push(digest((&longest.output, format!("{:?} {:?}", longest.ending, longest.state))));

        let engines = engines.list(digest(&self.source));
        let mut runs: Vec<_> = engines.iter().map(|&engine| (engine, None)).collect();
        // One program in three runs once more, with its output cut off at any byte.
        let mut random = fastrand::Rng::with_seed(digest(&self.source));
        if !longest.output.is_empty() && random.u8(..3) == 0 {
            runs.push((engines[random.usize(..engines.len())], Some(random.u64(..longest.output.len() as u64))));
        }
        runs.into_iter().try_for_each(|(engine, max_output)| {
            let engine =
                Engine { counts_steps: engine.counts_steps || !self.ends(&program, &longest, engine), ..engine };
            self.check_engine(&program, engine, max_output, findings)
                .map_err(|fault| format!("{engine:?}, output limit {max_output:?}: {fault}"))
        })
    }

    /// Where a program runs out of memory depends on how large its stores are at first.
    fn ends(&self, program: &Program, longest: &Behaviour, engine: Engine) -> bool {
        let needs_own_run = matches!(longest.ending, Err((ErrorKind::Limit(Limit::Memory), _)));
        let own = needs_own_run.then(|| self.interpret(program, Some(LONGEST_RUN), engine.setup()));
        !reaches_step_limit(own.as_ref().unwrap_or(longest))
    }

    fn check_engine(
        &self,
        program: &Program,
        engine: Engine,
        max_output: Option<u64>,
        findings: &mut Findings,
    ) -> Result<(), String> {
        let mut options = self.options(engine.counts_steps.then_some(self.max_steps));
        options.profile = engine.profiles();
        options.passes = engine.passes;
        options.max_output = max_output;
        let expected = self.interpret_with(program, options.clone(), engine.setup());
        let run = watched(|interrupt| {
            options.jit_threshold = engine.threshold;
            options.jit_sync = engine.variant != Variant::Lagging;
            options.interrupt = Some(Arc::clone(interrupt));
            observe_up_to(OUTPUT_LIMIT, program, &self.input, &options, engine.setup())
        });
        findings.native_runs += 1;

        findings.runs_with_growing_arrays += u64::from(run.counts.growing_arrays > 0);
        findings.runs_with_trees += u64::from(run.counts.decision_trees > 0);
        findings.regions += run.stats.regions_compiled;
        findings.assertions += run.counts.assertions as u64;
        findings.operations.extend(run.native_operations.iter().cloned());
        findings.exits.extend(run.stats.exits.iter().map(|&(cause, _)| cause));
        if let Some(steps) = &run.stats.steps {
            let by_tier = if engine.is_generic() { steps.generic } else { steps.generic + steps.optimised };
            if by_tier != run.counts.native_steps {
                return Err(format!("{} native steps were shared out as {steps:?}", run.counts.native_steps));
            }
        }
        if engine.is_generic() {
            check_generic_exits(&run, self.language)?;
        }
        compare(run, &expected)
    }
}

/// Generic code leaves only for other code, to grow a store, and when the run ends. Decimal's labels and NaN's code can also
/// appear after it has been compiled.
///
/// A call with too few cells leaves at once. It can never return, so it is still under way at the end.
fn check_generic_exits(run: &Observation, language: Language) -> Result<(), String> {
    let has_failed = run.behaviour.ending.is_err();
    let unfinished_calls = run.behaviour.state.as_ref().map_or(0, |state| state.calls.len() as u64);
    let is_allowed = |&&(cause, count): &&(&str, u64)| match cause {
        "link" | "growth" | "steps" | "stop" => true,
        "unreached" => matches!(language, Language::Decimal | Language::Nan),
        "underflow" if language == Language::Nan => true,
        "underflow" => has_failed && count <= 1 + unfinished_calls,
        "fault" => has_failed && count == 1,
        _ => false,
    };
    let forbidden = run.stats.exits.iter().find(|exit| !is_allowed(exit));
    forbidden.map_or(Ok(()), |exit| Err(format!("generic code left by {exit:?}")))
}

fn compare(run: Observation, expected: &Behaviour) -> Result<(), String> {
    let found = run.behaviour;
    if let Some(warning) = run.jit_warning {
        return Err(warning);
    }
    if found.ending != expected.ending {
        return Err(format!("ended {:?}, not {:?}", found.ending, expected.ending));
    }
    if found.output != expected.output {
        let same = found.output.iter().zip(&expected.output).take_while(|(a, b)| a == b).count();
        let [found, expected] = [&found.output, &expected.output]
            .map(|output| output[same..].escape_ascii().take(40).map(char::from).collect::<String>());
        return Err(format!("printed {found:?} from byte {same}, not {expected:?}"));
    }
    // Which instruction flushes, and so finds the output cut off, is up to the engine.
    if found.state != expected.state && !fills_output(expected) {
        return Err(format!("left {:x?}, not {:x?}", found.state, expected.state));
    }
    Ok(())
}
