//! Basic induction variables: the parameters of a loop that grow by the same constant in every iteration.

use super::exit_test::{ExitTest, Relation, Sum};
use crate::ssa::{Builder, Graph, Loop, Value};

#[derive(Clone, Copy)]
pub struct InductionVariable {
    pub param: Value,
    /// The stride is never 0, and can be negated.
    pub stride: i64,
}

/// The value of an induction variable at which a loop's test fails.
#[derive(Clone, Copy)]
pub struct FinalValue {
    pub value: Sum,
    /// See [`ExitTest::unless`].
    pub unless: Option<(Value, i64)>,
}

impl InductionVariable {
    /// Recognises a parameter that has the value `next` in the following iteration.
    pub fn new(graph: &Builder, param: Value, next: Value) -> Option<Self> {
        let param = graph.root(param);
        let (term, stride) = graph.term_and_constant(next);
        (graph.root(term) == param && stride != 0 && stride != i64::MIN).then_some(Self { param, stride })
    }

    /// The header's parameter number `index`, if it is an induction variable and the loop has one latch.
    pub fn at(graph: &Graph, loop_: &Loop, index: usize) -> Option<Self> {
        let next = *graph.block(loop_.only_latch()?).arguments().get(index)?;
        Self::new(graph, graph.block(loop_.header()).params[index], next)
    }

    /// All of the loop's induction variables, each with its index among the header's parameters.
    pub fn all(graph: &Graph, loop_: &Loop) -> impl Iterator<Item = (usize, Self)> {
        let indexes = 0..graph.block(loop_.header()).params.len();
        indexes.filter_map(|index| Some((index, Self::at(graph, loop_, index)?)))
    }

    /// A bound on the loop's iterations, if the variable's range is too short for it to wrap round in.
    pub fn max_iterations(self, graph: &Builder) -> Option<u64> {
        let range = graph.facts(self.param);
        let length = u32::try_from(range.max.abs_diff(range.min)).ok()?;
        Some(u64::from(length) / self.stride.unsigned_abs() + 1)
    }

    /// Where the variable ends a loop that goes on while `continues` holds.
    pub fn final_value(self, graph: &Builder, continues: Relation) -> Option<FinalValue> {
        ExitTest::readings(graph, continues).into_iter().find_map(|ExitTest { lower, upper, unless }| {
            let [moving, fixed] = if self.stride > 0 { [lower, upper] } else { [upper, lower] };
            let value = fixed.plus(moving.constant.wrapping_neg());
            (moving.term == Some(self.param)).then_some(FinalValue { value, unless })
        })
    }
}
