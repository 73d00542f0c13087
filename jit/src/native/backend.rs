//! Cranelift, and the memory that holds its code.
//!
//! Each region gets pages of its own, which are written first and only then made executable in place of writable.

#![allow(unsafe_code)]

use super::NativeCode;
use super::lower::lower;
use crate::graph::Graph;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, ModuleError, default_libcall_names};
use std::fmt::{self, Write};
use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};
use target_lexicon::{Architecture, HOST};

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
    CodeLimit,
    Internal(String),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsupported(why) => write!(f, "there is no compiler for this processor ({why})"),
            Self::MemoryRefused(why) => write!(f, "the system refused what native code needs ({why})"),
            Self::CodeLimit => f.write_str("native code has reached its size limit"),
            Self::Internal(why) => write!(f, "the compiler failed ({why})"),
        }
    }
}

impl From<ModuleError> for Failure {
    fn from(error: ModuleError) -> Self {
        match error {
            ModuleError::Allocation { err, .. } => Self::MemoryRefused(err.to_string()),
            ModuleError::Backend(error) => Self::MemoryRefused(error.root_cause().to_string()),
            error => Self::Internal(format!("{error:?}")),
        }
    }
}

/// Dropping it unmaps all of its code.
pub struct Backend {
    module: ManuallyDrop<JITModule>,
    context: cranelift_codegen::Context,
    code_bytes: usize,
    code_limit: usize,
}

impl Backend {
    pub fn new(code_limit: usize) -> Result<Self, Failure> {
        // Cranelift knows other processors too, but the engines are held to agree only on these.
        if !matches!(HOST.architecture, Architecture::X86_64 | Architecture::Aarch64(_)) || usize::BITS != 64 {
            return Err(Failure::Unsupported(HOST.architecture.to_string()));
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
        let module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        Ok(Self { context: module.make_context(), module: ManuallyDrop::new(module), code_bytes: 0, code_limit })
    }

    pub fn compile(&mut self, job: &Job) -> Result<Compiled, Failure> {
        if self.code_bytes >= self.code_limit {
            return Err(Failure::CodeLimit);
        }
        let start = Instant::now();
        self.context.clear();
        self.context.set_disasm(job.listings.asm);
        lower(&job.graph, &mut self.context.func, self.module.isa());
        let id = self.module.declare_function(&job.name, Linkage::Local, &self.context.func.signature)?;
        self.module.define_function(id, &mut self.context)?;
        self.module.finalize_definitions()?;

        let compiled = self.context.compiled_code().ok_or_else(|| Failure::Internal("no code".into()))?;
        self.code_bytes += compiled.code_buffer().len().next_multiple_of(region::page::size());
        let mut listing = String::new();
        let graph = job.listings.graph.then(|| job.graph.to_string());
        let clif = job.listings.clif.then(|| self.context.func.to_string());
        for text in graph.iter().chain(&clif).chain(&compiled.vcode) {
            _ = writeln!(listing, "; {}\n{text}", job.name);
        }
        // SAFETY: this is the graph's code, and the `Compiler` keeps the backend alive for as long as it is called.
        let code = unsafe { NativeCode::at(self.module.get_finalized_function(id)) };
        Ok(Compiled { code, listing, time: start.elapsed() })
    }
}

impl Drop for Backend {
    fn drop(&mut self) {
        // SAFETY: the module is not used again, and a backend is dropped only after its run has ended.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_frames_are_probed_inline() {
        let backend = Backend::new(0).unwrap();
        let flags = backend.module.isa().flags();
        assert!(flags.enable_probestack() && flags.probestack_strategy() == settings::ProbestackStrategy::Inline);
    }
}
