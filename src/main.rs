//! The `esojit` command. It uses only the library's public API.

#![deny(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod cli;

fn main() -> std::process::ExitCode {
    cli::main().into()
}
