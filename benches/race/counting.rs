//! What it costs to count: a profile, and the debugger's run to a breakpoint, each over a plain run.

use crate::measure::{self, Scratch};
use crate::{ESOJIT, Workload};
use std::path::Path;

const RUNS: usize = 3;

pub fn report(workloads: &[Workload], folder: &Path, scratch: &Scratch) {
    let ratios: Vec<_> = workloads.iter().map(|workload| ratios(workload, folder, scratch)).collect();
    println!("\n| counting | Geometric mean | Over twice a plain run |\n| --- | ---: | --- |");
    for (column, name) in ["`--profile`", "`debug`"].into_iter().enumerate() {
        let mean = crate::geometric_mean(ratios.iter().map(|row| row[column]));
        let slow = workloads.iter().zip(&ratios).filter(|(_, row)| row[column] > 2.0);
        let slow: Vec<_> =
            slow.map(|(workload, row)| format!("`{}` {:.1}", workload.program.display(), row[column])).collect();
        println!("| {name} | {mean:.2} | {} |", slow.join(", "));
    }
}

fn ratios(workload: &Workload, folder: &Path, scratch: &Scratch) -> [f64; 2] {
    let program = folder.join(&workload.program);
    scratch.write_input(workload.size, workload.line.as_deref());
    let input = scratch.move_input();
    let last_line = std::fs::read_to_string(&program).unwrap().lines().count();
    scratch.write_input(1, Some(&format!("break {last_line}\ncontinue\ndelete\ncontinue\n")));
    let mut commands = ["run", "--profile", "debug"].map(|word| {
        let args = [word.as_ref(), program.as_os_str(), "--input".as_ref(), input.as_os_str()];
        Some(measure::command(ESOJIT, args, &workload.args))
    });
    let [plain, profiled, debugged] = scratch.best_of(RUNS, &mut commands).map(Option::unwrap);
    assert!(plain.digest == profiled.digest && plain.digest == debugged.digest, "the outputs of {program:?} differ");
    [profiled.seconds / plain.seconds, debugged.seconds / plain.seconds]
}
