//! opt

pub mod block_layout;
pub mod counting;
pub mod division;
pub mod exit_test;
pub mod gvn;
pub mod if_conversion;
pub mod induction;
pub mod licm;
pub mod loops;
pub mod predictive_commoning;
pub mod range_checks;
pub mod redundant_phis;
pub mod safepoints;
pub mod spills;
pub mod strength_reduction;
#[cfg(test)]
mod tests;
