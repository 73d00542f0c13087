//! From the arguments to a parsed program.

use super::args::{RunArgs, SourceArgs};
use super::console::{Status, USAGE, fail, fail_with, report};
use super::stdio::{self, Input};
use esojit::{Error, ErrorKind, Language, Program, Source};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

/// Reports a syntax error.
pub fn program(args: &SourceArgs) -> Status<Program> {
    parse(args)?.map_err(|error| fail_with(&error))
}

/// Leaves a syntax error to the caller.
pub fn parse(args: &SourceArgs) -> Status<Result<Program, Error>> {
    let (origin, reader) = open(args)?;
    origin.parse(reader)
}

/// All that it takes to parse a source, besides its bytes.
#[derive(Serialize, Deserialize)]
pub struct Origin {
    pub name: String,
    language: String,
    quirks: bool,
}

pub fn open(args: &SourceArgs) -> Status<(Origin, Box<dyn Read + '_>)> {
    let (language, name, reader): (_, _, Box<dyn Read>) = match &args.file {
        Some(path) if path != "-" => {
            // A path that is wrong is the better thing to say, but opening a pipe can wait.
            check_path(path)?;
            let language = language(args, &name(path))?;
            (language, path.to_string_lossy(), Box::new(File::open(path).map_err(|error| unreadable(path, error))?))
        }
        Some(_) => (language(args, "standard input")?, "<stdin>".into(), Box::new(Input::default())),
        None => {
            let code = args.code.as_deref().unwrap_or_default().as_encoded_bytes();
            (language(args, "the code after -e")?, "-e".into(), Box::new(code))
        }
    };
    Ok((Origin { name: name.into(), language: language.name().into(), quirks: args.dialect.quirks }, reader))
}

impl Origin {
    pub fn parse(&self, reader: impl Read) -> Status<Result<Program, Error>> {
        let language = Language::from_name(&self.language).ok_or_else(|| fail(USAGE, "no such language"))?;
        let source = Source::read(&*self.name, reader).map_err(|error| {
            report(&error);
            if error.kind() == ErrorKind::Io { USAGE } else { error.exit_status() }
        })?;
        Ok(if self.quirks { Program::parse_with_quirks(language, source) } else { Program::parse(language, source) })
    }
}

pub fn name(path: &Path) -> String {
    let escaped =
        |character: char| if character.is_control() { character.escape_debug().to_string() } else { character.into() };
    path.to_string_lossy().chars().map(escaped).collect()
}

pub fn unreadable(path: &Path, cause: impl std::fmt::Display) -> u8 {
    fail(USAGE, format_args!("cannot read {}: {cause}", name(path)))
}

/// What the program is to read; `None` if no flag says.
pub fn input(args: &RunArgs) -> Status<Option<Box<dyn Read>>> {
    Ok(Some(match (&args.input, &args.input_text) {
        (Some(path), _) if path == "-" => Box::new(Input::default()),
        (Some(path), _) => {
            check_path(path)?;
            File::open(path).and_then(stdio::from_file).map_err(|error| unreadable(path, error))?
        }
        (None, Some(text)) => Box::new(Cursor::new(text.clone().into_encoded_bytes())),
        (None, None) => return Ok(None),
    }))
}

pub fn input_or_standard(args: &RunArgs) -> Status<Box<dyn Read>> {
    Ok(input(args)?.unwrap_or_else(|| Box::new(Input::default())))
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
