//! Strength reduction: rewrites each address in a loop as an invariant plus a multiple of the counter, which is what an
//! addressing mode computes.
//!
//! It also increments the counter first, so that the old value dies as the new one is made. The two then share a
//! register, and the loop ends in one branch rather than a branch, a move and a jump.

use crate::abi::CELL;
use crate::config::Pass;
use crate::ssa::induction::{InductionVariable, MAX_STRIDE, Stride, Strides};
use crate::ssa::{Binary, Cfg, Comparison, Effects, Facts, Graph, LiveValues, Loop, Node, Statement, Type, Value};
use rustc_hash::FxHashMap;

/// A counter that is now computed from its next value, wherever it is still needed.
#[derive(Clone, Copy)]
struct Incremented {
    next: Value,
    stride: i64,
}

pub fn reduce(graph: &mut Graph, cfg: &Cfg, loops: &[&Loop], effects: &Effects) {
    if !graph.is_enabled(Pass::StrengthReduction) {
        return;
    }
    let live = LiveValues::of(graph);
    let mut incremented = FxHashMap::default();
    for loop_ in loops {
        for index in 0..graph.block(loop_.header()).params.len() {
            let counter = InductionVariable::at(graph, loop_, index);
            let Some(counter) = counter.filter(|counter| counter.stride.unsigned_abs() < MAX_STRIDE) else { continue };
            let strides = Strides::new(graph, loop_, counter, effects);
            incremented.extend(rewrite_loop(graph, loop_, &strides, index, &live));
        }
    }
    if !incremented.is_empty() {
        fold_uses(graph, cfg, &incremented);
    }
}

/// The counter is the header's parameter number `index`.
fn rewrite_loop(
    graph: &mut Graph,
    loop_: &Loop,
    strides: &Strides,
    index: usize,
    live: &LiveValues,
) -> Option<(Value, Incremented)> {
    let InductionVariable { param: counter, stride } = strides.counter;
    let keeps_products = checks_symbolic_index(graph, loop_, strides);
    let increments_first = !keeps_products && has_only_free_uses(graph, loop_, strides, live);
    let addresses = moving_addresses(graph, loop_, strides, keeps_products);
    graph.switch_to(loop_.preheader);
    let at_origin = graph.int(if increments_first { -stride } else { 0 });
    let origins: Vec<_> = addresses.iter().map(|&old| strides.emit_value_at(graph, old, at_origin)).collect();
    let slopes: Vec<_> = addresses.iter().map(|&old| strides.emit_slope(graph, old)).collect();

    let header = loop_.header();
    let statements = graph.rewrite(header);
    let mut incremented = None;
    let mut position = counter;
    if increments_first {
        let param = graph.add_param(header, Type::Int, Facts::ANY);
        graph.block_mut(header).params.swap_remove(index);
        position = add(graph, param, stride);
        let before = add(graph, position, -stride);
        let refinement = graph.replace(counter, before);
        graph.append(refinement);
        incremented = Some((before, Incremented { next: position, stride }));
    }
    let mut replaced = FxHashMap::default();
    for ((&old, slope), origin) in addresses.iter().zip(slopes).zip(origins) {
        let bytes = match graph.constant(slope) {
            Some(CELL) => graph.binary_with(Binary::ShiftLeft, position, CELL.ilog2().into()),
            _ => graph.binary(Binary::Mul, position, slope),
        };
        let new = graph.binary(Binary::Add, origin, bytes);
        replaced.insert(old, graph.replace(old, new));
    }
    graph.block_mut(header).statements.extend(statements);
    for &block in &loop_.blocks {
        for statement in &mut graph.block_mut(block).statements {
            if let Statement::Define(value) = *statement {
                *statement = replaced.get(&value).copied().unwrap_or(*statement);
            }
        }
    }
    if !increments_first {
        retire_early(graph, loop_, strides, index);
    }
    incremented
}

/// Where the old value is needed early in the body, rewrites its later uses so that it dies at the increment.
fn retire_early(graph: &mut Graph, loop_: &Loop, strides: &Strides, index: usize) {
    let next = graph.root(graph.block(loop_.latches[0]).arguments()[index]);
    let defines_next = |statement: &Statement| matches!(*statement, Statement::Define(value) if value == next);
    let Some(&block) = loop_.blocks.iter().find(|&&block| graph.block(block).statements.iter().any(defines_next))
    else {
        return;
    };
    let mut incremented = FxHashMap::default();
    for statement in graph.rewrite(block) {
        append_folded(graph, statement, &incremented);
        if defines_next(&statement) {
            incremented.insert(strides.counter.param, Incremented { next, stride: strides.counter.stride });
        }
    }
}

fn add(graph: &mut Graph, value: Value, constant: i64) -> Value {
    let constant = graph.int(constant);
    graph.compute(Node::Binary(Binary::Add, value, constant))
}

/// Whether a guard tests a value with a symbolic stride. Its multiplication then stays, and a new address would add another.
fn checks_symbolic_index(graph: &Graph, loop_: &Loop, strides: &Strides) -> bool {
    loop_.statements(graph).any(|statement| {
        let Statement::Guard { holds, .. } = statement else { return false };
        graph.node(holds).operands().any(|operand| strides.of(graph, operand) == Some(Stride::Symbolic))
    })
}

