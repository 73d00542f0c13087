//! The state of a running program. Both engines work on the same one.

use crate::io::Streams;
use crate::ir::{CellKind, GLOBALS, OnFault, Op, Pc, Program, TextId};
use crate::storage::{Budget, Queue, Stack, Tape, Texts, Variables};
use crate::triggers::ArmedTriggers;
use crate::{Code, Fault, Jump, Jumps, Limit, Sizes, Trap, arith};
use std::collections::BTreeMap;

/// What a run is given besides its program and streams.
#[derive(Clone, Copy, Debug)]
pub struct Config {
    /// The depth of a bounded stack.
    pub stack_size: usize,
    pub max_calls: usize,
    pub max_memory: usize,
    pub max_steps: Option<u64>,
    pub max_output: Option<u64>,
    pub seed: u64,
    /// A Unix time to report in place of the real one.
    pub clock: Option<u64>,
    pub sizes: Sizes,
    /// Whether every fault ends the run, whatever the program's rules.
    pub is_strict: bool,
    pub counts_jumps: bool,
    /// Whether the run is to be able to go on after an interrupt, and to go back. It must have a limit on steps.
    pub is_resumable: bool,
}

pub struct Machine<'a> {
    pub program: &'a Program,
    /// The next instruction; after a trap, the one that raised it.
    pub pc: Pc,
    pub stack: Stack,
    /// The return address of each call under way.
    pub calls: Stack,
    /// The count and the index of each counted loop under way.
    pub loops: Stack,
    pub globals: [u64; GLOBALS],
    pub variables: Variables,
    pub queue: Queue,
    pub tape: Tape,
    pub(crate) texts: Texts,
    /// An index into the stack, from the bottom. It need not point at a cell.
    pub cursor: u64,
    pub conditional_open: bool,
    pub labels: Vec<Option<Pc>>,
    pub code: Code,
    /// The steps left, if they are limited.
    pub fuel: Option<u64>,
    pub on_fault: OnFault,
    pub jumps: Option<Jumps>,
    /// They are heeded only while steps are limited.
    pub triggers: ArmedTriggers,
    pub(crate) random: fastrand::Rng,
    pub streams: Streams<'a>,
    pub(crate) clock: Option<u64>,
    pub(crate) budget: Budget<'a>,
    /// Holds a line or a number while it is read.
    pub(crate) scratch: Vec<u8>,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, config: &Config, mut streams: Streams<'a>) -> Self {
        streams.limit_output(config.max_output.unwrap_or(u64::MAX));
        let budget = if config.is_resumable {
            streams.keep_history(config.max_memory);
            // An instruction that was given up half way could not be taken up again.
            Budget::of(config.max_memory)
        } else {
            Budget::new(config.max_memory, streams.interrupt)
        };
        let max_depth = if program.rules.bounded_stack { config.stack_size } else { usize::MAX };
        Self {
            program,
            pc: Pc(0),
            stack: Stack::new(max_depth, Fault::Overflow.into(), program.addresses_bottom(), config.sizes),
            calls: Stack::new(config.max_calls, Limit::CallDepth.into(), false, config.sizes),
            loops: Stack::unbounded(false, config.sizes),
            globals: [0; GLOBALS],
            variables: Variables::new(config.sizes),
            queue: Queue::new(config.sizes),
            tape: Tape::new(config.sizes),
            texts: Texts::default(),
            cursor: 0,
            conditional_open: false,
            labels: vec![None; program.label_count],
            code: Code::default(),
            // No run lasts that long, and native code counts in signed integers.
            fuel: config.max_steps.map(|steps| steps.min(1 << 62)),
            random: fastrand::Rng::with_seed(config.seed),
            clock: config.clock,
            on_fault: if config.is_strict { OnFault::Fail } else { program.rules.on_fault },
            jumps: config.counts_jumps.then(Jumps::default),
            triggers: ArmedTriggers::default(),
            budget,
            streams,
            scratch: Vec::new(),
        }
    }

    /// Puts the program's image, if it has one, on the stack. This comes before the first instruction.
    pub fn load(&mut self) -> Result<(), Trap> {
        let words = self.program.image.as_ref().map_or(&[][..], |image| &image.words);
        if let Some(index) = words.iter().position(|&word| !arith::nan::is_nan(word)) {
            self.pc = Pc(index as u32);
            return Err(Fault::NotNan.into());
        }
        words.iter().try_for_each(|&word| self.stack.push(word, &mut self.budget))
    }

    /// The operation at `pc`, decoded if need be.
    pub fn op_at(&mut self, pc: Pc) -> Result<Op, Fault> {
        match &self.program.image {
            None => Ok(self.program.ops[pc.index()]),
            Some(image) => {
                self.code.get(pc).map_or_else(|| self.code.decode(image, self.stack.values(), pc, false), Ok)
            }
        }
    }

    /// One of the program's texts, or a word that it has read.
    pub fn text(&self, id: TextId) -> &[u8] {
        self.texts.or_own(id, self.program)
    }

    /// In [0, 1).
    #[inline]
    pub fn random_float(&mut self) -> f64 {
        self.random.f64()
    }

    /// Not negative.
    #[inline]
    pub fn random_int(&mut self) -> i32 {
        self.random.i32(0..)
    }

    /// A copy of all that a program could ever observe.
    pub fn state(&self) -> State {
        // Which NaN float arithmetic gives is up to the processor, and no operation can tell.
        let floats = self.program.rules.cells == CellKind::Float;
        let canonical = |&word: &u64| if floats && arith::nan::is_nan(word) { arith::nan::ZERO } else { word };
        let tape_length = self.tape.cells().iter().rposition(|&cell| cell != 0).map_or(0, |last| last + 1);
        State {
            pc: self.pc,
            stack: self.stack.values().iter().map(canonical).collect(),
            calls: self.calls.values().to_vec(),
            loops: self.loops.values().to_vec(),
            globals: self.globals.iter().map(canonical).enumerate().filter(|&(_, word)| word != 0).collect(),
            variables: self.variables.to_map(),
            queue: self.queue.values().collect(),
            tape: self.tape.cells()[..tape_length].to_vec(),
            tape_head: self.tape.head(),
            cursor: self.cursor,
            conditional_open: self.conditional_open,
            labels: self.labels.clone(),
            fuel: self.fuel,
            jumps: self.jumps.as_ref().map(Jumps::totals),
            random: self.random.get_seed(),
            input_consumed: self.streams.consumed(),
            memory_left: self.budget.cells_left(),
        }
    }
}

/// See [`Machine::state`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    pc: Pc,
    stack: Vec<u64>,
    pub calls: Vec<u64>,
    loops: Vec<u64>,
    pub globals: BTreeMap<usize, u64>,
    variables: BTreeMap<i64, i64>,
    queue: Vec<u64>,
    tape: Vec<u64>,
    tape_head: usize,
    cursor: u64,
    conditional_open: bool,
    labels: Vec<Option<Pc>>,
    pub fuel: Option<u64>,
    jumps: Option<BTreeMap<Jump, u64>>,
    random: u64,
    input_consumed: usize,
    pub memory_left: usize,
}
