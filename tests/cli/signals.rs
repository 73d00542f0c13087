//! Signals, and giving up on readers after one.

#![cfg(target_os = "linux")]

use crate::support::*;
use rustix::process::{Pid, Signal, kill_process};
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};

fn send(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

/// The child's time in user mode, in clock ticks.
fn ticks(child: &Child) -> u64 {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
    stat.rsplit(')').next().unwrap().split_whitespace().nth(11).unwrap().parse().unwrap()
}

#[test]
fn a_signal_writes_out_the_output_and_then_ends_the_process() {
    let signals = [Signal::INT, Signal::TERM, Signal::HUP, Signal::XCPU, Signal::ALARM, Signal::USR1];
    for (command, signal) in everywhere(&SPINNING, &[]).into_iter().zip(signals.into_iter().cycle()) {
        let child = with_action(command, signal, libc::SIG_DFL).spawn().unwrap();
        assert!(eventually(|| ticks(&child) >= 10));
        send(&child, signal);
        assert_eq!(finish(child), Ran { status: -signal.as_raw(), stdout: "A".into(), stderr: String::new() });
    }
}

#[test]
fn a_signal_ends_a_wait_for_input_or_for_a_reader_that_has_stalled() {
    for sample in [PROMPTING[2], FLOODING[2]] {
        let mut child = code(sample, &[]).spawn().unwrap();
        let mut stalled = child.stdout.take().unwrap();
        assert_eq!(read_byte(&mut stalled), b'A');
        send(&child, Signal::TERM);
        finish(child).expect(-Signal::TERM.as_raw(), "", "");
    }
}

/// The tests may themselves have been started with the signal ignored.
fn with_action(mut command: Command, signal: Signal, action: libc::sighandler_t) -> Command {
    let set = move || {
        // SAFETY: the action is no function, and the limit outlives the call.
        unsafe {
            libc::signal(signal.as_raw(), action);
            libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        }
        Ok(())
    };
    // SAFETY: two system calls, which are safe between fork and exec.
    unsafe { command.pre_exec(set) };
    command
}

/// SIGTERM is left free, for the test to use.
pub fn blocking_all_signals(mut command: Command) -> Command {
    let block = || {
        // SAFETY: the set is plain data, and outlives the calls.
        unsafe {
            let mut set = std::mem::zeroed();
            libc::sigfillset(&raw mut set);
            libc::sigdelset(&raw mut set, libc::SIGTERM);
            libc::sigprocmask(libc::SIG_SETMASK, &raw const set, std::ptr::null_mut());
        }
        Ok(())
    };
    // SAFETY: one system call, which is safe between fork and exec.
    unsafe { command.pre_exec(block) };
    command
}

#[test]
fn a_blocked_alarm_does_not_end_the_run_and_does_not_keep_a_stalled_one_alive() {
    let mut child = blocking_all_signals(code(FLOODING[2], &[])).spawn().unwrap();
    let mut stalled = child.stdout.take().unwrap();
    read_byte(&mut stalled);
    send(&child, Signal::ALARM);
    stalled.read_exact(&mut vec![0; 1 << 20]).unwrap();
    assert!(eventually(|| is_asleep(&child)));
    send(&child, Signal::TERM);
    finish(child).expect(-Signal::TERM.as_raw(), "", "");
}

fn is_asleep(child: &Child) -> bool {
    std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap().contains("State:\tS")
}

#[test]
fn a_report_is_written_wherever_a_signal_finds_the_process() {
    let waits_for_source = esojit(["--lang", "mcl", "-"]);
    for (mut command, has_source) in
        [(code(SPINNING[2], &[]), true), (code(FLOODING[2], &[]), true), (waits_for_source, false)]
    {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("report");
        let mut child = command.arg("--report").arg(&path).spawn().unwrap();
        let _stalled = child.stdout.take();
        assert!(eventually(|| path.exists() && (is_asleep(&child) || ticks(&child) >= 10)));
        send(&child, Signal::TERM);
        finish(child).expect(-Signal::TERM.as_raw(), "", "");
        let report: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        assert!(report["ending"] == "interrupted" && report["status"] == 143 && report["signal"] == 15, "{report}");
        assert!(report["peak_memory_bytes"].is_u64() && report["source_bytes"].is_u64() == has_source, "{report}");
    }
}

#[test]
fn a_signal_that_was_ignored_stays_so() {
    for signal in [Signal::INT, Signal::HUP] {
        let mut child = with_action(code(PROMPTING[2], &[]), signal, libc::SIG_IGN).spawn().unwrap();
        assert_eq!(read_byte(child.stdout.as_mut().unwrap()), b'A');
        send(&child, signal);
        child.stdin.as_mut().unwrap().write_all(b"1\n").unwrap();
        finish(child).prints("B");
    }
}

#[test]
fn a_signal_ends_any_write_to_a_pipe_or_a_terminal_that_has_stalled() {
    let mut stalled = Vec::new();
    for flags in [&["--stats"][..], &["--unbuffered"], &["--debug"]] {
        let (ours, theirs) = std::io::pipe().unwrap();
        let child = code(FLOODING[2], flags).stdout(theirs.try_clone().unwrap()).stderr(theirs).spawn().unwrap();
        stalled.push((child, std::fs::File::from(std::os::fd::OwnedFd::from(ours))));
        let (ours, theirs) = terminal();
        stalled
            .push((code(FLOODING[2], flags).stdout(theirs.try_clone().unwrap()).stderr(theirs).spawn().unwrap(), ours));
    }
    for (child, ours) in &mut stalled {
        read_byte(ours);
        send(child, Signal::TERM);
    }
    for (child, _ours) in stalled {
        finish(child).expect(-Signal::TERM.as_raw(), "", "");
    }
}

#[test]
fn as_the_first_process_of_a_container_it_exits_with_the_signals_status() {
    let in_container = |args: &[&str]| {
        let mut command = Command::new("unshare");
        command.args(["--user", "--map-root-user", "--pid", "--fork"]).args(args);
        command
    };
    if !in_container(&["true"]).output().is_ok_and(|output| output.status.success()) {
        return eprintln!("this system makes no process namespaces");
    }
    let (language, source) = PROMPTING[2];
    let mut command = in_container(&[BINARY, "--lang", language, "-e", source]);
    let mut child = command.stdin(std::process::Stdio::piped()).stdout(std::process::Stdio::piped()).spawn().unwrap();
    assert_eq!(read_byte(child.stdout.as_mut().unwrap()), b'A');
    let inner = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", child.id())).unwrap();
    kill_process(Pid::from_raw(inner.trim().parse().unwrap()).unwrap(), Signal::TERM).unwrap();
    finish(child).expect(128 + Signal::TERM.as_raw(), "", "");
}
