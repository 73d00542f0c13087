//! `--report`: one JSON object that says how the run has ended and what it has taken.
//!
//! A signal can end the process at any point. So the state is global, and the report can be written from a handler: that
//! takes no lock and no memory.

use super::args::RunArgs;
use super::console::{FAILURE, Status, USAGE, fail, name};
use super::ending::Ending;
use super::load::{self, SourceSize};
use super::system::{self, Stream, Usage};
use super::{signals, stdio};
use serde::Serialize;
use std::fs::File;
use std::io::{self, Cursor, Write};
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// A report with no message is much shorter than this.
const MAX_BYTES_WITHOUT_MESSAGE: usize = 1024;

static REQUEST: OnceLock<Request> = OnceLock::new();
static SOURCE_SIZE: OnceLock<SourceSize> = OnceLock::new();
static IS_BEGUN: AtomicBool = AtomicBool::new(false);

struct Request {
    /// `None` stands for standard output.
    file: Option<File>,
    start: Instant,
}

#[derive(Serialize)]
struct Contents {
    #[serde(flatten)]
    ending: Ending,
    signal: Option<i32>,
    steps: Option<u64>,
    elapsed_seconds: f64,
    #[serde(flatten)]
    usage: Usage,
    #[serde(flatten)]
    source_size: SourceSize,
    output_bytes: u64,
}

/// Creates the file before anything runs, so that an old report is never taken for this run's.
pub fn open(path: &Path, args: &RunArgs) -> Status<()> {
    let refuse =
        |cause: &dyn std::fmt::Display| fail(USAGE, format_args!("cannot write the report to {}: {cause}", name(path)));
    let source = args.source.file.as_deref();
    let input = args.input.as_deref().unwrap_or("-".as_ref());
    if source.into_iter().chain([input]).any(|read| load::would_overwrite(path, read)) {
        return Err(refuse(&"the run reads that file"));
    }
    let file = (path != "-").then(|| File::create(path)).transpose().map_err(|error| refuse(&error))?;
    REQUEST.get_or_init(|| Request { file, start: Instant::now() });
    signals::before_the_end(write_for_signal);
    Ok(())
}

pub fn note_source_size(size: SourceSize) {
    SOURCE_SIZE.get_or_init(|| size);
}

/// Does nothing unless a report has been asked for.
pub fn write(ending: Ending, steps: Option<u64>) -> Status<()> {
    // A signal must not cut the report short.
    signals::defer();
    let Some((request, contents)) = begin(ending, steps) else { return Ok(()) };
    let mut line = Vec::new();
    let written = serialise(&contents, &mut line).and_then(|()| request.send(&line));
    written.map_err(|error| fail(FAILURE, format_args!("cannot write the report: {error}")))
}

fn write_for_signal(signal: i32) {
    let Some((request, contents)) = begin(Ending::by_signal(signal), None) else { return };
    let mut line = Cursor::new([0; MAX_BYTES_WITHOUT_MESSAGE]);
    // Standard output may be the very stream that has stalled.
    if serialise(&contents, &mut line).is_ok() && (request.file.is_some() || !signals::is_writing()) {
        _ = request.send(&line.get_ref()[..line.position() as usize]);
    }
}

/// Returns `None` if no report is wanted, or one is being written already.
fn begin(ending: Ending, steps: Option<u64>) -> Option<(&'static Request, Contents)> {
    let request = REQUEST.get().filter(|_| !IS_BEGUN.swap(true, Ordering::SeqCst))?;
    let contents = Contents {
        ending,
        signal: signals::caught(),
        steps,
        elapsed_seconds: request.start.elapsed().as_secs_f64(),
        usage: system::usage(),
        source_size: SOURCE_SIZE.get().copied().unwrap_or_default(),
        output_bytes: stdio::bytes_on_standard_output(),
    };
    Some((request, contents))
}

fn serialise(contents: &Contents, mut line: impl Write) -> io::Result<()> {
    serde_json::to_writer(&mut line, contents)?;
    writeln!(line)
}

impl Request {
    fn send(&self, line: &[u8]) -> io::Result<()> {
        match self.file.as_ref() {
            Some(mut file) => file.write_all(line),
            None => stdio::end_line(Stream::Output).and_then(|()| { stdio::Output::STDOUT }.write_all(line)),
        }
    }
}
