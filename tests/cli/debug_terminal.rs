//! `esojit debug` on a pseudo-terminal.

#![cfg(target_os = "linux")]

use crate::support::*;
use rustix::process::{Pid, Signal, kill_process};
use rustix::termios::{LocalModes, tcgetattr};
use std::fs::File;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command};

const PROMPT: &str = "(esojit) ";
/// It prints `A`, echoes a number, and then loops for ever.
const ECHO: Sample = ("mcl", "88*uO i o 1 w u :");

struct Terminal {
    ours: File,
    child: Child,
}

impl Terminal {
    /// `state` is the folder for the history.
    fn start(flags: &[&str], state: &Path, adjust: impl FnOnce(&mut Command)) -> Self {
        let (ours, theirs) = terminal();
        let mut command = code(ECHO, &[&["debug"], flags].concat());
        command.env("TERM", "xterm").env("NO_COLOR", "1").env("XDG_STATE_HOME", state);
        command.stdin(theirs.try_clone().unwrap()).stdout(theirs.try_clone().unwrap()).stderr(theirs);
        adjust(&mut command);
        let take_terminal = || {
            rustix::process::setsid()?;
            for signal in [libc::SIGINT, libc::SIGHUP] {
                // SAFETY: the action is no function.
                unsafe { libc::signal(signal, libc::SIG_DFL) };
            }
            Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?)
        };
        // SAFETY: these are system calls, which are safe between fork and exec.
        let child = unsafe { command.pre_exec(take_terminal) }.spawn().unwrap();
        let mut terminal = Self { ours, child };
        terminal.converse("", &["step 0", PROMPT]);
        terminal
    }

    fn converse(&mut self, keys: impl AsRef<[u8]>, awaited: &[&str]) {
        self.ours.write_all(keys.as_ref()).unwrap();
        for text in awaited {
            let mut shown = Vec::new();
            while !shown.ends_with(text.as_bytes()) {
                let is_ready = eventually(|| rustix::io::ioctl_fionread(&self.ours).unwrap() > 0);
                assert!(is_ready, "no {text:?} in {:?}", String::from_utf8_lossy(&shown));
                shown.push(read_byte(&mut self.ours));
            }
        }
    }

    fn quit(mut self) -> Ran {
        self.converse("\x04", &[]);
        finish(self.child)
    }
}

fn start(flags: &[&str]) -> (Terminal, tempfile::TempDir) {
    let state = tempfile::tempdir().unwrap();
    (Terminal::start(flags, state.path(), |_| {}), state)
}

#[test]
fn it_edits_completes_and_repeats_lines_and_keeps_a_history() {
    let (mut terminal, state) = start(&[]);
    terminal.converse("tep\x01s\r", &["step 1\r", PROMPT]);
    terminal.converse("\r", &["step 2\r", PROMPT]);
    terminal.converse("\x1b[A\r", &["step 3\r", PROMPT]);
    terminal.converse("wa\treg\t\r", &["Watch 1 is on register", PROMPT]);
    terminal.converse("goto 2\r", &["step 2\r", PROMPT]);
    terminal.quit().prints("");
    let mut later = Terminal::start(&[], state.path(), |_| {});
    later.converse("\x1b[A\r", &["step 2\r", PROMPT]);
    later.quit().prints("");
}

#[test]
fn ctrl_c_ends_a_move_or_a_wait_and_takes_nothing_from_the_next_command() {
    for flags in [&[][..], &["--input", "/dev/tty"], &["--input", "/dev/stdin"]] {
        let (mut terminal, _state) = start(flags);
        terminal.converse("c\r", &["A"]);
        terminal.converse("\x03", &["Interrupted.", "step 5\r", PROMPT]);
        terminal.converse("where\r", &["step 5\r", PROMPT]);
        terminal.converse("c\r", &["\n"]);
        terminal.converse("12\n", &["12\r\n12"]);
        terminal.converse("\x03", &["Interrupted.", PROMPT]);
        terminal.converse("goto 6\r", &["step 6\r", "stack [12]", PROMPT]);
        terminal.quit().prints("");
    }
}

#[test]
fn a_long_move_shows_its_progress() {
    let (mut terminal, _state) = start(&["--input-text", "1"]);
    terminal.converse("c\r", &["Running: step "]);
    terminal.converse("\x03", &["    \rInterrupted.", PROMPT]);
    terminal.quit().prints("");
}

#[test]
fn lines_that_are_typed_ahead_or_pasted_all_run() {
    let (mut terminal, _state) = start(&[]);
    terminal.converse("s\rs\rs\r", &["step 1\r", "step 2\r", "step 3\r", PROMPT]);
    terminal.converse("\x1b[200~back\nback\x1b[201~\r", &["step 2\r", "step 1\r", PROMPT]);
    terminal.converse(b"\xff", &["not UTF-8", PROMPT]);
    terminal.converse("s\r", &["step 2\r", PROMPT]);
    terminal.quit().prints("");
}

#[test]
fn a_dumb_terminal_has_its_prompt_apart_from_the_output() {
    let state = tempfile::tempdir().unwrap();
    let adjust = |command: &mut Command| {
        command.env("TERM", "dumb").stdout(std::process::Stdio::piped());
    };
    let mut terminal = Terminal::start(&[], state.path(), adjust);
    terminal.converse("s 4\r", &["step 4\r", PROMPT]);
    terminal.converse("s\r", &["step 5\r", PROMPT]);
    terminal.quit().prints("A");
}

#[test]
fn a_signal_at_the_prompt_leaves_the_terminal_as_it_was() {
    for signal in [Signal::TERM, Signal::HUP] {
        let (Terminal { ours, child }, _state) = start(&[]);
        let is_cooked = || tcgetattr(&ours).unwrap().local_modes.contains(LocalModes::ICANON | LocalModes::ECHO);
        assert!(!is_cooked());
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(finish(child).status, -signal.as_raw());
        assert!(is_cooked());
    }
}
