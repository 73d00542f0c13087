//! Machine code in pages of its own, which are written first and only then made executable in place of writable.

#![allow(unsafe_code)]

use super::NativeCode;
use region::{Allocation, Protection};
use std::io::Write;

/// Dropping it unmaps the code.
pub struct Executable(Allocation);

impl Executable {
    /// `code` must not depend on where it lies.
    pub fn new(code: &[u8]) -> region::Result<Self> {
        let mut pages = region::alloc(code.len(), Protection::READ_WRITE)?;
        let start = pages.as_mut_ptr::<u8>();
        // SAFETY: the pages are fresh, writable and at least as long as the code, and nothing else refers to them.
        unsafe {
            start.copy_from_nonoverlapping(code.as_ptr(), code.len());
            clean_caches(start, code.len());
            region::protect(start, code.len(), Protection::READ_EXECUTE)?;
        }
        Ok(Self(pages))
    }

    /// In whole pages.
    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    /// # Safety
    /// The code must be that of a finished graph, and `self` must outlive every call of the result.
    pub unsafe fn entry(&self) -> NativeCode {
        // SAFETY: the caller's promise is the one that is needed.
        unsafe { NativeCode::at(self.0.as_ptr()) }
    }

    /// `perf record` sets the variable, and looks for the file. A name that cannot be written is no loss to the run.
    pub fn name_for_profilers(&self, name: &str) {
        if cfg!(target_os = "linux") && std::env::var_os("PERF_BUILDID_DIR").is_some() {
            let path = format!("/tmp/perf-{}.map", std::process::id());
            let line = format!("{:x} {:x} {name}\n", self.0.as_ptr::<u8>().addr(), self.bytes());
            let file = std::fs::File::options().create(true).append(true).open(path);
            _ = file.and_then(|mut file| file.write_all(line.as_bytes()));
        }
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
        // x86-64 keeps its caches in step by itself.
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
