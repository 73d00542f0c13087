//! From the arguments to a parsed program.

use super::args::SourceArgs;
use super::console::{Status, USAGE, fail, fail_with, report};
use super::stdio::Input;
use esojit::{Error, ErrorKind, Language, Program, Source};
use std::fs::File;
use std::path::Path;

/// Reports a syntax error.
pub fn program(args: &SourceArgs) -> Status<Program> {
    parse(args)?.map_err(|error| fail_with(&error))
}

/// Leaves a syntax error to the caller.
pub fn parse(args: &SourceArgs) -> Status<Result<Program, Error>> {
    let (language, source) = match &args.file {
        Some(path) if path != "-" => {
            // A path that is wrong is the better thing to say, but opening a pipe can wait.
            check_path(path)?;
            let language = language(args, &name(path))?;
            (language, Source::read(path.to_string_lossy(), File::open(path).map_err(|error| unreadable(path, error))?))
        }
        Some(_) => (language(args, "standard input")?, Source::read("<stdin>", Input::default())),
        None => (
            language(args, "the code after -e")?,
            Source::read("-e", args.code.as_deref().unwrap_or_default().as_encoded_bytes()),
        ),
    };
    let source = source.map_err(|error| {
        report(&error);
        if error.kind() == ErrorKind::Io { USAGE } else { error.exit_status() }
    })?;
    Ok(if args.dialect.quirks {
        Program::parse_with_quirks(language, source)
    } else {
        Program::parse(language, source)
    })
}

fn name(path: &Path) -> String {
    let escaped =
        |character: char| if character.is_control() { character.escape_debug().to_string() } else { character.into() };
    path.to_string_lossy().chars().map(escaped).collect()
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> u8 {
    fail(USAGE, format_args!("cannot read {}: {cause}", name(path)))
}

fn check_path(path: &Path) -> Status<()> {
    let metadata = path.metadata().map_err(|error| unreadable(path, error))?;
    if metadata.is_dir() { Err(unreadable(path, "it is a directory, not a file")) } else { Ok(()) }
}

fn language(args: &SourceArgs, what: &str) -> Status<Language> {
    args.dialect.lang.or_else(|| Language::from_path(args.file.as_ref()?)).ok_or_else(|| {
        let list = |item: fn(Language) -> &'static str, separator| {
            Language::ALL.iter().copied().map(item).collect::<Vec<_>>().join(separator)
        };
        let names = list(Language::name, "|");
        let extensions = list(Language::extension, ", .");
        fail(
            USAGE,
            format_args!(
                "cannot tell the language of {what}: pass --lang {names}, or use a file that ends in .{extensions}"
            ),
        )
    })
}
