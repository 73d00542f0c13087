//! The debugger's commands: their names, their help, and how they are read.

use esojit::Store;
use std::ops::RangeInclusive;

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Break {
        line: usize,
        column: usize,
    },
    Watch(Store, i64),
    /// `None` is all of them.
    Delete(Option<usize>),
    Info,
    Run,
    Continue,
    Step(u64),
    Next(u64),
    Finish,
    Back(u64),
    ReverseContinue,
    Goto(u64),
    Where,
    Backtrace,
    PrintAll,
    Print(Store, Option<RangeInclusive<i64>>),
    Help(Option<String>),
    Quit,
}

struct Entry {
    name: &'static str,
    /// Any start of a name will do too, if it is no other's.
    short: &'static [&'static str],
    arguments: &'static str,
    help: &'static str,
    parse: fn(&[&str]) -> Option<Command>,
}

const fn entry(
    (name, short, arguments): (&'static str, &'static [&'static str], &'static str),
    help: &'static str,
    parse: fn(&[&str]) -> Option<Command>,
) -> Entry {
    Entry { name, short, arguments, help, parse }
}

const ENTRIES: &[Entry] = &[
    entry(("continue", &["c"], ""), "Run on, to a breakpoint, a watched change or the end", |words| {
        bare(words, Command::Continue)
    }),
    entry(("step", &["s", "si", "stepi"], "[N]"), "Take N steps; a step is one instruction", |words| {
        count(words).map(Command::Step)
    }),
    entry(("next", &["n", "ni", "nexti"], "[N]"), "The same, with a whole call as one", |words| {
        count(words).map(Command::Next)
    }),
    entry(("finish", &["fin"], ""), "Run until the current function has returned", |words| {
        bare(words, Command::Finish)
    }),
    entry(("back", &["rs", "reverse-step"], "[N]"), "Go back N steps", |words| count(words).map(Command::Back)),
    entry(("reverse-continue", &["rc"], ""), "Go back to a breakpoint, a watched change or the start", |words| {
        bare(words, Command::ReverseContinue)
    }),
    entry(("goto", &[], "STEP"), "Go to where so many steps have been taken", |words| {
        count(words).filter(|_| !words.is_empty()).map(Command::Goto)
    }),
    entry(("run", &["r"], ""), "Go to the start, and continue", |words| bare(words, Command::Run)),
    entry(("break", &["b"], "LINE[:COLUMN]"), "Stop at the first instruction from there on", breakpoint),
    entry(("watch", &[], "PLACE"), "Stop when it changes: `variable 5`, `register`, `memory`, `tape 7`", watch),
    entry(("delete", &["d"], "[N]"), "Remove breakpoint or watch N, or all of them", |words| match words {
        [] => Some(Command::Delete(None)),
        [number] => number.parse().ok().map(|number| Command::Delete(Some(number))),
        _ => None,
    }),
    entry(("info", &["i"], ""), "List the breakpoints and watches", |_| Some(Command::Info)),
    entry(("where", &["f", "frame"], ""), "Show the step's number and the next instruction", |words| {
        bare(words, Command::Where)
    }),
    entry(("backtrace", &["bt"], ""), "Show the calls that are under way too", |words| bare(words, Command::Backtrace)),
    entry(
        ("print", &["p"], "[STORE [N[..M]]]"),
        "Show `stack`, `cells`, `variables`, `register`, `memory`, `queue` or `tape`",
        print,
    ),
    entry(("help", &["h"], "[COMMAND]"), "Show this", |words| {
        Some(Command::Help(words.first().map(|&word| word.into())))
    }),
    entry(("quit", &["q", "exit"], ""), "Leave", |words| bare(words, Command::Quit)),
];

impl Entry {
    fn find(word: &str) -> Result<&'static Self, String> {
        let exact = ENTRIES.iter().find(|entry| entry.name == word || entry.short.contains(&word));
        let started: Vec<_> = ENTRIES.iter().filter(|entry| entry.name.starts_with(word)).collect();
        let word = word.escape_debug();
        match (exact, &started[..]) {
            (Some(entry), _) | (None, &[entry]) => Ok(entry),
            (None, []) => Err(format!("there is no command `{word}`; `help` lists them")),
            (None, several) => Err(format!(
                "`{word}` may be {}",
                several.iter().map(|entry| entry.name).collect::<Vec<_>>().join(" or ")
            )),
        }
    }

    fn usage(&self) -> String {
        format!("{} {}", self.name, self.arguments).trim_end().into()
    }

    fn line_of_help(&self) -> String {
        format!("{:<24}{:<5}{}", self.usage(), self.short.first().unwrap_or(&""), self.help)
    }
}

