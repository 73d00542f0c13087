//! The commands and flags, with their help.

mod reading;
mod values;

pub use reading::{command_like, nearest};
pub use values::count;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use esojit::{Language, Options};
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;
use values::{positive_count, size, time};

const EXAMPLES: &str = "\
Examples:
  esojit examples/mandelbrot.num            Run a program
  esojit run --lang mcl -e '67*o'           Run code from the command line
  esojit untrusted.dec --timeout 2.5 --max-memory 64M
  esojit test answer.mcl cases/             Run it on each case in a folder
  esojit run --debug examples/hello.magic   Trace each instruction
  esojit debug examples/primes.mcl          Step through it, backwards too
  esojit compare examples/primes.mcl        Time the interpreter against native code

Exit status:
  0 success, 1 an error in the program or in I/O, 2 usage or an unreadable file, 3 a limit reached";

const EXPLAIN_EXAMPLES: &str = "\
Examples:
  esojit explain --lang numlang         List the instructions
  esojit explain --lang numlang 15      Explain one, by its code or its name
  esojit explain examples/primes.mcl    Print a program with each instruction's name and effect";

static VERSION: LazyLock<String> =
    LazyLock::new(|| format!("{} ({})", env!("CARGO_PKG_VERSION"), target_lexicon::HOST));

/// Runs Magic Number, Decimal, MCL, Numlang and NaN programs, and compiles their hot parts to native code
#[derive(Parser)]
#[command(name = "esojit", version = VERSION.as_str(), after_help = EXAMPLES)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, arg_required_else_help = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: RunCommand,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a program (`esojit FILE` for short)
    #[command(after_help = EXAMPLES)]
    Run(RunCommand),
    /// Run a program on each NAME.in in a folder, and compare its output with NAME.out or NAME.ans
    Test(TestArgs),
    /// Run a program in both engines, check that they agree, and compare their speed
    Compare(CompareArgs),
    /// Step through a program, forwards and backwards
    Debug(RunArgs),
    /// Write one executable that runs a program: a copy of esojit with the program inside
    Build(BuildArgs),
    /// Report syntax errors and likely mistakes, without running
    Check(CheckArgs),
    /// Name each instruction of a program, or list a language's instructions
    #[command(after_help = EXPLAIN_EXAMPLES)]
    Explain(ExplainArgs),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    Lsp {
        /// Many clients pass this, and it changes nothing
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Serve an editor by the Debug Adapter Protocol, on standard input and output
    Dap,
    /// Print a program's IR, with source positions
    Dump(SourceArgs),
    /// List the languages
    Languages,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Program")]
pub struct Dialect {
    /// The language, where the file's extension does not say
    #[arg(long, value_name = "LANGUAGE", value_parser = language(), ignore_case = true)]
    pub lang: Option<Language>,
    /// Follow the original implementation where it contradicts its description (Decimal, NaN)
    #[arg(long)]
    pub quirks: bool,
}

#[derive(Args)]
pub struct SourceArgs {
    /// The program; `-` reads it from standard input
    #[arg(required_unless_present = "code", help_heading = "Program")]
    pub file: Option<PathBuf>,
    /// The program's text, in place of a file; needs --lang
    #[arg(
        short = 'e',
        value_name = "CODE",
        conflicts_with = "file",
        allow_hyphen_values = true,
        help_heading = "Program"
    )]
    pub code: Option<OsString>,
    #[command(flatten)]
    pub dialect: Dialect,
}

impl SourceArgs {
    /// What messages call the program.
    pub fn name(&self) -> String {
        match &self.file {
            Some(path) if path == "-" => "<stdin>".into(),
            Some(path) => path.to_string_lossy().into(),
            None => "-e".into(),
        }
    }
}

