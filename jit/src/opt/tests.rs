//! Tests that folding and the expansion of divisions keep an expression's value, and give it only true facts.

use super::division::expand_division;
use crate::ssa::samples::{binary, comparison, config, evaluate, known_number, number};
use crate::ssa::{Binary, Block, Comparison, Facts, Graph, Node, Type, Value};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

#[derive(Clone, Copy, Debug)]
enum Operand {
    /// The result of an earlier step, counted backwards, or a parameter.
    Earlier(usize),
    Constant(i64),
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Binary(Binary, Operand, Operand),
    Compare(Comparison, Operand, Operand),
    IsZero(Operand),
    Within(Operand, i64, i64),
    ProductFits(Operand, Operand),
    Wrap32(Operand),
    /// This selects by whether the first operand is nonzero.
    Select(Operand, Operand, Operand),
}

fn operand() -> impl Strategy<Value = Operand> {
    prop_oneof![2 => (0..5usize).prop_map(Operand::Earlier), 1 => number().prop_map(Operand::Constant)]
}

/// Generates steps that come near the pattern of a rule, which chance alone would not.
fn idiom() -> impl Strategy<Value = Vec<Step>> {
    use Binary::*;
    use Operand::{Constant, Earlier};
    let then = |op, constant| Step::Binary(op, Earlier(0), Constant(constant));
    let mask = || prop_oneof![select(&[1, 7, 255, 65535, -1, i64::MAX, i64::MIN][..]), number()];
    let small = || select(&[-1, 0, 1, 2][..]);
    let arms = || select(&[(1, 2), (2, 1), (1, 3), (3, 1)][..]);
    prop_oneof![
        (binary(), number(), number()).prop_map(move |(op, a, b)| vec![then(op, a), then(op, b)]),
        (mask(), mask()).prop_map(move |(a, b)| vec![then(And, a), then(Xor, !b)]),
        (small(), small(), select(&[Mul, Sub][..])).prop_map(move |(a, b, op)| {
            vec![then(Add, a), Step::Binary(Add, Earlier(1), Constant(b)), Step::Binary(op, Earlier(0), Earlier(1))]
        }),
        (number(), operand(), number()).prop_map(move |(a, other, b)| {
            vec![
                then(Add, a),
                Step::Binary(Sub, Earlier(0), other),
                then(Add, b),
                Step::Binary(Sub, Earlier(3), Earlier(0)),
            ]
        }),
        (mask(), number(), mask()).prop_map(move |(a, b, c)| vec![then(And, a), then(Add, b), then(And, c)]),
        (mask(), select(&[Div, Rem, UnsignedDiv, UnsignedRem, FloorDiv, FloorMod][..]), number())
            .prop_map(move |(mask, op, divisor)| vec![then(And, mask), then(op, divisor)]),
        (select(&[Add, Xor][..]), prop_oneof![small(), mask()], comparison(), small(), any::<bool>(), arms()).prop_map(
            move |(op, constant, comparison, bound, is_swapped, (if_true, if_false))| {
                let [a, b] = if is_swapped { [Constant(bound), Earlier(1)] } else { [Earlier(1), Constant(bound)] };
                let select = Step::Select(Earlier(0), Earlier(if_true), Earlier(if_false));
                vec![then(op, constant), Step::Compare(comparison, a, b), select]
            }
        ),
        (select(&[FloorDiv, UnsignedDiv, ShiftRight][..]), operand(), small(), comparison(), small()).prop_map(
            move |(op, divisor, step, comparison, bound)| {
                let difference = Step::Binary(Sub, Earlier(0), Earlier(1));
                let test = Step::Compare(comparison, Earlier(0), Constant(bound));
                vec![difference, Step::Binary(op, Earlier(0), divisor), then(Add, step), test]
            }
        ),
        (operand(), small(), any::<bool>(), comparison(), small()).prop_map(
            |(other, flag, is_first, comparison, bound)| {
                let [a, b] = if is_first { [Constant(flag), other] } else { [other, Constant(flag)] };
                vec![Step::Select(Earlier(0), a, b), Step::Compare(comparison, Earlier(0), Constant(bound))]
            }
        ),
        (comparison(), number(), comparison(), number(), select(&[And, Or][..])).prop_map(
            |(first, a, second, b, op)| {
                let tests =
                    [Step::Compare(first, Earlier(0), Constant(a)), Step::Compare(second, Constant(b), Earlier(1))];
                [&tests[..], &[Step::Binary(op, Earlier(0), Earlier(1))]].concat()
            }
        ),
        (number(), number()).prop_map(move |(a, b)| vec![then(Add, a), then(Mul, b)]),
        (binary(), small(), comparison(), small()).prop_map(move |(op, a, comparison, b)| {
            let test = Step::Compare(comparison, Earlier(1), Constant(b));
            vec![then(And, 3), then(op, a), test, Step::Binary(And, Earlier(0), Earlier(1))]
        }),
        (binary(), operand()).prop_map(|(op, b)| vec![
            Step::Wrap32(Earlier(0)),
            Step::Binary(op, Earlier(0), b),
            Step::Wrap32(Earlier(0))
        ]),
        (comparison(), comparison(), small(), small(), any::<bool>(), any::<bool>()).prop_map(
            move |(first, second, a, b, is_swapped, is_first)| {
                let [left, right] = if is_swapped { [Constant(0), Earlier(4)] } else { [Earlier(4), Constant(0)] };
                let [if_true, if_false] = if is_first { [Earlier(1), Earlier(2)] } else { [Earlier(2), Earlier(1)] };
                vec![
                    then(Add, a),
                    Step::Compare(first, Earlier(1), Constant(0)),
                    Step::Select(Earlier(0), Earlier(1), Earlier(2)),
                    then(Add, b),
                    Step::Compare(second, left, right),
                    Step::Select(Earlier(0), if_true, if_false),
                ]
            }
        ),
        (number(), comparison(), number(), any::<bool>()).prop_map(move |(offset, comparison, bound, is_swapped)| {
            let [a, b] = if is_swapped { [Constant(bound), Earlier(0)] } else { [Earlier(0), Constant(bound)] };
            vec![then(Add, offset), Step::Compare(comparison, a, b)]
        }),
        (number(), number(), number(), number()).prop_map(move |(offset, minuend, a, b)| {
            let difference = Step::Binary(Sub, Constant(minuend), Earlier(0));
            vec![then(Add, offset), difference, Step::Within(Earlier(0), a.min(b), a.max(b))]
        }),
        (binary(), operand(), comparison(), small()).prop_map(|(op, b, comparison, bound)| {
            vec![Step::Binary(op, Earlier(0), b), Step::Compare(comparison, Earlier(0), Constant(bound))]
        }),
    ]
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let single = prop_oneof![
        4 => (binary(), operand(), operand()).prop_map(|(op, a, b)| Step::Binary(op, a, b)),
        2 => (comparison(), operand(), operand()).prop_map(|(comparison, a, b)| Step::Compare(comparison, a, b)),
        1 => operand().prop_map(Step::IsZero),
        1 => (operand(), number(), number()).prop_map(|(x, a, b)| Step::Within(x, a.min(b), a.max(b))),
        1 => (operand(), operand()).prop_map(|(a, b)| Step::ProductFits(a, b)),
        1 => operand().prop_map(Step::Wrap32),
        1 => (operand(), operand(), operand()).prop_map(|(a, b, c)| Step::Select(a, b, c)),
    ];
    vec(prop_oneof![single.prop_map(|step| vec![step]), idiom()], 1..4).prop_map(|steps| steps.concat())
}

