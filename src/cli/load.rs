//! From the arguments to a parsed program and its input.

use super::args::{RunArgs, SourceArgs, command_like};
use super::console::{LIMIT, USAGE, fail, name, report};
use super::ending::{Ending, Kind};
use super::stdio::{self, Input};
use esojit::{Error, ErrorKind, Language, Program, Source};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

/// Why there is nothing to run.
pub enum LoadError {
    /// A file cannot be used, or the arguments do not say what to do with it.
    Usage(String),
    /// The system has refused the memory to read a file.
    NoMemory(String),
    /// The source cannot be read to its end, or does not parse.
    Source(Error),
}

pub type Loaded<T> = Result<T, LoadError>;

impl LoadError {
    pub fn unreadable(path: &Path, cause: io::Error) -> Self {
        let message = format!("cannot read {}: {cause}", name(path));
        if cause.kind() == io::ErrorKind::OutOfMemory { Self::NoMemory(message) } else { Self::Usage(message) }
    }

    pub fn status(&self) -> u8 {
        match self {
            Self::Source(error) if error.kind() != ErrorKind::Io => error.exit_status(),
            Self::NoMemory(_) => LIMIT,
            _ => USAGE,
        }
    }

    /// Tells the user, and returns the exit status.
    pub fn show(&self) -> u8 {
        match self {
            Self::Usage(message) | Self::NoMemory(message) => drop(fail(self.status(), message)),
            Self::Source(error) => report(error),
        }
        self.status()
    }

    pub fn ending(&self) -> Ending {
        match self {
            Self::Usage(message) => Ending { message: Some(message.clone()), ..Ending::new(Kind::IoError, USAGE) },
            Self::NoMemory(message) => {
                Ending { limit: Some("memory"), message: Some(message.clone()), ..Ending::new(Kind::Limit, LIMIT) }
            }
            Self::Source(error) => Ending { status: self.status().into(), ..Ending::of_error(error) },
        }
    }
}

/// A source's size as it was saved.
#[derive(Clone, Copy, Default, Serialize)]
pub struct SourceSize {
    pub source_bytes: Option<usize>,
    pub source_characters: Option<usize>,
}

pub fn program(args: &SourceArgs) -> Loaded<Program> {
    measured_program(args, |_| {})
}

/// Passes on the source's size as soon as that is known, whether or not the source parses.
pub fn measured_program(args: &SourceArgs, note_size: impl FnOnce(SourceSize)) -> Loaded<Program> {
    let (origin, reader) = open(args)?;
    let source = origin.read(reader)?;
    note_size(SourceSize {
        source_bytes: Some(source.size_in_bytes()),
        source_characters: Some(source.size_in_characters()),
    });
    origin.parse(source)
}

/// All that it takes to parse a source, besides its bytes.
#[derive(Serialize, Deserialize)]
pub struct Origin {
    pub name: String,
    language: String,
    quirks: bool,
}

pub fn open(args: &SourceArgs) -> Loaded<(Origin, Box<dyn Read + '_>)> {
    let (language, reader): (_, Box<dyn Read>) = match &args.file {
        Some(path) if path != "-" => {
            // A path that is wrong is the better thing to say, but opening a pipe can wait.
            check_path(path).map_err(|error| with_command_tip(error, path))?;
            let language = language(args, &name(path))?;
            (language, Box::new(File::open(path).map_err(|error| LoadError::unreadable(path, error))?))
        }
        Some(_) => (language(args, "standard input")?, Box::new(Input::default())),
        None => {
            let code = args.code.as_deref().unwrap_or_default().as_encoded_bytes();
            (language(args, "the code after -e")?, Box::new(code))
        }
    };
    Ok((Origin { name: args.name(), language: language.name().into(), quirks: args.dialect.quirks }, reader))
}

/// `esojit langauges` looks like the short form of `run`.
fn with_command_tip(error: LoadError, path: &Path) -> LoadError {
    match (error, command_like(path.as_os_str())) {
        (LoadError::Usage(message), Some(command)) => {
            LoadError::Usage(format!("{message}; did you mean the command `{command}`?"))
        }
        (error, _) => error,
    }
}

impl Origin {
    pub fn read(&self, reader: impl Read) -> Loaded<Source> {
        Source::read(&*self.name, reader).map_err(LoadError::Source)
    }

    pub fn parse(&self, source: Source) -> Loaded<Program> {
        let language = Language::from_name(&self.language).ok_or(LoadError::Usage("no such language".into()))?;
        let parse = if self.quirks { Program::parse_with_quirks } else { Program::parse };
        parse(language, source).map_err(LoadError::Source)
    }
}

/// What the program is to read; `None` if no flag says.
pub fn input(args: &RunArgs) -> Loaded<Option<Box<dyn Read>>> {
    Ok(Some(match (&args.input, &args.input_text) {
        (Some(path), _) if path == "-" => Box::new(Input::default()),
        (Some(path), _) => input_file(path)?,
        (None, Some(text)) => Box::new(Cursor::new(text.clone().into_encoded_bytes())),
        (None, None) => return Ok(None),
    }))
}

pub fn input_file(path: &Path) -> Loaded<Box<dyn Read>> {
    check_path(path)?;
    File::open(path).and_then(stdio::from_file).map_err(|error| LoadError::unreadable(path, error))
}

pub fn input_or_standard(args: &RunArgs) -> Loaded<Box<dyn Read>> {
    Ok(input(args)?.unwrap_or_else(|| Box::new(Input::default())))
}

/// Whether writing to `written` would destroy `read`, where `-` stands for standard input.
pub fn would_overwrite(written: &Path, read: &Path) -> bool {
    use same_file::Handle;
    // Opening a pipe could block.
    let open = |path: &Path| path.is_file().then(|| Handle::from_path(path).ok()).flatten();
    let read = if read == "-" { Handle::stdin().ok() } else { open(read) };
    read.is_some() && read == open(written)
}

fn check_path(path: &Path) -> Loaded<()> {
    let metadata = path.metadata().map_err(|error| LoadError::unreadable(path, error))?;
    if metadata.is_dir() {
        Err(LoadError::unreadable(path, io::Error::other("it is a directory, not a file")))
    } else {
        Ok(())
    }
}

fn language(args: &SourceArgs, what: &str) -> Loaded<Language> {
    args.dialect.lang.or_else(|| Language::from_path(args.file.as_ref()?)).ok_or_else(|| {
        let list = |item: fn(Language) -> &'static str, separator| {
            Language::ALL.iter().copied().map(item).collect::<Vec<_>>().join(separator)
        };
        let names = list(Language::name, "|");
        let extensions = list(Language::extension, ", .");
        LoadError::Usage(format!(
            "cannot tell the language of {what}: pass --lang {names}, or use a file that ends in .{extensions}"
        ))
    })
}
