//! How a run has ended, in the form that all JSON output shares.

use super::console::is_closed_pipe;
use super::system;
use esojit::{Error, ErrorKind, Limit, Outcome};
use serde::Serialize;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Finished,
    SyntaxError,
    RuntimeError,
    Limit,
    IoError,
    Interrupted,
}

#[derive(Clone, PartialEq, Serialize)]
pub struct Ending {
    #[serde(rename = "ending")]
    pub kind: Kind,
    pub limit: Option<&'static str>,
    pub status: u32,
    pub message: Option<String>,
    pub line: Option<usize>,
    pub column: Option<usize>,
}

impl Ending {
    pub fn new(kind: Kind, status: impl Into<u32>) -> Self {
        Self { kind, limit: None, status: status.into(), message: None, line: None, column: None }
    }

    pub fn of(result: &Result<Outcome, Error>) -> Self {
        result.as_ref().map_or_else(Self::of_error, |outcome| Self::new(Kind::Finished, outcome.status))
    }

    pub fn of_error(error: &Error) -> Self {
        let (kind, limit) = match error.kind() {
            ErrorKind::Syntax => (Kind::SyntaxError, None),
            ErrorKind::Limit(limit) => (Kind::Limit, name_of(limit)),
            ErrorKind::Io => (Kind::IoError, None),
            ErrorKind::Interrupted => (Kind::Interrupted, None),
            _ => (Kind::RuntimeError, None),
        };
        let status = if error.io_error().is_some_and(is_closed_pipe) { 0 } else { error.exit_status() };
        Self {
            limit,
            message: Some(error.message().into()),
            line: error.location().map(|location| location.line),
            column: error.location().map(|location| location.column),
            ..Self::new(kind, status)
        }
    }

    pub fn by_signal(signal: i32) -> Self {
        Self::new(Kind::Interrupted, system::status_after(signal))
    }

    /// The message after its place, if there was an error.
    pub fn error(&self) -> Option<String> {
        let place = self.line.zip(self.column).map_or(String::new(), |(line, column)| format!("{line}:{column}: "));
        self.message.as_ref().map(|message| place + message)
    }
}

fn name_of(limit: Limit) -> Option<&'static str> {
    Some(match limit {
        Limit::Steps => "steps",
        Limit::Memory => "memory",
        Limit::Time => "time",
        Limit::Output => "output",
        Limit::CallDepth => "call_depth",
        Limit::SourceSize => "source_size",
        _ => return None,
    })
}
