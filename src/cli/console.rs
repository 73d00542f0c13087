//! Messages and tables for people. Nothing here panics if a stream is closed.

use super::stdio::Output;
use anstream::ColorChoice;
use esojit::Error;
use serde::Serialize;
use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

pub const FAILURE: u8 = 1;
pub const USAGE: u8 = 2;
pub const LIMIT: u8 = 3;

/// An exit status. `Err` is one whose cause has been reported, and that ends the command early.
pub type Status<T = u8> = Result<T, u8>;

/// Writes a line on standard error, in its coloured form if that is a terminal and `NO_COLOR` is not set.
pub fn report(message: &impl Display) {
    let text = styled_for(anstream::stderr().current_choice(), format!("{message:#}\n"));
    _ = { Output::STDERR }.write_all(text.as_bytes());
}

/// Formats a line, and [`report`]s it.
macro_rules! say {
    ($($format:tt)*) => {
        $crate::cli::console::report(&format_args!($($format)*))
    };
}
pub(crate) use say;

/// Takes the escapes out of `text`, unless the stream shows them as colours.
pub fn styled_for(choice: ColorChoice, text: String) -> String {
    if choice == ColorChoice::AlwaysAnsi { text } else { anstream::adapter::strip_str(&text).to_string() }
}

pub fn fail(status: u8, message: impl Display) -> u8 {
    let style = anstyle::AnsiColor::Red.on_default().bold();
    report(&format_args!("{style}error:{style:#} {message}"));
    status
}

pub fn warn(message: impl Display) {
    let style = anstyle::AnsiColor::Yellow.on_default().bold();
    report(&format_args!("{style}warning:{style:#} {message}"));
}

/// Escapes control characters.
pub fn printable(text: &str) -> String {
    let escaped =
        |character: char| if character.is_control() { character.escape_debug().to_string() } else { character.into() };
    text.chars().map(escaped).collect()
}

pub fn name(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// A reader that has seen enough is not an error.
pub fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == ErrorKind::BrokenPipe
}

pub fn fail_with(error: &Error) -> u8 {
    if error.io_error().is_some_and(is_closed_pipe) {
        return 0;
    }
    report(error);
    error.exit_status()
}

/// Writes a command's own result on standard output.
pub fn print_with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Status {
    let mut output = BufWriter::new(Output::STDOUT);
    match write(&mut output).and_then(|()| output.flush()) {
        Err(error) if error.kind() == ErrorKind::OutOfMemory => {
            Err(fail(LIMIT, "memory limit reached: the system refused the memory to make the output"))
        }
        Err(error) if !is_closed_pipe(&error) => Err(fail(FAILURE, format_args!("cannot write the output: {error}"))),
        _ => Ok(0),
    }
}

/// Writes a command's result as one line of JSON.
pub fn print_json(result: &impl Serialize) -> Status {
    print_with(|output| {
        serde_json::to_writer(&mut *output, result)?;
        writeln!(output)
    })
}

/// A bar that is `width` characters long for a `share` of 1, and visible for any.
pub fn bar(share: f64, width: usize) -> String {
    let eighths = ((share.clamp(0.0, 1.0) * (width * 8) as f64).round() as usize).max(1);
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

pub fn duration(seconds: f64) -> String {
    if seconds >= 1.0 { format!("{seconds:.2} s") } else { format!("{:.2} ms", seconds * 1e3) }
}
