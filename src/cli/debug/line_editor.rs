//! Reads lines from a terminal, with editing, completion, and a history that is kept.

use super::commands;
use crate::cli::console::{FAILURE, fail};
use crate::cli::system;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Context, Editor};
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::path::PathBuf;

const REMEMBERED_LINES: usize = 1000;

pub struct LineEditor {
    editor: Editor<Completion, FileHistory>,
    history_file: Option<PathBuf>,
    /// The further lines of a paste.
    pasted: VecDeque<String>,
}

impl LineEditor {
    pub fn new() -> io::Result<Self> {
        system::guard_terminal_modes();
        let config = Config::builder().max_history_size(REMEMBERED_LINES).map_err(io::Error::other)?;
        // The prompt must not go into a file that takes the program's output.
        let config = config.behavior(Behavior::PreferTerm);
        // A signal would leave the terminal in the mode that marks pastes.
        let config = config.bracketed_paste(false).completion_type(CompletionType::List);
        let mut editor = Editor::with_config(config.build()).map_err(io::Error::other)?;
        editor.set_helper(Some(Completion));
        let history_file = history_file();
        // The debugger works as well without a history that cannot be read or written.
        _ = history_file.as_ref().map(|file| editor.load_history(file));
        Ok(Self { editor, history_file, pasted: VecDeque::new() })
    }

    pub fn read_line(&mut self, prompt: &str) -> io::Result<Option<String>> {
        while self.pasted.is_empty() {
            match self.editor.readline(prompt) {
                Ok(text) if text.is_empty() => return Ok(Some(text)),
                Ok(text) => self.pasted.extend(text.lines().map(String::from)),
                Err(ReadlineError::Eof) => return Ok(None),
                Err(ReadlineError::Interrupted) => return Err(ErrorKind::Interrupted.into()),
                Err(ReadlineError::Io(error)) if error.kind() == ErrorKind::InvalidData => {
                    fail(FAILURE, "that line is not UTF-8");
                }
                Err(error) => return Err(io::Error::other(error)),
            }
        }
        Ok(self.pasted.pop_front())
    }

    pub fn remember(&mut self, line: &str) {
        let is_new = self.editor.add_history_entry(line).is_ok_and(|is_new| is_new);
        if let Some(file) = self.history_file.as_ref().filter(|_| is_new) {
            _ = file.parent().map(std::fs::create_dir_all);
            _ = self.editor.append_history(file);
        }
    }
}

fn history_file() -> Option<PathBuf> {
    let named = |variable| std::env::var_os(variable).map(PathBuf::from).filter(|folder| folder.is_absolute());
    let usual = || if cfg!(windows) { named("LOCALAPPDATA") } else { Some(named("HOME")?.join(".local/state")) };
    Some(named("XDG_STATE_HOME").or_else(usual)?.join("esojit/history"))
}

struct Completion;

impl Completer for Completion {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(commands::completions(&line[..cursor]))
    }
}

impl rustyline::hint::Hinter for Completion {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Completion {}

impl rustyline::validate::Validator for Completion {}

impl rustyline::Helper for Completion {}
