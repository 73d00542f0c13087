//! Cranelift, and the code that it has made.
//!
//! The code calls by absolute address and refers to nothing else outside itself, so there is nothing to link.

#![allow(unsafe_code)]

use super::NativeCode;
use super::executable::Executable;
use super::lower::lower;
use crate::graph::Graph;
use crate::tuning::Tuning;
use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use std::fmt::{self, Write};
use std::time::{Duration, Instant};

/// The forms in which each region is shown.
#[derive(Clone, Copy, Debug, Default)]
pub struct Listings {
    pub graph: bool,
    pub clif: bool,
    pub asm: bool,
}

pub struct Job {
    pub graph: Graph,
    /// The symbol that profilers show. It must be unique in the run.
    pub name: String,
    pub listings: Listings,
}

pub struct Compiled {
    pub code: NativeCode,
    pub listing: String,
    pub time: Duration,
}

/// Why there will be no more native code in this run.
#[derive(Debug)]
pub enum Failure {
    Unsupported(String),
    MemoryRefused(String),
    ThreadRefused(String),
    CodeLimit,
    Internal(String),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsupported(why) => write!(f, "there is no compiler for this processor ({why})"),
            Self::MemoryRefused(why) => write!(f, "the system refused executable memory ({why})"),
            Self::ThreadRefused(why) => write!(f, "the system refused a thread for the compiler ({why})"),
            Self::CodeLimit => f.write_str("native code has reached its size limit"),
            Self::Internal(why) => write!(f, "the compiler failed ({why})"),
        }
    }
}

/// Dropping it unmaps all of its code.
pub struct Backend {
    isa: OwnedTargetIsa,
    context: Context,
    regions: Vec<Executable>,
    code_bytes: usize,
    tuning: Tuning,
}

impl Backend {
    pub fn new(tuning: Tuning) -> Result<Self, Failure> {
        // Cranelift knows other processors too, but the engines are held to agree only on these.
        if !cfg!(all(target_pointer_width = "64", any(target_arch = "x86_64", all(target_arch = "aarch64", unix)))) {
            return Err(Failure::Unsupported(std::env::consts::ARCH.into()));
        }
        let mut flags = settings::builder();
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            // The graph is optimised already. Cranelift's own pass finds nothing more, and moves code back into loops.
            ("opt_level", "none"),
            ("enable_verifier", verify),
            ("unwind_info", "false"),
            ("is_pic", "false"),
            // A frame can be larger than the guard page below a thread's stack.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).map_err(|error| Failure::Internal(error.to_string()))?;
        }
        let isa = cranelift_native::builder().map_err(|why| Failure::Unsupported(why.into()))?;
        let isa = isa.finish(settings::Flags::new(flags)).map_err(|error| Failure::Unsupported(error.to_string()))?;
        Ok(Self { isa, context: Context::new(), regions: Vec::new(), code_bytes: 0, tuning })
    }

    pub fn compile(&mut self, job: &Job) -> Result<Compiled, Failure> {
        if self.code_bytes >= self.tuning.code_bytes {
            return Err(Failure::CodeLimit);
        }
        let start = Instant::now();
        self.context.clear();
        self.context.set_disasm(job.listings.asm);
        lower(&job.graph, &mut self.context.func, &*self.isa);
        let outcome = self.context.compile(&*self.isa, &mut ControlPlane::default());
        outcome.map_err(|error| Failure::Internal(format!("{:?}", error.inner)))?;
        let compiled = self.context.compiled_code().filter(|compiled| compiled.buffer.relocs().is_empty());
        let compiled = compiled.ok_or_else(|| Failure::Internal("the code calls a library".into()))?;

        let bytes = compiled.code_buffer();

        let executable = Executable::new(bytes);
        let executable = executable.map_err(|error| Failure::MemoryRefused(error.to_string()))?;
        executable.name_for_profilers(&job.name);
        self.code_bytes += executable.bytes();
        let mut listing = String::new();
        let graph = job.listings.graph.then(|| job.graph.to_string());
        let clif = job.listings.clif.then(|| self.context.func.to_string());
        for text in graph.iter().chain(&clif).chain(&compiled.vcode) {
            _ = writeln!(listing, "; {}\n{text}", job.name);
        }
        // SAFETY: this is the graph's code, and the `Compiler` keeps the backend alive for as long as it is called.
        let code = unsafe { executable.entry() };
        self.regions.push(executable);
        Ok(Compiled { code, listing, time: start.elapsed() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_frames_are_probed_inline() {
        let backend = Backend::new(Tuning::default()).unwrap();
        let flags = backend.isa.flags();
        assert!(flags.enable_probestack() && flags.probestack_strategy() == settings::ProbestackStrategy::Inline);
    }
}
