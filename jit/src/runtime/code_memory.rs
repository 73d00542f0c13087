//! The pages that hold machine code. Each is written first and then made executable, and is never both at once.
//!
//! The providers that come with Cranelift panic where a sandbox refuses `membarrier`, and leak their pages when
//! dropped.

#![allow(unsafe_code)]

use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider};
use cranelift_module::{ModuleError, ModuleResult};
use region::{Allocation, Protection};
use std::f64::consts::GOLDEN_RATIO;
use std::io;

/// The size of a line of the instruction cache. Code needs no stricter alignment.
const LINE_BYTES: usize = 64;

/// Dropping it unmaps all of the code.
#[derive(Default)]
pub struct CodeMemory {
    writable: Vec<Allocation>,
    executable: Vec<Allocation>,
}

// SAFETY: an allocation owns its pages, and any thread may unmap them.
unsafe impl Send for CodeMemory {}

impl JITMemoryProvider for CodeMemory {
    /// Each function starts at another offset in its pages. If all started at 0, they would compete for a few sets of the
    /// processor's caches and branch predictors.
    fn allocate(&mut self, size: usize, _alignment: u64, _kind: JITMemoryKind) -> io::Result<*mut u8> {
        let pages = region::alloc(size, Protection::READ_WRITE).map_err(io::Error::other)?;
        let spare_lines = (pages.len() - size) / LINE_BYTES;
        // The fractions of the golden ratio's multiples are spread evenly, however many there are.
        let share = (self.executable.len() as f64 * GOLDEN_RATIO).fract();
        let offset = (share * spare_lines as f64) as usize * LINE_BYTES;
        Ok(self.writable.push_mut(pages).as_mut_ptr::<u8>().wrapping_add(offset))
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

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    /// Allocates a function of each size, and returns where each starts in its pages.
    fn offsets(sizes: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut memory = CodeMemory::default();
        let allocate = |size| {
            let start = memory.allocate(size, 16, JITMemoryKind::Executable).unwrap().addr();
            memory.finalize(BranchProtection::None).unwrap();
            let pages = memory.executable.last().unwrap();
            let offset = start - pages.as_ptr::<u8>().addr();
            assert!(offset + size <= pages.len() && pages.len() == size.next_multiple_of(region::page::size()));
            offset
        };
        sizes.into_iter().map(allocate).collect()
    }

    #[test]
    fn small_functions_start_on_different_lines_of_a_page() {
        let distinct: HashSet<usize> = offsets([800; 16]).into_iter().collect();
        assert_eq!(distinct.len(), 16);
    }

    #[test]
    fn a_function_of_any_size_is_aligned_and_takes_no_extra_page() {
        let page = region::page::size();
        let sizes = [1, 63, 64, 65, page - 65, page - 64, page - 1, page, page + 1, 3 * page - 100];
        assert!(offsets(sizes.repeat(20)).iter().all(|offset| offset % LINE_BYTES == 0));
    }
}
