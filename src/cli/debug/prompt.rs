//! Where the debugger's commands come from: a terminal, or else a script on standard input.

use super::line_editor::LineEditor;
use crate::cli::stdio::{self, Input, Output};
use crate::cli::system::Stream;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, ErrorKind, IsTerminal, Read, Write, stdin};
use std::sync::atomic::{AtomicBool, Ordering};

/// No command is anywhere near as long.
const LONGEST_LINE: u64 = 1 << 16;
const PROMPT: &str = "(esojit) ";
/// These cannot move their cursor. For them the line editor would write its prompt on standard output.
const PLAIN_TERMINALS: [&str; 3] = ["dumb", "cons25", "emacs"];

pub struct Prompt {
    source: Source,
    is_terminal: bool,
    last_line: String,
}

enum Source {
    Editor(Box<LineEditor>),
    Lines(BufReader<Input>),
}

impl Prompt {
    pub fn new() -> io::Result<Self> {
        let is_terminal = stdin().is_terminal();
        let is_plain = std::env::var("TERM").is_ok_and(|name| PLAIN_TERMINALS.contains(&&*name.to_lowercase()));
        let source = match is_terminal && !is_plain {
            true => Source::Editor(Box::new(LineEditor::new()?)),
            false => Source::Lines(BufReader::new(Input::default())),
        };
        Ok(Self { source, is_terminal, last_line: String::new() })
    }

    /// `None` at the end. On a terminal, an empty line stands for the last one if that `is_repeatable`.
    pub fn next_command(&mut self, is_repeatable: bool) -> io::Result<Option<String>> {
        let line = match self.read_line(PROMPT) {
            Ok(Some(line)) => line,
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(Some(String::new())),
            ending => return ending,
        };
        if let Source::Editor(editor) = &mut self.source {
            editor.remember(&line);
        }
        if !(self.is_terminal && is_repeatable && line.is_empty()) {
            self.last_line = line;
        }
        Ok(Some(self.last_line.clone()))
    }

    /// Ctrl-C in the line editor gives [`ErrorKind::Interrupted`].
    fn read_line(&mut self, prompt: &str) -> io::Result<Option<String>> {
        let lines = match &mut self.source {
            Source::Editor(editor) => return editor.read_line(prompt),
            Source::Lines(lines) => lines,
        };
        if self.is_terminal {
            { Output::STDERR }.write_all(prompt.as_bytes())?;
        }
        let mut line = Vec::new();
        let length = lines.take(LONGEST_LINE).read_until(b'\n', &mut line)?;
        // An editor may have begun the script with a byte-order mark, or saved it as UTF-16.
        let line = String::from_utf8_lossy(&line).replace(['\u{feff}', '\u{fffd}', '\0', '\r', '\n'], "");
        Ok((length > 0).then_some(line))
    }
}

/// The program's input from a terminal that cannot be polled, as on Windows and macOS. A thread that waited for it could
/// not be called off, and would take the next command.
pub struct PromptedInput<'a> {
    pub prompt: &'a RefCell<Prompt>,
    pub interrupt: &'a AtomicBool,
    pub unread: VecDeque<u8>,
}

impl Read for PromptedInput<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() {
            stdio::clear_status();
            stdio::end_line(Stream::Error)?;
            let line = self.prompt.borrow_mut().read_line("input> ").inspect_err(|error| {
                self.interrupt.fetch_or(error.kind() == ErrorKind::Interrupted, Ordering::Relaxed);
            });
            self.unread.extend(line?.iter().flat_map(|line| line.bytes().chain([b'\n'])));
        }
        self.unread.read(buffer)
    }
}
