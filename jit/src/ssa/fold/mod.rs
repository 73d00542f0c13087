//! fold

mod arithmetic;
mod comparisons;
mod selects;