/// The flags that a built executable has built in.
#[derive(Args, Clone, Serialize, Deserialize)]
#[command(about = None, long_about = None)]
pub struct Settings {
    /// The depth of Numlang's stack [default: 1000]
    #[arg(long, value_name = "N", value_parser = count::<usize>, help_heading = "Program")]
    stack_size: Option<usize>,
    /// The seed for random numbers, which are the same in both engines
    #[arg(long, value_name = "N", value_parser = count::<u64>, help_heading = "Program")]
    seed: Option<u64>,
    /// The time that the program sees, in seconds since 1970, in place of the real one
    #[arg(long, value_name = "N", value_parser = count::<u64>, help_heading = "Program")]
    clock: Option<u64>,
    /// Make an instruction that cannot be carried out an error (MCL, Magic Number)
    #[arg(long, help_heading = "Program")]
    strict: bool,
    /// Show output within 100 ms in a pipe or a file too, as on a terminal
    #[arg(long, help_heading = "Program")]
    pub unbuffered: bool,

    /// Stop after this many source instructions, such as 1e9
    #[arg(long, value_name = "N", value_parser = count::<u64>, help_heading = "Limits")]
    max_steps: Option<u64>,
    /// The most memory for the program's data, such as 64M or 2G [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    max_memory: Option<u64>,
    /// Write this much output at most, such as 1M, and stop at the next byte
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    pub max_output: Option<u64>,
    /// Stop after this long, such as 2.5, 2s or 200ms
    #[arg(long, value_name = "TIME", value_parser = time, help_heading = "Limits")]
    timeout: Option<Duration>,
}

impl Settings {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.stack_size = self.stack_size.unwrap_or(options.stack_size);
        options.seed = self.seed;
        options.clock = self.clock;
        options.strict = self.strict;
        options.max_steps = self.max_steps;
        options.max_memory = self.max_memory.map_or(options.max_memory, |bytes| bytes.try_into().unwrap_or(usize::MAX));
        options.max_output = self.max_output;
        options.timeout = self.timeout;
        options
    }
}

#[derive(Args)]
pub struct BuildArgs {
    /// The executable to write [default: the program's name without its extension, in this folder]
    #[arg(long, short, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub source: SourceArgs,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args)]
pub struct RunCommand {
    #[command(flatten)]
    pub args: RunArgs,
    /// Write how the run has ended, and what it has taken, to this file as JSON
    #[arg(long, value_name = "FILE", help_heading = "Limits")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
#[command(allow_missing_positional = true)]
#[command(mut_arg("input", |arg| arg.hide(true)), mut_arg("input_text", |arg| arg.hide(true)))]
pub struct TestArgs {
    #[command(flatten)]
    pub run: RunArgs,
    /// The folder with the cases
    #[arg(value_name = "DIR", conflicts_with_all = ["input", "input_text"], help_heading = "Cases")]
    pub folder: PathBuf,
    /// Compare line endings and trailing white space too
    #[arg(long, help_heading = "Cases")]
    pub exact: bool,
    /// Print the results as one JSON object
    #[arg(long, help_heading = "Cases")]
    pub json: bool,
}

#[derive(Args)]
pub struct RunArgs {
    #[command(flatten)]
    pub source: SourceArgs,
    #[command(flatten)]
    pub settings: Settings,
    /// Give the program this file as its input, in place of standard input
    #[arg(long, value_name = "FILE", help_heading = "Program")]
    pub input: Option<PathBuf>,
    /// Give the program this text as its input
    #[arg(long, value_name = "TEXT", conflicts_with = "input", allow_hyphen_values = true, help_heading = "Program")]
    pub input_text: Option<OsString>,
    /// Do not show warnings before the run
    #[arg(long, short, help_heading = "Program")]
    pub quiet: bool,

    /// Use the interpreter alone
    #[arg(long, help_heading = "Engine")]
    no_jit: bool,
    /// How often a place runs before it is compiled; 0 compiles everything when first reached
    #[arg(long, value_name = "N", value_parser = count::<u64>, help_heading = "Engine")]
    jit_threshold: Option<u64>,
    /// Compile on the program's own thread, so that every run makes the same decisions
    #[arg(long, help_heading = "Engine")]
    jit_sync: bool,
    /// Switch these optimisations off. It serves the benchmark, and the names may change
    #[cfg(feature = "jit")]
    #[arg(long, value_name = "PASS", value_delimiter = ',', hide = true)]
    disable_pass: Vec<esojit::testing::Pass>,

