//! Reads the command line, forgives the order of its words, and explains common slips.

use super::{Cli, Command};
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};
use std::ffi::{OsStr, OsString};
use std::path::Path;

/// A word may be a slip for a name if it is one edit away for each so many letters.
const LETTERS_PER_EDIT: usize = 3;

impl Cli {
    pub fn read() -> Result<Self, clap::Error> {
        let words: Vec<OsString> = std::env::args_os().collect();
        parse(words.clone()).map_err(|error| match error.use_stderr().then(|| slip(&words)).flatten() {
            Some(slip) => Self::command().error(ErrorKind::UnknownArgument, slip),
            None => error,
        })
    }
}

fn is_command(word: &OsStr) -> bool {
    word.to_str().is_some_and(Command::has_subcommand)
}

/// Flags may stand before the command's name too, though a file of the same name comes first.
fn parse(mut words: Vec<OsString>) -> Result<Cli, clap::Error> {
    Cli::try_parse_from(&words).or_else(|error| {
        if words.get(1).is_some_and(|first| first == "help") {
            return Err(error);
        }
        let takes_any_text =
            |word: &OsString| ["-e", "-o", "--input", "--input-text", "--report"].iter().any(|flag| word == flag);
        let command = (1..words.len()).find(|&index| is_command(&words[index]) && !takes_any_text(&words[index - 1]));
        words[1..=command.ok_or(error)?].rotate_right(1);
        Cli::try_parse_from(words)
    })
}

/// The command that a word is a slip for, unless it names a file.
pub fn command_like(word: &OsStr) -> Option<String> {
    let word = word.to_str().filter(|word| !word.contains('.') && !Path::new(word).exists())?;
    let cli = Cli::command();
    let names = cli.get_subcommands().map(clap::Command::get_name).chain(["help"]);
    nearest(word, names).map(String::from)
}

/// The name that a word is a slip for.
pub fn nearest<'a>(word: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let (edits, name) = names.map(|name| (strsim::damerau_levenshtein(&word, name), name)).min()?;
    (edits <= name.len() / LETTERS_PER_EDIT).then_some(name)
}

/// Looks for a change to the words that would make sense of them, and describes it.
fn slip(words: &[OsString]) -> Option<String> {
    let is_flag = |word: &OsString| word.as_encoded_bytes().starts_with(b"-");
    let operands = || (1..words.len()).filter(|&index| !is_flag(&words[index]));
    let as_command = |index: usize| {
        let command = command_like(&words[index]).filter(|command| words[index] != **command)?;
        let mut changed = words.to_vec();
        changed[index] = (&command).into();
        (index == 1 || parse(changed).is_ok())
            .then(|| format!("{:?} is no command and no file; did you mean `{command}`?", words[index]))
    };
    let as_input = |index: usize| {
        let flag = if Path::new(&words[index]).is_file() { "--input" } else { "--input-text" };
        // Any further words are most likely more of the input.
        let with = |last: &[OsString]| parse([&words[..index], last].concat()).is_ok();
        let word = words[index].clone();
        let is_surplus = with(&[]) && !with(&words[index..=index]) && !is_command(&words[index - 1]);
        let advice = || format!("unexpected argument {word:?}: a program takes none; to give it input, use `{flag}`");
        (is_surplus && with(&[flag.into(), word.clone()])).then(advice)
    };
    operands().find_map(as_command).or_else(|| operands().find_map(as_input))
}
