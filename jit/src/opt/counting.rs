//! Recognises a loop that counts by one towards a bound.

use super::induction::{Induction, distance, emit, values_of};
use super::loops::Loop;
use super::numbering::Stability;
use crate::graph::{Binary, Block, Comparison, Facts, Flow, Graph, Node, Terminator, Value};

/// With fewer than this many rounds, no value with a slope can come full circle.
pub const MOST_ROUNDS: i64 = 1 << 31;

pub struct Counting<'a> {
    /// Its step is 1 or -1.
    pub induction: Induction<'a>,
    first: Value,
    /// The counter is this, plus the offset, in the last round.
    bound: Value,
    offset: i64,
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
        let (index, step, bound, offset, odds_of_ending) =
            certain.filter_map(|&block| Test::ending(graph, round, block)).find_map(|test| {
                (0..params.len()).find_map(|index| {
                    let step = distance(graph, params[index], *nexts.get(index)?).filter(|step| step.abs() == 1)?;
                    let (bound, offset) = test.last_value(graph, params[index], step)?;
                    (!defined_inside.contains(&bound)).then_some((index, step, bound, offset, test.odds_of_ending))
                })
            })?;
        let induction = Induction { stability, defined_inside, counter: params[index], step };
        Some(Self { induction, first: firsts[index], bound, offset, odds_of_ending })
    }

    /// The counter in the first round, and in the last if there are fewer than [`MOST_ROUNDS`].
    pub fn emit_ends(&self, graph: &mut Graph) -> [Value; 2] {
        let offset = graph.int(self.offset);
        let folded = graph.constant(self.bound).map(|bound| graph.int(bound.wrapping_add(self.offset)));
        [self.first, folded.unwrap_or_else(|| emit(graph, Node::Binary(Binary::Add, self.bound, offset)))]
    }

    /// One less than the number of rounds.
    pub fn emit_distance(&self, graph: &mut Graph, [first, last]: [Value; 2]) -> Value {
        let [low, high] = if self.induction.step > 0 { [first, last] } else { [last, first] };
        emit(graph, Node::Binary(Binary::Sub, high, low))
    }
}

/// The loop goes on only while `a` and `b` compare so.
struct Test {
    comparison: Comparison,
    a: Value,
    b: Value,
    odds_of_ending: f32,
}

impl Test {
    fn ending(graph: &Graph, round: &Loop, block: Block) -> Option<Self> {
        let Terminator::Branch { condition, ways, odds } = graph.block(block).terminator else { return None };
        let Node::Compare(comparison, a, b) = graph.node(condition) else { return None };
        match ways.map(|way| round.blocks.contains(&way)) {
            [false, true] => Some(Self { comparison, a, b, odds_of_ending: 1.0 - odds }),
            [true, false] => {
                Some(Self { comparison: comparison.negated_and_swapped(), a: b, b: a, odds_of_ending: odds })
            }
            _ => None,
        }
    }

    /// A value of `param` at which the test is sure to fail, as a bound and an offset.
    fn last_value(&self, graph: &Graph, param: Value, step: i64) -> Option<(Value, i64)> {
        let on_the_left = distance(graph, param, self.a).map(|ahead| (ahead, self.b, 1));
        let (ahead, bound, towards) = on_the_left.or(distance(graph, param, self.b).map(|ahead| (ahead, self.a, -1)))?;
        let bound = graph.canonical(bound);
        let is_not_extreme = || graph.constant(bound).is_some_and(|bound| Facts::WHOLE.allows(bound));
        match self.comparison {
            Comparison::NotEqual => Some((bound, -ahead)),
            Comparison::Less | Comparison::Below if step == towards => Some((bound, -ahead)),
            Comparison::LessOrEqual if step == towards && is_not_extreme() => Some((bound, step.wrapping_sub(ahead))),
            _ => None,
        }
    }
}