/// `None` for a line that is blank or a comment.
pub fn parse(line: &str) -> Option<Result<Command, String>> {
    let words: Vec<&str> = line.split('#').next()?.split_whitespace().collect();
    let (name, arguments) = words.split_first()?;
    let parse =
        |entry: &Entry| (entry.parse)(arguments).ok_or_else(|| format!("usage: {}. {}", entry.usage(), entry.help));
    Some(Entry::find(name).and_then(parse))
}

pub fn help(topic: Option<&str>) -> Result<String, String> {
    match topic {
        Some(name) => Entry::find(name).map(Entry::line_of_help),
        None => Ok(ENTRIES.iter().map(Entry::line_of_help).collect::<Vec<_>>().join("\n")),
    }
}

fn bare(words: &[&str], command: Command) -> Option<Command> {
    words.is_empty().then_some(command)
}

fn count(words: &[&str]) -> Option<u64> {
    match words {
        [] => Some(1),
        [number] => number.replace(['_', ','], "").parse().ok(),
        _ => None,
    }
}

fn breakpoint(words: &[&str]) -> Option<Command> {
    let [place] = words else { return None };
    let (line, column) = place.split_once(':').unwrap_or((place, "1"));
    Some(Command::Break { line: line.parse().ok()?, column: column.parse().ok()? })
}

fn watch(words: &[&str]) -> Option<Command> {
    match place(words)? {
        (Store::Register, None) => Some(Command::Watch(Store::Register, 0)),
        (store, Some(range)) if range.start() == range.end() => Some(Command::Watch(store, *range.start())),
        _ => None,
    }
}

fn print(words: &[&str]) -> Option<Command> {
    if words.is_empty() {
        Some(Command::PrintAll)
    } else {
        place(words).map(|(store, range)| Command::Print(store, range))
    }
}

/// A store and a range, also as `print` spells them: `tape[7]`, or `|5` and even `5` for a variable.
fn place(words: &[&str]) -> Option<(Store, Option<RangeInclusive<i64>>)> {
    const STORES: [(&str, Store); 8] = [
        ("variables", Store::Variables),
        ("vars", Store::Variables),
        ("stack", Store::Stack),
        ("cells", Store::Stack),
        ("register", Store::Register),
        ("memory", Store::Register),
        ("queue", Store::Queue),
        ("tape", Store::Tape),
    ];
    let text = words.join(" ").replace(['[', ']', '|'], " ").to_lowercase();
    let (name, range) = text.split_at(text.find(|character: char| !character.is_alphabetic()).unwrap_or(text.len()));
    let &(_, store) = STORES.iter().find(|(full_name, _)| full_name.starts_with(name))?;
    let range = range.trim();
    if range.is_empty() {
        return Some((store, None));
    }
    let (first, last) = range.split_once("..").or(range.split_once(' ')).unwrap_or((range, range));
    Some((store, Some(first.trim().parse().ok()?..=last.trim().parse().ok()?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_can_be_spelled_as_it_is_printed_or_shorter() {
        for line in ["print variable -5", "p var -5..-5", "p |-5", "pr -5", "p v[-5]  # why"] {
            assert_eq!(parse(line), Some(Ok(Command::Print(Store::Variables, Some(-5..=-5)))), "{line}");
        }
        assert_eq!(parse("p tape 2 9"), Some(Ok(Command::Print(Store::Tape, Some(2..=9)))));
        assert_eq!(parse("watch mem"), Some(Ok(Command::Watch(Store::Register, 0))));
        for line in ["p heap", "p stack 1..", "watch tape", "watch tape 1..2", "goto", "step -1", "b 1:x", "ba", "c 2"]
        {
            assert!(parse(line).unwrap().is_err(), "{line}");
        }
    }
}
