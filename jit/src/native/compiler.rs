//! Runs the backend on a thread of its own.
//!
//! The program can then go on while a large region is compiled, and Cranelift has a stack of a known size whatever
//! thread the embedder runs on.

use super::backend::{Backend, Compiled, Failure, Job};
use super::executable::discard_fetched_instructions;
use crate::tuning::Tuning;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// The code that it returns stays valid until it is dropped, which also ends the thread.
pub struct Compiler {
    jobs: Option<Sender<Job>>,
    results: Receiver<Result<Compiled, Failure>>,
    thread: Option<JoinHandle<()>>,
    is_cancelled: Arc<AtomicBool>,
}

impl Compiler {
    pub fn start(tuning: Tuning) -> Result<Self, Failure> {
        let (jobs, job_queue) = channel();
        let (result_queue, results) = channel();
        let thread = thread::Builder::new().name("esojit compiler".into()).stack_size(tuning.compiler_stack);
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&is_cancelled);
        let wanted_jobs = job_queue.into_iter().take_while(move |_| !flag.load(Ordering::Relaxed));
        let thread = thread.spawn(move || serve(wanted_jobs, &result_queue, tuning));
        let thread = thread.map_err(|error| Failure::ThreadRefused(error.to_string()))?;
        Ok(Self { jobs: Some(jobs), results, thread: Some(thread), is_cancelled })
    }

    pub fn submit(&mut self, job: Job) {
        if let Some(jobs) = &self.jobs {
            // The thread takes jobs for as long as there is a sender.
            _ = jobs.send(job);
        }
    }

    /// The result of the oldest unfinished job, if it comes within `wait`.
    pub fn next_result(&mut self, wait: Duration) -> Option<Result<Compiled, Failure>> {
        let result = if wait.is_zero() { self.results.try_recv().ok() } else { self.results.recv_timeout(wait).ok() };
        result.inspect(|_| discard_fetched_instructions())
    }
}

/// Returns, and so frees the code, only once the `Compiler` is gone.
fn serve(jobs: impl Iterator<Item = Job>, results: &Sender<Result<Compiled, Failure>>, tuning: Tuning) {
    let mut backend = None;
    for job in jobs {
        let compile = AssertUnwindSafe(|| match &mut backend {
            None => backend.insert(Backend::new(tuning)?).compile(&job),
            Some(backend) => backend.compile(&job),
        });
        let result = catch_unwind(compile).unwrap_or_else(|panic| Err(Failure::Internal(cause_of(&*panic))));
        if results.send(result).is_err() {
            break;
        }
    }
}

fn cause_of(panic: &dyn Any) -> String {
    let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("it panicked: {}", message.unwrap_or("no cause was given"))
}

impl Drop for Compiler {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
        self.jobs = None;
        // Cranelift cannot be stopped in the middle of a job, but jobs are small.
        if let Some(thread) = self.thread.take() {
            _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Graph;

    #[test]
    fn a_panic_becomes_a_failure_with_its_cause() {
        let mut compiler = Compiler::start(Tuning::default()).unwrap();
        compiler.submit(Job {
            graph: Graph::new(Default::default()),
            name: "unfinished".into(),
            listings: Default::default(),
        });
        let failure = compiler.next_result(Duration::MAX).unwrap().err().unwrap();
        assert!(failure.to_string().contains("translation closes every block"), "{failure}");
    }
}
