//! Why a program did not parse, or did not run to its end.

use crate::{Diagnostic, Location};
use std::{fmt, io};

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The source is not a program.
    Syntax,
    /// The program did what its language forbids.
    Runtime,
    /// A limit was reached.
    Limit(Limit),
    /// Reading or writing failed; see [`Error::io_error`].
    Io,
    /// [`Options::interrupt`](crate::Options::interrupt) was raised.
    Interrupted,
}

/// A bound on what a program may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// [`Options::max_steps`](crate::Options::max_steps).
    Steps,
    /// [`Options::max_memory`](crate::Options::max_memory), or what the system would grant.
    Memory,
    /// [`Options::timeout`](crate::Options::timeout).
    Time,
    /// 1,000,000 nested calls.
    CallDepth,
    /// [`Source::MAX_BYTES`](crate::Source::MAX_BYTES).
    SourceSize,
    /// [`Options::max_output`](crate::Options::max_output).
    Output,
}

/// An error, with its cause and place. It displays as its [`Diagnostic`] does.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    diagnostic: Diagnostic,
    io_error: Option<io::Error>,
    pub(crate) program_output: Option<String>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, diagnostic: Diagnostic) -> Self {
        Self { kind, diagnostic, io_error: None, program_output: None }
    }

    pub(crate) fn unplaced(kind: ErrorKind, message: String) -> Self {
        Self::new(kind, Diagnostic::error(&message))
    }

    pub(crate) fn io(what: &str, error: io::Error) -> Self {
        let kind =
            if error.kind() == io::ErrorKind::OutOfMemory { ErrorKind::Limit(Limit::Memory) } else { ErrorKind::Io };
        let described = Self::unplaced(kind, format!("{what}: {error}"));
        Self { io_error: Some(error), ..described }
    }

    pub(crate) fn no_memory_for(what: &str) -> Self {
        Self::unplaced(
            ErrorKind::Limit(Limit::Memory),
            format!("memory limit reached: the system refused the memory for {what}"),
        )
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause, in plain words.
    pub fn message(&self) -> &str {
        self.diagnostic.message()
    }

    /// The place in the source, if there is one.
    pub fn location(&self) -> Option<Location> {
        self.diagnostic.location()
    }

    /// The reader's or the writer's own error.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.io_error.as_ref()
    }

    /// What the language's original implementation prints on standard output for this syntax error, if the program
    /// was parsed with quirks. For a run-time error it has been written to the output already.
    pub fn program_output(&self) -> Option<&str> {
        self.program_output.as_deref()
    }

    /// The exit status that the `esojit` command gives: 3 for a limit, and otherwise 1.
    pub fn exit_status(&self) -> u8 {
        if matches!(self.kind, ErrorKind::Limit(_)) { 3 } else { 1 }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic.fmt(f)
    }
}

impl std::error::Error for Error {}
