//! Reads the client's requests on a thread of its own, so that they are heard while the program runs.

use super::outbox::{respond, show};
use crate::cli::framing::Inbox;
use crate::cli::stdio::Input;
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub const THREAD: u32 = 1;

#[derive(Deserialize)]
pub struct Request {
    pub seq: u64,
    pub command: String,
    #[serde(default)]
    pub arguments: Value,
}

impl Request {
    /// Whether it ends any move.
    pub fn is_urgent(&self) -> bool {
        matches!(&*self.command, "pause" | "disconnect" | "terminate")
    }
}

#[derive(Default)]
struct Flags {
    interrupt: Arc<AtomicBool>,
    /// Whether the move that is under way can be taken up again, so that any request may interrupt it. It is locked
    /// from when a request is passed on until the flag is raised for it, or the flag could stop the wrong move.
    is_resumable: Mutex<bool>,
}

impl Flags {
    fn lock(&self) -> MutexGuard<'_, bool> {
        self.is_resumable.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Requests {
    receiver: Receiver<Request>,
    waiting: VecDeque<Request>,
    flags: Arc<Flags>,
}

impl Requests {
    pub fn start() -> io::Result<Self> {
        let (sender, receiver) = channel();
        let flags = Arc::<Flags>::default();
        let shared = Arc::clone(&flags);
        std::thread::Builder::new().name("esojit requests".into()).spawn(move || {
            _ = pass_on(sender, &shared);
            shared.interrupt.store(true, SeqCst);
        })?;
        Ok(Self { receiver, waiting: VecDeque::new(), flags })
    }

    pub fn interrupt(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.flags.interrupt)
    }

    pub fn next(&mut self) -> io::Result<Request> {
        self.waiting.pop_front().map_or_else(|| self.receiver.recv().map_err(|_| ErrorKind::UnexpectedEof.into()), Ok)
    }

    /// Lowers the flag for a move, unless a request that would have raised it has come already.
    pub fn begin_move(&mut self, is_resumable: bool) {
        let mut lock = self.flags.lock();
        *lock = is_resumable;
        self.flags.interrupt.store(false, SeqCst);
        let has_ended = loop {
            match self.receiver.try_recv() {
                Ok(request) => self.waiting.push_back(request),
                Err(error) => break error == TryRecvError::Disconnected,
            }
        };
        let is_wanted = self.waiting.iter().any(|request| is_resumable || request.is_urgent());
        self.flags.interrupt.fetch_or(has_ended || is_wanted, SeqCst);
    }

    /// The next request if there is one already. Gives [`ErrorKind::UnexpectedEof`] if there never will be.
    pub fn poll(&mut self) -> io::Result<Option<Request>> {
        match self.waiting.pop_front().map_or_else(|| self.receiver.try_recv(), Ok) {
            Err(TryRecvError::Disconnected) => Err(ErrorKind::UnexpectedEof.into()),
            result => Ok(result.ok()),
        }
    }
}

fn pass_on(sender: Sender<Request>, flags: &Flags) -> io::Result<()> {
    let mut inbox = Inbox::new(Input::default());
    loop {
        let decoded = inbox.receive()?.and_then(|json| Request::deserialize(json).map_err(|error| error.to_string()));
        match decoded {
            Err(cause) => show("console", &format!("esojit has ignored a message: {cause}\n"))?,
            // A client asks for this before it can pause.
            Ok(request) if request.command == "threads" => {
                respond(&request, Ok(json!({ "threads": [{ "id": THREAD, "name": "main" }] })))?;
            }
            Ok(request) => {
                let is_urgent = request.is_urgent();
                let is_resumable = flags.lock();
                sender.send(request).map_err(io::Error::other)?;
                flags.interrupt.fetch_or(is_urgent || *is_resumable, SeqCst);
            }
        }
    }
}
