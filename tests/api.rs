//! The library, as an embedder sees it.

use esojit::{ErrorKind, Language, Limit, Options, Program, Source};
use std::io::{self, Read, Write, empty, sink};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

fn engines() -> [Options; 3] {
    [(false, None), (true, None), (true, Some(0))].map(|(jit, threshold)| {
        let mut options = Options::default();
        options.jit &= jit;
        options.jit_threshold = threshold;
        options
    })
}

#[test]
fn one_program_runs_on_many_threads_however_small_their_stacks() {
    let program = &Program::parse(Language::Numlang, "/0 16 20 1 - .0 1 + ; ; ^ .0 |").unwrap();
    thread::scope(|scope| {
        for (options, depth) in engines().into_iter().zip(999_997..) {
            let run = move || {
                let mut output = Vec::new();
                program.run(format!("{depth}").as_bytes(), &mut output, &options).unwrap();
                assert_eq!(output, format!("{depth}\n").as_bytes());
            };
            thread::Builder::new().stack_size(64 << 10).spawn_scoped(scope, run).unwrap();
        }
    });
}

#[test]
fn errors_are_typed_and_placed() {
    let error = Program::parse(Language::Numlang, Source::new("a.num", "1\n ?")).unwrap_err();
    assert_eq!((error.kind(), error.location().map(|at| (at.line, at.column))), (ErrorKind::Syntax, Some((2, 2))));
    assert!(error.to_string().starts_with("a.num:2:2: error: unexpected character"));
    let error =
        Program::parse(Language::Numlang, "1 0 %").unwrap().run(empty(), sink(), &Options::default()).unwrap_err();
    assert_eq!((error.kind(), error.message(), error.exit_status()), (ErrorKind::Runtime, "Modulo by zero", 1));
    assert_eq!(Source::read("zeros", io::repeat(0)).unwrap_err().kind(), ErrorKind::Limit(Limit::SourceSize));
}

#[test]
fn a_timeout_leaves_a_shared_interrupt_flag_alone() {
    let program = Program::parse(Language::Mcl, "1 w :").unwrap();
    let flag = Arc::new(AtomicBool::new(false));
    for mut options in engines() {
        options.interrupt = Some(Arc::clone(&flag));
        options.timeout = Some(Duration::from_millis(50));
        assert_eq!(program.run(empty(), sink(), &options).unwrap_err().kind(), ErrorKind::Limit(Limit::Time));
        assert!(!flag.swap(true, Ordering::Relaxed));
        for timeout in [None, Some(Duration::MAX)] {
            options.timeout = timeout;
            assert_eq!(program.run(empty(), sink(), &options).unwrap_err().kind(), ErrorKind::Interrupted);
        }
        flag.store(false, Ordering::Relaxed);
    }
}

/// Is interrupted on every other call, and otherwise moves at most three bytes.
struct Stuttering<T>(T, bool);

impl<T> Stuttering<T> {
    fn allowance(&mut self, wanted: usize) -> io::Result<usize> {
        self.1 = !self.1;
        if self.1 { Err(io::ErrorKind::Interrupted.into()) } else { Ok(wanted.min(3)) }
    }
}

impl<T: Read> Read for Stuttering<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.allowance(buffer.len()).and_then(|length| self.0.read(&mut buffer[..length]))
    }
}

impl<T: Write> Write for Stuttering<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.allowance(bytes.len()).and_then(|length| self.0.write(&bytes[..length]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.allowance(0).map(drop)
    }
}

#[test]
fn interrupted_and_partial_reads_and_writes_lose_nothing() {
    let program = Program::parse(Language::Mcl, "I w O I :").unwrap();
    let text = "añb😀 ".repeat(2000);
    for options in engines() {
        let mut output = Stuttering(Vec::new(), false);
        program.run(Stuttering(text.as_bytes(), false), &mut output, &options).unwrap();
        assert!(output.0 == text.as_bytes());
    }
}

#[test]
fn a_readers_panic_reaches_the_caller_past_native_code() {
    struct Panicking;
    impl Read for Panicking {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            std::panic::resume_unwind(Box::new("the reader's own"))
        }
    }
    let program = Program::parse(Language::Numlang, "1 30 ^ ;").unwrap();
    for options in engines() {
        let run = || program.run("1 ".repeat(1000).as_bytes().chain(Panicking), sink(), &options).is_ok();
        assert_eq!(std::panic::catch_unwind(run).unwrap_err().downcast_ref(), Some(&"the reader's own"));
    }
}

#[test]
fn a_build_without_the_compiler_says_so_only_if_it_is_asked_for() {
    let program = Program::parse(Language::Mcl, "96p w d :").unwrap();
    let mut options = Options::default();
    let by_default = program.run_and_report(empty(), sink(), sink(), &options);
    assert_eq!((by_default.jit_warning, by_default.stats.native_entries > 0), (None, cfg!(feature = "jit")));
    options.jit = true;
    assert_eq!(program.run_and_report(empty(), sink(), sink(), &options).jit_warning.is_none(), cfg!(feature = "jit"));
}

#[test]
fn counted_steps_are_shared_out_among_the_tiers() {
    let program = Program::parse(Language::Mcl, "1o\n97p w\nr u R d :").unwrap();
    let mut options = Options::default();
    assert!(program.run_and_report(empty(), sink(), sink(), &options).stats.steps.is_none());
    options.count_steps = true;
    let steps = program.run_and_report(empty(), sink(), sink(), &options).stats.steps.unwrap();
    assert_eq!(steps.interpreted + steps.generic + steps.optimised, 6 + 5 * 9u64.pow(7));
    if cfg!(feature = "jit") {
        assert!(steps.optimised > 10 * steps.interpreted && steps.interpreted_lines[0].line == 3, "{steps:?}");
    }
}
