//! Runs one program in every engine, and compares all that can be observed.

use esojit::testing::{Behaviour, Setup, observe};
use esojit::{ErrorKind, Language, Limit, Options, Program};
use std::collections::BTreeSet;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// A program that gets this far has run its loops often enough for the default threshold.
const HOT_STEPS: u64 = 5000;
/// Wrong code may never end. This only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone)]
pub struct Case {
    pub language: Language,
    pub source: String,
    pub input: Vec<u8>,
    pub quirks: bool,
    pub max_steps: u64,
    pub max_memory: usize,
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { language, source, input, quirks, max_steps, max_memory } = self;
        let input = input.escape_ascii();
        write!(f, "{language:?} {source:?}, input b\"{input}\", quirks {quirks}, {max_steps} steps, {max_memory} bytes")
    }
}

#[derive(Default)]
pub struct Findings {
    pub programs: u64,
    pub ended: u64,
    pub hot: u64,
    pub native_runs: u64,
    pub regions: u64,
    pub operations: BTreeSet<String>,
    pub exits: BTreeSet<&'static str>,
    /// Of each program's behaviour, to compare between processors.
    pub digests: Vec<u64>,
}

/// Which engines a program runs in, besides the interpreter.
#[derive(Clone, Copy, PartialEq)]
pub enum Engines {
    All,
    /// The one that records coverage, and one that is picked by the program's text.
    Two,
    /// The default threshold, with no step limit if the program ends.
    Default,
}

#[derive(Clone, Copy, Debug)]
struct Engine {
    threshold: Option<u32>,
    counts_steps: bool,
    /// Recording changes the code, so most runs are made without.
    records_coverage: bool,
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn reaches_step_limit(behaviour: &Behaviour) -> bool {
    matches!(behaviour.ending, Err((ErrorKind::Limit(Limit::Steps), _)))
}

impl Case {
    fn options(&self, max_steps: Option<u64>) -> Options {
        let mut options = Options::default();
        options.max_steps = max_steps;
        options.max_memory = self.max_memory;
        options.seed = Some(7);
        options.clock = Some(1_000_000_007);
        options.stack_size = 600;
        options
    }

    fn interpret(&self, program: &Program, max_steps: Option<u64>) -> Behaviour {
        let mut options = self.options(max_steps);
        options.jit = false;
        observe(program, &self.input, &options, Setup::default()).behaviour
    }

    pub fn check(&self, choice: Engines, findings: &mut Findings) -> Result<(), String> {
        let parse = if self.quirks { Program::parse_with_quirks } else { Program::parse };
        let program =
            parse(self.language, self.source.as_str()).map_err(|error| format!("the generator is wrong: {error}"))?;
        let counted = self.interpret(&program, Some(self.max_steps));
        let uncounted = (!reaches_step_limit(&counted)).then(|| self.interpret(&program, None));
        findings.programs += 1;
        findings.ended += u64::from(uncounted.is_some());
        findings.hot += u64::from(reaches_step_limit(&self.interpret(&program, Some(HOT_STEPS))));
        findings.digests.push(digest((&counted.output, format!("{:?} {:?}", counted.ending, counted.state))));

        let mut engines = vec![Engine { threshold: Some(0), counts_steps: true, records_coverage: true }];
        for counts_steps in [true, false].into_iter().filter(|&counts_steps| counts_steps || uncounted.is_some()) {
            let thresholds = [Some(0), Some(1), Some(9), None];
            engines.extend(thresholds.map(|threshold| Engine { threshold, counts_steps, records_coverage: false }));
        }
        let engines = match choice {
            Engines::All => engines,
            Engines::Two => vec![engines[0], engines[1 + digest(&self.source) as usize % (engines.len() - 1)]],
            Engines::Default => engines.split_off(engines.len() - 1),
        };
        with_watchdog(|interrupt| {
            engines.into_iter().try_for_each(|engine| {
                let expected = uncounted.as_ref().filter(|_| !engine.counts_steps).unwrap_or(&counted);
                self.check_engine(&program, engine, expected, interrupt, findings)
                    .map_err(|fault| format!("{engine:?}: {fault}"))
            })
        })
    }

    fn check_engine(
        &self,
        program: &Program,
        engine: Engine,
        expected: &Behaviour,
        interrupt: &Arc<AtomicBool>,
        findings: &mut Findings,
    ) -> Result<(), String> {
        let mut options = self.options(engine.counts_steps.then_some(self.max_steps));
        options.jit_threshold = engine.threshold;
        options.interrupt = Some(Arc::clone(interrupt));
        let run = observe(
            program,
            &self.input,
            &options,
            Setup { records_coverage: engine.records_coverage, ..Setup::default() },
        );
        findings.native_runs += 1;
        findings.regions += run.stats.regions_compiled;
        findings.operations.extend(run.native_operations);
        findings.exits.extend(run.stats.exits.iter().map(|&(cause, _)| cause));
        let found = run.behaviour;
        match run.jit_warning {
            Some(warning) => Err(warning),
            None if found.ending != expected.ending => {
                Err(format!("ended {:?}, not {:?}", found.ending, expected.ending))
            }
            None if found.output != expected.output => {
                let same = found.output.iter().zip(&expected.output).take_while(|(a, b)| a == b).count();
                let [found, expected] = [&found.output, &expected.output]
                    .map(|output| output[same..].escape_ascii().take(40).map(char::from).collect::<String>());
                Err(format!("printed {found:?} from byte {same}, not {expected:?}"))
            }
            None if found.state != expected.state => Err(format!("left {:x?}, not {:x?}", found.state, expected.state)),
            None => Ok(()),
        }
    }
}

fn with_watchdog<T>(run: impl FnOnce(&Arc<AtomicBool>) -> T) -> T {
    let interrupt = Arc::new(AtomicBool::new(false));
    let (_running, ended) = channel::<()>();
    let flag = Arc::clone(&interrupt);
    std::thread::spawn(move || {
        flag.store(ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout), Ordering::Relaxed)
    });
    run(&interrupt)
}
