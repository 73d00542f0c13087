//! Serves a client while it has a run: makes the moves that it asks for, and tells where they end.

use super::launch::Manner;
use super::outbox::{announce, respond, show};
use super::requests::{Request, THREAD};
use super::{Adapter, views};
use esojit::{Debugger, Motion, Stop};
use serde_json::{Value, json};
use std::io;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The client is still setting breakpoints.
    Waiting,
    Moving(Motion),
    Stopped,
    /// It stands before an instruction that fails with this status. Going on ends it.
    Failed(u8),
    Ended,
}

pub struct Run<'r, 'a> {
    debugger: Debugger<'a>,
    manner: Manner,
    adapter: &'r mut Adapter,
    phase: Phase,
}

impl<'r, 'a> Run<'r, 'a> {
    pub fn new(debugger: Debugger<'a>, manner: Manner, adapter: &'r mut Adapter) -> Self {
        Self { debugger, manner, adapter, phase: Phase::Waiting }
    }

    pub fn serve(mut self) -> io::Result<()> {
        self.adapter.breakpoints.confirm(self.adapter.client, (&mut self.debugger, &self.manner))?;
        loop {
            match self.phase {
                Phase::Waiting if self.adapter.is_configured && self.manner.stops_on_entry => {
                    self.stop("entry", json!({}))?
                }
                Phase::Waiting if self.adapter.is_configured => self.phase = Phase::Moving(Motion::Run),
                Phase::Moving(motion) => self.make_move(motion)?,
                _ => self.adapter.requests.next().and_then(|request| self.answer(&request))?,
            }
        }
    }

    fn answer(&mut self, request: &Request) -> io::Result<()> {
        let Self { debugger, manner, adapter, .. } = self;
        let arguments = &request.arguments;
        let answer = match &*request.command {
            "continue" => return self.begin(Motion::Continue, request),
            "next" => return self.begin(Motion::Next, request),
            "stepIn" => return self.begin(Motion::Step(1), request),
            "stepOut" if debugger.call_depth() == 0 => return self.begin(Motion::Continue, request),
            "stepOut" => return self.begin(Motion::Finish, request),
            "stepBack" => return self.begin(Motion::ReverseNext, request),
            "reverseContinue" => return self.begin(Motion::ReverseContinue, request),
            "pause" => {
                respond(request, Ok(Value::Null))?;
                return if matches!(self.phase, Phase::Moving(_)) { self.stop("pause", json!({})) } else { Ok(()) };
            }
            "terminate" => {
                self.phase = Phase::Ended;
                return adapter.answer(request, None);
            }
            "launch" => Err("a program has been launched already".into()),
            "stackTrace" => views::stack_trace(debugger, arguments, adapter.client, &manner.path),
            "scopes" => views::scopes(debugger),
            "variables" => views::variables(debugger, arguments),
            "evaluate" => views::evaluate(debugger, arguments),
            "dataBreakpointInfo" => views::data_breakpoint_info(debugger, arguments),
            _ => return adapter.answer(request, Some((debugger, manner))),
        };
        respond(request, answer)
    }

    fn begin(&mut self, motion: Motion, request: &Request) -> io::Result<()> {
        if !matches!(self.phase, Phase::Stopped | Phase::Failed(_)) {
            return respond(request, Err("the program is not stopped".into()));
        }
        respond(request, Ok(json!({ "allThreadsContinued": true })))?;
        match std::mem::replace(&mut self.phase, Phase::Moving(motion)) {
            Phase::Failed(status) if motion == Motion::Continue => self.end(status),
            _ => Ok(()),
        }
    }

    fn make_move(&mut self, motion: Motion) -> io::Result<()> {
        let is_resumable = matches!(motion, Motion::Run | Motion::Continue | Motion::ReverseContinue);
        self.adapter.requests.begin_move(is_resumable);
        match self.debugger.go(motion) {
            Stop::Interrupted => self.take_interruptions(motion, is_resumable),
            Stop::Ended(outcome) => self.end(outcome.status),
            Stop::Failed(error) => {
                show("stderr", &format!("{error}\n"))?;
                if self.manner.ignores_breakpoints {
                    return self.end(error.exit_status());
                }
                self.stop("exception", json!({ "text": error.message() }))?;
                self.phase = Phase::Failed(error.exit_status());
                Ok(())
            }
            Stop::Breakpoint | Stop::Changed(_) => {
                for change in self.debugger.changes() {
                    show("console", &format!("{change}\n"))?;
                }
                let (reason, ids) = self.adapter.breakpoints.describe_hits(self.debugger.hits());
                self.stop(reason, json!({ "hitBreakpointIds": ids }))
            }
            _ => self.stop(if motion == Motion::ReverseContinue { "entry" } else { "step" }, json!({})),
        }
    }

    /// Answers the requests that have come during a move, which goes on unless one of them ends it.
    fn take_interruptions(&mut self, motion: Motion, is_resumable: bool) -> io::Result<()> {
        if motion == Motion::Run {
            self.phase = Phase::Moving(Motion::Continue);
        }
        while let Phase::Moving(_) = self.phase {
            match self.adapter.requests.poll()? {
                Some(request) => self.answer(&request)?,
                None if is_resumable => break,
                None => self.stop("pause", json!({}))?,
            }
        }
        Ok(())
    }

    fn stop(&mut self, reason: &str, mut body: Value) -> io::Result<()> {
        self.phase = Phase::Stopped;
        body["reason"] = reason.into();
        body["threadId"] = THREAD.into();
        body["allThreadsStopped"] = true.into();
        announce("stopped", body)
    }

    fn end(&mut self, status: u8) -> io::Result<()> {
        self.phase = Phase::Ended;
        announce("exited", json!({ "exitCode": status }))?;
        announce("terminated", json!({}))
    }
}
