//! Runs a program, and reads the graphs that `--emit graph` prints.

use esojit::testing::{Setup, observe};
use esojit::{Language, Options, Program, Stats};

/// Some of a graph's statements.
#[derive(Debug)]
pub struct Code(Vec<String>);

impl Code {
    /// How many statements hold `text`.
    pub fn count(&self, text: &str) -> usize {
        self.statements_with(text).count()
    }

    pub fn statements_with(&self, text: &str) -> impl Iterator<Item = &String> {
        self.0.iter().filter(move |statement| statement.contains(text))
    }

    #[track_caller]
    pub fn has(&self, count: usize, text: &str) -> &Self {
        assert_eq!(self.count(text), count, "`{text}` in:\n{}", self.0.join("\n"));
        self
    }

    #[track_caller]
    pub fn lacks(&self, texts: &[&str]) -> &Self {
        texts.iter().fold(self, |code, text| code.has(0, text))
    }
}

pub struct Region {
    name: String,
    /// Each statement, with how many loops it is in.
    statements: Vec<(u32, String)>,
    /// Of the whole run.
    stats: Stats,
}

impl Region {
    fn parse(listing: &str, stats: Stats) -> Self {
        let mut depth = 0;
        let mut statements = Vec::new();
        for line in listing.lines().skip(1) {
            match line.strip_prefix("    ") {
                Some(statement) => statements.push((depth, statement.split("  ;").next().unwrap().to_owned())),
                None => {
                    depth = line.split_once("loop depth ").map_or(0, |(_, rest)| rest[..1].parse().unwrap());
                    statements.extend(line.ends_with("cold").then(|| (depth, "cold".to_owned())));
                }
            }
        }
        Self { name: listing.lines().next().unwrap().to_owned(), statements, stats }
    }

    fn at_least(&self, least: u32) -> Code {
        Code(self.statements.iter().filter(|(depth, _)| *depth >= least).map(|(_, text)| text.clone()).collect())
    }

    /// The language, the place at which the region starts, and its number.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn all(&self) -> Code {
        self.at_least(0)
    }

    /// What is not in a cold block. Those come last.
    pub fn usual(&self) -> Code {
        Code(self.all().0.into_iter().take_while(|statement| statement != "cold").collect())
    }

    /// What is in any loop.
    #[track_caller]
    pub fn loops(&self) -> Code {
        assert!(self.depth() > 0, "there is no loop in:\n{}", self.all().0.join("\n"));
        self.at_least(1)
    }

    /// What is in the deepest loops.
    #[track_caller]
    pub fn innermost(&self) -> Code {
        self.loops();
        self.at_least(self.depth())
    }

    pub fn exits(&self, cause: &str) -> u64 {
        self.stats.exits.iter().find(|&&(name, _)| name == cause).map_or(0, |&(_, count)| count)
    }

    pub fn depth(&self) -> u32 {
        self.statements.iter().map(|(depth, _)| *depth).max().unwrap_or(0)
    }
}

/// The last region that is compiled. The program must end well, and as it does in the interpreter.
#[track_caller]
pub fn compile_with(language: Language, source: &str, input: &[u8]) -> Region {
    compile_under(Options::default(), language, source, input)
}

#[track_caller]
pub fn compile_under(mut options: Options, language: Language, source: &str, input: &[u8]) -> Region {
    let program = Program::parse(language, source).unwrap();
    options.seed = Some(1);
    options.jit = false;
    let expected = observe(&program, input, &options, Setup::default()).behaviour;
    options.jit = true;
    options.jit_threshold = Some(100);
    options.jit_sync = true;
    options.emit_graph = true;
    let run = observe(&program, input, &options, Setup::default());
    assert_eq!(run.behaviour.ending, Ok(0));
    assert_eq!(run.behaviour, expected);
    assert!(run.stats.native_entries > 0, "no native code ran");
    Region::parse(run.log.rsplit_once("; esojit_").expect("nothing was compiled").1, run.stats)
}

#[track_caller]
pub fn compile(language: Language, source: &str) -> Region {
    compile_with(language, source, b"")
}
