//! Watches and conditions leave a run in native code.

use esojit::Language::{self, *};
use esojit::testing::native_steps_of;
use esojit::{Condition, Motion, Options, Place, Program, Stop, Target, Trigger};

const CALLS: &str = "/0 16 20 1 - .0 1 + ; ; 200000 50 16 0 & 9 % 16 3 + & 3 .0 18 ; 1 2 &";
const STORES: &str = "97p w $ $ 9m 9+ % xV $ 9m 99p* ^ xV $ Q q R $ xT x> 7 xT x< d :";
const DECIMAL: &str = "11900000D 91D 300 61 111D 42D 5 91D 5";
const MAGIC: &str = "0010900000 007000001 0011000001 016 021 008000001";
const NAN: &str = "push nan/x'0 { swap ++ dup drop swap }";

fn assert_native(language: Language, source: &str, target: impl FnOnce(&esojit::Debugger) -> Target, condition: &str) {
    let program = Program::parse(language, source).unwrap();
    let (mut input, mut output, mut options) = (std::io::empty(), std::io::sink(), Options::default());
    options.jit_sync = true;
    let mut debugger = program.debug(&mut input, &mut output, &options);
    let condition = (!condition.is_empty()).then(|| Condition::parse(language, condition).unwrap());
    let trigger = Trigger::new(target(&debugger), condition);
    debugger.add_trigger(trigger.clone());
    let stop = debugger.go(Motion::Step(3_000_000));
    assert!(matches!(stop, Stop::Arrived), "{trigger:?}: {stop:?}");
    assert!(native_steps_of(&debugger) > 2_700_000, "{trigger:?}: {}", native_steps_of(&debugger));
}

#[test]
fn a_watch_on_any_store() {
    let cases = [
        (Numlang, CALLS, "|2", ""),
        (Numlang, CALLS, "|0", "|0 == 0.5"),
        (Numlang, CALLS, "|3", "|3 > 99 or |0 < 0"),
        (Numlang, CALLS, "stack 20", ""),
        (Numlang, CALLS, "stack 0", "stack 0 < -9"),
        (Numlang, CALLS, "output", ""),
        (Mcl, STORES, "variable 5", ""),
        (Mcl, STORES, "variable 12", "variable 12 < 0"),
        (Mcl, STORES, "variable 387420489", "variable 387420489 < 0"),
        (Mcl, STORES, "register", "register == 7 and variable 77 == 1"),
        (Mcl, STORES, "queue 1", ""),
        (Mcl, STORES, "queue 0", "queue 0 == 7"),
        (Mcl, STORES, "tape 5", ""),
        (Mcl, STORES, "tape 0", "tape 0 < tape 1"),
        (Decimal, DECIMAL, "memory", "memory == 7"),
        (Decimal, DECIMAL, "cell 0", "cell 0 == 7"),
        (Magic, MAGIC, "stack 0", "stack 0 == -7"),
        (Nan, NAN, "stack 9", "stack 9 > 1e9"),
    ];
    for (language, source, place, condition) in cases {
        assert_native(language, source, |_| Target::Place(Place::parse(language, place).unwrap()), condition);
    }
}

#[test]
fn a_breakpoint_with_a_condition() {
    let cases = [
        (Numlang, CALLS, 10, "|0 == 1000000 or top > 5"),
        (Mcl, STORES, 7, "variable 12 < 0 or tape 1 == 8 or queue 0 == 1 or variable 77 == 1"),
        (Decimal, DECIMAL, 20, "top == 7 and memory != 0"),
        (Magic, MAGIC, 22, "top == -7"),
        (Nan, NAN, 21, "top > 1e9"),
    ];
    for (language, source, column, condition) in cases {
        assert_native(language, source, |run| Target::Instruction(run.instruction_at(1, column).unwrap()), condition);
    }
}
