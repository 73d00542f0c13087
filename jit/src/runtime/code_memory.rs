//! The pages that hold machine code. Each is written first and then made executable, and is never both at once.
//!
//! The providers that come with Cranelift panic where a sandbox refuses `membarrier`, and leak their pages when
//! dropped.

#![allow(unsafe_code)]

use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider};
use cranelift_module::{ModuleError, ModuleResult};
use region::{Allocation, Protection};
use std::io;

/// Dropping it unmaps all of the code.
#[derive(Default)]
pub struct CodeMemory {
    writable: Vec<Allocation>,
    executable: Vec<Allocation>,
}

// SAFETY: an allocation owns its pages, and any thread may unmap them.
unsafe impl Send for CodeMemory {}

impl JITMemoryProvider for CodeMemory {
    /// The module holds nothing but code, and whole pages are aligned well enough for that.
    fn allocate(&mut self, size: usize, _alignment: u64, _kind: JITMemoryKind) -> io::Result<*mut u8> {
        let pages = region::alloc(size, Protection::READ_WRITE).map_err(io::Error::other)?;
        Ok(self.writable.push_mut(pages).as_mut_ptr())
    }

    unsafe fn free_memory(&mut self) {
        *self = Self::default();
    }

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        for mut pages in self.writable.drain(..) {
            // SAFETY: the pages are mapped, and the module has finished writing to them.
            let outcome = unsafe {
                clean_caches(pages.as_mut_ptr(), pages.len());
                region::protect(pages.as_ptr::<u8>(), pages.len(), Protection::READ_EXECUTE)
            };
            outcome.map_err(|error| ModuleError::Allocation { err: io::Error::other(error) })?;
            self.executable.push(pages);
        }
        Ok(())
    }
}

/// # Safety
/// The bytes must be mapped.
unsafe fn clean_caches(start: *mut u8, length: usize) {
    cfg_select! {
        all(target_arch = "aarch64", target_vendor = "apple") => {
            unsafe extern "C" {
                fn sys_icache_invalidate(start: *mut u8, length: usize);
            }
            // SAFETY: the caller vouches for the range.
            unsafe { sys_icache_invalidate(start, length) }
        }
        all(target_arch = "aarch64", unix) => {
            unsafe extern "C" {
                fn __clear_cache(start: *mut u8, end: *mut u8);
            }
            // SAFETY: the caller vouches for the range.
            unsafe { __clear_cache(start, start.wrapping_add(length)) }
        }
        // x86-64 keeps its caches coherent by itself.
        _ => {
            _ = (start, length);
        }
    }
}

/// Each thread must call this before it runs code that another has written, or it may use instructions that it had
/// fetched from those addresses before.
pub fn discard_fetched_instructions() {
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a barrier changes no state.
    unsafe {
        std::arch::asm!("isb", options(nostack, preserves_flags));
    }
}
