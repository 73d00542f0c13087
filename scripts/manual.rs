//! Writes the manual pages into the folder that is its argument.

#[allow(dead_code, unused_imports)]
#[path = "../src/cli/args/mod.rs"]
mod args;

use clap::CommandFactory;

fn main() -> std::io::Result<()> {
    clap_mangen::generate_to(args::Cli::command(), std::env::args_os().nth(1).expect("a folder"))
}
