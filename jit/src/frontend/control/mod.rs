//! The shape of a region: which blocks it has, where they merge, and what its loops carry.
//!
//! Blocks are translated in program order, so a forward merge sees all of its predecessors. A loop header cannot, and
//! starts by assuming that the loop changes nothing. Each back edge that shows otherwise weakens the assumption in the
//! [`Plan`], and the whole region is translated again, until an [`Attempt`] changes nothing. Late attempts weaken more
//! at a time, and the last assumes nothing, so this always reaches a fixed point.

mod attempt;
mod back_edges;
mod calls;
mod closed_loops;
mod counters;
mod dead_stores;
mod dispatch_loops;
mod entry;
mod finite_loops;
mod headers;
mod inlining;
mod jump_threading;
mod jumps;
mod merge;
mod plan;
mod switches;
mod unification;

use super::machine::{AbstractMachine, bounds};
use super::{Bailout, Metadata, Request, Translation};
use crate::ssa::rough_size;
use attempt::{Attempt, OPTIMISER_WORK};
use esojit_interp::Jumps;
use plan::Plan;

/// Also returns the work that it took and that the optimiser will take, in instructions and nodes.
pub fn translate(mut request: Request, mut trails: Option<&mut Jumps>) -> (Result<Translation, Bailout>, usize) {
    let mut plan = Plan::new(&request, trails.is_some());
    let work_limit = request.work_limit;
    let mut work = 0;
    loop {
        let mut attempt = Attempt::new(request, trails.as_deref_mut(), &mut plan);
        let outcome = attempt.run();
        work += attempt.work();
        let machine = attempt.machine;
        if let Err(bailout) = outcome {
            return (Err(bailout), work);
        }
        if !plan.has_changed() {
            work += OPTIMISER_WORK * rough_size(&machine.graph);
            return (Ok(finish(machine, &plan)), work);
        }
        request.work_limit = work_limit.saturating_sub(work);
        plan.start_next_attempt(request.entry.pc);
    }
}

fn finish(mut machine: AbstractMachine, plan: &Plan) -> Translation {
    bounds::emit_checks(&mut machine);
    let metadata = Metadata { code: plan.translated_code(), attempts: plan.attempt, ..machine.metadata };
    Translation { graph: machine.graph, exits: machine.exits, metadata }
}
