//! What it costs to count steps, and jumps for a profile.

use crate::listing::*;
use esojit::Language::{self, Mcl, Numlang};
use esojit::Options;

#[track_caller]
fn counting_steps(language: Language, source: &str) -> Region {
    let mut options = Options::default();
    options.max_steps = Some(1 << 40);
    compile_under(options, language, source, b"")
}

#[track_caller]
fn profiling(language: Language, source: &str) -> Region {
    let mut options = Options::default();
    options.profile = true;
    compile_under(options, language, source, b"")
}

#[test]
fn an_iteration_checks_its_steps_once_however_it_branches() {
    let source = "94p w $ 3m ?_ $o 0:_ $ 5m ?_ $o 0:_ d :";
    let guards = compile(Mcl, source).loops().count("guard");
    counting_steps(Mcl, source).loops().has(guards + 1, "guard");
}

#[test]
fn a_loop_keeps_its_closed_form_while_it_is_counted() {
    let source = "94p w $ 28p m xT xt w_ x> xt u 28p m xT x< xt d 28p m xT xt :_ d :";
    assert_eq!([counting_steps(Mcl, source).depth(), profiling(Mcl, source).depth()], [1, 1]);
}

#[test]
fn the_calls_and_the_jump_of_an_iteration_are_one_count_in_a_register() {
    let source = "/1 3 * ; /2 .1 .1 ; 900 50 .2 0 & ; |0 |";
    let sums = compile(Numlang, source).loops().count("= add ");
    profiling(Numlang, source).loops().has(sums + 1, "= add ").lacks(&["store.word"]);
}

#[test]
fn a_branch_counts_on_only_one_of_its_edges() {
    let source = "94p w $ 99*m ?_ r u R 0 :_ $ 99*m 88*/ ?_ 1o 0:_ d : ro";
    profiling(Mcl, source).loops().has(2, "store.count");
}

#[test]
fn two_branches_on_one_condition_choose_their_steps_once() {
    let source = "94p w $ 2m ? 1_ : ? 1_1_ : _ d :";
    counting_steps(Mcl, source).loops().has(1, "select");
}

#[test]
fn a_global_that_is_kept_only_to_be_seen_is_stored_before_a_join() {
    let region = counting_steps(Numlang, "5000 50 16 1 & 50.0 38 0 12 20 7 1 & 1 | ; ;");
    region.loops().has(2, "store.float");
}
