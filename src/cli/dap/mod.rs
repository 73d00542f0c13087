//! `esojit dap`: puts the library's [`Debugger`](esojit::Debugger) into the terms of the Debug Adapter Protocol.
//!
//! One thread reads requests, and interrupts the run for those that cannot wait. The main thread does all the rest.

mod breakpoints;
mod client;
mod launch;
mod outbox;
mod requests;
mod run;
mod views;

use super::console::{FAILURE, Status, fail, is_closed_pipe};
use breakpoints::Breakpoints;
use client::Client;
use launch::Launch;
use outbox::{Answer, ProgramOutput, announce, respond};
use requests::{Request, Requests};
use run::Run;
use serde_json::{Value, json};
use std::io::{self, ErrorKind};

pub fn serve() -> Status {
    match Requests::start().and_then(|requests| Adapter::new(requests).serve()) {
        Err(error) if error.kind() != ErrorKind::UnexpectedEof && !is_closed_pipe(&error) => {
            Err(fail(FAILURE, format_args!("cannot talk to the editor: {error}")))
        }
        _ => Ok(0),
    }
}

/// All that does not depend on a run.
struct Adapter {
    requests: Requests,
    client: Client,
    breakpoints: Breakpoints,
    /// Whether the client has set the breakpoints that the run is to start with.
    is_configured: bool,
}

impl Adapter {
    fn new(requests: Requests) -> Self {
        Self { requests, client: Client::default(), breakpoints: Breakpoints::default(), is_configured: false }
    }

    /// It ends with [`ErrorKind::UnexpectedEof`] once the client has left.
    fn serve(mut self) -> io::Result<()> {
        loop {
            let request = self.requests.next()?;
            match &*request.command {
                "launch" => match Launch::new(&request.arguments) {
                    Ok(launch) => respond(&request, Ok(Value::Null)).and_then(|()| self.debug(launch))?,
                    Err(message) => respond(&request, Err(message))?,
                },
                _ => self.answer(&request, None)?,
            }
        }
    }

    fn debug(&mut self, Launch { program, mut input, mut options, manner }: Launch) -> io::Result<()> {
        options.interrupt = Some(self.requests.interrupt());
        let mut output = ProgramOutput::default();
        let debugger = program.debug(&mut input, &mut output, &options);
        Run::new(debugger, manner, self).serve()
    }

    /// Answers the requests that mean the same with a run as without.
    fn answer(&mut self, request: &Request, run: Option<breakpoints::Target>) -> io::Result<()> {
        let arguments = &request.arguments;
        let answer: Answer = match &*request.command {
            "initialize" => {
                self.client = Client::new(arguments);
                return respond(request, Ok(client::capabilities())).and_then(|()| announce("initialized", json!({})));
            }
            "disconnect" => return respond(request, Ok(Value::Null)).and(Err(ErrorKind::UnexpectedEof.into())),
            "terminate" => return respond(request, Ok(Value::Null)).and_then(|()| announce("terminated", json!({}))),
            "configurationDone" => {
                self.is_configured = true;
                Ok(Value::Null)
            }
            "setBreakpoints" | "setFunctionBreakpoints" | "setDataBreakpoints" => {
                Ok(self.breakpoints.set(request, self.client, run))
            }
            "setExceptionBreakpoints" => Ok(json!({ "breakpoints": [] })),
            command if run.is_some() => Err(format!("esojit has no request {command:?}")),
            command => Err(format!("there is no run for {command:?}")),
        };
        respond(request, answer)
    }
}
