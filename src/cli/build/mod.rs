//! `esojit build`, and the start of what it builds: a copy of this executable with a program inside.

use super::args::{BuildArgs, Settings};
use super::console::{FAILURE, Status, USAGE, fail, fail_with};
use super::load::{self, Origin};
use super::stdio::Input;
use super::{figures, run, signals, system};
use esojit::{Language, Source};
use serde::{Deserialize, Serialize};
use std::env::consts::EXE_EXTENSION;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// It holds a [`Label`] as a line of JSON, and then the source's bytes. Only the same release ever reads it.
const SECTION: &str = "ESOJIT_PROGRAM";

#[derive(Serialize, Deserialize)]
struct Label {
    origin: Origin,
    settings: Settings,
}

/// `None` if there is no program inside this executable.
pub fn run_built_in() -> Option<Status> {
    let section = libsui::find_section(SECTION).ok()??;
    let (label, source) = section.split_at(section.iter().position(|&byte| byte == b'\n')? + 1);
    let run = || {
        let damaged = |error| fail(USAGE, format_args!("the program in this executable is damaged: {error}"));
        let Label { origin, settings } = serde_json::from_slice(label).map_err(damaged)?;
        let program = origin.parse(source)?.map_err(|error| fail_with(&error))?;
        let (status, report) =
            run::on_standard_streams(&program, Input::default(), settings.options(), settings.unbuffered);
        figures::report(&report, false);
        Ok(status)
    };
    Some(run())
}

pub fn build(args: &BuildArgs) -> Status {
    let (origin, reader) = load::open(&args.source)?;
    let mut source = Vec::new();
    let read = reader.take(Source::MAX_BYTES as u64 + 1).read_to_end(&mut source);
    read.map_err(|error| load::unreadable(origin.name.as_ref(), error))?;
    origin.parse(&source[..])?.map_err(|error| fail_with(&error))?;
    let path = output_path(args)?;
    let written = executable(&Label { origin, settings: args.settings.clone() }, &source)
        .and_then(|bytes| replace(&path, &bytes));
    written.map(|()| 0).map_err(|error| fail(FAILURE, format_args!("cannot write {}: {error}", load::name(&path))))
}

fn output_path(args: &BuildArgs) -> Status<PathBuf> {
    let file = args.source.file.as_deref().filter(|&file| file != "-");
    let path = match (&args.output, file.and_then(Path::file_name)) {
        (Some(output), _) if output.extension().is_some() => output.clone(),
        (Some(output), _) => output.with_extension(EXE_EXTENSION),
        (None, Some(name)) => Path::new(name).with_extension(EXE_EXTENSION),
        (None, None) => return Err(fail(USAGE, "the program has no name, so the executable needs one: pass -o OUT")),
    };
    let Ok(existing) = path.canonicalize() else { return Ok(path) };
    let is_source = file.is_some_and(|file| file.canonicalize().is_ok_and(|file| file == existing));
    let objection = match existing.is_file() {
        _ if is_source => "is the source",
        true if Language::from_path(&path).is_some() => "looks like a source",
        true => return Ok(path),
        false => "is there already, and is no file",
    };
    Err(fail(USAGE, format_args!("{} {objection}: name another executable with -o", load::name(&path))))
}

fn executable(label: &Label, source: &[u8]) -> io::Result<Vec<u8>> {
    let engine = std::env::current_exe().and_then(std::fs::read);
    let engine = engine.map_err(|error| io::Error::other(format!("esojit cannot read itself: {error}")))?;
    let section = [&serde_json::to_vec(label)?, &b"\n"[..], source].concat();
    let mut executable = Vec::new();
    system::add_section(engine, SECTION, section, &mut executable).map_err(io::Error::other)?;
    Ok(executable)
}

/// The file appears whole or not at all.
fn replace(path: &Path, executable: &[u8]) -> io::Result<()> {
    // A signal must not leave the temporary file behind.
    signals::defer();
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref());
    let mut file = tempfile::Builder::new().prefix(".esojit").make_in(folder, system::create_executable)?;
    file.write_all(executable)?;
    file.as_file().sync_all()?;
    Ok(file.into_temp_path().persist(path)?)
}
