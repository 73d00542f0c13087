//! Recognises a loop that counts by one towards a bound, and what in it moves in step with the counter.

use super::loops::Loop;
use super::numbering::Stability;
use crate::graph::{Access, Binary, Block, Comparison, Facts, Flow, Graph, Node, Statement, Terminator, Type, Value};
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::hash::BuildHasher;

/// With fewer than this many rounds, no value with a slope can come full circle.
pub const MOST_ROUNDS: i64 = 1 << 31;
const STEEPEST_SLOPE: u64 = 1 << 31;
const DEEPEST_EXPRESSION: u32 = 8;

pub struct Counting<'a> {
    stability: &'a Stability,
    defined_inside: FxHashSet<Value>,
    counter: Value,
    /// 1 or -1.
    step: i64,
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
        let counter = params[index];
        Some(Self { stability, defined_inside, counter, step, first: firsts[index], bound, offset, odds_of_ending })
    }

    /// How much `value` grows from one round to the next, if that is always the same.
    pub fn slope(&self, graph: &Graph, value: Value) -> Option<i64> {
        self.slope_within(graph, value, DEEPEST_EXPRESSION)
    }

    fn slope_within(&self, graph: &Graph, value: Value, depth: u32) -> Option<i64> {
        let value = graph.canonical(value);
        if value == self.counter {
            return Some(self.step);
        }
        if !self.defined_inside.contains(&value) {
            return Some(0);
        }
        let slope = |operand| self.slope_within(graph, operand, depth.checked_sub(1)?);
        let found = match graph.node(value) {
            Node::Binary(Binary::Add, a, b) => slope(a)? + slope(b)?,
            Node::Binary(Binary::Sub, a, b) => slope(a)? - slope(b)?,
            Node::Binary(Binary::Mul, a, b) => slope(a)?.checked_mul(literal(graph, b)?)?,
            Node::Binary(Binary::ShiftLeft, a, b) => {
                slope(a)? << literal(graph, b).filter(|by| (0..31).contains(by))?
            }
            node @ Node::Load { .. } if self.stability.holds_for(node) => 0,
            _ => return None,
        };
        Some(found).filter(|slope| slope.unsigned_abs() <= STEEPEST_SLOPE)
    }

    /// What a value that has a slope would be for an arbitrary choice of the unknowns, in which all windows that follow a
    /// name show the same segment. Values whose samples are equal are likely to be equal.
    pub fn sample(&self, graph: &Graph, value: Value) -> i64 {
        let value = graph.canonical(value);
        match graph.node(value) {
            Node::Int(literal) => literal,
            Node::Load { access: Access::Follower, .. } => 0,
            Node::Binary(op, a, b) if self.defined_inside.contains(&value) => {
                op.apply(self.sample(graph, a), self.sample(graph, b)).unwrap_or(0)
            }
            _ => FxBuildHasher.hash_one(value) as i64,
        }
    }

    /// The counter in the first round, and in the last if there are fewer than [`MOST_ROUNDS`].
    pub fn emit_ends(&self, graph: &mut Graph) -> [Value; 2] {
        let offset = graph.int(self.offset);
        let folded = graph.constant(self.bound).map(|bound| graph.int(bound.wrapping_add(self.offset)));
        [self.first, folded.unwrap_or_else(|| emit(graph, Node::Binary(Binary::Add, self.bound, offset)))]
    }

    /// One less than the number of rounds.
    pub fn emit_distance(&self, graph: &mut Graph, [first, last]: [Value; 2]) -> Value {
        let [low, high] = if self.step > 0 { [first, last] } else { [last, first] };
        emit(graph, Node::Binary(Binary::Sub, high, low))
    }

    /// What a value that has a [slope](Self::slope) is when the counter is `counter`.
    pub fn emit_value_at(&self, graph: &mut Graph, value: Value, counter: Value) -> Value {
        let value = graph.canonical(value);
        if value == self.counter {
            return counter;
        }
        if !self.defined_inside.contains(&value) {
            return value;
        }
        let node = graph.node(value).map_operands(|operand| self.emit_value_at(graph, operand, counter));
        emit(graph, node)
    }
}

/// Folds constants and no more: the facts of a value in the loop may rest on the very guards that are being moved.
pub fn emit(graph: &mut Graph, node: Node) -> Value {
    let is_literal = |operand| matches!(graph.node(operand), Node::Int(_));
    match node {
        Node::Binary(op, a, b) if is_literal(a) && is_literal(b) => graph.binary(op, a, b),
        Node::Compare(comparison, a, b) if is_literal(a) && is_literal(b) => graph.compare(comparison, a, b),
        Node::Compare(..) => graph.define(node, Type::Int, Facts::BOOL),
        _ => graph.define(node, Type::Int, Facts::ANY),
    }
}

fn literal(graph: &Graph, value: Value) -> Option<i64> {
    match graph.node(graph.canonical(value)) {
        Node::Int(literal) => Some(literal),
        _ => None,
    }
}

fn values_of(graph: &Graph, round: &Loop) -> FxHashSet<Value> {
    let blocks = round.blocks.iter().map(|&block| graph.block(block));
    let defined = blocks.clone().flat_map(|block| &block.statements).filter_map(|statement| match *statement {
        Statement::Define(value) => Some(value),
        _ => None,
    });
    defined.chain(blocks.flat_map(|block| block.params.iter().copied())).collect()
}

/// The constant by which `value` exceeds `param`.
fn distance(graph: &Graph, param: Value, value: Value) -> Option<i64> {
    let (term, distance) = graph.term_and_constant(value);
    (graph.root(term) == param && distance != i64::MIN).then_some(distance)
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
