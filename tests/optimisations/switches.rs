//! Each pass's switch changes what is compiled.

use crate::{control, tail_calls};
use esojit::testing::{Pass, Passes, Setup, observe};
use esojit::{Language, Options, Program};
use std::path::Path;

/// Small runs of some of the benchmark's workloads, each with its input.
const WORKLOADS: [(&str, &str); 10] = [
    ("change.num", "30"),
    ("collatz.dec", "300"),
    ("amicable.dec", "300"),
    ("calendar.num", "3000"),
    ("editdist.mcl", "100"),
    ("insertion.mcl", "300"),
    ("knapsack.mcl", "3"),
    ("heapsort.mcl", "2000"),
    ("tape.mcl", "300"),
    ("spectral.num", "30"),
];

/// For what those do not reach.
const MCL_SNIPPETS: [&str; 2] = [
    "94p w $ 9m xT xtw_ xtd28pmxT x> xt7+28pmxT x< xt:_ x> d :",
    "1 0 xV 99* w 93p w $ 2m 9* r + 9 / ?_ 1 1xv 3* u 99p m xV 0:_ d : _ 9R d : 1xv o",
];

const LOOKUP: &str = "5000 50 5 38 0 & |0 0 12 20 7 28 |0 1 12 20 3 28 |0 2 12 20 9 28 |0 3 12 20 1 28 4 ; ; ; ; | ;";

fn programs() -> Vec<(Program, &'static str)> {
    let workload = |(name, input): (&str, &'static str)| {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads").join(name);
        let language = Language::ALL.iter().find(|language| name.ends_with(language.extension())).unwrap();
        (Program::parse(*language, std::fs::read_to_string(path).unwrap().as_str()).unwrap(), input)
    };
    let snippets = MCL_SNIPPETS.map(|source| (Program::parse(Language::Mcl, source).unwrap(), ""));
    let lookup = (Program::parse(Language::Numlang, LOOKUP).unwrap(), "");
    let cycle = (Program::parse(Language::Numlang, format!("{} 300 .0", tail_calls::pair("")).as_str()).unwrap(), "");
    let leaf = (Program::parse(Language::Numlang, control::two_calls("16 99 -").as_str()).unwrap(), "");
    snippets.into_iter().chain([lookup, cycle, leaf]).chain(WORKLOADS.map(workload)).collect()
}

fn graphs(run: &(Program, &str), passes: Passes) -> Vec<String> {
    graphs_at(Some(100), run, passes)
}

/// The graphs, less the addresses in them, which differ from run to run.
fn graphs_at(threshold: Option<u32>, (program, input): &(Program, &str), passes: Passes) -> Vec<String> {
    let mut options = Options::default();
    options.jit_threshold = threshold;
    options.jit_sync = true;
    options.emit_graph = true;
    options.passes = passes;
    let log = observe(program, input.as_bytes(), &options, Setup::default()).log;
    log.lines().map(|line| line.split("load.flag").next().unwrap().to_owned()).collect()
}

#[test]
fn every_switch_changes_a_graph() {
    let programs = programs();
    let with_all = || programs.iter().map(|program| graphs(program, Passes::default())).collect::<Vec<_>>();
    let usual = with_all();
    assert!(usual == with_all(), "graphs differ with no change of passes");
    let is_idle = |&&pass: &&Pass| {
        programs.iter().zip(&usual).all(|(program, usual)| graphs(program, Passes::without([pass])) == *usual)
    };
    let idle: Vec<Pass> = Pass::ALL.iter().filter(is_idle).copied().collect();
    assert_eq!(idle, []);
}

/// This program's branches are nearly all in inlined functions, and depend on the month. A sample sees only January.
#[test]
fn a_sample_does_not_speak_for_an_inlined_function() {
    let source = include_str!("../../benches/workloads/calendar.num");
    let calendar = (Program::parse(Language::Numlang, source).unwrap(), "300");
    let branches = |passes| graphs_at(None, &calendar, passes).iter().filter(|line| line.contains("branch")).count();
    assert_eq!(branches(Passes::default()), branches(Passes::without([Pass::Resampling])));
}
