//! The command line: one file for each command that does more than print a list.

mod args;
mod build;
mod check;
mod compare;
mod console;
mod dap;
mod debug;
mod ending;
mod explain;
mod figures;
mod framing;
mod load;
mod lsp;
mod paced;
mod report_file;
mod run;
mod signals;
mod stdio;
mod system;
mod test;

use args::{Cli, Command};
use clap::CommandFactory;
use console::{Status, print_with, report};
use esojit::Language;
use std::io::Write;

/// This is enough for all that does not grow with a program or its data.
const START_UP_BYTES: usize = 3 << 20;

/// Returns the exit status.
pub fn main() -> u8 {
    if !system::has_room(START_UP_BYTES) {
        _ = { stdio::Output::STDERR }
            .write_all(b"error: memory limit reached: the system refused the memory to start\n");
        return console::LIMIT;
    }
    system::catch_signals();
    let status = build::run_built_in().unwrap_or_else(|| Cli::read().map_or_else(|error| show_help(&error), execute));
    if let Some(signal) = signals::caught() {
        signals::end_by(signal);
    }
    status.unwrap_or_else(|status| status)
}

/// Shows the help or the version that was asked for, or what is wrong with the arguments.
fn show_help(error: &clap::Error) -> Status {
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
        Command::Check(args) => check::check(&args),
        Command::Test(args) => test::test(&args),
        Command::Explain(args) => explain::explain(&args),
        Command::Lsp { .. } => lsp::serve(),
        Command::Dap => dap::serve(),
        Command::Dump(args) => {
            let program = load::program(&args).map_err(|error| error.show())?;
            print_with(|output| program.dump(output))
        }
        Command::Languages => print_with(list_languages),
        Command::Completions { shell } => {
            // The generator panics if it cannot write, so it is given memory to write to.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "esojit", &mut script);
            print_with(|output| output.write_all(&script))
        }
    }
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
