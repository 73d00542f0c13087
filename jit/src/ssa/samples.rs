//! Material for property tests: numbers at their edge cases, true facts about them, and an evaluator of nodes.

use super::{Binary, Builder, Comparison, Facts, Node, Value};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

/// Every run tries the same cases.
pub fn config(cases: u32) -> Config {
    Config { cases, failure_persistence: None, rng_seed: RngSeed::Fixed(1), ..Config::default() }
}

pub fn number() -> impl Strategy<Value = i64> {
    (0..6, any::<i64>(), 0..64u32, -1..2i64).prop_map(|(kind, bits, location, nudge)| match kind {
        0 => bits.rem_euclid(14) - 3,
        1 => bits.rem_euclid(73) - 3,
        2 => bits >> location,
        3 => (1i64 << location).wrapping_add(nudge),
        4 => (-1i64 << location).wrapping_add(nudge),
        _ => bits << location,
    })
}

/// A number, and some true facts about it.
pub fn known_number() -> impl Strategy<Value = (i64, Facts)> {
    (number(), number(), 0..6).prop_map(|(value, other, kind)| {
        let exact = Facts::exactly(value);
        let facts = match kind {
            0 => exact,
            1 => exact.join(Facts::exactly(other)),
            2 => exact.widen(Facts::exactly(other)),
            3 => Facts::range(value.min(other), value.max(other)),
            4 => Facts::bits(exact.zeros & other as u64, exact.ones & other as u64),
            _ => Facts::ANY,
        };
        (value, facts)
    })
}

pub fn binary() -> impl Strategy<Value = Binary> {
    select(<Binary as strum::VariantArray>::VARIANTS)
}

pub fn comparison() -> impl Strategy<Value = Comparison> {
    select(<Comparison as strum::VariantArray>::VARIANTS)
}

/// What the machine code for an integer computes from these parameters. It is `None` if the code would trap.
pub fn evaluate(graph: &Builder, value: Value, params: &[(Value, i64)]) -> Option<i64> {
    let value = graph.canonical(value);
    let of = |operand| evaluate(graph, operand, params);
    Some(match graph.node(value) {
        Node::Int(constant) => constant,
        Node::Param => params.iter().find(|&&(param, _)| param == value)?.1,
        Node::Binary(op, a, b) => op.apply(of(a)?, of(b)?)?,
        Node::Compare(comparison, a, b) => comparison.holds(of(a)?, of(b)?).into(),
        Node::ProductFits(a, b) => of(a)?.checked_mul(of(b)?).is_some().into(),
        Node::Wrap32(a) => (of(a)? as i32).into(),
        Node::Select(condition, a, b) => [of(b)?, of(a)?][usize::from(of(condition)? != 0)],
        node => panic!("{node:?} is not pure integer arithmetic"),
    })
}
