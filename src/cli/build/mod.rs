//! `esojit build`, and the start of what it builds: a copy of this executable with a program inside.

mod destination;
mod engine;
mod formats;

use super::args::{BuildArgs, Settings};
use super::console::{FAILURE, LIMIT, Status, USAGE, fail, name};
use super::load::{self, LoadError, Loaded, Origin};
use super::stdio::Input;
use super::{figures, run};
use esojit::Source;
use serde::{Deserialize, Serialize};
use std::io::{self, ErrorKind, Read, Write};

/// It holds a [`Label`] as a line of JSON, and then the source's bytes. Only the same release ever reads it.
const SECTION: &str = "ESOJIT_PROGRAM";

#[derive(Serialize, Deserialize)]
struct Label {
    origin: Origin,
    settings: Settings,
}

/// `None` if this executable is plain esojit.
pub fn run_built_in() -> Option<Status> {
    engine::is_built().then(|| {
        let (Label { origin, settings }, source) = find_program()?;
        let program = origin.read(source).and_then(|source| origin.parse(source)).map_err(|error| error.show())?;
        let (status, report) =
            run::on_standard_streams(&program, Input::default(), settings.options(), settings.unbuffered);
        figures::report(&report, false);
        Ok(status)
    })
}

fn find_program() -> Status<(Label, &'static [u8])> {
    let lost = "this executable has lost its program, as happens with `strip` or `install -s`: build it again";
    let section = libsui::find_section(SECTION).ok().flatten().ok_or_else(|| fail(USAGE, lost))?;
    let (label, source) = section.split_at(memchr::memchr(b'\n', section).map_or(0, |end| end + 1));
    let damaged = |error| fail(USAGE, format_args!("the program in this executable is damaged: {error}"));
    Ok((serde_json::from_slice(label).map_err(damaged)?, source))
}

pub fn build(args: &BuildArgs) -> Status {
    let (origin, source) = checked_source(args).map_err(|error| error.show())?;
    let path = destination::choose(args)?;
    let label = Label { origin, settings: args.settings.clone() };
    destination::replace(&path, |file| write_executable(&label, &source, file)).map(|()| 0).map_err(|error| {
        let path = name(&path);
        match error.kind() {
            ErrorKind::OutOfMemory => {
                fail(LIMIT, format_args!("memory limit reached: the system refused the memory to build {path}"))
            }
            _ => fail(FAILURE, format_args!("cannot write {path}: {error}")),
        }
    })
}

/// The source's bytes, if they parse.
fn checked_source(args: &BuildArgs) -> Loaded<(Origin, Vec<u8>)> {
    let (origin, reader) = load::open(&args.source)?;
    let mut source = Vec::new();
    let read = reader.take(Source::MAX_BYTES as u64 + 1).read_to_end(&mut source);
    read.map_err(|error| LoadError::unreadable(origin.name.as_ref(), error))?;
    origin.parse(origin.read(&source[..])?)?;
    Ok((origin, source))
}

fn write_executable(label: &Label, source: &[u8], file: &mut dyn Write) -> io::Result<()> {
    let mut section = serde_json::to_vec(label)?;
    section.try_reserve_exact(1 + source.len())?;
    section.push(b'\n');
    section.extend_from_slice(source);
    formats::add_section(engine::marked_copy()?, SECTION, section, file)
}
