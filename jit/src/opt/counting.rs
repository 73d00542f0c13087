//! Recognises a loop that counts by one towards a bound.

use super::exit_test::Arrival;
use super::gvn::Effects;
use super::induction::{Induction, distance, emit, values_of};
use super::loops::Loop;
use crate::ssa::{Binary, Block, Cfg, Comparison, Graph, Node, Terminator, Value};

/// With fewer than this many rounds, no value with a slope can come full circle.
pub const MAX_ITERATIONS: i64 = 1 << 31;

pub struct Counting<'a> {
    /// Its step is 1 or -1.
    pub induction: Induction<'a>,
    first: Value,
    last: Arrival,
    /// How likely a round is to be the last.
    pub exit_probability: f32,
}

impl<'a> Counting<'a> {
    pub fn find(graph: &Graph, cfg: &Cfg, loop_: &Loop, effects: &'a Effects) -> Option<Self> {
        let &[latch] = &loop_.latches[..] else { return None };
        let params = &graph.block(loop_.header()).params;
        let [firsts, nexts] = [loop_.preheader, latch].map(|block| graph.block(block).arguments());
        let defined_inside = values_of(graph, loop_);
        let certain = loop_.blocks.iter().filter(|&&block| loop_.always_runs(block, cfg));
        let (index, stride, last, exit_probability) =
            certain.filter_map(|&block| Test::ending(graph, loop_, block)).find_map(|test| {
                (0..params.len()).find_map(|index| {
                    let stride =
                        distance(graph, params[index], *nexts.get(index)?).filter(|stride| stride.abs() == 1)?;
                    let last = Arrival::find(graph, test.goes_on, params[index], stride)?;
                    let is_fixed = last.counter.term.is_none_or(|bound| !defined_inside.contains(&bound));
                    is_fixed.then_some((index, stride, last, test.exit_probability))
                })
            })?;
        let induction = Induction { effects, defined_inside, counter: params[index], stride };
        last.unless.map_or(Some(0), |(value, _)| induction.stride(graph, value))?;
        Some(Self { induction, first: firsts[index], last, exit_probability })
    }

    /// The counter in the first round, and in the last if there are fewer than [`MAX_ITERATIONS`].
    pub fn emit_ends(&self, graph: &mut Graph) -> [Value; 2] {
        let offset = graph.int(self.last.counter.constant);
        let last = self.last.counter.term.map_or(offset, |bound| emit(graph, Node::Binary(Binary::Add, bound, offset)));
        [self.first, last]
    }

    /// The condition on which the loop does end there, if it takes one.
    pub fn emit_ends_at(&self, graph: &mut Graph, last: Value) -> Option<Value> {
        let (value, least) = self.last.unless?;
        let value = self.induction.emit_value_at(graph, value, last);
        let least = graph.int(least);
        Some(emit(graph, Node::Compare(Comparison::NotEqual, value, least)))
    }

    /// One less than the number of rounds.
    pub fn emit_distance(&self, graph: &mut Graph, [first, last]: [Value; 2]) -> Value {
        let [low, high] = if self.induction.stride > 0 { [first, last] } else { [last, first] };
        emit(graph, Node::Binary(Binary::Sub, high, low))
    }
}

/// A branch that may end the loop.
struct Test {
    goes_on: (Comparison, Value, Value),
    exit_probability: f32,
}

impl Test {
    fn ending(graph: &Graph, loop_: &Loop, block: Block) -> Option<Self> {
        let Terminator::Branch { condition, targets, probability } = graph.block(block).terminator else { return None };
        let Node::Compare(comparison, a, b) = graph.node(condition) else { return None };
        match targets.map(|edge| loop_.blocks.contains(&edge)) {
            [false, true] => Some(Self { goes_on: (comparison, a, b), exit_probability: 1.0 - probability }),
            [true, false] => {
                Some(Self { goes_on: (comparison.negated_and_swapped(), b, a), exit_probability: probability })
            }
            _ => None,
        }
    }
}
