//! Flushing, and streams that fail.

use crate::support::*;
use std::io::Write;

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
#[cfg(unix)]
fn text_with_no_newline_reaches_a_terminal_while_the_program_works() {
    for mut command in everywhere(&SPINNING, &[]) {
        let (mut ours, theirs) = terminal();
        let mut child = command.stdout(theirs).spawn().unwrap();
        assert_eq!(read_byte(&mut ours), b'A');
        child.kill().and_then(|()| child.wait()).unwrap();
    }
}

#[test]
fn text_with_no_newline_reaches_an_unbuffered_pipe_while_the_program_works() {
    let late = ("numlang", "30000 50 29999 12 20 \"A\" ; ; 1 30 1 ;");
    for mut command in everywhere(&[SPINNING[2], late], &["--unbuffered"]) {
        let mut child = command.spawn().unwrap();
        assert_eq!(read_byte(child.stdout.as_mut().unwrap()), b'A');
        child.kill().and_then(|()| child.wait()).unwrap();
    }
}

#[test]
fn unbuffered_output_is_whole_and_in_order() {
    let expected: String = (0..30_000).map(|number| format!("{number}\n")).collect();
    for mut command in everywhere(&[("numlang", "30000 50 | ;")], &["--unbuffered"]) {
        command.run().prints(&expected);
    }
}

#[test]
#[cfg(unix)]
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
fn a_closed_pipe_ends_the_run_in_silence() {
    for mut command in everywhere(&FLOODING, &[]).into_iter().chain([code(FLOODING[2], &["--unbuffered"])]) {
        let mut child = command.spawn().unwrap();
        assert_eq!(read_byte(&mut child.stdout.take().unwrap()), b'A');
        finish(child).prints("");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let others: [&[&str]; 6] = [
        &["examples/hello.num"],
        &["examples/hello.num", "--unbuffered"],
        &["dump", "examples/hello.num"],
        &["completions", "bash"],
        &["--help"],
        &["--version"],
    ];
    for mut command in everywhere(&FLOODING, &[]).into_iter().chain(others.map(esojit)) {
        command.stdout(std::fs::File::create("/dev/full").unwrap()).run().expect(
            1,
            "",
            "cannot write the output: No space",
        );
    }
}

#[test]
#[cfg(unix)]
fn an_input_that_cannot_be_read_is_an_error() {
    for mut command in everywhere(&PROMPTING, &[]) {
        command.stdin(std::fs::File::open(".").unwrap()).run().expect(1, "A", "cannot read the input");
    }
}

#[test]
#[cfg(unix)]
fn nothing_is_lost_through_pipes_that_do_not_block() {
    let text = "añb😀".repeat(50_000);
    for mut command in everywhere(&[("mcl", "I w O I :")], &[]) {
        let (child_in, mut ours_in) = std::io::pipe().unwrap();
        let (mut ours_out, child_out) = std::io::pipe().unwrap();
        rustix::io::ioctl_fionbio(&child_in, true).and(rustix::io::ioctl_fionbio(&child_out, true)).unwrap();
        let child = command.stdin(child_in).stdout(child_out).spawn().unwrap();
        drop(command);
        let input = text.clone();
        std::thread::spawn(move || input.as_bytes().chunks(1001).try_for_each(|chunk| ours_in.write_all(chunk)));
        assert!(std::io::read_to_string(&mut ours_out).unwrap() == text);
        finish(child).prints("");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_message_waits_for_a_full_standard_error_that_does_not_block() {
    let (mut ours, mut theirs) = std::io::pipe().unwrap();
    rustix::io::ioctl_fionbio(&theirs, true).unwrap();
    while theirs.write(b".").is_ok() {}
    let mut child = code(("numlang", "\"A\" 1 0 %"), &[]).stderr(theirs).spawn().unwrap();
    assert_eq!(read_byte(child.stdout.as_mut().unwrap()), b'A');
    // Only the message is left to do, so the process either sleeps until there is room for it, or ends without it.
    let status_file = format!("/proc/{}/status", child.id());
    let has_stopped = |status: String| ["S (sleeping)", "Z (zombie)"].iter().any(|state| status.contains(state));
    assert!(eventually(|| has_stopped(std::fs::read_to_string(&status_file).unwrap())));
    assert!(std::io::read_to_string(&mut ours).unwrap().contains("Modulo by zero"));
    finish(child).expect(1, "", "");
}

#[test]
fn every_byte_passes_through_pipes_and_files_as_it_is() {
    let bytes: Vec<u8> = (0..255).chain(*b"\r\n\x1a").collect();
    let [input, output] = [&bytes[..], b""].map(|bytes| saved(".bin", bytes));
    let copier = "311 ".repeat(bytes.len());
    let copy = || esojit(["--lang", "decimal", "-e", &copier]);
    assert_eq!(copy().stdin(input.reopen().unwrap()).output().unwrap().stdout, bytes);
    copy().stdout(output.reopen().unwrap()).feed(&bytes).prints("");
    assert_eq!(std::fs::read(output.path()).unwrap(), bytes);
}