/// The addresses that move with the counter, and are worth rewriting.
fn moving_addresses(graph: &Graph, loop_: &Loop, strides: &Strides, keeps_products: bool) -> Vec<Value> {
    let mut found = Vec::new();
    for statement in loop_.statements(graph) {
        let address = match statement {
            Statement::Store { address, .. } => graph.canonical(address),
            Statement::Define(value) if let Node::Load { address, .. } = graph.node(value) => graph.canonical(address),
            _ => continue,
        };
        let is_worth_it = match strides.of(graph, address) {
            Some(Stride::Constant(stride)) => (stride / strides.counter.stride).abs() >= CELL,
            Some(Stride::Symbolic) => !keeps_products,
            None => false,
        };
        if is_worth_it && !found.contains(&address) {
            found.push(address);
        }
    }
    found
}

/// Whether every use of the counter in the loop can be rewritten in terms of its next value at no cost.
fn has_only_free_uses(graph: &Graph, loop_: &Loop, strides: &Strides, live: &LiveValues) -> bool {
    let is_counter = |value| graph.root(value) == strides.counter.param;
    let is_free = |statement| match statement {
        Statement::Define(value) if graph.node(value).operands().any(is_counter) => match graph.node(value) {
            // A guard that has been hoisted leaves its dead comparison behind.
            node @ Node::Compare(..) => !live.may_be_live(value) || ConstantTest::of(graph, node).is_some(),
            _ => strides.of(graph, value).is_some(),
        },
        Statement::Store { address, value, .. } => !is_counter(address) && !is_counter(value),
        Statement::Guard { holds, .. } => !is_counter(holds),
        _ => true,
    };
    let ends_freely = |&block| {
        let data = graph.block(block);
        !data.arguments().iter().copied().chain(data.control_operands()).any(is_counter)
    };
    loop_.statements(graph).all(is_free) && loop_.blocks.iter().all(ends_freely)
}

/// A signed comparison of a value with a constant, both of which are too small to wrap if a stride is added.
struct ConstantTest {
    comparison: Comparison,
    value: Value,
    bound: i64,
    is_value_first: bool,
}

impl ConstantTest {
    fn of(graph: &Graph, node: Node) -> Option<Self> {
        let Node::Compare(comparison, a, b) = node else { return None };
        let is_signed = !matches!(comparison, Comparison::Below | Comparison::BelowOrEqual);
        let are_small = [a, b].iter().all(|&operand| graph.facts(operand).implies(Facts::WHOLE));
        let is_value_first = graph.constant(b).is_some();
        let (value, bound) = if is_value_first { (a, b) } else { (b, a) };
        let bound = graph.constant(bound)?;
        (is_signed && are_small).then_some(Self { comparison, value, bound, is_value_first })
    }
}

/// This covers the whole graph, since a use may lie after its loop.
fn fold_uses(graph: &mut Graph, cfg: &Cfg, incremented: &FxHashMap<Value, Incremented>) {
    for &block in &cfg.blocks {
        graph.rewrite(block).into_iter().for_each(|statement| append_folded(graph, statement, incremented));
    }
}

/// Appends the statement. A counter's sum or comparison with a constant is rewritten in terms of its next value.
fn append_folded(graph: &mut Graph, mut statement: Statement, incremented: &FxHashMap<Value, Incremented>) {
    if let Statement::Define(value) = statement
        && let Some(folded) = fold(graph, value, incremented)
    {
        statement = graph.replace(value, folded);
    }
    graph.append(statement);
}

fn fold(graph: &mut Graph, value: Value, incremented: &FxHashMap<Value, Incremented>) -> Option<Value> {
    if let Some((term, constant)) = graph.split(Binary::Add, value) {
        let &Incremented { next, stride } = incremented.get(&graph.root(term))?;
        return Some(if constant == stride { next } else { add(graph, next, constant.wrapping_sub(stride)) });
    }
    let test = ConstantTest::of(graph, graph.node(value))?;
    let &Incremented { next, stride } = incremented.get(&graph.root(test.value))?;
    let bound = graph.int(test.bound + stride);
    let [a, b] = if test.is_value_first { [next, bound] } else { [bound, next] };
    Some(graph.compute(Node::Compare(test.comparison, a, b)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ssa::Block;
    use strum::VariantArray;

    /// An unsigned comparison would change its mind where the counter and its next value lie either side of 0.
    #[test]
    fn a_test_of_the_next_value_agrees_with_that_of_the_counter() {
        const BOUND: i64 = 5;
        let mut folds = 0;
        for (&comparison, stride) in
            Comparison::VARIANTS.iter().flat_map(|comparison| [(comparison, 1), (comparison, -1)])
        {
            let mut graph = Graph::new(Default::default());
            let [counter, next] = [(); 2].map(|()| graph.add_param(Block::ENTRY, Type::Int, Facts::I32));
            let bound = graph.int(BOUND);
            let test = graph.compute(Node::Compare(comparison, counter, bound));
            let incremented = FxHashMap::from_iter([(counter, Incremented { next, stride })]);
            let Some(folded) = fold(&mut graph, test, &incremented) else { continue };
            let Node::Compare(new_comparison, _, new_bound) = graph.node(folded) else { panic!("{comparison:?}") };
            let new_bound = graph.constant(new_bound).unwrap();
            for value in -3..9 {
                let found = new_comparison.holds(value + stride, new_bound);
                assert_eq!(found, comparison.holds(value, BOUND), "{comparison:?} of {value}, by {stride}");
            }
            folds += 1;
        }
        assert!(folds > 0);
    }
}
