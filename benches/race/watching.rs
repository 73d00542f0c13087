//! What watches and conditions cost, over the debugger's `continue` without any.

use crate::measure::{self, Scratch};
use crate::{ESOJIT, Workload};
use esojit::{Debugger, Motion, Options, Place, Program, Source, Store, Value};
use std::collections::HashMap;
use std::fs::File;
use std::path::Path;

const RUNS: usize = 3;
/// The run is sampled for so many steps, from its middle on.
const SAMPLED_STEPS: u64 = 2000;
/// No workload has this value in the place that is watched.
const NEVER: &str = "-987654321";
const MOVES: [&str; 5] = ["Unused", "Busiest", "Breakpoint", "Back, unused", "Back, busiest"];

pub fn report(workloads: &[Workload], folder: &Path, scratch: &Scratch) {
    println!("\n| watching | {} |\n| --- |{}", MOVES.join(" | "), " ---: |".repeat(MOVES.len()));
    let print_row = |name: &str, row: [f64; MOVES.len()]| {
        println!("| {name} | {} |", row.map(|ratio| format!("{ratio:.2}")).join(" | "));
    };
    let mut rows = Vec::new();
    for workload in workloads.iter().filter(|workload| workload.group == "programs") {
        let row = ratios(workload, folder, scratch);
        print_row(&format!("`{}`", workload.program.display()), row);
        rows.push(row);
    }
    let mean = |column| crate::geometric_mean(rows.iter().map(|row| row[column]));
    print_row("**geometric mean**", std::array::from_fn(mean));
}

fn ratios(workload: &Workload, folder: &Path, scratch: &Scratch) -> [f64; MOVES.len()] {
    let program = folder.join(&workload.program);
    scratch.write_input(workload.size, workload.line.as_deref());
    let input = scratch.move_input();
    let Choice { unused, busiest, instruction } = Choice::for_run(&program, &input, &workload.args);
    let condition = format!("if {busiest} == {NEVER}");
    let seconds = |(script, ending): &(String, &str)| {
        scratch.write_input(1, Some(script));
        let args = ["debug".as_ref(), program.as_os_str(), "--input".as_ref(), input.as_os_str()];
        let [run] = scratch.best_of(1, &mut [Some(measure::command(ESOJIT, args, &workload.args))]).map(Option::unwrap);
        assert!(
            run.stderr.contains(ending) && !run.stderr.contains("error"),
            "{script} on {program:?}: {}",
            run.stderr
        );
        run.seconds
    };
    let forwards = |setup: String| (format!("{setup}\ncontinue\n"), "has ended");
    let backwards = |setup: String| (format!("continue\n{setup}\nreverse-continue\n"), "step 0\n");
    let scripts = [
        forwards(String::new()),
        forwards(format!("watch {unused}")),
        forwards(format!("watch {busiest} {condition}")),
        forwards(format!("break {instruction} {condition}")),
        backwards(format!("watch {unused}")),
        backwards(format!("watch {busiest} {condition}")),
    ];
    // The scripts run in turn, so that a busy moment slows them alike.
    let mut fastest = [f64::INFINITY; MOVES.len() + 1];
    for _ in 0..RUNS {
        fastest = std::array::from_fn(|index| fastest[index].min(seconds(&scripts[index])));
    }
    let [plain, unused, busiest, breakpoint, back_unused, back_busiest] = fastest;
    // The run to the end is taken off again, but noise must not make the rest vanish.
    let way_back = |time: f64| (time - plain).max(plain / 2.0);
    [unused, busiest, breakpoint, way_back(back_unused), way_back(back_busiest)].map(|time| time / plain)
}

/// What to set triggers on. Both places are in one store, which is the stack only if no other changes.
struct Choice {
    unused: String,
    busiest: String,
    instruction: String,
}

impl Choice {
    fn for_run(path: &Path, input: &Path, args: &[String]) -> Self {
        let source = Source::read("", File::open(path).unwrap()).unwrap();
        let parse = if args.iter().any(|arg| arg == "--quirks") { Program::parse_with_quirks } else { Program::parse };
        let program = parse(esojit::Language::from_path(path).unwrap(), source).unwrap();
        let (mut input, mut output, mut options) = (File::open(input).unwrap(), std::io::sink(), Options::default());
        options.stack_size = usize::MAX;
        let mut run = program.debug(&mut input, &mut output, &options);
        run.go(Motion::Continue);
        run.go(Motion::Goto(run.steps() / 2));
        let mut changes = HashMap::<Place, usize>::new();
        let mut visits = std::collections::BTreeMap::new();
        for _ in 0..SAMPLED_STEPS {
            *visits.entry(run.position().location().unwrap()).or_insert(0) += 1;
            let before: Vec<_> = places_in_reach(&run).into_iter().map(|place| (place, run.value(place))).collect();
            run.go(Motion::Step(1));
            let changed = before.into_iter().filter(|(place, value)| run.value(*place) != *value);
            changed.for_each(|(place, _)| *changes.entry(place).or_default() += 1);
        }
        let rank =
            |&(place, count): &(Place, usize)| (place.store != Store::Stack, count, place.index, place.store.name());
        let (busiest, _) = changes.into_iter().max_by_key(rank).unwrap();
        let unused = unused_place(&mut run, busiest.store);
        let (instruction, _) = visits.into_iter().max_by_key(|&(_, count)| count).unwrap();
        Self { unused: run.value(unused).name, busiest: run.value(busiest).name, instruction: instruction.to_string() }
    }
}

/// The places that the next step may change.
fn places_in_reach(run: &Debugger) -> Vec<Place> {
    let indexes = |store| match store {
        Store::Stack => (run.count(store) as i64 - 2).max(0)..run.count(store) as i64 + 1,
        Store::Variables if run.language() == esojit::Language::Numlang => 0..100,
        Store::Variables => 0..0,
        _ => run.cursor(store).map_or(0..1, |head| head..head + 1),
    };
    let places = run.stores().iter().flat_map(|&store| indexes(store).map(move |index| Place::new(store, index)));
    places.chain(run.next_variable()).collect()
}

fn unused_place(run: &mut Debugger, store: Store) -> Place {
    const FAR: i64 = 1 << 40;
    if run.language() != esojit::Language::Numlang || store == Store::Stack {
        return Place::new(if store == Store::Register { Store::Stack } else { store }, FAR);
    }
    run.go(Motion::Continue);
    let last_zero = run.values(store, 0..=99).filter(Value::is_blank).last();
    last_zero.map_or(Place::new(Store::Stack, FAR), |value| Place::new(store, value.index))
}
