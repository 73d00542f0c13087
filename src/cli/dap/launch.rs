//! Reads the arguments of `launch`.

use crate::cli::args::RunArgs;
use crate::cli::load::{self, LoadError};
use clap::Parser;
use esojit::{Options, Program};
use serde_json::Value;
use std::io::{self, Read};
use std::path::PathBuf;

/// Each attribute that stands for one of `run`'s flags.
const FLAGS: [(&str, &str); 16] = [
    ("input", "--input-text"),
    ("inputFile", "--input"),
    ("lang", "--lang"),
    ("quirks", "--quirks"),
    ("stackSize", "--stack-size"),
    ("seed", "--seed"),
    ("clock", "--clock"),
    ("strict", "--strict"),
    ("unbuffered", "--unbuffered"),
    ("maxSteps", "--max-steps"),
    ("maxMemory", "--max-memory"),
    ("maxOutput", "--max-output"),
    ("timeout", "--timeout"),
    ("noJit", "--no-jit"),
    ("jitThreshold", "--jit-threshold"),
    ("jitSync", "--jit-sync"),
];

pub struct Launch {
    pub program: Program,
    pub input: Box<dyn Read>,
    pub options: Options,
    pub manner: Manner,
}

pub struct Manner {
    pub path: PathBuf,
    pub stops_on_entry: bool,
    /// Whether the client has asked only to run the program.
    pub ignores_breakpoints: bool,
}

#[derive(Parser)]
#[command(no_binary_name = true)]
struct CommandLine {
    #[command(flatten)]
    args: RunArgs,
}

impl Launch {
    pub fn new(arguments: &Value) -> Result<Self, String> {
        let path = arguments["program"].as_str().ok_or("`launch` needs the path of a `program`")?;
        // Standard input carries the protocol.
        if [path, arguments["inputFile"].as_str().unwrap_or_default()].contains(&"-") {
            return Err("a debug adapter cannot read a program or its input from `-`".into());
        }
        let flags = FLAGS.iter().filter_map(|&(attribute, flag)| match &arguments[attribute] {
            Value::Null | Value::Bool(false) => None,
            Value::Bool(true) => Some(flag.to_owned()),
            Value::String(text) => Some(format!("{flag}={text}")),
            other => Some(format!("{flag}={other}")),
        });
        let first_line =
            |error: clap::Error| error.to_string().lines().next().unwrap_or_default().replace("error: ", "");
        let CommandLine { args } =
            CommandLine::try_parse_from(flags.chain(["--".into(), path.into()])).map_err(first_line)?;
        let mut options = args.options();
        options.unbuffered = args.settings.unbuffered;
        let ignores_breakpoints = arguments["noDebug"] == true;
        Ok(Self {
            program: load::program(&args.source).map_err(describe)?,
            input: load::input(&args).map_err(describe)?.unwrap_or_else(|| Box::new(io::empty())),
            options,
            manner: Manner {
                path: std::path::absolute(path).unwrap_or_else(|_| path.into()),
                stops_on_entry: arguments["stopOnEntry"] == true && !ignores_breakpoints,
                ignores_breakpoints,
            },
        })
    }
}

fn describe(error: LoadError) -> String {
    error.ending().error().unwrap_or_default()
}
