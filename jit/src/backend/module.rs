//! Compiles graphs with Cranelift, and links their code through a `JITModule`.

#![allow(unsafe_code)]

use super::lower::{lower, missing_function, trampoline};
use crate::runtime::{CodeMemory, NativeCode};
use crate::ssa::Graph;

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{DataDescription, Linkage, Module, ModuleError, default_libcall_names};
use std::fmt::{self, Write};
use std::time::{Duration, Instant};

/// Which listings to print for each region.
#[derive(Clone, Copy, Debug, Default)]
pub struct Listings {
    pub graph: bool,
    pub clif: bool,
    pub asm: bool,
}

pub struct Job {
    pub graph: Graph,
    /// The region's index, by which its side exits name it.
    pub region: usize,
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
            Self::MemoryRefused(why) => write!(f, "the system refused executable memory ({why})"),

            Self::CodeLimit => f.write_str("native code has reached its size limit"),
            Self::Internal(why) => write!(f, "the compiler failed ({why})"),
        }
    }
}

impl From<ModuleError> for Failure {
    fn from(error: ModuleError) -> Self {
        match error {
            ModuleError::Allocation { err } => Self::MemoryRefused(err.to_string()),
            other => Self::Internal(format!("{other:?}")),
        }
    }
}

/// The most memory that a run's native code may take, in whole pages.
const MAX_CODE_BYTES: usize = 16 << 20;

/// Dropping it unmaps all of its code.
pub struct Backend {
    module: JITModule,
    context: Context,
    code_bytes: usize,
    trampoline: usize,
    missing_function: usize,
}

impl Backend {
    pub fn new() -> Result<Self, Failure> {
        let mut builder = JITBuilder::with_isa(host_isa()?, default_libcall_names());
        builder.memory_provider(Box::new(CodeMemory::default()));
        let mut backend = Self {
            module: JITModule::new(builder),
            context: Context::new(),
            code_bytes: 0,
            trampoline: 0,
            missing_function: 0,
        };
        trampoline(&mut backend.context.func, backend.module.isa());
        backend.trampoline = backend.define("esojit_trampoline")?;
        backend.context.clear();
        missing_function(&mut backend.context.func, backend.module.isa());
        backend.missing_function = backend.define("esojit_missing_function")?;
        Ok(backend)
    }

    pub fn compile(&mut self, job: &Job) -> Result<Compiled, Failure> {
        if self.code_bytes >= MAX_CODE_BYTES {
            return Err(Failure::CodeLimit);
        }
        let start = Instant::now();
        self.context.clear();
        self.context.set_disasm(job.listings.asm);
        lower(&job.graph, job.region, &mut self.context.func, self.module.isa());
        let address = self.define(&job.name)?;
        let bytes = self.context.compiled_code().map_or(0, |compiled| compiled.code_buffer().len());
        self.code_bytes += bytes.next_multiple_of(region::page::size());
        // SAFETY: these are the three functions, and the `Worker` keeps the backend alive for as long as they are called.
        let code = unsafe { NativeCode::new(self.trampoline, self.missing_function, address) };
        Ok(Compiled { code, listing: self.listing(job), time: start.elapsed() })
    }

    /// Compiles and links the function in Cranelift's context, and returns its address.
    fn define(&mut self, name: &str) -> Result<usize, Failure> {
        let code = if perf_map_is_broken() { self.define_as_data(name) } else { self.define_as_function(name) };
        code.map(<*const u8>::expose_provenance)
    }

    fn define_as_function(&mut self, name: &str) -> Result<*const u8, Failure> {
        let function = self.module.declare_function(name, Linkage::Local, &self.context.func.signature)?;
        self.module.define_function(function, &mut self.context)?;
        self.module.finalize_definitions()?;
        Ok(self.module.get_finalized_function(function))
    }

    /// This does not touch the perf map, in which the module lists only functions.
    fn define_as_data(&mut self, name: &str) -> Result<*const u8, Failure> {
        let outcome = self.context.compile(self.module.isa(), &mut ControlPlane::default());
        let compiled = outcome.map_err(|error| ModuleError::Compilation(error.inner))?;
        if !compiled.buffer.relocs().is_empty() {
            return Err(Failure::Internal("the code needs relocations".into()));
        }
        let mut description = DataDescription::new();
        description.define(compiled.code_buffer().into());
        let data = self.module.declare_data(name, Linkage::Local, false, false)?;
        self.module.define_data(data, &description)?;
        self.module.finalize_definitions()?;
        Ok(self.module.get_finalized_data(data).0)
    }

    fn listing(&self, job: &Job) -> String {
        let graph = job.listings.graph.then(|| job.graph.to_string());
        let clif = job.listings.clif.then(|| self.context.func.to_string());
        let assembly = self.context.compiled_code().and_then(|compiled| compiled.vcode.as_ref());
        let mut listing = String::new();
        for text in graph.iter().chain(&clif).chain(assembly) {
            _ = writeln!(listing, "; {}\n{text}", job.name);
        }
        listing
    }
}

fn host_isa() -> Result<OwnedTargetIsa, Failure> {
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
        // Tail calls need them on x86-64.
        ("preserve_frame_pointers", "true"),
        // A frame can be larger than the guard page below a thread's stack.
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).map_err(|error| Failure::Internal(error.to_string()))?;
    }
    let isa = cranelift_native::builder().map_err(|why| Failure::Unsupported(why.into()))?;
    isa.finish(settings::Flags::new(flags)).map_err(|error| Failure::Unsupported(error.to_string()))
}

/// Under `perf record`, the module names each function in a file, and panics if it cannot open that.
fn perf_map_is_broken() -> bool {
    let open =
        || std::fs::File::options().create(true).append(true).open(format!("/tmp/perf-{}.map", std::process::id()));
    cfg!(unix) && std::env::var_os("PERF_BUILDID_DIR").is_some() && open().is_err()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_frames_are_probed_inline() {
        let isa = host_isa().unwrap();
        let flags = isa.flags();
        assert!(flags.enable_probestack() && flags.probestack_strategy() == settings::ProbestackStrategy::Inline);
    }
}
