//! Finds numbers that do not do what was meant: integers that run as opcodes, and minus signs that subtract.

use super::opcodes::{self, REPEAT};
use super::table::identify;
use crate::languages::emitter::MAX_WARNINGS;
use crate::languages::{Emitter, Finding, Listing, is_space, significant};
use esojit_interp::Fault;
use esojit_interp::arith::{FloatOp, FloatUnary};
use esojit_interp::io::Format;
use esojit_interp::ir::{Op, Pc, Span};

/// How far before an underflow its cause is sought, and how far after it a cure is tried out.
const REACH: u32 = 4;
/// Later revisions of the language's own compiler give these a meaning.
const LATER_OPCODES: [&str; 4] = ["51", "52", "53", "55"];

pub fn warn_of_slips(out: &mut Emitter) {
    warn_of_each(out, slip_at);
}

pub fn warn_of_later_opcodes(out: &mut Emitter) {
    warn_of_each(out, |listing, pc| {
        let number = significant(listing.text_at(pc));
        LATER_OPCODES.contains(&number).then(|| {
            let advice = format!("to push it everywhere, write `{number}.0`");
            let message = format!("later revisions of Numlang's own compiler make `{number}` an opcode; {advice}");
            Finding::warning(listing.program.span(pc), message).with_fix(format!("{number}.0"))
        })
    });
}

fn warn_of_each(out: &mut Emitter, find: impl Fn(Listing, Pc) -> Option<Finding>) {
    let listing = Listing { program: &out.program, text: out.text };
    let found = (0..out.program.ops.len() as u32).filter_map(|index| find(listing, Pc(index)));
    let warnings: Vec<Finding> = found.take(MAX_WARNINGS).collect();
    warnings.into_iter().for_each(|warning| out.report(warning));
}

pub fn likely_cause(listing: Listing, pc: Pc, fault: Fault, missing: usize) -> Option<Finding> {
    let is_underflow = fault == Fault::Underflow;
    let suspects = || straight_code_up_to(listing, pc).take(if is_underflow { REACH as usize } else { 2 });
    let by_trial = || {
        let cures = suspects().filter_map(|suspect| Some((try_as_number(listing, suspect, pc, missing)?, suspect)));
        let (_, best) = cures.max_by_key(|&(trial, _)| trial)?;
        opcode_as_number(listing, best)
    };
    suspects().find_map(|suspect| slip_at(listing, suspect)).or_else(|| is_underflow.then(by_trial).flatten())
}

/// A slip that shows in an instruction and the next, whatever is on the stack.
fn slip_at(listing: Listing, pc: Pc) -> Option<Finding> {
    match listing.program.ops[pc.index()..] {
        [Op::Float(FloatOp::Sub), ..] => negative_literal(listing, pc),
        [op, user, ..] if is_no_operand_for(op, user) => opcode_as_number(listing, pc),
        _ => None,
    }
}

/// Whether nobody would give the result of `op` to `user`.
fn is_no_operand_for(op: Op, user: Op) -> bool {
    use FloatOp::*;
    use FloatUnary::*;
    let is_test = matches!(op, Op::Float(Less | Greater | Equal | NotEqual | LessOrEqual | GreaterOrEqual))
        || matches!(op, Op::Float(Both(_) | Either(_)));
    let is_small_fraction =
        matches!(op, Op::Float(Atan2) | Op::FloatUnary(Sin | Cos | Tan | Asin | Acos | Atan) | Op::Random);
    let is_unrelated = matches!(op, Op::Branch { .. } | Op::Clock | Op::Exit);
    match user {
        Op::StoreIndexed => is_test || is_small_fraction || is_unrelated,
        Op::Print { format: Format::FloatByte, .. } => {
            is_test || is_small_fraction || matches!(op, Op::FloatUnary(Ln | Log10) | Op::Clock | Op::Exit | Op::Depth)
        }
        Op::Float(Div | Rem | IntRem) => is_test || op == Op::Exit,
        _ => false,
    }
}

/// Advises to push the number, if the instruction is an opcode.
fn opcode_as_number(listing: Listing, pc: Pc) -> Option<Finding> {
    let text = listing.text_at(pc);
    let op = listing.program.ops[pc.index()];
    let opcode = identify(op, text).filter(|opcode| opcode.code.starts_with(|first: char| first.is_ascii_digit()))?;
    let number = opcode.code;
    let message = format!("the opcode `{number}` is {}; to push {number}, write `{number}.0`", opcode.name);
    Some(Finding::warning(listing.program.span(pc), message).with_fix(format!("{number}.0")))
}

/// A `-` with a space before it and a number straight after it.
fn negative_literal(listing: Listing, pc: Pc) -> Option<Finding> {
    let minus = listing.program.span(pc);
    let digits = listing.text_at(pc.next());
    let follows_a_space = listing.text[..minus.range().start].chars().next_back().is_none_or(is_space);
    let is_joined = listing.program.span(pc.next()).start == minus.end;
    if !(follows_a_space && is_joined && digits.starts_with(|first: char| first.is_ascii_digit())) {
        return None;
    }
    let is_opcode =
        digits.parse().is_ok_and(|code| opcodes::operation(code).is_some() || (20..=REPEAT).contains(&code));
    let number = crate::diagnostic::shortened(digits, 30);
    let fix = format!("{number}{} 25", if is_opcode { ".0" } else { "" });
    let message = format!("there are no negative literals, so this `-` subtracts; to push -{number}, write `{fix}`");
    let span = Span { end: listing.program.span(pc.next()).end, ..minus };
    Some(Finding { fix: (number == digits).then_some(fix), ..Finding::warning(span, message) })
}

/// The instructions from `pc` backwards, as far as the last jump.
fn straight_code_up_to(listing: Listing, pc: Pc) -> impl Iterator<Item = Pc> {
    let goes_straight_on = move |&pc: &Pc| {
        let op = listing.program.ops[pc.index()];
        op.target().is_none() && !matches!(op, Op::Return | Op::End)
    };
    std::iter::once(pc).chain((0..pc.0).rev().map(Pc).take_while(goes_straight_on))
}

/// How well the code after an underflow fares if one opcode is a number. A greater one is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Trial {
    instructions_run: u32,
    values_left: std::cmp::Reverse<i32>,
}

/// There is no result unless `suspect` is an opcode, and pushing it would cure the underflow at `pc`.
fn try_as_number(listing: Listing, suspect: Pc, pc: Pc, missing: usize) -> Option<Trial> {
    opcode_as_number(listing, suspect)?;
    let ops = &listing.program.ops;
    let change = |op: Op| *op.depth_change().start();
    let failing = ops[pc.index()];
    let depth_before = failing.needs() as i32 - missing as i32;
    let (mut depth, rest) = match suspect == pc {
        true => (depth_before + 1, pc.next()),
        false => (depth_before + 1 - change(ops[suspect.index()]), pc),
    };
    let mut reached = rest;
    let mut is_used = false;
    for &op in ops[rest.index()..].iter().take((pc.0 + REACH - rest.0) as usize) {
        if depth < op.needs() as i32 {
            break;
        }
        is_used |= op.needs() > 0;
        depth += change(op);
        reached = reached.next();
        if op.target().is_some() || matches!(op, Op::Return | Op::End) {
            break;
        }
    }
    // These are the commonest opcodes, and are most often meant as they stand.
    let is_shuffle = matches!(ops[suspect.index()], Op::Dup | Op::Swap | Op::Drop);
    (reached > pc && (is_used || !is_shuffle))
        .then(|| Trial { instructions_run: reached.0 - pc.0, values_left: std::cmp::Reverse(depth) })
}
