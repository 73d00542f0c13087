//! Finds words that cannot run, and programs that cannot stop.
//!
//! It follows the first pass through the source, for as long as the words ahead are sure to be unchanged. Any other
//! word may be data, or may be replaced before it is reached.

use super::decode::{CLOSE, GET_CHAR, JUMP, MARK, NEGATE, OPEN, STOP, decode, instruction_name};
use super::table::TABLE;
use super::words::with_roles;
use crate::languages::emitter::{Parsed, ensure_room};
use crate::languages::{Emitter, Finding, Listing};
use esojit_interp::Fault;
use esojit_interp::arith::nan::{SIGN, is_nan};
use esojit_interp::ir::{Op, Pc};

/// Shorter words are too often one edit away from an instruction by chance.
const SHORTEST_NEAR_MISS: usize = 3;

/// `brackets` pairs each `[` with its `]`, in order.
pub fn warn_of_what_cannot_run(out: &mut Emitter, words: &[u64], brackets: &[(usize, usize)]) -> Parsed {
    ensure_room(size_of::<Option<State>>() * words.len())?;
    let states = first_pass(words, brackets);
    let mut may_stop = false;
    let mut may_jump = false;
    for (index, is_operand) in with_roles(words) {
        let word = words[index];
        let is_reached = states[index].is_some();
        let may_run = states[index].is_some_and(|state| state.intact > index);
        may_jump |= is_reached && word == JUMP;
        may_stop |= (word == STOP && (is_reached || is_operand)) || (is_reached && !may_run);
        let is_doubtful = !is_nan(word) || (!is_operand && instruction_name(word).is_none());
        if is_doubtful && out.wants_warnings() {
            warn_of_word(out, index, word, may_run);
        }
    }
    may_stop |= may_jump && words.contains(&STOP);
    if let Some(&last) = out.program.spans.last().filter(|_| states[words.len()].is_some() && !may_stop) {
        let cause = "no `stop` is reached, so the program runs off its end after this word";
        out.warn(last, format_args!("{cause}, which is error NiB or NaI"));
    }
    Ok(())
}

fn warn_of_word(out: &mut Emitter, index: usize, word: u64, may_run: bool) {
    let span = out.program.spans[index];
    let text = &out.text[span.range()];
    if !is_nan(word) {
        let message = "this word is not a NaN, so the program fails with NeN before it starts; put `nan/` before it";
        out.report(Finding::warning(span, message).with_fix(format!("nan/{text}")));
    } else if may_run {
        out.report(suggesting(
            Finding::warning(span, "this word is not an instruction, so running it is error NaI"),
            text,
        ));
    } else if text.len() > SHORTEST_NEAR_MISS && near_misses(text).next().is_some() {
        out.report(suggesting(Finding::warning(span, "this word is not an instruction"), text));
    }
}

pub fn likely_cause(listing: Listing, pc: Pc, fault: Fault, _: usize) -> Option<Finding> {
    let is_in_source = pc.index() < listing.program.spans.len();
    let question = question(listing.text_at(pc)).filter(|_| fault == Fault::NotAnInstruction && is_in_source)?;
    Some(Finding::warning(listing.program.span(pc), question))
}

/// Adds what the word may be a slip for.
pub fn suggesting(mut finding: Finding, word: &str) -> Finding {
    if let Some(question) = question(word) {
        finding.message = format!("{}; {question}", finding.message);
        finding.fix = near_misses(word).next().filter(|_| near_misses(word).count() == 1).map(String::from);
    }
    finding
}

fn question(word: &str) -> Option<String> {
    let codes: Vec<&str> = near_misses(word).collect();
    (!codes.is_empty()).then(|| format!("did you mean `{}`?", codes.join("` or `")))
}

/// The instructions that are one edit away from the word, or that have it for their name.
fn near_misses(word: &str) -> impl Iterator<Item = &'static str> {
    let is_near = move |code: &str| {
        let has_similar_length =
            word.len().abs_diff(code.len()) <= 1 && word.len().min(code.len()) >= SHORTEST_NEAR_MISS;
        // One edit leaves one end or the other alone, and that is much quicker to test.
        let shares_an_end = || {
            let [word, code] = [word, code].map(str::as_bytes);
            word[0].eq_ignore_ascii_case(&code[0]) || word[word.len() - 1].eq_ignore_ascii_case(&code[code.len() - 1])
        };
        has_similar_length && shares_an_end() && strsim::osa_distance(&word.to_ascii_lowercase(), code) == 1
    };
    let is_meant = move |name: &str, code: &str| (name != code && name.eq_ignore_ascii_case(word)) || is_near(code);
    TABLE.iter().filter(move |row| is_meant(row.name, row.code)).map(|row| row.code)
}

/// What holds on every path to a word.
#[derive(Clone, Copy)]
struct State {
    is_top_signed: Option<bool>,
    least_depth: usize,
    /// So many words at the bottom are still those of the source.
    intact: usize,
}

/// The state before each word that is reached, and at the end.
fn first_pass(words: &[u64], brackets: &[(usize, usize)]) -> Vec<Option<State>> {
    let mut states = vec![None; words.len() + 1];
    let is_top_signed = words.last().map(|last| last & SIGN != 0);
    states[0] = Some(State { is_top_signed, least_depth: words.len(), intact: words.len() });
    for (index, &word) in words.iter().enumerate() {
        let Some(state) = states[index].filter(|state| state.intact > index) else { continue };
        let mut flow_to = |next: usize, state: State| {
            states[next] = Some(states[next].map_or(state, |other: State| other.join(state)));
        };
        match word {
            STOP | JUMP => {}
            OPEN => {
                if state.is_top_signed != Some(false) {
                    flow_to(index + 1, State { is_top_signed: Some(true), ..state });
                }
                let pair = brackets.binary_search_by_key(&index, |&(opener, _)| opener);
                if let Some(pair) = pair.ok().filter(|_| state.is_top_signed != Some(true)) {
                    flow_to(brackets[pair].1, State { is_top_signed: Some(false), ..state });
                }
            }
            _ => match decode::<false>(words, index, false) {
                Ok(decoded) => flow_to(decoded.reads, state.after(word, decoded.op)),
                // A `push` that comes last takes its operand from beyond the source.
                Err(Fault::Underflow) => flow_to(words.len(), state),
                Err(_) => {}
            },
        }
    }
    states
}

impl State {
    fn join(self, other: Self) -> Self {
        Self {
            is_top_signed: self.is_top_signed.filter(|_| self.is_top_signed == other.is_top_signed),
            least_depth: self.least_depth.min(other.least_depth),
            intact: self.intact.min(other.intact),
        }
    }

    fn after(self, word: u64, op: Op) -> Self {
        let is_top_signed = match (word, op) {
            (_, Op::PushAndSkip(operand)) => Some(operand & SIGN != 0),
            (MARK | GET_CHAR, _) => Some(false),
            (NEGATE, _) => self.is_top_signed.map(|is_signed| !is_signed),
            (CLOSE, _) | (_, Op::Dup) => self.is_top_signed,
            _ => self.is_top_signed.filter(|_| op.prints()),
        };
        Self {
            is_top_signed,
            least_depth: self.least_depth.saturating_add_signed(*op.depth_change().start() as isize),
            intact: self.intact.min(self.least_depth.saturating_sub(op.pops())),
        }
    }
}
