//! Arithmetic on each kind of cell, as pure functions. The compiler folds constants with the same ones.

mod cell;
pub mod circular;
mod float;
mod int;
pub mod nan;

pub use cell::{Cell, CellOp, CellType};
pub use float::{FloatOp, FloatUnary, TOLERANCE, Truth, WHOLE_LIMIT, as_whole, floor_mod, fused_remainder, to_i32};
pub use int::IntOp;
pub use nan::NanOp;
