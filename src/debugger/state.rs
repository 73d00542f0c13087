//! What there is to see of a run where it stands.

use super::{Condition, Debugger, Place, trigger};
use crate::callers::Callers;
use crate::editor::{Analysis, SymbolKind};
use crate::occurrence::Occurrence;
use crate::{Diagnostic, Language, Location, Store, Value};
use esojit_interp::Machine;
use esojit_interp::ir::{Op, Pc};
use std::ops::RangeInclusive;

/// The main code, or a call that is under way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// `main`, or a name such as `function 3`.
    pub name: String,
    /// The instruction that it stands at.
    pub location: Location,
    /// That instruction's name and effect.
    pub instruction: String,
}

impl<'a> Debugger<'a> {
    pub(crate) fn machine(&self) -> &Machine<'a> {
        &self.timeline.machine
    }

    #[cfg(feature = "jit")]
    pub(crate) fn runner(&self) -> &crate::runner::Runner {
        &self.timeline.runner
    }

    /// How many steps lie behind.
    pub fn steps(&self) -> u64 {
        self.timeline.steps
    }

    /// The step's number and the next instruction, with its place, its line, its name and its effect.
    pub fn position(&self) -> Diagnostic {
        let program = self.timeline.program;
        let remark = Diagnostic::remark(&format!("step {}", self.steps()));
        let label = Occurrence::next_in(self.machine(), program).label();
        remark.at(&program.source, program.ir.span(self.machine().pc)).with_label(&label)
    }

    /// The same with the calls that are under way, as an error has them.
    pub fn backtrace(&self) -> Diagnostic {
        self.position().with_notes(Callers::of(self.machine().calls.values()).lines(self.timeline.program))
    }

    /// The stores that the language has.
    pub fn stores(&self) -> &'static [Store] {
        self.timeline.program.language.definition().stores
    }

    /// A range that holds all the indexes that are in use.
    pub fn indexes(&self, store: Store) -> RangeInclusive<i64> {
        store.indexes(self.machine())
    }

    /// Where the tape's head is, or Decimal's DSI.
    pub fn cursor(&self, store: Store) -> Option<i64> {
        store.cursor(self.machine())
    }

    /// The values that there are at `indexes`, in order.
    pub fn values(&self, store: Store, indexes: RangeInclusive<i64>) -> impl Iterator<Item = Value> {
        store.values(self.machine(), indexes)
    }

    /// How many values a store has in use.
    pub fn count(&self, store: Store) -> usize {
        store.count(self.machine())
    }

    /// The values that a store has in use, in order, but for the first `skipped`.
    pub fn values_after(&self, store: Store, skipped: usize) -> impl Iterator<Item = Value> {
        let machine = self.machine();
        let (first, last) = store.indexes(machine).into_inner();
        // Only variables can have gaps, and must be counted off.
        let (first, skipped) = if first == 0 { (skipped.try_into().unwrap_or(i64::MAX), 0) } else { (first, skipped) };
        let words = store.words(machine, first..=last).skip(skipped);
        words.map(move |(index, word)| store.value(machine, index, Some(word)))
    }

    /// The value at a place. Its text is `unset` if there is none.
    pub fn value(&self, Place { store, index }: Place) -> Value {
        store.value(self.machine(), index, store.word(self.machine(), index))
    }

    /// Whether a condition holds now.
    pub fn holds(&self, condition: &Condition) -> bool {
        condition.lower(self.language()).holds(self.machine())
    }

    /// The top of the stack and a glimpse of the other stores, on one line.
    pub fn summary(&self) -> String {
        (self.language().definition().show_state)(self.machine())
    }

    /// The variable that the next instruction is to set, in a language that has any number of them.
    pub fn next_variable(&self) -> Option<Place> {
        let machine = self.machine();
        let &[.., name, _] = machine.stack.values() else { return None };
        let is_stored = machine.program.ops.get(machine.pc.index()) == Some(&Op::StoreVariable);
        is_stored.then(|| Place::new(Store::Variables, name as i64))
    }

    /// How many bytes the program has printed up to here.
    pub fn output_length(&self) -> u64 {
        self.machine().streams.output_length()
    }

    /// How many calls are under way.
    pub fn call_depth(&self) -> usize {
        self.machine().calls.depth()
    }

    /// The frames from the innermost outwards, but for the first `skipped`. The last is the main code's.
    pub fn frames(&self, skipped: usize) -> impl Iterator<Item = Frame> {
        let program = self.timeline.program;
        let calls = self.machine().calls.values();
        let call_site = |depth: usize| Pc(calls[depth] as u32 - 1);
        (0..=calls.len()).rev().skip(skipped).map(move |depth| {
            let (pc, occurrence) = match depth == calls.len() {
                true => (self.machine().pc, Occurrence::next_in(self.machine(), program)),
                false => (call_site(depth), Occurrence::in_source(program, call_site(depth))),
            };
            let call = depth.checked_sub(1).map(|outer| Occurrence::in_source(program, call_site(outer)).spelling);
            let name = call.map_or("main".into(), |call| format!("function {}", call.trim_start_matches('.')));
            Frame { name, location: program.locate(pc), instruction: occurrence.label() }
        })
    }

    /// The program's language.
    pub fn language(&self) -> Language {
        self.timeline.program.language
    }

    /// The lines of the source, without their endings.
    pub fn lines(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.timeline.program.source.text().lines()
    }

    /// The first instruction from a place on.
    pub fn instruction_at(&self, line: usize, column: usize) -> Option<Location> {
        let program = self.timeline.program;
        trigger::first_from(program, Location { line, column }).map(|pc| program.locate(pc))
    }

    /// The first instruction of `function 3` or `.3`, or the one after `label 3`. A bare number may be either.
    pub fn instruction_named(&self, name: &str) -> Option<Location> {
        let program = self.timeline.program;
        let (noun, number) = name.trim().split_at(name.trim().find(|next: char| next.is_ascii_digit())?);
        let is_of_kind = |kind| match kind {
            SymbolKind::Function => "function".starts_with(noun.trim()) || [".", "/"].contains(&noun.trim()),
            SymbolKind::Label => "label".starts_with(noun.trim()),
            _ => false,
        };
        let has_number = |name: &str| {
            name.split_once(' ').is_some_and(|(_, own)| own.trim_start_matches('0') == number.trim_start_matches('0'))
        };
        let analysis = Analysis::new(program.language, program.source.text(), program.quirks).ok()?;
        let symbol = analysis.symbols().filter(|symbol| is_of_kind(symbol.kind) && has_number(&symbol.name)).last()?;
        program.ir.first_from(symbol.header.end).map(|pc| program.locate(pc))
    }
}
