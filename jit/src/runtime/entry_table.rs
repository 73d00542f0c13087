//! Says for each instruction where native code starts, to the interpreter and to native code alike.
//!
//! A region may be entered only with its array views up to date. So a link leads straight to it only while its entry point
//! is *open*: from when the runtime has last entered it until the variables move.

use super::NativeCode;
use crate::abi::EntryPoint;
use bytemuck::allocation::try_zeroed_vec;
use esojit_interp::ir::{Pc, Program};

/// A way into a region.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub region: usize,
    /// Which of the region's entries it is.
    pub index: usize,
}

pub struct EntryTable {
    /// For each instruction, an index into the next two. The index 0 stands for no entry.
    numbers: Vec<u32>,
    entries: Vec<Entry>,
    points: Vec<EntryPoint>,
    /// The numbers of the points that are open.
    open: Vec<u32>,
    /// The address of each function's code, or else of the stub that stands for it. All are 0 until there is any code.
    functions: Vec<usize>,
}

impl EntryTable {
    /// Returns `None` if the system has no memory for it.
    pub fn new(program: &Program) -> Option<Self> {
        Some(Self {
            numbers: try_zeroed_vec(program.code_length()).ok()?,
            entries: vec![Entry::default()],
            points: vec![EntryPoint::default()],
            open: Vec::new(),
            functions: try_zeroed_vec(program.functions.len()).ok()?,
        })
    }

    /// A number for each instruction, which is 0 unless native code starts there.
    #[inline]
    pub fn numbers(&self) -> &[u32] {
        &self.numbers
    }

    #[inline]
    pub fn get(&self, pc: Pc) -> Option<Entry> {
        self.numbers.get(pc.index()).filter(|&&number| number != 0).map(|&number| self.entries[number as usize])
    }

    /// Numbers the entries of a region, and returns the first number.
    pub fn add(&mut self, region: usize, count: usize) -> u32 {
        let first = self.entries.len() as u32;
        self.entries.extend((0..count).map(|index| Entry { region, index }));
        self.points.extend((0..count as u64).map(|index| EntryPoint { address: 0, index }));
        first
    }

    pub fn set(&mut self, pc: Pc, number: u32) {
        self.numbers[pc.index()] = number;
    }

    /// Does nothing if the entry at `pc` is another region's.
    pub fn remove(&mut self, pc: Pc, region: usize) {
        if self.get(pc).is_some_and(|entry| entry.region == region) {
            self.set(pc, 0);
        }
    }

    /// Lets links to `pc`, which has an entry, lead straight to the code of its region.
    #[inline]
    pub fn open(&mut self, pc: Pc, code: NativeCode) {
        let number = self.numbers[pc.index()];
        if std::mem::replace(&mut self.points[number as usize].address, code.address() as u64) == 0 {
            self.open.push(number);
        }
    }

    pub fn close_all(&mut self) {
        self.open.drain(..).for_each(|number| self.points[number as usize].address = 0);
    }

    /// Makes sure that `code` can call every function, if only by way of the stub.
    pub fn declare_functions(&mut self, code: NativeCode) {
        if self.functions.first() == Some(&0) {
            self.functions.fill(code.missing_function);
        }
    }

    pub fn define_function(&mut self, index: usize, code: NativeCode) {
        self.functions[index] = code.address();
    }

    /// Does nothing if the function has other code.
    pub fn remove_function(&mut self, index: usize, code: NativeCode) {
        if self.functions[index] == code.address() {
            self.functions[index] = code.missing_function;
        }
    }

    /// Where native code finds the numbers, the points and the functions.
    #[inline]
    pub(super) fn addresses(&self) -> [usize; 3] {
        [
            self.numbers.as_ptr().expose_provenance(),
            self.points.as_ptr().expose_provenance(),
            self.functions.as_ptr().expose_provenance(),
        ]
    }
}
