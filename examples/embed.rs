//! Runs one program on several threads, each with its own input and a limit: `cargo run --example embed`.

use esojit::{Language, Options, Program};
use std::thread;

/// Counts the steps of the Collatz sequence from the number that it reads. From 0, it never ends.
const COLLATZ: &str = "i $ d w _ $ 2 m ? _ 3 * u 2 * 0 : _ 2 / r u R $ d : r o";

fn main() -> Result<(), esojit::Error> {
    let program = Program::parse(Language::Mcl, COLLATZ)?;
    let mut options = Options::default();
    options.max_steps = Some(1_000_000);

    let run = |input: &str| {
        let mut output = Vec::new();
        match program.run(input.as_bytes(), &mut output, &options) {
            Ok(_) => format!("{input}: {} steps", String::from_utf8_lossy(&output)),
            Err(error) => format!("{input}: {}", error.message()),
        }
    };
    thread::scope(|scope| {
        for thread in ["27", "97", "0"].map(|input| scope.spawn(move || run(input))) {
            println!("{}", thread.join().expect("a run does not panic"));
        }
    });
    Ok(())
}
