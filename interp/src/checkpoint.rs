//! A copy of a resumable machine's state, to go back to.

use crate::io::Bookmark;
use crate::ir::{GLOBALS, Pc};
use crate::storage::{Queue, Stack, Tape, Texts, Variables};
use crate::{Code, Machine};

/// What the stores take before they draw on the budget.
const FIRST_BYTES: usize = 64 << 10;

#[derive(Clone)]
pub struct Checkpoint {
    pc: Pc,
    stack: Stack,
    calls: Stack,
    loops: Stack,
    globals: [u64; GLOBALS],
    variables: Variables,
    queue: Queue,
    tape: Tape,
    texts: Texts,
    cursor: u64,
    conditional_open: bool,
    labels: Vec<Option<Pc>>,
    code: Code,
    random: u64,
    streams: Bookmark,
    bytes_spent: usize,
    /// That has been paid for.
    scratch_capacity: usize,
}

impl Machine<'_> {
    /// About what a checkpoint would take.
    pub fn checkpoint_bytes(&self) -> usize {
        FIRST_BYTES + self.budget.spent() + self.code.bytes() + size_of_val(&self.labels[..])
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            pc: self.pc,
            stack: self.stack.clone(),
            calls: self.calls.clone(),
            loops: self.loops.clone(),
            globals: self.globals,
            variables: self.variables.clone(),
            queue: self.queue.clone(),
            tape: self.tape.clone(),
            texts: self.texts.clone(),
            cursor: self.cursor,
            conditional_open: self.conditional_open,
            labels: self.labels.clone(),
            code: self.code.clone(),
            random: self.random.get_seed(),
            streams: self.streams.bookmark(),
            bytes_spent: self.budget.spent(),
            scratch_capacity: self.scratch.capacity(),
        }
    }

    /// Native code relies on what never shrinks or is unset, so none from before may run after this.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        self.pc = checkpoint.pc;
        self.stack = checkpoint.stack;
        self.calls = checkpoint.calls;
        self.loops = checkpoint.loops;
        self.globals = checkpoint.globals;
        self.variables = checkpoint.variables;
        self.queue = checkpoint.queue;
        self.tape = checkpoint.tape;
        self.texts = checkpoint.texts;
        self.cursor = checkpoint.cursor;
        self.conditional_open = checkpoint.conditional_open;
        self.labels = checkpoint.labels;
        self.code = checkpoint.code;
        self.random.seed(checkpoint.random);
        self.streams.return_to(checkpoint.streams);
        self.budget.set_spent(checkpoint.bytes_spent);
        self.scratch = Vec::with_capacity(checkpoint.scratch_capacity);
    }
}
