//! How large a machine's stores and buffers are at first.

/// Tests shrink these, so that short programs reach every growth, move and refill.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// The cells that each store starts with, free of charge. It is a power of two, and at least 2.
    pub first_cells: usize,
    /// The least room for a stack's floor to move in, so that a shallow stack is seldom copied.
    pub slack: usize,
    /// Variables whose names are of a smaller magnitude go into an array however few are in use.
    pub dense_names: usize,
    /// The fewest names in the map that make a cluster, and so an array of their own.
    pub cluster: usize,
    /// The bytes of the input buffer, and of the output buffer. It is at least 16, for looking ahead.
    pub buffer: usize,
}

impl Default for Sizes {
    fn default() -> Self {
        Self { first_cells: 256, slack: 16384, dense_names: 1 << 20, cluster: 8, buffer: 64 << 10 }
    }
}
