//! The debugger's commands: their names, their help, and how they are read.

use crate::cli::args;
use esojit::Store;
use std::ops::RangeInclusive;

/// Places and conditions are kept as text, since what they mean depends on the language.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Break(Site, Option<String>),
    Watch(String, Option<String>),
    /// `None` is all of them, here and in `Undisplay`.
    Delete(Option<usize>),
    Info,
    Run,
    Restart(NewInput),
    Continue(u64),
    Step(u64),
    Next(u64),
    Finish,
    Until(Site),
    Back(u64),
    ReverseContinue(u64),
    ReverseNext(u64),
    ReverseFinish,
    ReverseUntil(Site),
    Goto(u64),
    Where,
    Backtrace,
    List(Option<usize>),
    PrintAll,
    Print(Values),
    Display(Option<Values>),
    Undisplay(Option<usize>),
    Help(Option<String>),
    Quit,
}

/// A place in the source.
#[derive(Clone, Debug, PartialEq)]
pub enum Site {
    Line {
        line: usize,
        column: usize,
    },
    /// A function or a label.
    Name(String),
}

/// A store, or a range of it.
pub type Values = (Store, Option<RangeInclusive<i64>>);

#[derive(Clone, Debug, PartialEq)]
pub enum NewInput {
    AsBefore,
    Text(String),
    File(String),
}

impl Command {
    /// Whether an empty line does it again.
    pub fn is_repeatable(&self) -> bool {
        use Command::*;
        matches!(
            self,
            Step(_) | Next(_) | Finish | Continue(_) | Back(_) | ReverseNext(_) | ReverseFinish | ReverseContinue(_)
        )
    }
}

struct Entry {
    name: &'static str,
    /// Any start of a name will do too, if it is no other's.
    short: &'static [&'static str],
    arguments: &'static str,
    help: &'static str,
    parse: fn(&str) -> Option<Command>,
}

