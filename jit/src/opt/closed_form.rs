//! Replaces a loop that only counts by its last iteration.
//!
//! Programs translated from tape languages clear, move and multiply by counting a cell down to zero while they step
//! others, up to 255 rounds for what is one multiplication. If every value that such a loop carries has the form
//! `(x + step) & mask`, its values in the last round follow from the counter. The loop is entered with those, and
//! not repeated.
//!
//! Only narrow counters qualify, so that a loop which would outlast any run in the interpreter does so here too.

use crate::graph::{Access, Binary, Block, Comparison, Graph, Liveness, Node, Statement, Terminator, Value};
use crate::tuning::CLOSED_FORM_BITS;
use rustc_hash::FxHashMap;

/// A loop parameter that becomes `(param + step) & mask` in each round.
#[derive(Clone, Copy)]
struct Induction {
    position: usize,
    next: Value,
    step: i64,
    mask: i64,
}

pub fn run(graph: &mut Graph) {
    let live = Liveness::of(graph);
    let mut jumps_to = FxHashMap::<Block, Vec<Block>>::default();
    for &block in &live.blocks {
        if let Terminator::Jump(target, _) = graph.block(block).terminator {
            jumps_to.entry(target).or_default().push(block);
        }
    }
    for &header in &live.blocks {
        if let Some(&[preheader, latch]) = jumps_to.get(&header).map(Vec::as_slice) {
            collapse(graph, &live, preheader, header, latch);
        }
    }
}

fn collapse(graph: &mut Graph, live: &Liveness, preheader: Block, header: Block, latch: Block) -> Option<()> {
    let Terminator::Branch { condition, ways, .. } = graph.block(header).terminator else { return None };
    let (left, right, after) = match graph.node(condition) {
        Node::Compare(Comparison::NotEqual, left, right) if ways[1] == latch => (left, right, ways[0]),
        Node::Compare(Comparison::Equal, left, right) if ways[0] == latch => (left, right, ways[1]),
        _ => return None,
    };
    if graph.constant(right) != Some(0) || !only_computes(graph, header) || !only_computes(graph, latch) {
        return None;
    }
    let inductions = inductions(graph, live, header, latch)?;
    let counter = *inductions.iter().find(|induction| graph.same(induction.next, left))?;
    if counter.step % 2 == 0 || counter.mask as u64 >= 1 << CLOSED_FORM_BITS {
        return None;
    }

    let Terminator::Jump(_, mut args) = graph.block(preheader).terminator.clone() else { return None };
    graph.switch_to(preheader);
    let after_one_round = graph.binary_with(Binary::Add, args[counter.position], counter.step);
    let scaled = graph.binary_with(Binary::Mul, after_one_round, inverse(counter.step).wrapping_neg() & counter.mask);
    let rounds_before_last = graph.binary_with(Binary::And, scaled, counter.mask);
    for induction in inductions {
        let advance = graph.binary_with(Binary::Mul, rounds_before_last, induction.step);
        args[induction.position] = graph.binary(Binary::Add, args[induction.position], advance);
    }
    graph.terminate(Terminator::Jump(header, args));
    graph.block_mut(header).terminator = Terminator::Jump(after, Vec::new());
    Some(())
}

/// Whether the block has no effect but for polling the interrupt flag.
fn only_computes(graph: &Graph, block: Block) -> bool {
    let is_flag = |value| matches!(graph.node(value), Node::Load { access: Access::Flag, .. });
    graph.block(block).statements.iter().all(|statement| match *statement {
        Statement::Define(value) => graph.node(value).is_pure() || is_flag(value),
        Statement::Guard { holds, .. } => graph.node(holds).operands().any(is_flag),
        Statement::Store { .. } | Statement::Reserved(_) => false,
    })
}

/// `None` unless every live parameter is an induction. The last round starts from unmasked values, so a parameter
/// and its sum must have no other use.
fn inductions(graph: &Graph, live: &Liveness, header: Block, latch: Block) -> Option<Vec<Induction>> {
    let Terminator::Jump(_, args) = &graph.block(latch).terminator else { return None };
    let carried = graph.block(header).params.iter().zip(args).enumerate();
    let induction = |(position, (&param, &next)): (usize, (&Value, &Value))| {
        let (sum, mask) = graph.split(Binary::And, next).unwrap_or((next, -1));
        let (operand, step) = graph.split(Binary::Add, sum)?;
        let is_private = mask == -1 || (live.uses(param) == 1 && live.uses(graph.root(sum)) == 1);
        let is_modular = mask & mask.wrapping_add(1) == 0;
        (graph.root(operand) == param && is_private && is_modular).then_some(Induction { position, next, step, mask })
    };
    carried.filter(|&(_, (&param, _))| live.is_live(param)).map(induction).collect()
}

/// The inverse of an odd number modulo 2^64, by Newton's method.
fn inverse(odd: i64) -> i64 {
    (0..5).fold(odd, |guess, _| guess.wrapping_mul(2i64.wrapping_sub(odd.wrapping_mul(guess))))
}