    /// Print what the compiler did, and where the run was slow
    #[arg(long, help_heading = INSPECTION)]
    pub stats: bool,
    /// Trace each instruction with the state after it (interpreted)
    #[arg(long, help_heading = INSPECTION)]
    debug: bool,
    /// Print the hottest lines, functions and loops
    #[arg(long, help_heading = INSPECTION)]
    profile: bool,
    /// Print each region as it is compiled
    #[arg(long, value_name = "FORM", value_delimiter = ',', help_heading = INSPECTION)]
    emit: Vec<Listing>,
}

const INSPECTION: &str = "Looking inside (on standard error)";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Listing {
    Graph,
    Clif,
    Asm,
}

impl RunArgs {
    pub fn options(&self) -> Options {
        let mut options = self.settings.options();
        options.jit &= !self.no_jit;
        options.jit_sync = self.jit_sync;
        options.jit_threshold = self.jit_threshold.map(|threshold| threshold.try_into().unwrap_or(u32::MAX));
        #[cfg(feature = "jit")]
        {
            options.passes = esojit::testing::Passes::without(self.disable_pass.iter().copied());
        }
        options.trace = self.debug;
        options.profile = self.profile;
        options.count_steps = self.stats;
        options.emit_graph = self.emit.contains(&Listing::Graph);
        options.emit_clif = self.emit.contains(&Listing::Clif);
        options.emit_asm = self.emit.contains(&Listing::Asm);
        options
    }
}

#[derive(Args)]
pub struct CompareArgs {
    /// Run each engine this many times, and give the median and the range
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = positive_count)]
    pub runs: u32,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub run: RunArgs,
}

#[derive(Args)]
pub struct CheckArgs {
    /// Also warn of what --quirks, or a later revision of Numlang, would run differently
    #[arg(long)]
    pub portability: bool,
    /// Print the diagnostics as one JSON object
    #[arg(long)]
    pub json: bool,
    /// The programs
    #[arg(value_name = "FILE", required_unless_present = "code", help_heading = "Program")]
    files: Vec<PathBuf>,
    /// A program's text, in place of files; needs --lang
    #[arg(
        short = 'e',
        value_name = "CODE",
        conflicts_with = "files",
        allow_hyphen_values = true,
        help_heading = "Program"
    )]
    code: Option<OsString>,
    #[command(flatten)]
    dialect: Dialect,
}

impl CheckArgs {
    pub fn sources(&self) -> impl Iterator<Item = SourceArgs> {
        let files = self.files.iter().map(|file| (Some(file.clone()), None));
        let code = self.code.iter().map(|code| (None, Some(code.clone())));
        files.chain(code).map(|(file, code)| SourceArgs { file, code, dialect: self.dialect.clone() })
    }
}

#[derive(Args)]
pub struct ExplainArgs {
    /// A program; or, with --lang, an instruction's code or name
    #[arg(value_name = "FILE|INSTRUCTION", required_unless_present_any = ["code", "lang"], help_heading = "Program")]
    pub subject: Option<PathBuf>,
    /// A program's text, in place of a file; needs --lang
    #[arg(
        short = 'e',
        value_name = "CODE",
        conflicts_with = "subject",
        allow_hyphen_values = true,
        help_heading = "Program"
    )]
    pub code: Option<OsString>,
    #[command(flatten)]
    pub dialect: Dialect,
}

impl ExplainArgs {
    pub fn source(&self) -> SourceArgs {
        SourceArgs { file: self.subject.clone(), code: self.code.clone(), dialect: self.dialect.clone() }
    }
}

fn language() -> impl TypedValueParser<Value = Language> {
    PossibleValuesParser::new(Language::ALL.iter().map(|language| language.name()))
        .try_map(|name| Language::from_name(&name).ok_or("no such language"))
}
