//! What each optimisation buys: the time with it switched off, over the time with all of them.

use crate::measure::{self, Measurement, Scratch};
use crate::{ESOJIT, Workload, geometric_mean};
use esojit::testing::Pass;
use std::path::Path;
use std::process::{Command, Stdio};

const RUNS: usize = 3;
/// A program is named in the table if it takes so many times as long without the pass.
const NOTABLE_RATIO: f64 = 1.25;
const MOST_NAMED: usize = 3;

pub fn report(workloads: &[Workload], folder: &Path, scratch: &Scratch) {
    let ratios: Vec<Vec<f64>> = workloads.iter().map(|workload| ratios(workload, folder, scratch)).collect();
    let mut groups: Vec<&str> = workloads.iter().map(|workload| &*workload.group).collect();
    groups.dedup();
    println!("\n| Without | {} | Slowed by a quarter or more |", groups.join(" | "));
    println!("| --- |{} --- |", " ---: |".repeat(groups.len()));
    for (index, pass) in Pass::ALL.iter().enumerate() {
        let column: Vec<(&Workload, f64)> = workloads.iter().zip(ratios.iter().map(|row| row[index])).collect();
        let mean = |group: &&str| {
            let members = column.iter().filter(|(workload, _)| workload.group == *group);
            format!("{:.2}", geometric_mean(members.map(|&(_, ratio)| ratio)))
        };
        let means: Vec<String> = groups.iter().map(mean).collect();
        println!("| `{}` | {} | {} |", pass.name(), means.join(" | "), slowest(column));
    }
}

fn slowest(mut column: Vec<(&Workload, f64)>) -> String {
    column.retain(|&(_, ratio)| ratio >= NOTABLE_RATIO);
    column.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    let describe = |(workload, ratio): &(&Workload, f64)| format!("`{}` {ratio:.1}", workload.program.display());
    let mut names: Vec<String> = column.iter().take(MOST_NAMED).map(describe).collect();
    if column.len() > MOST_NAMED {
        names.push(format!("and {} more", column.len() - MOST_NAMED));
    }
    names.join(", ")
}

/// One ratio for each pass. It is exactly 1 where the pass changes no graph, which spares the time and the noise.
fn ratios(workload: &Workload, folder: &Path, scratch: &Scratch) -> Vec<f64> {
    let (program, _) = workload.prepare(folder, scratch);
    let command = |pass: Option<Pass>| {
        let mut command = measure::command(ESOJIT, [program.as_os_str()], &workload.args);
        command.args(pass.map(|pass| format!("--disable-pass={}", pass.name())));
        command
    };
    let usual = graphs(command(None), scratch);
    let changes_graphs = |&pass: &Pass| graphs(command(Some(pass)), scratch) != usual;
    let matters: Vec<bool> = std::thread::scope(|scope| {
        let halves = Pass::ALL.chunks(Pass::ALL.len().div_ceil(2));
        let search = |half: &'static [Pass]| scope.spawn(|| half.iter().map(changes_graphs).collect::<Vec<_>>());
        let threads: Vec<_> = halves.map(search).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    // The first command has every pass. They all run in turn, so that a busy moment slows them alike.
    let switched_off = Pass::ALL.iter().zip(matters).map(|(&pass, matters)| matters.then(|| command(Some(pass))));
    let mut commands: Vec<_> = std::iter::once(Some(command(None))).chain(switched_off).collect();
    let commands: &mut [_; Pass::ALL.len() + 1] = commands.as_mut_array().unwrap();
    let [with_all, without @ ..] = scratch.best_of(RUNS, commands);
    let with_all = with_all.unwrap();
    let ratio = |without: &Measurement| {
        assert_eq!(with_all.digest, without.digest, "a pass changes the output of {program:?}");
        without.seconds / with_all.seconds
    };
    without.iter().map(|without| without.as_ref().map_or(1.0, ratio)).collect()
}

/// The graphs that a run compiles, less the one address in them, which differs from run to run.
fn graphs(mut command: Command, scratch: &Scratch) -> Vec<String> {
    command.args(["--jit-sync", "--emit", "graph"]).stdin(scratch.input()).stdout(Stdio::null());
    let listing = String::from_utf8(command.output().unwrap().stderr).unwrap();
    listing.lines().filter(|line| !line.contains("load.flag")).map(str::to_owned).collect()
}
