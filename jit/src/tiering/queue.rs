//! The regions that the backend is working on, and the memory that it needs for them.

use crate::backend::{Compiled, Failure, Job, Threading, Worker};
use crate::config::Tuning;
use std::collections::VecDeque;

/// A compilation cannot survive a failed allocation, so the system must have this much to spare for each.
const HEADROOM_BYTES: usize = 24 << 20;
/// A compilation needs this much more for each unit of the graph's size. A thread that cannot get a heap of its own
/// takes a page for each allocation.
const BYTES_PER_UNIT: usize = 16 << 10;
/// With less than this to spare, the program waits for the backend, so as not to take the memory that it needs.
const AMPLE_BYTES: usize = 512 << 20;

pub struct Queue {
    /// This is started for the first compilation.
    worker: Option<Worker>,
    threading: Threading,
    /// The indexes of the regions that the backend has been given, oldest first.
    pending: VecDeque<usize>,
    /// How often the interpreter has paused since nothing was pending.
    pauses: u32,
    lag: Option<u32>,
    probes_memory: bool,
}

impl Queue {
    pub fn new(threading: Threading, tuning: &Tuning) -> Self {
        let &Tuning { lag, probes_memory, .. } = tuning;
        Self { worker: None, threading, pending: VecDeque::new(), pauses: 0, lag, probes_memory }
    }

    fn worker(&mut self) -> &mut Worker {
        self.worker.get_or_insert_with(|| Worker::new(self.threading))
    }

    pub fn backlog(&self) -> usize {
        self.pending.len()
    }

    /// Returns whether the run must wait for the job. It does if the job `is_awaited`, and also for reasons of the queue's own.
    pub fn submit(&mut self, region: usize, job: Job, is_awaited: bool) -> bool {
        let worker = self.worker();
        worker.submit(job);
        let waits = (is_awaited || worker.is_synchronous()) && self.lag.is_none();
        self.pending.push_back(region);
        waits || !self.system_has_room(AMPLE_BYTES)
    }

    /// Whether the program can run on another processor while the backend works.
    pub fn is_parallel(&mut self) -> bool {
        self.worker().is_parallel()
    }

    /// Counts a pause of the interpreter. If results are to be collected now, returns whether to wait for them.
    #[inline]
    pub fn note_pause(&mut self) -> Option<bool> {
        self.pauses = if self.pending.is_empty() { 0 } else { self.pauses + 1 };
        (self.pauses >= self.lag.unwrap_or(1)).then_some(self.lag.is_some())
    }

    /// The oldest pending region and its outcome, if the backend has finished it or the caller `waits`.
    pub fn collect(&mut self, waits: bool) -> Option<(usize, Result<Compiled, Failure>)> {
        let worker = self.worker.as_mut().filter(|_| !self.pending.is_empty())?;
        let outcome = worker.collect(waits)?;
        Some((self.pending.pop_front()?, outcome))
    }

    /// Whether the system has the memory to compile a graph of this size.
    pub fn has_memory_for(&self, size: usize) -> bool {
        let for_thread = if self.worker.is_none() { Worker::STACK_BYTES } else { 0 };
        self.system_has_room(HEADROOM_BYTES + for_thread + size * BYTES_PER_UNIT)
    }

    /// This asks the system itself. The allocator would keep what it got for this thread, where the backend cannot use it.
    fn system_has_room(&self, bytes: usize) -> bool {
        !self.probes_memory || region::alloc(bytes, region::Protection::READ_WRITE).is_ok()
    }
}
