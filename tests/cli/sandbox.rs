//! Systems that refuse what esojit asks for.

#![cfg(target_os = "linux")]

use crate::limits::GROWING;
use crate::signals::blocking_all_signals;
use crate::support::*;
use rustix::process::Resource;
use std::os::unix::process::CommandExt;
use std::process::Command;

const HOT: Sample = ("numlang", "0 100000 50 + 1000 % ; |");

pub fn with_address_space(command: Command, bytes: u64) -> Command {
    with_limit(command, Resource::As, bytes)
}

fn with_limit(mut command: Command, resource: Resource, most: u64) -> Command {
    let limit = rustix::process::Rlimit { current: Some(most), maximum: Some(most) };
    // SAFETY: one system call, which is safe between fork and exec.
    unsafe { command.pre_exec(move || Ok(rustix::process::setrlimit(resource, limit)?)) };
    command
}

/// Makes the system calls fail when their third argument, the protection, has all the bits of `protection`.
fn refusing(mut command: Command, calls: [libc::c_long; 2], protection: libc::c_int) -> Command {
    use libc::{BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET};
    let step = |code: u32, k: u32, jt, jf| libc::sock_filter { code: code as u16, jt, jf, k };
    let mut filter = [
        step(BPF_LD | BPF_ABS, std::mem::offset_of!(libc::seccomp_data, nr) as u32, 0, 0),
        step(BPF_JMP | BPF_JEQ, calls[0] as u32, 1, 0),
        step(BPF_JMP | BPF_JEQ, calls[1] as u32, 0, 4),
        step(BPF_LD | BPF_ABS, std::mem::offset_of!(libc::seccomp_data, args) as u32 + 16, 0, 0),
        step(BPF_ALU | BPF_AND, protection as u32, 0, 0),
        step(BPF_JMP | BPF_JEQ, protection as u32, 0, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EACCES as u32, 0, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0, 0),
    ];
    let install = move || {
        let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
        // SAFETY: `program` and its filter outlive the calls.
        let failed = unsafe {
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0
                || libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &raw const program) != 0
        };
        if failed { Err(std::io::Error::last_os_error()) } else { Ok(()) }
    };
    // SAFETY: two system calls, which are safe between fork and exec.
    unsafe { command.pre_exec(install) };
    command
}

#[test]
fn without_executable_memory_the_interpreter_runs_with_one_warning() {
    let ran = refusing(code(HOT, &[]), [libc::SYS_mprotect; 2], libc::PROT_EXEC).run();
    assert_eq!(ran.expect(0, "0\n", "warning: running in the interpreter").stderr.lines().count(), 1);
}

#[test]
fn without_threads_the_run_compiles_by_itself() {
    let without_threads = |flags| refusing(code(HOT, flags), [libc::SYS_clone, libc::SYS_clone3], 0).run();
    let ran = without_threads(&["--stats"]).expect(0, "0\n", "");
    assert!(statistic(&ran, "native entries") > 0 && !ran.stderr.contains("warning"));
    without_threads(&["--timeout", "100"]).prints("0\n");
    without_threads(&["--unbuffered", "--no-jit"]).prints("0\n");
}

