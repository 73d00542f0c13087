//! Where the debugger's commands come from: a terminal, with editing and history, or else a script on standard input.

use crate::cli::stdio::Input;
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};
use std::io::{self, BufRead, BufReader, IsTerminal, Read, stdin};

/// No command is anywhere near as long.
const LONGEST_LINE: u64 = 1 << 16;

pub enum Prompt {
    Terminal { editor: Box<DefaultEditor>, last_line: String },
    Script(BufReader<Input>),
}

impl Prompt {
    pub fn new() -> io::Result<Self> {
        if !stdin().is_terminal() {
            return Ok(Self::Script(BufReader::new(Input::default())));
        }
        // The prompt must not go into a file that takes the program's output.
        let config = Config::builder().auto_add_history(true).behavior(Behavior::PreferTerm).build();
        let editor = DefaultEditor::with_config(config).map_err(io::Error::other)?;
        Ok(Self::Terminal { editor: Box::new(editor), last_line: String::new() })
    }

    /// `None` at the end. On a terminal, an empty line stands for the last one if that `is_repeatable`.
    pub fn next_line(&mut self, is_repeatable: bool) -> io::Result<Option<String>> {
        match self {
            Self::Terminal { editor, last_line } => match editor.readline("(esojit) ") {
                Ok(line) => {
                    if !(line.is_empty() && is_repeatable) {
                        *last_line = line;
                    }
                    Ok(Some(last_line.clone()))
                }
                Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
                Err(ReadlineError::Eof) => Ok(None),
                Err(error) => Err(io::Error::other(error)),
            },
            Self::Script(script) => {
                let mut line = Vec::new();
                let length = script.take(LONGEST_LINE).read_until(b'\n', &mut line)?;
                // An editor may have begun the script with a byte-order mark, or saved it as UTF-16.
                let line = String::from_utf8_lossy(&line).replace(['\u{feff}', '\u{fffd}', '\0'], "");
                Ok((length > 0).then_some(line))
            }
        }
    }
}
