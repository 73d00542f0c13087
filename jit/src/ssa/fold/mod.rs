//! The [builder](super::Builder)'s constructors, which fold and simplify each node as it is made.
//!
//! These languages spell everything the long way: constants are built from digits, a test pushes a number that is then
//! compared with zero, and a sign is set by a branch and two flips. Folding at once lets the front end see a constant
//! in time to pick a cell, a variable or a jump target with it.

mod arithmetic;
mod comparisons;
mod int32;
mod selects;
