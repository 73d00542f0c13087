//! The command line: one file for each command that does more than print a list.

mod args;
mod build;
mod compare;
mod console;
mod debug;
mod figures;
mod load;
mod paced;
mod run;
mod signals;
mod stdio;
mod system;

use args::{CheckArgs, Cli, Command};
use clap::CommandFactory;
use console::{Status, print_with, report};
use esojit::Language;
use std::io::Write;

/// Returns the exit status.
pub fn main() -> u8 {
    system::catch_signals();
    let status = build::run_built_in().unwrap_or_else(|| Cli::read().map_or_else(|error| explain(&error), execute));
    if let Some(signal) = signals::caught() {
        system::end_by(signal);
    }
    status.unwrap_or_else(|status| status)
}

/// Shows the help or the version that was asked for, or what is wrong with the arguments.
fn explain(error: &clap::Error) -> Status {
    let text = error.render().ansi().to_string();
    if error.use_stderr() {
        report(&text.trim_end());
        return Err(console::USAGE);
    }
    let text = console::styled_for(anstream::stdout().current_choice(), text);
    print_with(|output| output.write_all(text.as_bytes()))
}

fn execute(cli: Cli) -> Status {
    match cli.command.unwrap_or(Command::Run(cli.run)) {
        Command::Run(args) => run::run(&args),
        Command::Compare(args) => compare::compare(&args),
        Command::Debug(args) => debug::debug(&args),
        Command::Build(args) => build::build(&args),
        Command::Check(args) => Ok(check(&args)),
        Command::Dump(args) => load::program(&args).and_then(|program| print_with(|output| program.dump(output))),
        Command::Languages => print_with(list_languages),
        Command::Completions { shell } => {
            // The generator panics if it cannot write, so it is given memory to write to.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "esojit", &mut script);
            print_with(|output| output.write_all(&script))
        }
    }
}

/// Goes on after a bad file, and returns the highest status.
fn check(args: &CheckArgs) -> u8 {
    let check_one = |source| -> Status {
        let program = load::program(&source)?;
        program.warnings().iter().for_each(report);
        if args.portability {
            program.portability_warnings().iter().for_each(report);
        }
        Ok(0)
    };
    args.sources().map(|source| check_one(source).unwrap_or_else(|status| status)).max().unwrap_or(0)
}

fn list_languages(output: &mut dyn Write) -> std::io::Result<()> {
    writeln!(output, "{:<9}{:<11}{:<43}Designed by", "--lang", "Extension", "Language")?;
    Language::ALL.iter().try_for_each(|language| {
        writeln!(
            output,
            "{:<9}.{:<10}{:<43}{}",
            language.name(),
            language.extension(),
            language.title(),
            language.designer()
        )
    })
}
