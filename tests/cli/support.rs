//! Starts the binary, and holds programs that do the same thing in every language.

use std::ffi::OsStr;
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub const BINARY: &str = env!("CARGO_BIN_EXE_esojit");
pub const ENGINES: [&[&str]; 3] = [&["--no-jit"], &[], &["--jit-threshold", "0"]];

/// A language, and a program in it.
pub type Sample = (&'static str, &'static str);

/// Each prints `A`, and then loops for ever in silence.
pub const SPINNING: [Sample; 5] = [
    ("magic", "0010000065 006 007000001 0010000001 008000001"),
    ("decimal", "12065D 301 91D 91D"),
    ("mcl", "88*uO 1 w u d :"),
    ("numlang", "\"A\" 1 30 1 ;"),
    ("nan", "push nan/a'A put/char { }"),
];

/// Each prints `A` for ever.
pub const FLOODING: [Sample; 5] = [
    ("magic", "007000001 0010000065 006 0010000001 008000001"),
    ("decimal", "12065D 91D 301 91D"),
    ("mcl", "88*u w $O :"),
    ("numlang", "1 30 \"A\" 1 ;"),
    ("nan", "push nan/a'A { swap put/char swap }"),
];

/// Each prints `A`, reads, and prints `B`.
pub const PROMPTING: [Sample; 5] = [
    ("magic", "0010000065 006 003 0010000066 006"),
    ("decimal", "A 81D B"),
    ("mcl", "88*uO i 88*uuO"),
    ("numlang", "\"A\" ^ \"B\""),
    ("nan", "push nan/a'A put/char get/char push nan/a'B put/char stop"),
];

pub fn esojit<S: AsRef<OsStr>>(args: impl IntoIterator<Item = S>) -> Command {
    executable(BINARY, args)
}

pub fn executable<S: AsRef<OsStr>>(path: impl AsRef<OsStr>, args: impl IntoIterator<Item = S>) -> Command {
    let mut command = Command::new(path);
    command.args(args).current_dir(env!("CARGO_MANIFEST_DIR")).env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn code((language, code): (&str, &str), flags: &[&str]) -> Command {
    esojit([&["--lang", language, "-e", code], flags].concat())
}

/// The commands that run each sample in each engine.
pub fn everywhere(samples: &[Sample], flags: &[&str]) -> Vec<Command> {
    samples.iter().flat_map(|&sample| ENGINES.map(|engine| code(sample, &[engine, flags].concat()))).collect()
}

#[derive(Debug, PartialEq)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn expect(self, status: i32, stdout: &str, in_stderr: &str) -> Self {
        assert!(self.status == status && self.stdout == stdout && self.stderr.contains(in_stderr), "{self:?}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    #[track_caller]
    pub fn prints(self, stdout: &str) {
        assert_eq!(self, Self { status: 0, stdout: stdout.into(), stderr: String::new() });
    }
}

pub trait Run {
    fn feed(&mut self, input: impl AsRef<[u8]>) -> Ran;

    fn run(&mut self) -> Ran {
        self.feed("")
    }
}

impl Run for Command {
    fn feed(&mut self, input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.spawn().unwrap();
        let input = input.as_ref().to_vec();
        let stdin = child.stdin.take();
        std::thread::spawn(move || stdin.map(|mut stdin| stdin.write_all(&input)));
        finish(child)
    }
}

/// Collects what the child prints, leaving its input open. A signal shows as its number, negated.
pub fn finish(mut child: Child) -> Ran {
    fn collect(stream: Option<impl Read + Send + 'static>) -> impl FnOnce() -> String {
        let mut bytes = Vec::new();
        let reader = std::thread::spawn(move || stream.map(|mut stream| stream.read_to_end(&mut bytes).map(|_| bytes)));
        || reader.join().unwrap().map_or(String::new(), |bytes| String::from_utf8_lossy(&bytes.unwrap()).into())
    }
    let stdout = collect(child.stdout.take());
    let stderr = collect(child.stderr.take());
    if !eventually(|| child.try_wait().unwrap().is_some()) {
        child.kill().unwrap();
    }
    let status = child.wait().unwrap();
    #[cfg(unix)]
    let status = status.code().or(std::os::unix::process::ExitStatusExt::signal(&status).map(|signal| -signal));
    #[cfg(windows)]
    let status = status.code();
    Ran { status: status.unwrap(), stdout: stdout(), stderr: stderr() }
}

/// The deadline measures nothing: it only turns a hang into a failure.
pub fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(180) {
        if condition() {
            return true;
        }
        std::thread::sleep((start.elapsed() / 8).clamp(Duration::from_micros(300), Duration::from_millis(20)));
    }
    false
}

/// Asserts that `found` has at least the fields of `expected`, with the same values.
#[track_caller]
pub fn has_fields(found: &serde_json::Value, expected: serde_json::Value) {
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(found.get(name), Some(value), "{name} in {found}");
    }
}

/// A folder of files that is removed with the result.
pub fn folder_of<B: AsRef<[u8]>>(files: &[(&str, B)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

/// A file that is removed with the result.
pub fn saved(suffix: &str, bytes: impl AsRef<[u8]>) -> tempfile::NamedTempFile {
    let mut file = tempfile::Builder::new().suffix(suffix).tempfile().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

/// Both ends of a terminal: ours, and the child's.
#[cfg(unix)]
pub fn terminal() -> (std::fs::File, std::fs::File) {
    use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
    let ours = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    rustix::io::fcntl_setfd(&ours, rustix::io::FdFlags::CLOEXEC).unwrap();
    grantpt(&ours).and_then(|()| unlockpt(&ours)).unwrap();
    let path = ptsname(&ours, Vec::new()).unwrap().into_string().unwrap();
    (ours.into(), std::fs::File::options().read(true).write(true).open(path).unwrap())
}

/// Runs the command with its standard error on a terminal, and returns what that shows.
#[cfg(unix)]
pub fn stderr_on_terminal(mut command: Command) -> String {
    let (mut ours, theirs) = terminal();
    command.env("TERM", "xterm").stderr(theirs).run();
    drop(command);
    let mut shown = Vec::new();
    // A terminal that has been closed gives an error, not an end.
    _ = ours.read_to_end(&mut shown);
    String::from_utf8(shown).unwrap()
}

/// The number that `--stats` gives after `label`.
pub fn statistic(ran: &Ran, label: &str) -> u64 {
    ran.stderr.lines().find_map(|line| line.trim().strip_prefix(label)?.strip_prefix(": ")?.parse().ok()).expect(label)
}

pub fn read_byte(stream: &mut impl Read) -> u8 {
    let mut byte = [0];
    stream.read_exact(&mut byte).unwrap();
    byte[0]
}
