//! Measures the JIT against its target for cost over `--no-jit`, on programs that are hard on a compiler.
//!
//! The worst case is a program that ends just after it gets hot, so each is swept from one round upwards.

use crate::ESOJIT;
use crate::measure::{self, Measurement, Scratch};
use crate::shapes::{self, Shape};
use std::path::Path;

/// The sweep ends where the interpreter takes this long.
const LONGEST_SECONDS: f64 = 0.4;
const RUNS: usize = 3;

/// How much of what the target allows beyond `plain` was used: of elapsed time, processor time and memory.
fn shares(plain: &Measurement, jit: &Measurement) -> [f64; 3] {
    [
        (jit.seconds - plain.seconds) / (0.5 * plain.seconds + 0.03),
        (jit.processor_seconds - plain.processor_seconds) / (1.5 * plain.processor_seconds + 0.06),
        (jit.peak_bytes as f64 - plain.peak_bytes as f64) / 64e6,
    ]
}

pub fn report(scratch: &Scratch) {
    println!("\n| cost | Elapsed time | Processor time | Memory | Longest run, over `--no-jit` |");
    println!("| --- | ---: | ---: | ---: | ---: |");
    shapes::all().iter().for_each(|shape| sweep(shape, scratch));
}

fn sweep(shape: &Shape, scratch: &Scratch) {
    let program = scratch.write(&Path::new("shape").with_extension(shape.language.extension()), &shape.source);
    let mut worst = [0.0f64; 3];
    for rounds in (0..).map(|doublings| 1 << doublings) {
        scratch.write_input(rounds, None);
        let command = |flags: &[String]| Some(measure::command(ESOJIT, [program.as_os_str()], flags));
        let [plain, jit] =
            scratch.best_of(RUNS, &mut [command(&["--no-jit".into()]), command(&[])]).map(Option::unwrap);
        assert_eq!(plain.digest, jit.digest, "the outputs of {} differ", shape.name);
        worst = std::array::from_fn(|index| worst[index].max(shares(&plain, &jit)[index]));
        if plain.seconds > LONGEST_SECONDS {
            let [elapsed, processor, memory] = worst.map(|share| 100.0 * share);
            let ratio = jit.seconds / plain.seconds;
            return println!("| {} | {elapsed:.0}% | {processor:.0}% | {memory:.0}% | {ratio:.2} |", shape.name);
        }
    }
}
