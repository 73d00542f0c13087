//! Ctrl-C, standard streams and the use of resources on Windows.

#![allow(unsafe_code)]

use super::{Stream, Usage};
use crate::cli::signals::{self, Response};
use encoding_rs::{Decoder, UTF_8};
use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read, Write, stderr, stdin, stdout};
use std::os::windows::io::AsHandle;
use std::path::Path;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::Duration;
use windows_sys::Win32::Foundation::{ERROR_PIPE_NOT_CONNECTED, FILETIME, STATUS_CONTROL_C_EXIT, TRUE};
use windows_sys::Win32::System::Console::{CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, GetProcessTimes};
use windows_sys::core::BOOL;

/// What the console's other events stand for.
const SIGTERM: i32 = 15;

/// Leads Ctrl-C, Ctrl-Break and the closing of the console to [`signals`].
pub fn catch_signals() {
    // SAFETY: the handler is a function, and so lasts as long as the process.
    unsafe { SetConsoleCtrlHandler(Some(on_event), TRUE) };
}

/// It has a thread to itself. If it returned, a closing console would end the process at once.
extern "system" fn on_event(event: u32) -> BOOL {
    let number = if event == CTRL_C_EVENT { signals::CTRL_C } else { SIGTERM };
    match signals::catch(number) {
        Response::End => signals::end_by(number),
        Response::Nothing => TRUE,
        Response::Watch => loop {
            std::thread::sleep(Duration::from_secs(1));
            if signals::is_stalled() {
                signals::end_by(number);
            }
        },
    }
}

pub fn end_by(_signal: i32) -> ! {
    std::process::exit(STATUS_CONTROL_C_EXIT)
}

pub fn status_after(_signal: i32) -> u32 {
    STATUS_CONTROL_C_EXIT as u32
}

pub fn usage() -> Usage {
    let [mut created, mut ended, mut system, mut user] = [FILETIME::default(); 4];
    let mut memory = PROCESS_MEMORY_COUNTERS::default();
    // SAFETY: the calls only fill in the structures, which outlive them.
    let (has_times, has_memory) = unsafe {
        let process = GetCurrentProcess();
        (
            GetProcessTimes(process, &raw mut created, &raw mut ended, &raw mut system, &raw mut user) != 0,
            K32GetProcessMemoryInfo(process, &raw mut memory, size_of_val(&memory) as u32) != 0,
        )
    };
    // Times are counted in tenths of a microsecond.
    let ticks = |time: FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
    Usage {
        cpu_seconds: has_times.then(|| (ticks(system) + ticks(user)) as f64 / 1e7),
        peak_memory_bytes: has_memory.then_some(memory.PeakWorkingSetSize as u64),
    }
}

/// Only a file is known never to keep its reader waiting.
pub fn has_input(_tick: Duration) -> Option<bool> {
    let metadata = duplicate(stdin()).and_then(|file| file.metadata());
    metadata.is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0).then_some(true)
}

/// A console's text arrives as UTF-8, and all else as it is.
pub fn read(buffer: &mut [u8]) -> io::Result<usize> {
    stdin().read(buffer)
}

fn duplicate(stream: impl AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

enum Sink {
    Bytes(File),
    /// It takes only whole characters, and a program may print any bytes in any pieces.
    Console(Mutex<Decoder>),
}

impl Sink {
    fn of(stream: impl AsHandle + IsTerminal) -> Self {
        match (!stream.is_terminal()).then(|| duplicate(stream)) {
            Some(Ok(file)) => Self::Bytes(file),
            _ => Self::Console(Mutex::new(UTF_8.new_decoder_without_bom_handling())),
        }
    }
}

pub fn write(stream: Stream, bytes: &[u8]) -> io::Result<usize> {
    static SINKS: LazyLock<[Sink; 2]> = LazyLock::new(|| [Sink::of(stdout()), Sink::of(stderr())]);
    match &SINKS[stream as usize] {
        Sink::Bytes(file) => { file }.write(bytes).map_err(|error| {
            let is_closed = error.raw_os_error() == Some(ERROR_PIPE_NOT_CONNECTED as i32);
            if is_closed { ErrorKind::BrokenPipe.into() } else { error }
        }),
        Sink::Console(decoder) => {
            let mut text = String::with_capacity(3 * bytes.len() + 8);
            let (_, taken, _) =
                decoder.lock().unwrap_or_else(PoisonError::into_inner).decode_to_string(bytes, &mut text, false);
            match stream {
                Stream::Output => stdout().write_all(text.as_bytes()).and_then(|()| stdout().flush())?,
                Stream::Error => stderr().write_all(text.as_bytes())?,
            }
            Ok(taken)
        }
    }
}

/// The shells on Windows set the modes that they need themselves.
pub fn guard_terminal_modes() {}

pub fn create_executable(path: &Path) -> io::Result<File> {
    File::create_new(path)
}
