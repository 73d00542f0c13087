//! Standard output that shows within moments, at a few system calls a second however often it is written to.

use super::stdio::{Output, SMALL_WRITE};
use super::system;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

const PACE: Duration = Duration::from_millis(25);
const CAPACITY: usize = 16 << 10;

pub struct Paced {
    pending: Arc<Mutex<Pending>>,
    capacity: usize,
}

#[derive(Default)]
struct Pending {
    bytes: Vec<u8>,
    /// What the thread has met, and the program is yet to hear of.
    error: Option<io::Error>,
}

impl Pending {
    fn write_out(&mut self) -> io::Result<()> {
        let mut output = Output::STDOUT;
        let result = self.bytes.chunks(SMALL_WRITE).try_for_each(|chunk| output.write_all(chunk));
        self.bytes.clear();
        self.error.take().map_or(result, Err)
    }
}

fn lock(pending: &Mutex<Pending>) -> MutexGuard<'_, Pending> {
    pending.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Paced {
    pub fn start() -> Self {
        let pending = Arc::<Mutex<Pending>>::default();
        let shared = Arc::downgrade(&pending);
        let keep_pace = move || {
            while let Some(pending) = shared.upgrade() {
                thread::sleep(PACE);
                let mut pending = lock(&pending);
                pending.error = pending.write_out().err();
            }
        };
        let has_thread = system::small_thread("esojit output").spawn(keep_pace).is_ok();
        Self { pending, capacity: if has_thread { CAPACITY } else { 0 } }
    }
}

impl Write for Paced {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut pending = lock(&self.pending);
        pending.bytes.extend_from_slice(bytes);
        if pending.bytes.len() > self.capacity || pending.error.is_some() {
            pending.write_out()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        lock(&self.pending).write_out()
    }
}
