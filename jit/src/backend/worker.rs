//! Runs the backend, on a thread of its own or on the caller's.
//!
//! With a thread, the program can go on while a large region is compiled, and Cranelift has a stack of a known size
//! whatever thread the embedder runs on.

use super::module::{Backend, Compiled, Failure, Job};
use crate::runtime::discard_fetched_instructions;
use std::any::Any;
use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};

type Outcome = Result<Compiled, Failure>;

/// Where the backend runs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Threading {
    /// On the program's own thread.
    Synchronous,
    /// On another thread, which ends with the run.
    #[default]
    Joined,
    /// On another thread, which ends once it has finished its last job. The run does not wait for that.
    Detached,
}

/// The code that a worker returns stays valid until the worker is dropped.
pub enum Worker {
    Synchronous { backend: Option<Box<Backend>>, outcomes: VecDeque<Outcome> },
    Background(BackgroundThread),
}

impl Worker {
    /// The size of a background thread's stack.
    pub const STACK_BYTES: usize = 8 << 20;

    /// The worker is also synchronous if the system refuses a thread.
    pub fn new(threading: Threading) -> Self {
        let thread = if threading == Threading::Synchronous { None } else { BackgroundThread::start(threading).ok() };
        thread.map_or(Self::Synchronous { backend: None, outcomes: VecDeque::new() }, Self::Background)
    }

    pub fn is_synchronous(&self) -> bool {
        matches!(self, Self::Synchronous { .. })
    }

    /// Whether the program can run on another processor while the backend works.
    pub fn is_parallel(&self) -> bool {
        matches!(self, Self::Background(thread) if thread.has_own_processor)
    }

    pub fn submit(&mut self, job: Job) {
        match self {
            Self::Synchronous { backend, outcomes } => outcomes.push_back(compile(backend, &job)),
            // The thread takes jobs for as long as there is a sender.
            Self::Background(thread) => {
                if let Some(jobs) = &thread.jobs {
                    _ = jobs.send(job);
                }
            }
        }
    }

    /// The outcome of the oldest job that has not been collected, if it is finished or the caller `waits`.
    pub fn collect(&mut self, waits: bool) -> Option<Outcome> {
        let outcome = match self {
            Self::Synchronous { outcomes, .. } => outcomes.pop_front(),
            Self::Background(thread) if waits => thread.outcomes.recv().ok(),
            Self::Background(thread) => thread.outcomes.try_recv().ok(),
        };
        outcome.inspect(|_| discard_fetched_instructions())
    }
}

/// Sets the backend up for the first job. A panic would be a bug in the compiler, and the run can go on in the
/// interpreter.
fn compile(backend: &mut Option<Box<Backend>>, job: &Job) -> Outcome {
    let compile = AssertUnwindSafe(|| match backend {
        None => backend.insert(Box::new(Backend::new()?)).compile(job),
        Some(backend) => backend.compile(job),
    });
    catch_unwind(compile).unwrap_or_else(|panic| Err(Failure::Internal(cause_of(&*panic))))
}

fn cause_of(panic: &dyn Any) -> String {
    let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("it panicked: {}", message.unwrap_or("no cause was given"))
}

/// The thread owns the backend, and so the code, until this is dropped.
pub struct BackgroundThread {
    jobs: Option<Sender<Job>>,
    outcomes: Receiver<Outcome>,
    /// This is `None` if the thread is detached.
    handle: Option<JoinHandle<()>>,
    is_cancelled: Arc<AtomicBool>,
    has_own_processor: bool,
}

impl BackgroundThread {
    fn start(threading: Threading) -> io::Result<Self> {
        let (jobs, job_queue) = channel();
        let (outcome_queue, outcomes) = channel();
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&is_cancelled);
        let serve = move || {
            let mut backend = None;
            for job in job_queue.into_iter().take_while(|_| !flag.load(Ordering::Relaxed)) {
                _ = outcome_queue.send(compile(&mut backend, &job));
            }
        };
        let thread =
            thread::Builder::new().name("esojit compiler".into()).stack_size(Worker::STACK_BYTES).spawn(serve)?;
        let handle = (threading == Threading::Joined).then_some(thread);
        let has_own_processor = thread::available_parallelism().is_ok_and(|count| count.get() > 1);
        Ok(Self { jobs: Some(jobs), outcomes, handle, is_cancelled, has_own_processor })
    }
}

impl Drop for BackgroundThread {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
        self.jobs = None;
        // Cranelift cannot be stopped in the middle of a job, but jobs are small.
        if let Some(thread) = self.handle.take() {
            _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ssa::Graph;

    #[test]
    fn a_panic_becomes_a_failure_with_its_cause() {
        for threading in [Threading::Synchronous, Threading::Joined, Threading::Detached] {
            let mut worker = Worker::new(threading);
            let graph = Graph::new(Default::default());
            worker.submit(Job { graph, region: 0, name: "unfinished".into(), listings: Default::default() });
            let failure = worker.collect(true).unwrap().err().unwrap();
            assert!(failure.to_string().contains("translation closes every block"), "{failure}");
        }
    }
}
