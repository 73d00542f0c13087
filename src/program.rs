//! A parsed program: the library's main type.

use crate::debugger::{Debugger, Spacing};
use crate::engine::{self, Channels};
use crate::languages::{Emitter, Listing, ParseError};
use crate::runner::Setup;
use crate::{Diagnostic, Error, ErrorKind, Language, Location, Options, Outcome, Report, Source, inspect};
use esojit_interp::ir;
use std::io::{self, Read, Write};

/// A program that is ready to run, any number of times and on any number of threads.
#[derive(Debug)]
pub struct Program {
    pub(crate) language: Language,
    pub(crate) quirks: bool,
    pub(crate) source: Source,
    pub(crate) ir: ir::Program,
}

impl Program {
    /// Parses a program by its language's published description.
    ///
    /// # Errors
    /// On a syntax error, or if the source is too large.
    pub fn parse(language: Language, source: impl Into<Source>) -> Result<Self, Error> {
        Self::build(language, source.into(), false)
    }

    /// As [`parse`](Self::parse), but follows the original implementation where that contradicts the description.
    ///
    /// # Errors
    /// As for [`parse`](Self::parse).
    pub fn parse_with_quirks(language: Language, source: impl Into<Source>) -> Result<Self, Error> {
        Self::build(language, source.into(), true)
    }

    fn build(language: Language, source: Source, quirks: bool) -> Result<Self, Error> {
        source.check_size()?;
        let definition = language.definition();
        let mut emitter = Emitter::new(&source, definition.rules, quirks);
        match (definition.parse)(&mut emitter) {
            Ok(()) => {
                let ir = emitter.program;
                debug_assert_eq!(ir::verify(&ir), Ok(()));
                Ok(Self { language, quirks, source, ir })
            }
            Err(ParseError::Syntax(found)) => {
                let mut error =
                    Error::new(ErrorKind::Syntax, Diagnostic::error(&found.message).at(&source, found.span()));
                error.program_output = (definition.quirky_echo)(&found.message).filter(|_| quirks);
                Err(error)
            }
            Err(ParseError::NoMemory) => {
                drop(emitter);
                Err(Error::no_memory_for(source.name()))
            }
        }
    }

    /// Runs the program. All of its output has been written and flushed when this returns, error or not.
    ///
    /// # Errors
    /// On a run-time error, a limit, an interrupt, or a failure to read or write.
    pub fn run(&self, input: impl Read, output: impl Write, options: &Options) -> Result<Outcome, Error> {
        self.run_and_report(input, output, io::sink(), options).result
    }

    /// As [`run`](Self::run), and also returns what was measured. Traces and listings go to `log`.
    pub fn run_and_report(
        &self,
        mut input: impl Read,
        mut output: impl Write,
        mut log: impl Write,
        options: &Options,
    ) -> Report {
        let channels = Channels { input: &mut input, output: &mut output, log: &mut log };
        engine::run(self, channels, options, Setup::default(), &mut |_, _| {})
    }

    /// Starts a run that stands before its first instruction, and moves only when it is told to.
    ///
    /// [`Options::timeout`] holds for each move forwards by itself. Traces, profiles and listings are not made.
    pub fn debug<'a>(
        &'a self,
        input: &'a mut dyn Read,
        output: &'a mut dyn Write,
        options: &'a Options,
    ) -> Debugger<'a> {
        Debugger::new(self, input, output, options, Setup::for_debugger(), Spacing::default())
    }

    /// What is legal in the source but probably a mistake, in source order.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let definition = self.language.definition();
        let mut emitter = Emitter::new(&self.source, definition.rules, self.quirks);
        // It has parsed before, so only a lack of memory can stop it, and then the warnings so far still hold.
        _ = definition.check(&mut emitter);
        self.diagnostics(emitter)
    }

    /// Where the source shows that the program may run differently with quirks than without, or in a later revision of
    /// its language, in source order.
    pub fn portability_warnings(&self) -> Vec<Diagnostic> {
        let definition = self.language.definition();
        let mut emitter = Emitter::new(&self.source, definition.rules, false);
        let parsed = (definition.parse)(&mut emitter);
        emitter.start_warnings();
        match parsed {
            Ok(()) => (definition.warn_of_portability)(&mut emitter),
            Err(ParseError::Syntax(error)) => {
                emitter.warn(error.span(), format_args!("only --quirks allows this: {}", error.message))
            }
            Err(ParseError::NoMemory) => {}
        }
        self.diagnostics(emitter)
    }

    pub(crate) fn locate(&self, pc: ir::Pc) -> Location {
        self.source.locate(self.ir.span(pc).range().start)
    }

    pub(crate) fn listing(&self) -> Listing<'_> {
        Listing { program: &self.ir, text: self.source.text() }
    }

    fn diagnostics(&self, mut emitter: Emitter) -> Vec<Diagnostic> {
        let warnings = emitter.take_findings().into_iter();
        warnings.map(|warning| Diagnostic::warning(&warning.message).at(&self.source, warning.span())).collect()
    }

    /// Writes the program with each instruction's name and effect beside it, indented by block. The format may change
    /// between releases.
    ///
    /// # Errors
    /// If writing fails, or the system refuses the memory.
    pub fn explain(&self, mut output: impl Write) -> io::Result<()> {
        inspect::explain(self, &mut output)
    }

    /// Writes the IR for people to read, with source positions. The format may change between releases.
    ///
    /// # Errors
    /// If writing fails.
    pub fn dump(&self, mut output: impl Write) -> io::Result<()> {
        inspect::dump(self, &mut output)
    }
}
