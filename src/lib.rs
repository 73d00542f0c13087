//! Runs five stack-based esoteric languages, in an interpreter and as native code.
//!
//! Parse a [`Program`] once, and run it as often as you like with any reader and writer:
//!
//! ```
//! use esojit::{ErrorKind, Language, Limit, Options, Program};
//!
//! let program = Program::parse(Language::Numlang, "^ 16 * |")?;
//! let mut output = Vec::new();
//! let outcome = program.run("12".as_bytes(), &mut output, &Options::default())?;
//! assert_eq!((outcome.status, &output[..]), (0, &b"144\n"[..]));
//!
//! let mut options = Options::default();
//! options.max_steps = Some(1_000_000);
//! let endless = Program::parse(Language::Mcl, "1 w :")?;
//! let error = endless.run(std::io::empty(), std::io::sink(), &options).unwrap_err();
//! assert_eq!(error.kind(), ErrorKind::Limit(Limit::Steps));
//! # Ok::<(), esojit::Error>(())
//! ```
//!
//! The library prints nothing, never exits the process and installs no signal handler. Runs share no state, so one
//! program can run on many threads at once.
//!
//! Two Cargo features are on by default: `jit` is the compiler, and `cli` the command. With neither, this is the interpreter
//! alone. It then starts a thread only for [`Options::timeout`], reads the clock only for that or for a program that asks
//! when there is no [`Options::clock`], and takes randomness from the system only when there is no [`Options::seed`].
//!
//! Should a bug make the compiler panic, the run goes on in the interpreter and [`Report::jit_warning`] gives the cause.
//! The process's panic hook still runs, and the default one prints.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod callers;
mod debugger;
mod diagnostic;
pub mod editor;
mod ending;
mod engine;
mod error;
mod inspect;
mod languages;
mod occurrence;
mod options;
mod program;
mod report;
mod runner;
mod source;
mod stores;
#[cfg(feature = "jit")]
#[doc(hidden)]
pub mod testing;
mod timer;
mod view;

pub use debugger::{Change, Condition, Debugger, Frame, Motion, Place, Stop, Target, Trigger};
pub use diagnostic::{Diagnostic, Location};
pub use error::{Error, ErrorKind, Limit};
pub use languages::{Instruction, Language};
pub use options::Options;
pub use program::Program;
pub use report::{HotCode, HotLine, Outcome, RegionStats, Report, Stats, StepStats};
pub use source::Source;
pub use stores::{Store, Value};
