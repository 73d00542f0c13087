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
    built(folder, "a.mcl", FLOODING[2].1, &["--max-output", "3"]).run().expect(3, "AAA", "output limit");
    built(folder, "a.num", "61 |", &["--clock", "5"]).run().prints("5\n");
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
    let redirected = std::fs::File::open(folder.path().join(sources[2].0)).unwrap();
    let mut from_stdin = esojit(["build", "-", "--lang", "mcl", "-o", sources[2].0]);
    from_stdin.current_dir(folder.path()).stdin(redirected).run().expect(2, "", "is the source");
    build(&["--lang", "mcl", "-e", "7o", "-o", "dist/"]).expect(2, "", "pass -o");
    assert_eq!(names_in(folder.path()), sources.map(|(name, _)| name));
    for (name, text) in sources {
        assert_eq!(std::fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}

#[test]
fn a_folder_gets_the_executable_and_a_misleading_extension_a_warning() {
    let folder = folder_of(&[("a.mcl", "7o")]);
    let build = |output: &str| esojit(["build", "a.mcl", "-o", output]).current_dir(&folder).run();
    build("dist/").prints("");
    build("dist/.").prints("");
    executable(folder.path().join(format!("dist/a{EXE_SUFFIX}")), [""; 0]).run().prints("7");
    for name in ["x.c", "x.WASM", "x.exe"] {
        let is_misleading = !(cfg!(windows) && name == "x.exe");
        assert_eq!(build(name).expect(0, "", "").stderr.contains("warning: despite its extension"), is_misleading);
    }
}

#[cfg(target_os = "linux")]
mod elf {
    use super::*;
    use object::elf::{FileHeader64, PT_LOAD};
    use object::read::elf::{FileHeader, ProgramHeader};

    const ENDIAN: object::NativeEndian = object::NativeEndian {};

    fn segments(bytes: &[u8]) -> &[impl ProgramHeader<Endian = object::NativeEndian, Word = u64>] {
        FileHeader64::parse(bytes).unwrap().program_headers(ENDIAN, bytes).unwrap()
    }

    fn strip(from: &Path, to: &Path) {
        executable("strip", [from, "-o".as_ref(), to]).run().expect(0, "", "");
    }

    #[test]
    fn the_program_shares_no_large_page_and_is_missed_after_strip() {
        let folder = folder_of(&[("a.mcl", "7o")]);
        let [stripped, built, rest] = ["stripped", "a", "rest"].map(|name| folder.path().join(name));
        strip(BINARY.as_ref(), &stripped);
        for engine in [BINARY.as_ref(), &*stripped] {
            executable(engine, ["build", "a.mcl"]).current_dir(&folder).run().prints("");
            executable(&built, [""; 0]).run().prints("7");
            let bytes = std::fs::read(&built).unwrap();
            let loaded: Vec<_> = segments(&bytes).iter().filter(|segment| segment.p_type(ENDIAN) == PT_LOAD).collect();
            let [.., data, program] = loaded[..] else { panic!("too few segments") };
            assert_eq!([program.p_vaddr(ENDIAN) % 0x1_0000, program.p_offset(ENDIAN) % 0x1_0000], [0, 0]);
            assert!(data.p_vaddr(ENDIAN) + data.p_memsz(ENDIAN) <= program.p_vaddr(ENDIAN));
            // Whether the program survives depends on the version of `strip`.
            strip(&built, &rest);
            let ran = executable(&rest, [""; 0]).run();
            assert!(ran.stdout == "7" || (ran.status == 2 && ran.stderr.contains("has lost its program")), "{ran:?}");
        }
    }

    #[test]
    fn started_through_the_loader_it_still_copies_itself() {
        let bytes = std::fs::read(BINARY).unwrap();
        let loader = segments(&bytes).iter().find_map(|segment| segment.interpreter(ENDIAN, &*bytes).unwrap()).unwrap();
        let folder = folder_of(&[("a.mcl", "7o")]);
        executable(str::from_utf8(loader).unwrap(), [BINARY, "build", "a.mcl"]).current_dir(&folder).run().prints("");
        executable(folder.path().join("a"), [""; 0]).run().prints("7");
    }
}
