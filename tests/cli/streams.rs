//! Flushing, signals, and streams that fail.

use crate::support::*;
use rustix::process::{Pid, Signal, kill_process};
use std::io::{Read, Write};
use std::process::Child;

fn read_byte(stream: &mut impl Read) -> u8 {
    let mut byte = [0];
    stream.read_exact(&mut byte).unwrap();
    byte[0]
}

fn send(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

/// The child's time in user mode, in clock ticks.
#[cfg(target_os = "linux")]
fn ticks(child: &Child) -> u64 {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
    stat.rsplit(')').next().unwrap().split_whitespace().nth(11).unwrap().parse().unwrap()
}

#[test]
fn a_prompt_is_flushed_before_the_wait_for_its_answer() {
    for mut command in everywhere(&PROMPTING, &[]) {
        let mut child = command.spawn().unwrap();
        assert_eq!(read_byte(child.stdout.as_mut().unwrap()), b'A');
        child.stdin.as_mut().unwrap().write_all(b"1\n").unwrap();
        finish(child).prints("B");
    }
}

#[test]
fn each_line_reaches_a_terminal_at_once() {
    for mut command in
        everywhere(&[("numlang", "3000 50 2999 12 20 \"A\\n\" ; ; 1 30 1 ;"), ("mcl", "88*uO 9uO 1 w :")], &[])
    {
        let (mut ours, theirs) = terminal();
        let mut child = command.stdout(theirs).spawn().unwrap();
        assert_eq!(read_byte(&mut ours), b'A');
        child.kill().and_then(|()| child.wait()).unwrap();
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_writes_out_the_output_and_then_ends_the_process() {
    for (mut command, signal) in
        everywhere(&SPINNING, &[]).into_iter().zip([Signal::INT, Signal::TERM].into_iter().cycle())
    {
        let child = command.spawn().unwrap();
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

#[test]
fn a_closed_pipe_ends_the_run_in_silence() {
    for mut command in everywhere(&FLOODING, &[]) {
        let mut child = command.spawn().unwrap();
        assert_eq!(read_byte(&mut child.stdout.take().unwrap()), b'A');
        finish(child).prints("");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let others =
        [esojit(["examples/hello.num"]), esojit(["dump", "examples/hello.num"]), esojit(["completions", "bash"])];
    for mut command in everywhere(&FLOODING, &[]).into_iter().chain(others) {
        command.stdout(std::fs::File::create("/dev/full").unwrap()).run().expect(
            1,
            "",
            "cannot write the output: No space",
        );
    }
}

#[test]
fn an_input_that_cannot_be_read_is_an_error() {
    for mut command in everywhere(&PROMPTING, &[]) {
        command.stdin(std::fs::File::open(".").unwrap()).run().expect(1, "A", "cannot read the input");
    }
}

#[test]
fn nothing_is_lost_through_pipes_that_do_not_block() {
    let text = "añb😀".repeat(50_000);
    for mut command in everywhere(&[("mcl", "I w O I :")], &[]) {
        let (child_in, mut ours_in) = std::io::pipe().unwrap();
        let (mut ours_out, child_out) = std::io::pipe().unwrap();
        rustix::io::ioctl_fionbio(&child_in, true).and(rustix::io::ioctl_fionbio(&child_out, true)).unwrap();
        let child = command.stdin(child_in).stdout(child_out).spawn().unwrap();
        drop(command);
        let input = text.clone();
        let mut output = String::new();
        std::thread::spawn(move || input.as_bytes().chunks(1001).try_for_each(|chunk| ours_in.write_all(chunk)));
        ours_out.read_to_string(&mut output).unwrap();
        assert!(output == text);
        finish(child).prints("");
    }
}