#[test]
fn a_timeout_needs_no_thread_and_no_signal_of_the_parents() {
    let threads = [libc::SYS_clone, libc::SYS_clone3];
    for command in everywhere(&[SPINNING[2], PROMPTING[2]], &["--timeout", "200ms"]) {
        let mut command = blocking_all_signals(refusing(command, threads, 0));
        assert_eq!(finish(command.spawn().unwrap()).status, 3);
    }
    let compare = || esojit(["compare", "--lang", "mcl", "-e", "1w:", "--timeout", "0.1", "--json"]);
    assert!(refusing(compare(), threads, 0).run().stdout.contains(r#""timed_out":true"#));
}

#[test]
fn without_timers_a_timeout_takes_a_thread() {
    let command = || refusing(code(("mcl", "1w:"), &["--timeout", "0.1"]), [libc::SYS_timer_create; 2], 0);
    command().run().expect(3, "", "time limit");
    refusing(command(), [libc::SYS_clone, libc::SYS_clone3], 0).run().expect(
        1,
        "",
        "refused the thread that --timeout",
    );
}

#[test]
fn a_limit_on_file_sizes_is_a_write_error_in_every_command() {
    for command in ["run", "dump", "compare"] {
        let mut command = with_limit(esojit([command, "examples/hello.num"]), Resource::Fsize, 4);
        command.stdout(tempfile::tempfile().unwrap()).run().expect(1, "", "cannot write the output: File too large");
    }
}

#[test]
fn an_executable_that_cannot_be_written_whole_leaves_the_old_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    std::fs::write(&path, "old").unwrap();
    let mut command = with_limit(esojit(["build", "examples/hello.num", "-o"]), Resource::Fsize, 1 << 20);
    command.arg(&path).run().expect(1, "", "File too large");
    assert_eq!((folder.path().read_dir().unwrap().count(), &*std::fs::read_to_string(path).unwrap()), (1, "old"));
}

#[test]
fn a_built_executable_compiles_its_program() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    esojit(["build", "--lang", HOT.0, "-e", HOT.1, "-o"]).arg(&path).run().prints("");
    let without_code = refusing(executable(path, [""; 0]), [libc::SYS_mprotect; 2], libc::PROT_EXEC).run();
    without_code.expect(0, "0\n", "the system refused executable memory");
}

#[test]
fn a_perf_map_that_cannot_be_opened_is_no_matter() {
    // The shell's process becomes the command's, so the map's name is known beforehand.
    let script = r#"mkdir /tmp/perf-$$.map; echo $$ >&2; exec "$0" --lang "$1" -e "$2" --stats"#;
    let mut command = Command::new("sh");
    let output = command.args(["-c", script, BINARY, HOT.0, HOT.1]).env("PERF_BUILDID_DIR", "x").output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    std::fs::remove_dir(format!("/tmp/perf-{}.map", stderr.lines().next().unwrap())).unwrap();
    assert_eq!(output.stdout, b"0\n");
    assert!(
        stderr.contains("regions compiled: 1") && !stderr.contains("warning") && !stderr.contains("panic"),
        "{stderr}"
    );
}

#[test]
fn a_refused_memory_barrier_is_no_matter() {
    let ran = refusing(code(HOT, &["--stats"]), [libc::SYS_membarrier; 2], 0).run().expect(0, "0\n", "");
    assert!(statistic(&ran, "native entries") > 0 && !ran.stderr.contains("warning"));
}

#[test]
fn code_is_never_writable_and_executable_at_once() {
    let calls = [libc::SYS_mprotect, libc::SYS_mmap];
    let ran = refusing(code(HOT, &["--stats"]), calls, libc::PROT_EXEC | libc::PROT_WRITE).run().expect(0, "0\n", "");
    assert!(statistic(&ran, "native entries") > 0 && !ran.stderr.contains("warning"));
}

#[test]
fn ordinary_programs_are_compiled_in_a_gigabyte_of_address_space() {
    let ran = with_address_space(code(HOT, &["--stats", "--timeout", "100"]), 1 << 30).run().expect(0, "0\n", "");
    assert!(statistic(&ran, "native entries") > 0);
}

#[test]
fn memory_that_the_system_refuses_is_a_clean_error() {
    for sample in GROWING {
        with_address_space(code(sample, &[]), 400 << 20).run().expect(3, "A", "the system refused");
        with_address_space(code(sample, &["--no-jit"]), 100 << 20).run().expect(3, "A", "the system refused");
    }
    let file = saved(".mcl", "1".repeat(20_000_000));
    with_address_space(esojit([file.path()]), 300 << 20).run().expect(3, "", "the system refused");
}

#[test]
fn no_limit_on_the_address_space_makes_the_compiler_abort() {
    let increments: String = (0..99).map(|name| format!("|{name} 1 + {name}.0 & ")).collect();
    let file = saved(".num", format!("4 50 18 {increments} {} ;", "\"x\" ".repeat(300)));
    let compiled = (20..80).chain((80..400).step_by(12)).map(|megabytes| {
        let mut command = with_address_space(esojit([file.path()]), megabytes << 20);
        let ran = command.args(["--jit-threshold", "2", "--stats"]).run().expect(0, &"x".repeat(1200), "");
        statistic(&ran, "regions compiled")
    });
    let compiled: Vec<u64> = compiled.collect();
    assert!(compiled.first() == Some(&0) && compiled.last() == Some(&1), "{compiled:?}");
}
