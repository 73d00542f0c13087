//! Recognises a loop that counts by one towards an invariant bound.

use super::basic::FinalValue;
use super::exit_test::Relation;
use super::{InductionVariable, Strides, emit};
use crate::ssa::{Binary, Block, Cfg, Comparison, Effects, Graph, Loop, Node, Terminator, Value};

/// In fewer iterations than this, no derived induction variable can wrap all the way round.
pub const MAX_ITERATIONS: i64 = 1 << 31;

pub struct CountedLoop<'a> {
    /// The counter's stride is 1 or -1.
    pub strides: Strides<'a>,
    first: Value,
    last: FinalValue,
    /// The probability that an iteration is the last.
    pub exit_probability: f32,
}

impl<'a> CountedLoop<'a> {
    pub fn find(graph: &Graph, cfg: &Cfg, loop_: &Loop, effects: &'a Effects) -> Option<Self> {
        let counters: Vec<_> =
            InductionVariable::all(graph, loop_).filter(|(_, counter)| counter.stride.abs() == 1).collect();
        let certain_blocks = loop_.blocks.iter().filter(|&&block| loop_.always_runs(block, cfg));
        let mut branches = certain_blocks.filter_map(|&block| ExitBranch::ending(graph, loop_, block));
        let counted = branches.find_map(|branch| {
            counters.iter().find_map(|&(index, counter)| {
                let last = counter.final_value(graph, branch.continues)?;
                let strides = Strides::new(graph, loop_, counter, effects);
                let is_invariant = last.value.term.is_none_or(|bound| !strides.is_defined_inside(bound));
                let first = graph.block(loop_.preheader).arguments()[index];
                is_invariant.then_some(Self { strides, first, last, exit_probability: branch.exit_probability })
            })
        })?;
        let can_rule_out_wrapping =
            counted.last.unless.is_none_or(|(value, _)| counted.strides.of(graph, value).is_some());
        can_rule_out_wrapping.then_some(counted)
    }

    /// Emits the counter's values in the first iteration and in the last.
    pub fn emit_ends(&self, graph: &mut Graph) -> [Value; 2] {
        let offset = graph.int(self.last.value.constant);
        let last = self.last.value.term.map_or(offset, |bound| emit(graph, Node::Binary(Binary::Add, bound, offset)));
        [self.first, last]
    }

    /// Emits the condition on which the loop does end at `last`, unless it always does.
    pub fn emit_ends_at(&self, graph: &mut Graph, last: Value) -> Option<Value> {
        let (value, least) = self.last.unless?;
        let value = self.strides.emit_value_at(graph, value, last);
        let least = graph.int(least);
        Some(emit(graph, Node::Compare(Comparison::NotEqual, value, least)))
    }

    /// Emits the number of iterations, less one.
    pub fn emit_distance(&self, graph: &mut Graph, [first, last]: [Value; 2]) -> Value {
        let [low, high] = if self.strides.counter.stride > 0 { [first, last] } else { [last, first] };
        emit(graph, Node::Binary(Binary::Sub, high, low))
    }
}

/// A branch with one target inside the loop and one outside.
struct ExitBranch {
    continues: Relation,
    exit_probability: f32,
}

impl ExitBranch {
    fn ending(graph: &Graph, loop_: &Loop, block: Block) -> Option<Self> {
        let Terminator::Branch { condition, targets, probability } = graph.block(block).terminator else { return None };
        let Node::Compare(comparison, a, b) = graph.node(condition) else { return None };
        match targets.map(|target| loop_.blocks.contains(&target)) {
            [false, true] => Some(Self { continues: (comparison, a, b), exit_probability: 1.0 - probability }),
            [true, false] => {
                Some(Self { continues: (comparison.negated_and_swapped(), b, a), exit_probability: probability })
            }
            _ => None,
        }
    }
}
