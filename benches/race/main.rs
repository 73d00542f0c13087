//! Times each workload in both engines beside its twins, as whole processes, and checks every output.
//!
//! `cargo bench -- WORD…` runs the workloads whose name or group contains one of the words. With the word
//! `jit-only`, the interpreter is left out wherever there is a C twin.

mod cost;
mod counting;
mod editor;
mod measure;
mod passes;
mod plain_c;
#[path = "../../tests/costs/shapes.rs"]
mod shapes;
mod translated;
mod watching;

use measure::{Measurement, Scratch};
use serde::Deserialize;
use std::path::{Path, PathBuf};
use std::process::Command;

const ESOJIT: &str = env!("CARGO_BIN_EXE_esojit");
const RUNS: usize = 5;
/// The groups that the headline figure covers.
const WHOLE_PROGRAMS: [&str; 4] = ["programs", "habits", "hard", COMPILED];
/// The group of programs that a naive compiler wrote. Each one's twin is its own translation into [plain C](plain_c).
const COMPILED: &str = "compiled";
/// The groups whose baseline is the interpreter: programs that defeat speculation, and long runs.
const WITHOUT_TWINS: [&str; 2] = ["hostile", "long"];
const GROWTH: u64 = 30_000_000;
/// The characters and the rounds of each machine-written program.
const TRANSLATED: [(usize, u64); 3] = [(30_000, 300_001), (500_000, 30_001), (5_000_000, 5001)];

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
struct Workload {
    program: PathBuf,
    /// One of [`WHOLE_PROGRAMS`], `core`, `extra`, `translated`, or [`WITHOUT_TWINS`].
    group: String,
    args: Vec<String>,
    /// The input is this number on a line, or `line` so many times.
    size: u64,
    line: Option<String>,
    c_twin: Option<PathBuf>,
    lua_twin: Option<PathBuf>,
    stdout_sha256: Option<String>,
    /// The length of a program that is to be generated.
    characters: Option<usize>,
}

impl Workload {
    /// Writes the input, and the program if it is generated. Returns the paths of the program and of its C twin.
    fn prepare(&self, folder: &Path, scratch: &Scratch) -> (PathBuf, Option<PathBuf>) {
        scratch.write_input(self.size, self.line.as_deref());
        match self.characters.map(translated::generate) {
            Some(pair) => (
                scratch.write(&self.program, &pair.mcl),
                Some(scratch.write(&self.program.with_extension("c"), &pair.c)),
            ),
            None if self.group == COMPILED => {
                let program = folder.join(&self.program);
                let twin = scratch.write(&self.program.with_extension("c"), &plain_c::translate(&program));
                (program, Some(twin))
            }
            None => (folder.join(&self.program), self.c_twin.as_ref().map(|twin| folder.join(twin))),
        }
    }
}

struct Row {
    jit: Measurement,
    compile_time: String,
    c: Option<Measurement>,
    interpreter: Option<Measurement>,
    lua: Option<Measurement>,
}

impl Row {
    /// The C twin's time, or without one the interpreter's.
    fn baseline(&self) -> f64 {
        self.c.as_ref().or(self.interpreter.as_ref()).expect("every workload has a baseline").seconds
    }
}

fn main() {
    let mut words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let jit_only = words.extract_if(.., |word| word == "jit-only").count() > 0;
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads");
    let scratch = Scratch::new(Path::new(env!("CARGO_TARGET_TMPDIR")));
    let mut workloads: Vec<Workload> =
        serde_json::from_slice(&std::fs::read(folder.join("workloads.json")).unwrap()).unwrap();
    workloads.extend(TRANSLATED.map(|(characters, size)| Workload {
        program: format!("translated{}k.mcl", characters / 1000).into(),
        group: "translated".into(),
        size,
        characters: Some(characters),
        ..Workload::default()
    }));
    let matches = |workload: &Workload, word: &String| {
        workload.group == *word || workload.program.to_string_lossy().contains(word)
    };
    let counted: Vec<_> =
        workloads.iter().filter(|workload| ["programs", "core"].contains(&&*workload.group)).cloned().collect();
    // The largest program would take as long as all the others, and the hostile ones measure the policy.
    let is_for_passes = |workload: &&Workload| workload.group != "hostile" && workload.characters < Some(1_000_000);
    let for_passes: Vec<_> = workloads.iter().filter(is_for_passes).cloned().collect();
    workloads.retain(|workload| words.is_empty() || words.iter().any(|word| matches(workload, word)));

    // This comes first because a child's peak memory starts from this process's.
    if words.is_empty() || words.iter().any(|word| word == "start-up") {
        start_up(&scratch);
    }
    if words.is_empty() || words.iter().any(|word| word == "cost") {
        cost::report(&scratch);
    }
    let mut headline = Vec::new();
    for group in workloads.chunk_by(|a, b| a.group == b.group) {
        let baseline = if WITHOUT_TWINS.contains(&&*group[0].group) { "--no-jit" } else { "C" };
        println!("\n| {} | {baseline} | JIT | LuaJIT | Interpreter | Compile time | Peak memory |", group[0].group);
        println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
        let rows: Vec<Row> =
            group.iter().map(|workload| report(workload, race(workload, &folder, &scratch, jit_only))).collect();
        if WHOLE_PROGRAMS.contains(&&*group[0].group) {
            headline.extend(rows.iter().map(|row| row.jit.seconds / row.baseline()));
        }
        let mean = |column: fn(&Row) -> Option<&Measurement>| {
            let ratios: Option<Vec<f64>> = rows.iter().map(|row| Some(column(row)?.seconds / row.baseline())).collect();
            ratio(ratios.map(|ratios| geometric_mean(ratios.into_iter())))
        };
        println!(
            "| **geometric mean** | | **{}** | | {} | | |",
            mean(|row| Some(&row.jit)),
            mean(|row| row.interpreter.as_ref())
        );
    }
    if let Some(worst) = headline.iter().copied().reduce(f64::max) {
        let mean = geometric_mean(headline.iter().copied());
        println!("\nOver {} whole programs, the geometric mean is {mean:.2} and the worst {worst:.2}.", headline.len());
    }
    if words.is_empty() || words.iter().any(|word| word == "counting") {
        counting::report(&counted, &folder, &scratch);
    }
    if words.is_empty() || words.iter().any(|word| word == "watching") {
        watching::report(&counted, &folder, &scratch);
    }
    if words.is_empty() || words.iter().any(|word| word == "passes") {
        passes::report(&for_passes, &folder, &scratch);
    }
    if words.is_empty() || words.iter().any(|word| word == "editor") {
        editor::report(&folder);
    }
    if words.is_empty() || words.iter().any(|word| word == "growth") {
        growth(&scratch);
    }
}

