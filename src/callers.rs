//! Lists the calls that are under way, innermost first, in a few lines however deep they go.

use crate::Program;
use crate::diagnostic::printable;
use esojit_interp::ir::Pc;

/// The most calls in one turn of a recursion that is folded.
const LONGEST_TURN: usize = 6;
/// Of calls that do not fold, so many lines are shown at the inner end, and so many calls at the outer.
const INNERMOST: usize = 16;
const OUTERMOST: usize = 4;

#[derive(Debug, PartialEq)]
enum Line {
    Call(Pc),
    Repeats { calls: usize, times: usize },
    Omitted(usize),
}

/// It takes next to no memory, and so can be made when that has run out.
pub struct Callers(Vec<Line>);

impl Callers {
    pub const NONE: Self = Self(Vec::new());

    /// From the return addresses, outermost first.
    pub fn of(mut calls: &[u64]) -> Self {
        let mut lines = Vec::new();
        while !calls.is_empty() {
            if lines.len() >= INNERMOST && calls.len() > OUTERMOST + 1 {
                lines.push(Line::Omitted(calls.len() - OUTERMOST));
                calls = &calls[..OUTERMOST];
            }
            let (length, turns) = recursion(calls).unwrap_or((1, 1));
            lines.extend(calls.iter().rev().take(length).map(|&address| Line::Call(Pc(address as u32 - 1))));
            lines.extend((turns > 1).then(|| Line::Repeats { calls: length, times: turns - 1 }));
            calls = &calls[..calls.len() - length * turns];
        }
        Self(lines)
    }

    pub fn lines(&self, program: &Program) -> Vec<String> {
        let file = printable(program.source.name());
        let describe = |line: &Line| match *line {
            Line::Call(site) => format!("called from {file}:{}", program.locate(site)),
            Line::Repeats { calls: 1, times } => format!("… and from there {times} more times"),
            Line::Repeats { calls, times } => format!("… and from those {calls} places {times} more times"),
            Line::Omitted(calls) => format!("… {calls} more calls"),
        };
        self.0.iter().map(describe).collect()
    }
}

/// The length and the number of the equal turns that the calls end with, for the length that covers most.
fn recursion(calls: &[u64]) -> Option<(usize, usize)> {
    let turns = |length: usize| {
        let last = calls.rchunks_exact(length).next();
        (length, calls.rchunks_exact(length).take_while(|&turn| Some(turn) == last).count())
    };
    let found = (1..=LONGEST_TURN).rev().map(turns).filter(|&(_, turns)| turns >= 3);
    found.max_by_key(|&(length, turns)| length * turns)
}

#[cfg(test)]
mod tests {
    use super::Line::*;
    use super::*;

    #[test]
    fn recursion_is_folded_by_its_shortest_turn() {
        let calls = [&[1, 2][..], &[3, 4].repeat(50), &[5; 1000], &[6, 6]].concat();
        let [main, outer, even, odd, own, twice] = [0, 1, 2, 3, 4, 5].map(|site| move || Call(Pc(site)));
        let inner = [twice(), twice(), own(), Repeats { calls: 1, times: 999 }];
        let outer = [odd(), even(), Repeats { calls: 2, times: 49 }, outer(), main()];
        assert_eq!(Callers::of(&calls).0, inner.into_iter().chain(outer).collect::<Vec<_>>());
    }

    #[test]
    fn calls_in_no_order_lose_their_middle() {
        let lines = Callers::of(&(1..=1000).collect::<Vec<_>>()).0;
        assert_eq!((lines.len(), &lines[INNERMOST], lines.last()), (21, &Omitted(980), Some(&Call(Pc(0)))));
    }
}
