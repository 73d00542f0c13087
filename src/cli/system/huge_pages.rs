//! Asks Linux to back large blocks with huge pages.
//!
//! Filling fresh memory is mostly page faults, of which there are then 512 times fewer. That shows in a store that grows to
//! millions of values, and in the input that the debugger keeps.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// Four huge pages, so that the last, which may be nearly empty, adds little.
const LARGE: usize = 8 << 20;

#[global_allocator]
static ALLOCATOR: Advising = Advising;

struct Advising;

// SAFETY: every block comes from the system's allocator and goes back to it, and advice changes no contents.
unsafe impl GlobalAlloc for Advising {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that the system's allocator needs.
        unsafe { advise(System.alloc(layout), layout.size()) }
    }

    /// Such a block is often asked for because most of it will never be touched, and so keeps its small pages.
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc`.
        unsafe { advise(System.realloc(block, layout, size), size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The advice covers the block's whole mapping. One that it had split in two could grow only by being copied.
///
/// # Safety
/// `block` must be null, or in use and from the system's allocator.
#[inline]
unsafe fn advise(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !block.is_null() {
        // SAFETY: the block is one of `malloc`'s, and the pages that it lies in are mapped. A refusal does no harm.
        unsafe {
            let into_page = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let length = into_page + libc::malloc_usable_size(block.cast());
            libc::madvise(block.wrapping_sub(into_page).cast(), length, libc::MADV_HUGEPAGE);
        }
    }
    block
}

// An emulator passes no advice on.
#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::LARGE;

    /// Whether one mapping holds all of `block`, and is to have huge pages.
    fn is_advised(block: &Vec<u8>) -> bool {
        let holds_block = |line: &str| {
            let (start, end) = line.split_once(' ')?.0.split_once('-')?;
            let [start, end] = [start, end].map(|address| usize::from_str_radix(address, 16).ok());
            Some(start? <= block.as_ptr().addr() && block.as_ptr().addr() + block.capacity() <= end?)
        };
        let mappings = std::fs::read_to_string("/proc/self/smaps").unwrap();
        let mut lines = mappings.lines().skip_while(|line| holds_block(line) != Some(true));
        lines.find(|line| line.starts_with("VmFlags:")).is_some_and(|flags| flags.contains(" hg"))
    }

    #[test]
    fn large_blocks_are_advised_whole_unless_they_are_zeroed() {
        let has_huge_pages = std::fs::exists("/sys/kernel/mm/transparent_hugepage").unwrap();
        let mut block = Vec::with_capacity(8 * LARGE);
        assert_eq!(is_advised(&block), has_huge_pages);
        block = vec![0; 8 * LARGE];
        assert!(!is_advised(&block));
        block.reserve_exact(LARGE);
        assert_eq!(is_advised(&block), has_huge_pages);
    }
}
