//! The memory that a run may still take.

use crate::{Limit, Trap};
use std::sync::atomic::{AtomicBool, Ordering};

const CELL: usize = size_of::<u64>();

/// These are left to the rest of the process, whose allocations abort when they fail: after a large growth, and after any.
const HEADROOM: usize = 16 << 20;
const SPARE: usize = 2 << 20;
/// Less than this is not worth asking the system about.
const NEGLIGIBLE: usize = 32 << 10;
const LARGE: usize = 1 << 20;

/// Runs `allocate` while `bytes` are set aside, which are then sure to be free afterwards. Returns whether both were granted.
fn setting_aside(bytes: usize, allocate: impl FnOnce() -> bool) -> bool {
    let mut reserve = Vec::<u8>::new();
    let is_granted = reserve.try_reserve_exact(bytes).is_ok() && allocate();
    std::hint::black_box(reserve);
    is_granted
}

/// Runs `allocate`, which takes about `bytes`, and returns whether the system has granted them with enough left over.
///
/// A block that grows may be moved, and so take more than it gains. Asking beforehand would not be proof against that.
pub(super) fn leaving_headroom(bytes: usize, allocate: impl FnOnce() -> bool) -> bool {
    match bytes {
        ..NEGLIGIBLE => allocate(),
        NEGLIGIBLE..LARGE => setting_aside(SPARE, allocate),
        LARGE.. => setting_aside(HEADROOM, allocate),
    }
}

/// Whether the system would grant `bytes` more right now.
pub fn system_has_room(bytes: usize) -> bool {
    setting_aside(bytes, || true)
}

/// Whether `bytes` can be taken, and leave enough for the small allocations that follow.
pub fn system_can_spare(bytes: usize) -> bool {
    bytes < NEGLIGIBLE || system_has_room(bytes.saturating_add(SPARE))
}

#[derive(Debug)]
pub struct Budget<'a> {
    bytes: usize,
    bytes_left: usize,
    /// Growing a store by gigabytes takes too long to go without a look at it. So do some other instructions.
    interrupt: &'a AtomicBool,
}

impl<'a> Budget<'a> {
    pub const CELLS_BETWEEN_POLLS: usize = 1 << 18;

    pub fn new(bytes: usize, interrupt: &'a AtomicBool) -> Self {
        Self { bytes, bytes_left: bytes, interrupt }
    }

    /// One that is never interrupted.
    pub fn of(bytes: usize) -> Self {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Self::new(bytes, &NEVER)
    }

    pub fn spent(&self) -> usize {
        self.bytes - self.bytes_left
    }

    pub fn set_spent(&mut self, spent: usize) {
        self.bytes_left = self.bytes - spent;
    }

    #[inline]
    pub fn check_interrupt(&self) -> Result<(), Trap> {
        if self.interrupt.load(Ordering::Relaxed) { Err(Trap::Interrupted) } else { Ok(()) }
    }

    pub fn cells_left(&self) -> usize {
        self.bytes_left / CELL
    }

    /// Pays for `bytes` and runs `allocate`, which says whether the system granted them.
    pub fn spend(&mut self, bytes: usize, allocate: impl FnOnce() -> bool) -> Result<(), Limit> {
        let left = self.bytes_left.checked_sub(bytes).ok_or(Limit::Memory)?;
        if !leaving_headroom(bytes, allocate) {
            return Err(Limit::SystemMemory);
        }
        self.bytes_left = left;
        Ok(())
    }

    /// Appends `extra` zeros, which must be at least one.
    pub fn extend<T: Clone + Default>(&mut self, cells: &mut Vec<T>, extra: usize) -> Result<(), Trap> {
        if extra == 0 {
            return Err(Limit::Memory.into());
        }
        self.spend(extra * size_of::<T>(), || cells.try_reserve_exact(extra).is_ok())?;
        let old_length = cells.len();
        let length = old_length + extra;
        cells.resize(length.min(old_length + Self::CELLS_BETWEEN_POLLS), T::default());
        while cells.len() < length {
            self.check_interrupt().inspect_err(|_| cells.truncate(old_length))?;
            cells.resize(length.min(cells.len() + Self::CELLS_BETWEEN_POLLS), T::default());
        }
        Ok(())
    }

    /// As [`push_byte`](Self::push_byte) for each.
    #[inline]
    pub fn push_bytes(&mut self, buffer: &mut Vec<u8>, bytes: &[u8]) -> Result<(), Limit> {
        if buffer.capacity() - buffer.len() < bytes.len() {
            return bytes.iter().try_for_each(|&byte| self.push_byte(buffer, byte));
        }
        buffer.extend_from_slice(bytes);
        Ok(())
    }

    /// Appends to a buffer whose capacity is paid for once and then reused.
    #[inline]
    pub fn push_byte(&mut self, buffer: &mut Vec<u8>, byte: u8) -> Result<(), Limit> {
        if buffer.len() == buffer.capacity() {
            let extra = (buffer.len() / 2).max(64).min(self.bytes_left).max(1);
            self.spend(extra, || buffer.try_reserve_exact(extra).is_ok())?;
        }
        buffer.push(byte);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_growth_can_be_interrupted() {
        let interrupt = AtomicBool::new(true);
        let mut cells = vec![7u64];
        let result = Budget::new(usize::MAX, &interrupt).extend(&mut cells, 2 * Budget::CELLS_BETWEEN_POLLS);
        assert_eq!((result, cells), (Err(Trap::Interrupted), vec![7]));
    }
}
