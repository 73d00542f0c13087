//! Recognises a loop that counts by one towards a bound.

use super::exit_test::Arrival;
use super::gvn::Stability;
use super::induction::{Induction, distance, emit, values_of};
use super::loops::Loop;
use crate::ssa::{Binary, Block, Comparison, Flow, Graph, Node, Terminator, Value};

/// With fewer than this many rounds, no value with a slope can come full circle.
pub const MOST_ROUNDS: i64 = 1 << 31;

pub struct Counting<'a> {
    /// Its step is 1 or -1.
    pub induction: Induction<'a>,
    first: Value,
    last: Arrival,
    /// How likely a round is to be the last.
    pub odds_of_ending: f32,
}

impl<'a> Counting<'a> {
    pub fn find(graph: &Graph, flow: &Flow, round: &Loop, stability: &'a Stability) -> Option<Self> {
        let &[latch] = &round.latches[..] else { return None };
        let params = &graph.block(round.header()).params;
        let [firsts, nexts] = [round.preheader, latch].map(|block| graph.block(block).arguments());
        let defined_inside = values_of(graph, round);
        let certain = round.blocks.iter().filter(|&&block| round.always_runs(block, flow));
        let (index, step, last, odds_of_ending) =
            certain.filter_map(|&block| Test::ending(graph, round, block)).find_map(|test| {
                (0..params.len()).find_map(|index| {
                    let step = distance(graph, params[index], *nexts.get(index)?).filter(|step| step.abs() == 1)?;
                    let last = Arrival::find(graph, test.goes_on, params[index], step)?;
                    let is_fixed = last.counter.term.is_none_or(|bound| !defined_inside.contains(&bound));
                    is_fixed.then_some((index, step, last, test.odds_of_ending))
                })
            })?;
        let induction = Induction { stability, defined_inside, counter: params[index], step };
        last.unless.map_or(Some(0), |(value, _)| induction.slope(graph, value))?;
        Some(Self { induction, first: firsts[index], last, odds_of_ending })
    }

    /// The counter in the first round, and in the last if there are fewer than [`MOST_ROUNDS`].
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
        let [low, high] = if self.induction.step > 0 { [first, last] } else { [last, first] };
        emit(graph, Node::Binary(Binary::Sub, high, low))
    }
}

/// A branch that may end the loop.
struct Test {
    goes_on: (Comparison, Value, Value),
    odds_of_ending: f32,
}

impl Test {
    fn ending(graph: &Graph, round: &Loop, block: Block) -> Option<Self> {
        let Terminator::Branch { condition, ways, odds } = graph.block(block).terminator else { return None };
        let Node::Compare(comparison, a, b) = graph.node(condition) else { return None };
        match ways.map(|way| round.blocks.contains(&way)) {
            [false, true] => Some(Self { goes_on: (comparison, a, b), odds_of_ending: 1.0 - odds }),
            [true, false] => Some(Self { goes_on: (comparison.negated_and_swapped(), b, a), odds_of_ending: odds }),
            _ => None,
        }
    }
}
