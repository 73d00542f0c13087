//! How large a machine's stores and buffers are at first.

/// Tests shrink these, so that short programs reach every growth, move and refill.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// The cells that each store starts with, free of charge. It is a power of two, and at least 2.
    pub first_cells: usize,
    /// The least room for a stack's floor to move in, so that a shallow stack is seldom copied.
    pub slack: usize,
    /// Variables whose names are below this go into the array however few are in use.
    pub dense_names: usize,
    /// The map of variables is searched for a dense run of names when it grows, once it holds this many.
    pub dense_sample: usize,
    /// The bytes of the input buffer, and of the output buffer. It is at least 16, for looking ahead.
    pub buffer: usize,
}

impl Default for Sizes {
    fn default() -> Self {
        Self { first_cells: 256, slack: 4096, dense_names: 1 << 20, dense_sample: 1024, buffer: 64 << 10 }
    }
}
