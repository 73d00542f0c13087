//! The memory that a run may still take.

use crate::Limit;

const CELL: usize = size_of::<u64>();

/// Left to the rest of the process, whose allocations abort when they fail.
const HEADROOM: usize = 16 << 20;

/// Whether the system would grant `bytes` more right now.
pub fn system_has_room(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(probe);
    granted
}

#[derive(Debug)]
pub struct Budget {
    bytes_left: usize,
}

impl Budget {
    pub fn new(bytes: usize) -> Self {
        Self { bytes_left: bytes }
    }

    pub fn cells_left(&self) -> usize {
        self.bytes_left / CELL
    }

    /// Pays for `bytes` and runs `allocate`, which says whether the system granted them.
    pub fn spend(&mut self, bytes: usize, allocate: impl FnOnce() -> bool) -> Result<(), Limit> {
        let left = self.bytes_left.checked_sub(bytes).ok_or(Limit::Memory)?;
        let leaves_headroom = bytes < HEADROOM / 16 || system_has_room(bytes.saturating_add(HEADROOM));
        if !(leaves_headroom && allocate()) {
            return Err(Limit::SystemMemory);
        }
        self.bytes_left = left;
        Ok(())
    }

    /// Appends `extra` zeros, which must be at least one.
    pub fn extend<T: Clone + Default>(&mut self, cells: &mut Vec<T>, extra: usize) -> Result<(), Limit> {
        if extra == 0 {
            return Err(Limit::Memory);
        }
        self.spend(extra * size_of::<T>(), || cells.try_reserve_exact(extra).is_ok())?;
        cells.resize(cells.len() + extra, T::default());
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
