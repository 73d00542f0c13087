//! Where a built executable goes, and how it gets there.

use crate::cli::args::BuildArgs;
use crate::cli::console::{Status, USAGE, fail, name, warn};
use crate::cli::{load, signals, system};
use esojit::Language;
use std::env::consts::{EXE_EXTENSION, OS};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf, is_separator};

/// Someone who asks for one of these expects another kind of file, unless it is this system's own.
const MISLEADING_EXTENSIONS: [&str; 16] =
    ["exe", "dll", "so", "dylib", "o", "obj", "a", "s", "c", "cpp", "rs", "py", "js", "html", "wasm", "jar"];

pub fn choose(args: &BuildArgs) -> Status<PathBuf> {
    let source = args.source.file.as_deref();
    let default_name = || {
        let file_name = source.filter(|&source| source != "-").and_then(Path::file_name);
        let unnamed = || fail(USAGE, "the program has no name, so the executable needs one: pass -o OUT");
        file_name.map(|file_name| Path::new(file_name).with_extension(EXE_EXTENSION)).ok_or_else(unnamed)
    };
    let path = match &args.output {
        Some(folder) if names_a_folder(folder) => folder.join(default_name()?),
        Some(output) if output.extension().is_some() => output.clone(),
        Some(output) => output.with_extension(EXE_EXTENSION),
        None => default_name()?,
    };
    if let Some(objection) = objection(&path, source) {
        return Err(fail(USAGE, format_args!("{} {objection}: name another executable with -o", name(&path))));
    }
    if let Some(folder) = args.output.as_deref().filter(|output| names_a_folder(output)) {
        let refuse = |error| fail(USAGE, format_args!("cannot make the folder {}: {error}", name(folder)));
        std::fs::create_dir_all(folder).map_err(refuse)?;
    }
    warn_of_extension(&path);
    Ok(path)
}

/// `Path` itself takes `dist/` and `dist/.` for `dist`.
fn names_a_folder(path: &Path) -> bool {
    let text = path.to_string_lossy();
    text.strip_suffix('.').unwrap_or(&text).ends_with(is_separator)
}

fn objection(path: &Path, source: Option<&Path>) -> Option<&'static str> {
    match path.metadata().ok()?.is_file() {
        true if source.is_some_and(|source| load::would_overwrite(path, source)) => Some("is the source"),
        true => Language::from_path(path).map(|_| "looks like a source"),
        false => Some("is there already, and is no file"),
    }
}

fn warn_of_extension(path: &Path) {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    if extension != EXE_EXTENSION && MISLEADING_EXTENSIONS.contains(&&*extension) {
        warn(format_args!(
            "despite its extension, {} is an executable for this system ({OS}); `build` makes no other kind",
            name(path)
        ));
    }
}

/// The file appears whole or not at all.
pub fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // A signal must not leave the temporary file behind.
    signals::defer();
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref());
    let file = tempfile::Builder::new().prefix(".esojit").make_in(folder, system::create_executable)?;
    let mut writer = BufWriter::new(file.as_file());
    write(&mut writer)?;
    writer.into_inner()?.sync_all()?;
    Ok(file.into_temp_path().persist(path)?)
}