const fn entry(
    (name, short, arguments): (&'static str, &'static [&'static str], &'static str),
    help: &'static str,
    parse: fn(&str) -> Option<Command>,
) -> Entry {
    Entry { name, short, arguments, help, parse }
}

#[rustfmt::skip]
const ENTRIES: &[Entry] = &[
    entry(("continue", &["c"], "[N]"), "Run on, to the Nth breakpoint or watched change, or to the end",
        |text| times(text).map(Command::Continue)),
    entry(("step", &["s", "si", "stepi"], "[N]"), "Take N steps; a step is one instruction",
        |text| count(text).map(Command::Step)),
    entry(("next", &["n", "ni", "nexti"], "[N]"), "The same, with a whole call as one",
        |text| count(text).map(Command::Next)),
    entry(("finish", &["fin"], ""), "Run until the current function has returned",
        |text| bare(text, Command::Finish)),
    entry(("until", &["u"], "SITE"), "Run to a site: LINE[:COLUMN], `function 3` or `label 3`",
        |text| site(text).map(Command::Until)),
    entry(("reverse-continue", &["rc"], "[N]"), "Go back to the Nth breakpoint or watched change, or to the start",
        |text| times(text).map(Command::ReverseContinue)),
    entry(("back", &["rs", "reverse-step"], "[N]"), "Go back N steps",
        |text| count(text).map(Command::Back)),
    entry(("reverse-next", &["rn"], "[N]"), "The same, with a whole call as one",
        |text| count(text).map(Command::ReverseNext)),
    entry(("reverse-finish", &["rf"], ""), "Go back to the call of the current function",
        |text| bare(text, Command::ReverseFinish)),
    entry(("reverse-until", &[], "SITE"), "Go back to when the run was last at a site",
        |text| site(text).map(Command::ReverseUntil)),
    entry(("goto", &[], "STEP"), "Go to where so many steps have been taken",
        |text| count(text).filter(|_| !text.is_empty()).map(Command::Goto)),
    entry(("run", &["r"], ""), "Go to the start, and continue",
        |text| bare(text, Command::Run)),
    entry(("restart", &[], "[TEXT | < FILE]"), "Start a new run, with this input; \"1\\n2\" is two lines",
        |text| new_input(text).map(Command::Restart)),
    entry(("break", &["b"], "SITE [if CONDITION]"), "Stop there: `break 5 if |0 == 1000 or top > 9`",
        |text| with_condition(text, |text, condition| Some(Command::Break(site(text)?, condition)))),
    entry(("watch", &[], "PLACE [if CONDITION]"), "Stop when it changes: `variable 5`, `register`, `tape 7`, `output`",
        |text| with_condition(text, |text, condition| Some(Command::Watch(text.into(), condition)))),
    entry(("delete", &["d"], "[N]"), "Remove breakpoint or watch N, or all of them",
        |text| optional_number(text).map(Command::Delete)),
    entry(("info", &["i"], "[breakpoints | locals]"), "List the breakpoints and watches; or do as `print` does",
        info),
    entry(("where", &["f", "frame"], ""), "Show the step's number, the next instruction and the stack",
        |text| bare(text, Command::Where)),
    entry(("backtrace", &["bt"], ""), "Show the calls that are under way",
        |text| bare(text, Command::Backtrace)),
    entry(("list", &["l"], "[LINE]"), "Show the source around a line, or around the next instruction",
        |text| optional_number(text).map(Command::List)),
    entry(("print", &["p"], "[STORE [N[..M]]]"), "Show `stack`, `cells`, `variables`, `register`, `memory`, `queue` or `tape`",
        |text| if text.is_empty() { Some(Command::PrintAll) } else { values(text).map(Command::Print) }),
    entry(("display", &[], "[STORE [N[..M]]]"), "Show that at every stop",
        |text| if text.is_empty() { Some(None) } else { values(text).map(Some) }.map(Command::Display)),
    entry(("undisplay", &[], "[N]"), "Remove display N, or all of them",
        |text| optional_number(text).map(Command::Undisplay)),
    entry(("help", &["h"], "[COMMAND]"), "Show this",
        |text| Some(Command::Help(text.split_whitespace().next().map(String::from)))),
    entry(("quit", &["q", "exit"], ""), "Leave",
        |text| bare(text, Command::Quit)),
];

/// Scripts may shorten this name to any start from `re` on, which other names share.
const PREFERRED: &str = "reverse-continue";

/// The words that Tab offers at the end of `line`, and where the one that is being typed starts.
pub fn completions(line: &str) -> (usize, Vec<String>) {
    const OPERANDS: &str =
        "breakpoints cells function if label locals memory output queue register stack tape top variable";
    let start = line.trim_end_matches(|last: char| last.is_ascii_alphabetic() || last == '-').len();
    let (before, typed) = line.split_at(start);
    let words: Vec<&str> = match before.trim() {
        "" | "help" | "h" => ENTRIES.iter().map(|entry| entry.name).collect(),
        _ => OPERANDS.split(' ').collect(),
    };
    (start, words.into_iter().filter(|word| word.starts_with(typed)).map(|word| format!("{word} ")).collect())
}

impl Entry {
    fn find(word: &str) -> Result<&'static Self, String> {
        let exact = ENTRIES.iter().find(|entry| entry.name == word || entry.short.contains(&word));
        let started: Vec<_> = ENTRIES.iter().filter(|entry| entry.name.starts_with(word)).collect();
        let preferred = started.iter().copied().find(|entry| entry.name == PREFERRED);
        let word = word.escape_debug();
        match (exact.or(preferred), &started[..]) {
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
        format!("{:<29}{:<5}{}", self.usage(), self.short.first().unwrap_or(&""), self.help)
    }
}

/// `None` for a line that is blank or a comment.
pub fn parse(line: &str) -> Option<Result<Command, String>> {
    let line = without_comment(line).trim();
    let name = line.split_whitespace().next()?;
    let parse = |entry: &Entry| {
        (entry.parse)(line[name.len()..].trim()).ok_or_else(|| format!("usage: {}. {}", entry.usage(), entry.help))
    };
    Some(Entry::find(name).and_then(parse))
}

/// A `#` between quotes starts none.
fn without_comment(line: &str) -> &str {
    let quoted_end = line.find(['#', '"']).filter(|&first| line[first..].starts_with('"')).and(line.rfind('"'));
    let start = quoted_end.unwrap_or(0);
    line[start..].find('#').map_or(line, |offset| &line[..start + offset])
}

pub fn help(topic: Option<&str>) -> Result<String, String> {
    match topic {
        Some(name) => Entry::find(name).map(Entry::line_of_help),
        None => Ok(ENTRIES.iter().map(Entry::line_of_help).collect::<Vec<_>>().join("\n")),
    }
}

fn bare(text: &str, command: Command) -> Option<Command> {
    text.is_empty().then_some(command)
}

fn count(text: &str) -> Option<u64> {
    if text.is_empty() { Some(1) } else { args::count(&text.replace(['_', ','], "")).ok() }
}

fn times(text: &str) -> Option<u64> {
    count(text).filter(|&times| times > 0)
}

fn optional_number(text: &str) -> Option<Option<usize>> {
    if text.is_empty() { Some(None) } else { text.parse().ok().map(Some) }
}

fn site(text: &str) -> Option<Site> {
    if !text.starts_with(|first: char| first.is_ascii_digit() || first == '+') {
        return text.ends_with(|last: char| last.is_ascii_digit()).then(|| Site::Name(text.into()));
    }
    let (line, column) = text.split_once(':').unwrap_or((text, "1"));
    Some(Site::Line { line: line.parse().ok()?, column: column.parse().ok()? })
}

fn with_condition(text: &str, command: fn(&str, Option<String>) -> Option<Command>) -> Option<Command> {
    let (subject, condition) =
        text.split_once("if").map_or((text, None), |(subject, rest)| (subject, Some(rest.into())));
    command(subject.trim(), condition).filter(|_| !subject.is_empty())
}

fn new_input(text: &str) -> Option<NewInput> {
    let unquoted =
        |text: &str| if text.starts_with('"') { serde_json::from_str(text).ok() } else { Some(text.to_owned()) };
    match text.strip_prefix('<') {
        Some(path) => unquoted(path.trim()).filter(|path| !path.is_empty()).map(NewInput::File),
        None if text.is_empty() => Some(NewInput::AsBefore),
        None => unquoted(text).map(NewInput::Text),
    }
}

fn info(text: &str) -> Option<Command> {
    let is_any_of = |topics: &[&str]| topics.iter().any(|topic| topic.starts_with(text));
    if is_any_of(&["breakpoints", "watches", "watchpoints", "displays"]) {
        Some(Command::Info)
    } else {
        is_any_of(&["locals", "variables", "registers"]).then_some(Command::PrintAll)
    }
}

/// A store and a range, also as `print` spells them: `tape[7]`, or `|5` and even `5` for a variable.
fn values(text: &str) -> Option<Values> {
    let text = text.replace(['[', ']', '|'], " ");
    let (name, range) = text.split_at(text.find(|character: char| !character.is_alphabetic()).unwrap_or(text.len()));
    let store = Store::from_name(name)?;
    let range = range.trim();
    if range.is_empty() {
        return Some((store, None));
    }
    let (first, last) = range.split_once("..").or(range.split_once(char::is_whitespace)).unwrap_or((range, range));
    Some((store, Some(first.trim().parse().ok()?..=last.trim().parse().ok()?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_can_be_spelled_as_it_is_printed_or_shorter() {
        for line in ["print variable -5", "p var -5..-5", "p |-5", "pr -5", "p v[-5]  # why"] {
            assert_eq!(parse(line), Some(Ok(Command::Print((Store::Variables, Some(-5..=-5))))), "{line}");
        }
        assert_eq!(parse("p tape 2 9"), Some(Ok(Command::Print((Store::Tape, Some(2..=9))))));
        for line in ["p heap", "p stack 1..", "watch", "goto", "step -1", "b 1:x", "ba", "c 0", "info x", "restart \""]
        {
            assert!(parse(line).unwrap().is_err(), "{line}");
        }
    }

    #[test]
    fn a_start_that_scripts_may_use_keeps_its_meaning() {
        let starts =
            [("re", "rc"), ("reverse-", "rc"), ("ru", "run"), ("de", "delete"), ("i b", "info"), ("q", "quit")];
        for (start, command) in starts {
            assert_eq!(parse(start).unwrap().unwrap(), parse(command).unwrap().unwrap());
        }
    }

    #[test]
    fn new_input_may_be_quoted() {
        assert_eq!(parse(r#"restart "a#\n" # why"#), Some(Ok(Command::Restart(NewInput::Text("a#\n".into())))));
        assert_eq!(parse("restart <a  b # \"why\""), Some(Ok(Command::Restart(NewInput::File("a  b".into())))));
    }
}
