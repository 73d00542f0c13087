//! Runs a process with its input and output in files, and measures it.

use sha2::{Digest, Sha256};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;
use wait4::Wait4;

pub struct Measurement {
    pub seconds: f64,
    pub processor_seconds: f64,
    pub peak_bytes: u64,
    pub digest: String,
    pub stderr: String,
}

pub fn command<const N: usize>(program: &str, args: [&OsStr; N], more_args: &[String]) -> Command {
    let mut command = Command::new(program);
    command.args(args).args(more_args);
    command
}

/// A folder for inputs, outputs and compiled twins. Nothing large is held in memory, since a child's peak starts
/// from its parent's.
pub struct Scratch(PathBuf);

impl Scratch {
    pub fn new(folder: &Path) -> Self {
        let scratch = Self(folder.into());
        scratch.write_input(0, None);
        scratch
    }

    pub fn write(&self, name: &Path, text: &str) -> PathBuf {
        let path = self.0.join(name);
        fs::write(&path, text).unwrap();
        path
    }

    pub fn write_input(&self, size: u64, line: Option<&str>) {
        let mut input = BufWriter::new(File::create(self.0.join("input")).unwrap());
        match line {
            Some(line) => (0..size).try_for_each(|_| input.write_all(line.as_bytes())),
            None => writeln!(input, "{size}"),
        }
        .unwrap();
    }

    pub fn input(&self) -> File {
        File::open(self.0.join("input")).unwrap()
    }

    /// Makes the input a file of its own, for a flag to name.
    pub fn move_input(&self) -> PathBuf {
        let path = self.0.join("named-input");
        fs::rename(self.0.join("input"), &path).unwrap();
        path
    }

    /// The binary is kept under the source's digest, since the largest twin takes gcc a while.
    pub fn compile(&self, source: &Path, flags: &[&str]) -> PathBuf {
        let binary = self.0.join(digest(source));
        if !binary.exists() {
            let built = Command::new("gcc")
                .args(["-O2", "-ffp-contract=off", "-o"])
                .args([&binary, source])
                .arg("-lm")
                .args(flags)
                .status();
            assert!(built.expect("the benchmark needs gcc").success());
        }
        binary
    }

    pub fn run(&self, command: &mut Command) -> Measurement {
        let [output, errors] = ["output", "errors"].map(|name| self.0.join(name));
        command.stdin(self.input()).stdout(File::create(&output).unwrap()).stderr(File::create(&errors).unwrap());
        let start = Instant::now();
        let usage = command.spawn().and_then(Wait4::wait4).unwrap();
        let seconds = start.elapsed().as_secs_f64();
        let stderr = fs::read_to_string(errors).unwrap();
        assert!(usage.status.success(), "{command:?} failed: {stderr}");
        let processor_seconds = (usage.rusage.utime + usage.rusage.stime).as_secs_f64();
        Measurement { seconds, processor_seconds, peak_bytes: usage.rusage.maxrss, digest: digest(&output), stderr }
    }

    /// Runs the commands in turn, so that a busy moment slows them alike, and keeps each one's fastest run.
    pub fn best_of<const N: usize>(
        &self,
        runs: usize,
        commands: &mut [Option<Command>; N],
    ) -> [Option<Measurement>; N] {
        let mut best = [const { None::<Measurement> }; N];
        for _ in 0..runs {
            for (command, best) in commands.iter_mut().zip(&mut best) {
                let Some(run) = command.as_mut().map(|command| self.run(command)) else { continue };
                assert!(best.as_ref().is_none_or(|best| best.digest == run.digest), "{command:?} gives varying output");
                *best = best.take().filter(|best| best.seconds < run.seconds).or(Some(run));
            }
        }
        best
    }
}

fn digest(path: &Path) -> String {
    let mut hasher = Sha256::new();
    io::copy(&mut File::open(path).unwrap(), &mut hasher).unwrap();
    format!("{:x}", hasher.finalize())
}
