//! What a test puts into a run, and takes out of it before the machine is dropped.

use esojit_interp::{Machine, State};
use esojit_jit::Jit;

#[derive(Default)]
pub struct Probe {
    pub records_coverage: bool,
    pub state: Option<State>,
    pub native_operations: Vec<String>,
}

impl Probe {
    pub fn record(&mut self, machine: &Machine, jit: Option<&Jit>) {
        self.state = Some(machine.state());
        let coverage = jit.and_then(Jit::coverage).into_iter();
        self.native_operations = coverage.flat_map(|coverage| coverage.executed().map(str::to_owned)).collect();
    }
}