/// Each value so far, with the number that it should be.
struct Trial {
    graph: Graph,
    results: Vec<(Value, i64)>,
}

impl Trial {
    fn operand(&mut self, operand: Operand) -> (Value, i64) {
        match operand {
            Operand::Earlier(distance) => self.results[self.results.len() - 1 - distance % self.results.len()],
            Operand::Constant(constant) => (self.graph.int(constant), constant),
        }
    }

    /// Returns `None` for a division that has no result, which the front end never emits.
    fn take(&mut self, step: Step) -> Option<(Value, i64)> {
        Some(match step {
            Step::Binary(op, a, b) => {
                let [(a, x), (b, y)] = [a, b].map(|operand| self.operand(operand));
                let expected = op.apply(x, y)?;
                (self.graph.binary(op, a, b), expected)
            }
            Step::Compare(comparison, a, b) => {
                let [(a, x), (b, y)] = [a, b].map(|operand| self.operand(operand));
                (self.graph.compare(comparison, a, b), comparison.holds(x, y).into())
            }
            Step::IsZero(a) => {
                let (a, x) = self.operand(a);
                let is_nonzero = self.graph.is_nonzero(a);
                (self.graph.not(is_nonzero), (x == 0).into())
            }
            Step::Within(a, min, max) => {
                let (a, x) = self.operand(a);
                (self.graph.within(a, Facts::range(min, max)), (min..=max).contains(&x).into())
            }
            Step::ProductFits(a, b) => {
                let [(a, x), (b, y)] = [a, b].map(|operand| self.operand(operand));
                (self.graph.product_fits(a, b), x.checked_mul(y).is_some().into())
            }
            Step::Wrap32(a) => {
                let (a, x) = self.operand(a);
                (self.graph.wrap32(a), (x as i32).into())
            }
            Step::Select(tested, a, b) => {
                let [(tested, chooses), (a, x), (b, y)] = [tested, a, b].map(|operand| self.operand(operand));
                let condition = self.graph.is_nonzero(tested);
                (self.graph.select(condition, a, b), if chooses != 0 { x } else { y })
            }
        })
    }
}

proptest! {
    #![proptest_config(config(150_000))]

    #[test]
    fn simplifying_keeps_the_value(inputs in vec(known_number(), 1..4), steps in steps()) {
        let mut graph = Graph::new(Default::default());
        let add = |(number, facts): (i64, Facts)| match facts.constant() {
            Some(constant) => (graph.int(constant), number),
            None => (graph.add_param(Block::ENTRY, Type::Int, facts), number),
        };
        let params: Vec<(Value, i64)> = inputs.into_iter().map(add).collect();
        let mut trial = Trial { graph, results: params.clone() };
        for step in steps {
            let Some((value, expected)) = trial.take(step) else { break };
            prop_assert_eq!(evaluate(&trial.graph, value, &params), Some(expected), "{:?}", step);
            if let Node::Binary(op, a, b) = trial.graph.node(value) && let Some(expansion) = expand_division(&mut trial.graph, op, a, b, true) {
                prop_assert_eq!(evaluate(&trial.graph, expansion, &params), Some(expected), "{:?}, expanded", step);
            }
            prop_assert!(trial.graph.facts(value).allows(expected), "{:?}", step);
            trial.results.push((value, expected));
        }
    }
}