fn geometric_mean(ratios: impl Iterator<Item = f64>) -> f64 {
    let logarithms: Vec<f64> = ratios.map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}

fn ratio(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| format!("{value:.*}", if value < 10.0 { 2 } else { 0 }))
}

fn report(workload: &Workload, row: Row) -> Row {
    let of =
        |measurement: Option<&Measurement>| ratio(measurement.map(|measurement| measurement.seconds / row.baseline()));
    let compile_time = &row.compile_time;
    let times = [of(Some(&row.jit)), of(row.lua.as_ref()), of(row.interpreter.as_ref())].join(" | ");
    let name = workload.program.display();
    let memory = row.jit.peak_bytes as f64 / 1e6;
    println!("| `{name}` | {:.3} s | {times} | {compile_time} | {memory:.0} MB |", row.baseline());
    row
}

fn race(workload: &Workload, folder: &Path, scratch: &Scratch, jit_only: bool) -> Row {
    let (program, c_twin) = workload.prepare(folder, scratch);
    let esojit = |flag: &str| measure::command(ESOJIT, [flag.as_ref(), program.as_os_str()], &workload.args);
    let has_luajit = Command::new("luajit").arg("-v").output().is_ok();
    // MCL's arithmetic wraps.
    let c_flags: &[&str] = if workload.group == COMPILED { &["-fwrapv"] } else { &[] };
    let mut runners = [
        Some(esojit("run")),
        c_twin.as_ref().map(|twin| Command::new(scratch.compile(twin, c_flags))),
        c_twin.is_none().then(|| esojit("--no-jit")),
        workload
            .lua_twin
            .as_ref()
            .filter(|_| has_luajit)
            .map(|twin| measure::command("luajit", [folder.join(twin).as_os_str()], &[])),
    ];
    let [jit, c, mut interpreter, lua] = scratch.best_of(RUNS, &mut runners);
    // Once is enough for what takes seconds, and the machine-written programs would take minutes.
    if c.is_some() && !jit_only && workload.characters.is_none() {
        interpreter = Some(scratch.run(&mut esojit("--no-jit")));
    }
    let jit = jit.expect("the JIT always runs");
    for digest in
        [&c, &interpreter, &lua].into_iter().flatten().map(|other| &other.digest).chain(&workload.stdout_sha256)
    {
        assert_eq!(&jit.digest, digest, "the outputs of {} differ", workload.program.display());
    }
    // `--stats` has the steps counted, so it gets a run of its own.
    let stats = scratch.run(&mut esojit("--stats")).stderr;
    let compile_time = stats.lines().find_map(|line| line.strip_prefix("compile time: ")).expect("--stats gives it");
    Row { jit, compile_time: compile_time.into(), c, interpreter, lua }
}

fn start_up(scratch: &Scratch) {
    let empty = scratch.compile(&scratch.write(Path::new("empty.c"), "int main(void) { return 0; }"), &[]);
    let hello = scratch.write(Path::new("hello.num"), r#""Hello, world!\n""#);
    let mut runners = [Some(Command::new(empty)), Some(measure::command(ESOJIT, [hello.as_os_str()], &[]))];
    let [empty, hello] = scratch.best_of(200, &mut runners).map(Option::unwrap);
    let times = hello.seconds / empty.seconds;
    let milliseconds = empty.seconds * 1e3;
    println!(
        "\nHello world takes {times:.2} times an empty process ({milliseconds:.2} ms), and {:.1} MB.",
        hello.peak_bytes as f64 / 1e6
    );
}

/// Fills each of MCL's stores with so many values, and with ten times as many.
fn growth(scratch: &Scratch) {
    println!("\n| Store | Time for ten times the values | Live data | Peak memory |\n| --- | ---: | ---: | ---: |");
    for (store, code, bytes_each) in [
        ("stack", "i w $ d :", 8),
        ("stack, rolled", "i w $ @ d :", 8),
        ("queue", "i w $ Q d :", 8),
        ("tape", "i w $ xT x> d :", 8),
        ("dense variables", "i w $ $ xV d :", 8),
        ("sparse variables", "i w $ 99p * ^ xV d :", 16),
    ] {
        let program = scratch.write(Path::new("fill.mcl"), code);
        let [few, many] = [GROWTH / 10, GROWTH].map(|count| {
            scratch.write_input(count, None);
            let [best] = scratch.best_of(RUNS, &mut [Some(measure::command(ESOJIT, [program.as_os_str()], &[]))]);
            best.unwrap()
        });
        let times = many.seconds / few.seconds;
        let live = GROWTH * bytes_each / 1_000_000;
        let peak = many.peak_bytes / 1_000_000;
        println!("| {store} | {times:.1} | {live} MB | {peak} MB |");
    }
}
