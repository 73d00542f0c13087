//! `esojit debug`. What it says goes to standard error, and the program's output to standard output.

mod commands;
mod line_editor;
mod listing;
mod print;
mod progress;
mod prompt;
mod session;
mod snapshot;

use super::args::RunArgs;
use super::console::{FAILURE, Status, fail, say};
use super::load::{self, Loaded};
use super::stdio::Input;
use super::{run, signals, system};
use commands::NewInput;
pub use print::cursor_marker;
use progress::Progress;
use prompt::{Prompt, PromptedInput};
use session::{Objection, Session, Setup};
use std::cell::RefCell;
use std::io::{self, Cursor, IsTerminal, Read, stderr, stdin};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub fn debug(args: &RunArgs) -> Status {
    let program = load::program(&args.source).map_err(|error| error.show())?;
    let prompt = RefCell::new(Prompt::new().map_err(unreadable)?);
    let interrupt = signals::defer();
    signals::stop_deferring();
    let mut inputs = Inputs { args, chosen: NewInput::AsBefore, prompt: &prompt, interrupt: &interrupt };
    let mut input = inputs.open(NewInput::AsBefore).map_err(|error| error.show())?;
    run::show_first_warnings(&program, args);
    let mut options = args.options();
    let mut output = run::standard_output(&mut options, args.settings.unbuffered);
    signals::pause_on_ctrl_c();
    options.interrupt = Some(interrupt.clone());
    let progress = Progress::default();
    let mut setup = Setup::default();
    let mut shows_start = stdin().is_terminal();
    if shows_start {
        say!("`help` lists the commands.");
    }
    loop {
        let mut debugger = program.debug(&mut input, &mut output, &options);
        if stderr().is_terminal() {
            debugger.on_progress(|step| progress.report(step));
        }
        let mut session = Session::new(debugger, &mut setup, &interrupt, &progress);
        if std::mem::replace(&mut shows_start, true) {
            session.show_position();
        }
        let new_input = take_commands(&mut session, &mut inputs);
        drop(session);
        match new_input {
            Ok(new_input) => input = new_input,
            Err(status) => return Ok(status),
        }
    }
}

fn unreadable(error: io::Error) -> u8 {
    fail(FAILURE, format_args!("cannot read a command: {error}"))
}

/// Returns the input for another run, or else the status to end with.
fn take_commands<'a>(session: &mut Session, inputs: &mut Inputs<'a>) -> Status<Box<dyn Read + 'a>> {
    let mut is_repeatable = false;
    loop {
        signals::stop_deferring();
        if signals::caught().is_some() {
            return Err(FAILURE);
        }
        let line = inputs.prompt.borrow_mut().next_command(is_repeatable).map_err(unreadable)?.ok_or(0)?;
        inputs.interrupt.store(false, Ordering::Relaxed);
        signals::defer();
        let Some(command) = commands::parse(&line) else { continue };
        is_repeatable = command.as_ref().is_ok_and(commands::Command::is_repeatable);
        match command.map_err(Objection::from).and_then(|command| session.obey(command)) {
            Ok(()) => {}
            Err(Objection::Mistake(message)) => drop(fail(FAILURE, message)),
            Err(Objection::End(status)) => return Err(status),
            Err(Objection::Restart(wanted)) => match inputs.open(wanted) {
                Ok(input) => return Ok(input),
                Err(error) => drop(error.show()),
            },
        }
    }
}

/// Opens the input for each run.
struct Inputs<'a> {
    args: &'a RunArgs,
    /// What the last `restart` has named.
    chosen: NewInput,
    prompt: &'a RefCell<Prompt>,
    interrupt: &'a AtomicBool,
}

impl<'a> Inputs<'a> {
    fn open(&mut self, wanted: NewInput) -> Loaded<Box<dyn Read + 'a>> {
        let wanted = if wanted == NewInput::AsBefore { self.chosen.clone() } else { wanted };
        let input = match (&wanted, &self.args.input) {
            (NewInput::Text(text), _) => Box::new(Cursor::new(text.clone())),
            (NewInput::File(path), _) if is_own_terminal(path.as_ref()) => self.terminal(),
            (NewInput::File(path), _) => load::input_file(path.as_ref())?,
            (NewInput::AsBefore, Some(path)) if is_own_terminal(path) => self.terminal(),
            (NewInput::AsBefore, _) => match load::input(self.args)? {
                Some(input) => input,
                None if stdin().is_terminal() => self.terminal(),
                // Standard input has the commands.
                None => Box::new(io::empty()),
            },
        };
        self.chosen = wanted;
        Ok(input)
    }

    /// Neither reader takes anything from the terminal once its wait has been interrupted.
    fn terminal(&self) -> Box<dyn Read + 'a> {
        match system::has_input(Duration::ZERO) {
            Some(_) => Box::new(Input::default()),
            None => Box::new(PromptedInput { prompt: self.prompt, interrupt: self.interrupt, unread: [].into() }),
        }
    }
}

/// Whether a path names the terminal that the commands come from.
fn is_own_terminal(path: &Path) -> bool {
    let is_alias = ["-", "/dev/tty", "CON", "CONIN$"].iter().any(|name| path.as_os_str().eq_ignore_ascii_case(name));
    // Opening a pipe could block, and a terminal is a device.
    let is_same = || {
        let handle = path.starts_with("/dev").then(|| same_file::Handle::from_path(path).ok()).flatten();
        handle.is_some() && handle == same_file::Handle::stdin().ok()
    };
    stdin().is_terminal() && (is_alias || is_same())
}
