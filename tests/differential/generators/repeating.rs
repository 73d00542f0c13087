//! Programs that repeat themselves: the same few expressions and addresses come before, inside and after an arm, whose
//! test has just narrowed one of their operands. What the compiler learns in the arm must then stay there.
//!
//! In the templates, `«value0` and `«value1` stand for a program's two shared expressions, and `«address0` and
//! `«address1` for its addresses. `«operand0` and `«operand1` are what those are made of, and what arms test.

use super::mcl_memory::spell;
use super::pieces::*;
use super::{magic, nan};
use proptest::prelude::*;

/// How a language spells the parts. Each statement leaves the stack as it was.
struct Parts {
    operand: Text,
    value: Text,
    address: Text,
    /// A statement that uses a shared expression, and one that reads or writes at a shared address.
    use_of_value: Text,
    load: Text,
    store: Text,
    test: Text,
    /// Templates with a test and one arm, and with a test and two.
    conditionals: [&'static str; 2],
}

impl Parts {
    fn statements(&self) -> Text {
        let Self { use_of_value, load, store, test, conditionals: [if_then, if_else], .. } = self;
        let simple = weighted([(4, use_of_value.clone()), (1, load.clone()), (1, store.clone())]);
        let conditional =
            |arm: &Text| weighted([(3, fill(if_then, &[test, arm])), (1, fill(if_else, &[test, arm, arm]))]);
        let arm = several(&nested(simple.clone(), 1, conditional), 1..3);
        let statement = weighted([
            (3, fill("§ §", &[&conditional(use_of_value), use_of_value])),
            (2, fill("§ §", &[load, &conditional(store)])),
            // An operand that is 0 or one other number is a constant in this arm.
            (3, fill("§ §", &[load, &fill(if_then, &[&any_operand(), store])])),
            (2, fill("§ § §", &[&simple, &conditional(&arm), &simple])),
        ]);
        let statements = several(&statement, 1..4);
        let statements = with_pool(&statements, "«value", &self.value);
        let statements = with_pool(&statements, "«address", &self.address);
        with_pool(&statements, "«operand", &self.operand)
    }
}

/// The first of a pool is the likelier, so that two draws are mostly the same.
fn shared(name: &'static str) -> Text {
    prop_oneof![4 => Just(0), 1 => Just(1)].prop_map(move |index| format!("«{name}{index}")).boxed()
}

fn any_operand() -> Text {
    one_of("«operand0, «operand1")
}

/// Variables 1 and 2 are set afresh in each round, and those from 9 to 90 are an array.
pub fn mcl() -> Text {
    let [operand, value, address] = [any_operand(), shared("value"), shared("address")];
    let narrowed = weighted([(4, operand.clone()), (1, value.clone())]);
    let parts = Parts {
        operand: one_of("1xv, 2xv, 1xv, 2xv, 2xv, 2xv, 7xv"),
        value: weighted([
            (3, fill("§ §", &[&operand, &one_of("u, d, 3*, 9+, 7m, 3/, 2/, 4m, $*, 0%-")])),
            (2, fill("§ § §", &[&operand, &operand, &one_of("+, -, *, * 7m, u m")])),
        ]),
        address: weighted([
            (3, one_of("1xv 2xv * 9+, 1xv 2xv * 9+, 1xv 2xv + 9+, 2xv 1xv - 55*+")),
            (1, fill("§ § 9+", &[&operand, &one_of(", 2*, 7m, u")])),
        ]),
        use_of_value: weighted([
            (3, fill("§ § r+R", &[&value, &one_of(", 7m, 3/, 5m, 99p/, 2m")])),
            (1, fill("3 § xV", &[&value])),
        ]),
        load: fill("§ xv r+R", &[&address]),
        store: fill("§ § xV", &[&address, &weighted([(2, one_of("5, r, 7xv")), (1, value)])]),
        test: weighted([
            (4, fill("§ §", &[&narrowed, &one_of(", , 5- 99p/, 2- 99p/, 2m, u 2m, 5/, 99p/, 4%- 99p/")])),
            (1, fill("1 § § - ?_d0:_", &[&narrowed, &one_of("0, 1, 2, 3")])),
        ]),
        conditionals: ["§ ?_ § 0:_", "1 § ?__ § 00:_ ?_ § 0:_"],
    };
    let small = one_of("7xv 2m, 7xv 2m 2*, 7xv 3m, 7xv 9m, 7xv 45*m, 7xv 2m 3+");
    let wild = one_of("7xv 5m 2-, 7xv u 2m 99p* u, 7xv 2m 7xv * 99p* 7xv +, 7xv 99*m 55*-");
    let seed = weighted([(3, small), (1, wild)]);
    let two_valued = weighted([(2, one_of("7xv 2m 2*, 7xv 2/ 2m 4*")), (1, seed.clone())]);
    let rounds = rounds().prop_map(|rounds| spell(rounds.into())).boxed();
    let template = "99* w $9+ ^ xV d : 9 0 xV 1 0 xV 2 0 xV 3 0 xV \
                    7 § xV 1 w_ 1 § xV 2 § xV § 7 7xv d xV 7xv :_ ro 3xv o";
    fill(template, &[&rounds, &seed, &two_valued, &parts.statements()])
}

/// Variables 1 and 2 are set afresh in each round. An address is a variable's number, and a distance down the stack.
pub fn numlang() -> Text {
    let [operand, value, address] = [any_operand(), shared("value"), shared("address")];
    let narrowed = weighted([(4, operand.clone()), (1, value.clone())]);
    let parts = Parts {
        operand: one_of("|1, |2, |1, |2, |9"),
        value: weighted([
            (3, fill("§ §", &[&operand, &one_of("1 +, 1 -, 3 *, 7 %, 7 38, 3 / 23, 21, 16 *, 255 40, 2 44")])),
            (2, fill("§ § §", &[&operand, &operand, &one_of("+, -, *, 40, 42, 26, 10")])),
        ]),
        address: fill("§ § § 20.0 +", &[&operand, &operand, &one_of("*, +, 18")]),
        use_of_value: weighted([
            (3, fill("§ § |0 + 0 &", &[&value, &one_of(", 7 %, 7 38, 3 / 23, 3 40, 5 10, 21")])),
            (1, fill("§ 3 &", &[&value])),
        ]),
        load: fill("§ 64 |0 + 0 &", &[&address]),
        store: fill("§ § &", &[&weighted([(2, one_of("5, |0, |9")), (1, value)]), &address]),
        test: fill("§ §", &[&narrowed, &one_of(", 5 10, 2 10, 0 10, 3 11, 2 12, 2 13, 2 38, 1 40, 1000 10")]),
        conditionals: ["§ 20 § ;", "§ 20 § 28 § ;"],
    };
    let small = one_of("|9 2 %, |9 2 38 2 *, |9 3 38, |9 8 %, |9 7 40");
    let wild = one_of("|9 20.0 %, |9 5 38 2 -, |9 2 38 |9 * 65536 * 1 +, |9 81.0 38 25.0 -");
    let seed = weighted([(2, small), (1, wild)]);
    let rounds = rounds().prop_map(|rounds| format!("{rounds}.0")).boxed();
    fill("500 50 1 + ; § 50 9 & § 1 & § 2 & § ; |0 | |3 | |20 | |22 |", &[&rounds, &seed, &seed, &parts.statements()])
}

/// The operands are memory, which counts down, and the two cells at the bottom. The top cell is a total. No instruction
/// takes an address from a cell.
pub fn decimal() -> Text {
    let [operand, value] = [any_operand(), shared("value")];
    let use_of_value = fill("§ § 41D", &[&value, &one_of(", 117D 45D, 113D 44D, 113D 46D, 115D 417D, 112D 410D")]);
    let narrowed = weighted([(4, operand.clone()), (1, value)]);
    let parts = Parts {
        operand: one_of("62, 62 1120D 45D, 62 112D 45D, 62 115D 45D 112D 42D, 62 1165537D 43D, 00D 300, 01D 300"),
        value: weighted([
            (3, fill("§ §", &[&operand, &one_of("111D 41D, 111D 42D, 113D 43D, 117D 45D, 113D 44D, 1130D 49D")])),
            (2, fill("§ § 4§D", &[&operand, &operand, &one_of("1, 2, 3, 6, 8")])),
        ]),
        address: one_of(""),
        load: use_of_value.clone(),
        store: use_of_value.clone(),
        use_of_value,
        test: fill("§ §", &[&narrowed, &one_of(", 115D 417D, 110D 417D, 113D 416D, 112D 412D, 111D 46D")]),
        conditionals: ["§ 5 2 § 111D 5 2", "§ 5 2 § 111D 5 2 «operand0 5 2 § 111D 5 2"],
    };
    let rounds = rounds().prop_map(|rounds| rounds.to_string()).boxed();
    fill("11§D 61 113D 11-4D 110D 91D § 62 111D 42D 5 61 91D 5 2 301", &[&rounds, &parts.statements()])
}

/// There is one operand, the count on top of the stack, and nothing has an address.
pub fn magic() -> Text {
    let value = shared("value");
    let use_of_value = fill("dup § § print", &[&value, &one_of(", 7 mod, 5 <, 3 *, 2 /")]);
    let test = one_of(", 5 <, 5 >, 300 <, 300 >, 2 =, -20 + 0 >");
    let statement = fill("dup dup § ( § ) print §", &[&test, &value, &use_of_value]);
    let function = one_of("1 +, -20 +, 3 *, dup *, dup +, -300 + dup *, 999999 * 999999 *");
    let statements = with_pool(&several(&statement, 1..4), "«value", &function);
    let rounds = rounds().prop_map(|rounds| rounds.to_string()).boxed();
    fill("§ { § -1 + dup } print", &[&rounds, &statements]).prop_map(magic::spell).boxed()
}

/// The operand is a byte of the input, and a test narrows one of its bits.
pub fn nan() -> Text {
    let value = shared("value");
    let in_arm = fill("dup dup ?§ [ swap § swap ] drop put/bits drop", &[&one_of("0, 1, 2"), &value]);
    let by_sign = fill("dup ?0 dup [ § ] put/bits drop § put/bits drop", &[&value, &value]);
    let statement = weighted([(2, fill("§ dup § put/bits drop", &[&in_arm, &value])), (1, by_sign)]);
    let function = several(&one_of("++, --, neg, [ neg ], ?0, ?1"), 1..3);
    let statements = with_pool(&several(&statement, 1..3), "«value", &function);
    fill("{ get/char § ?6 [ drop } ] stop", &[&statements]).prop_map(nan::assemble).boxed()
}
