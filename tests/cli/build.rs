//! `esojit build`, and what it builds.

use crate::support::*;
use std::env::consts::EXE_SUFFIX;
use std::path::Path;
use std::process::Command;

fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Builds a source that is then removed, and returns how to run the result from elsewhere with no environment.
fn built(folder: &Path, name: &str, source: impl AsRef<[u8]>, flags: &[&str]) -> Command {
    std::fs::write(folder.join(name), source).unwrap();
    esojit(["build", name]).args(flags).current_dir(folder).run().prints("");
    std::fs::remove_file(folder.join(name)).unwrap();
    let mut command = executable(folder.join(name).with_extension(std::env::consts::EXE_EXTENSION), ["--ignored"]);
    command.env_clear();
    command
}

#[test]
fn an_executable_runs_its_program_in_every_language() {
    let folder = tempfile::tempdir().unwrap();
    for (language, source) in PROMPTING {
        let name = format!("{language}.{}", esojit::Language::from_name(language).unwrap().extension());
        built(folder.path(), &name, source, &[]).feed("1\n").prints("AB");
    }
    assert_eq!(names_in(folder.path()).len(), PROMPTING.len());
}

#[test]
fn the_flags_are_built_in_and_errors_show_the_source() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    built(folder, "a.dec", "11007D 301", &["--quirks"]).run().prints("007");
    built(folder, "a.num", "1\n2 3", &["--stack-size", "2"])
        .run()
        .expect(1, "", "a.num:2:3: error: Stack overflow")
        .expect(1, "", " 2 | 2 3");
    built(folder, "a.mcl", SPINNING[2].1, &["--max-steps", "999999"]).run().expect(3, "A", "step limit");
    built(folder, "a.mcl", "1 w $ :", &["--max-memory", "1M"]).run().expect(3, "", "1 MiB");
    built(folder, "a.mcl", "1 w :", &["--timeout", "0.1"]).run().expect(3, "", "time limit");
    let utf16: Vec<u8> = "\u{feff}42.0 62".encode_utf16().flat_map(u16::to_le_bytes).collect();
    built(folder, "a.num", utf16, &[]).run().expect(42, "", "");
}

#[test]
fn a_failed_build_writes_nothing_and_no_source_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let sources = [("bad.num", "1 ?"), ("good.mcl", "7o"), (&format!("plain{EXE_SUFFIX}"), "7o")];
    sources.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let build = |args: &[&str]| esojit(["build"]).args(args).current_dir(folder.path()).run();
    build(&["bad.num"]).expect(1, "", "bad.num:1:3: error");
    build(&["bad.num", "-o", sources[2].0]).expect(1, "", "bad.num:1:3: error");
    build(&["good.mcl", "-o", "./good.mcl"]).expect(2, "", "is the source");
    build(&[sources[2].0, "--lang", "mcl"]).expect(2, "", "is the source");
    build(&["good.mcl", "-o", "bad.num"]).expect(2, "", "looks like a source");
    build(&["good.mcl", "-o", ".."]).expect(2, "", "is no file");
    build(&["good.mcl", "-o", "absent/out"]).expect(1, "", "cannot write absent/out");
    build(&["--lang", "mcl", "-e", "7o"]).expect(2, "", "pass -o");
    assert_eq!(names_in(folder.path()), sources.map(|(name, _)| name));
    for (name, text) in sources {
        assert_eq!(std::fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}
