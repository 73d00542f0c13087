//! The run's account: what the compiler's work costs, and how much of it the run can afford.
//!
//! Everything is measured in *steps*: the time that the interpreter takes for one instruction.

/// The credit that each step earns, whether it is interpreted or not.
const INCOME: f64 = 0.4;
/// The credit that each step earns for work on another processor, which adds nothing to the elapsed time.
const PARALLEL_INCOME: f64 = 1.1;
/// This share of the time that native code has saved can be spent as well.
const SPENT_SAVINGS: f64 = 0.8;
/// With more debt than this, the run is overdrawn.
const DEBT_LIMIT: f64 = 1e6;

const STEPS_PER_TRANSLATED_UNIT: f64 = 150.0;

/// An amount of the compiler's work.
#[derive(Clone, Copy)]
pub enum Work {
    /// This many instructions have been analysed.
    Analysis(usize),
    /// This many steps have been profiled or sampled.
    Profiling(u64),
    /// The interpreter has paused, and the policy has looked at a site.
    Pause,
    /// This many instructions and nodes have been translated and built, over all attempts.
    Translation(usize),
    /// A graph of this size is compiled.
    Backend(usize),
}

impl Work {
    pub fn steps(self) -> f64 {
        match self {
            Self::Analysis(ops) => ops as f64,
            Self::Profiling(steps) => 0.75 * steps as f64,
            Self::Pause => 50.0,
            Self::Translation(units) => 1e5 + STEPS_PER_TRANSLATED_UNIT * units as f64,
            Self::Backend(size) => 900.0 * size as f64,
        }
    }
}

/// The run's totals so far, in steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ledger {
    pub interpreted: u64,
    /// The steps that native code is known to have taken, less its overhead. A short loop counts as one iteration.
    pub saved: u64,
    /// All the debt that has been run up.
    pub lost: u64,
    /// The compiler's work.
    pub spent: f64,
    /// The interpreted steps that kept a profile or searched for code.
    pub watched: u64,
}

/// *Credit* pays for work that the policy chooses to do. *Debt* is overhead that has come by itself.
pub struct Account {
    pub ledger: Ledger,
    credit: f64,
    /// This is never negative. What it cannot cover is taken from the other credit.
    parallel_credit: f64,
    debt: f64,
}

impl Account {
    pub fn new(initial_credit: u64) -> Self {
        let credit = initial_credit as f64;
        Self { ledger: Ledger::default(), credit, parallel_credit: credit, debt: 0.0 }
    }

    pub fn credit(&self) -> f64 {
        self.credit
    }

    /// How many units of translation the credit would pay for.
    pub fn affordable_translation(&self) -> usize {
        (self.credit / STEPS_PER_TRANSLATED_UNIT) as usize
    }

    /// The size of the graph that the credit for parallel work would pay for.
    pub fn prepaid_size(&self) -> usize {
        (self.parallel_credit / Work::Backend(1).steps()) as usize
    }

    #[inline]
    pub fn is_overdrawn(&self) -> bool {
        self.debt > DEBT_LIMIT
    }

    pub fn charge(&mut self, work: Work) {
        self.credit -= work.steps();
        self.ledger.spent += work.steps();
    }

    /// Charges for work that is done on another processor while the program goes on.
    pub fn charge_parallel(&mut self, work: Work) {
        let covered = self.parallel_credit.min(work.steps());
        self.parallel_credit -= covered;
        self.credit += covered;
        self.charge(work);
    }

    #[inline]
    pub fn owe(&mut self, work: Work) {
        self.debt += work.steps();
        self.ledger.lost += work.steps() as u64;
    }

    #[inline]
    pub fn note_interpreted(&mut self, steps: u64) {
        self.ledger.interpreted += steps;
        self.parallel_credit += steps as f64 * PARALLEL_INCOME;
        self.earn(steps as f64 * INCOME);
    }

    /// Notes the steps that native code has taken, less its overhead.
    #[inline]
    pub fn note_gain(&mut self, gain: i64) {
        if gain >= 0 {
            self.ledger.saved += gain.unsigned_abs();
            self.parallel_credit += gain as f64 * PARALLEL_INCOME;
            self.earn(gain as f64 * (SPENT_SAVINGS + INCOME));
        } else {
            self.ledger.lost += gain.unsigned_abs();
            self.debt += gain.unsigned_abs() as f64;
        }
    }

    /// Up to half of any income repays debt. The rest is still credit, since compiling more is what ends a loss.
    #[inline]
    fn earn(&mut self, income: f64) {
        let repaid = self.debt.min(income / 2.0);
        self.debt -= repaid;
        self.credit += income - repaid;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parallel_work_takes_credit_only_once_its_own_is_used_up() {
        let job = Work::Backend(1000);
        let mut account = Account::new(job.steps() as u64);
        account.charge_parallel(job);
        assert_eq!(account.credit(), job.steps());
        account.charge_parallel(job);
        assert_eq!(account.credit(), 0.0);
    }
}
