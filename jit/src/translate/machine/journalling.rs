//! Notes down, in place of storing them, the globals that a region writes and never reads back.
//!
//! A run that counts its steps must have every variable at a stop, and in a language without locals that is every parameter
//! of every inlined call. But they hold the same few values. So a row of stores becomes one for each value, and a stamp that
//! lets the [`Journal`] put the rows in order.

use super::{AbstractMachine, Axis, Names, Place};
use crate::field::Field;
use crate::graph::{Access, CELL, Graph, Node, Statement, Value};
use crate::journal::{Entry, Journal, Source};
use crate::passes::Pass;
use esojit_interp::ir::CellKind;

/// A load or a store of a global. Each has its own value for the address.
#[derive(Clone, Copy)]
pub struct GlobalAccess {
    global: u8,
    /// The steps that are left, as an anchor and an offset.
    fuel: (Value, i64),
}

/// Stores with nothing between them but pure work.
struct Row {
    fuel: (Value, i64),
    writes: Vec<(u8, Value)>,
}

impl Row {
    /// Those that are not constants.
    fn distinct_values(&self, graph: &Graph) -> Vec<Value> {
        let mut values = Vec::new();
        for &(_, value) in &self.writes {
            if graph.float_constant(value).is_none() && !values.iter().any(|&other| graph.are_equivalent(value, other))
            {
                values.push(value);
            }
        }
        values
    }
}

enum Part {
    Kept(Statement),
    Row(Row),
}

impl AbstractMachine<'_, '_> {
    /// The steps give the stamps. Other kinds of machine have one global, which an instruction that is handed over may read.
    pub fn may_keep_journal(&self) -> bool {
        self.runs(Pass::Journal) && self.counts_steps() && self.cells() == CellKind::Float
    }

    pub(super) fn address_of_global(&mut self, global: u8) -> (Value, i32) {
        let address = self.read_field(Field::Globals);
        if self.may_keep_journal() {
            let position = self.state.position(Axis::Fuel);
            self.global_accesses.insert(address, GlobalAccess { global, fuel: (position.anchor, position.offset) });
        }
        (address, i32::from(global) * CELL as i32)
    }

    /// It takes words of the context from `free_word` on.
    pub(super) fn keep_journal(&mut self, free_word: &mut u32) -> Journal {
        let mut journal = Journal::default();
        if self.global_accesses.is_empty() {
            return journal;
        }
        let blocks = self.graph.reverse_postorder();
        let statements = blocks.iter().flat_map(|&block| &self.graph.block(block).statements);
        let pinned = statements.map(|&statement| self.pinned_by(statement)).fold(Names::default(), Names::union);
        let parts: Vec<_> =
            blocks.iter().map(|&block| self.parts(&self.graph.block(block).statements, pinned)).collect();
        if self.stores_spared(parts.iter().flatten()) < self.tuning().stores_worth_a_journal {
            return journal;
        }
        for (block, parts) in blocks.into_iter().zip(parts) {
            self.graph.rewrite(block);
            for part in parts {
                match part {
                    Part::Kept(statement) => self.graph.append(statement),
                    Part::Row(row) => journal.0.push(self.note_down(&row, free_word)),
                }
            }
        }
        journal
    }

    /// The globals that must be in memory, since the statement loads them, or may store to them in another way.
    fn pinned_by(&self, statement: Statement) -> Names {
        let Statement::Define(value) = statement else { return Names::default() };
        let node = self.graph.node(value);
        let is_base = matches!(node, Node::Load { access: Access::Field(Field::Globals), .. });
        if is_base && !self.global_accesses.contains_key(&value) {
            return Names::ALL;
        }
        let accesses = node.operands().filter_map(|operand| self.global_accesses.get(&self.graph.root(operand)));
        accesses.map(|access| Names::of(Place::Global(access.global))).fold(Names::default(), Names::union)
    }

    fn parts(&self, statements: &[Statement], pinned: Names) -> Vec<Part> {
        let mut parts = Vec::new();
        let mut row: Option<Row> = None;
        for &statement in statements {
            match statement {
                Statement::Store { address, value, .. }
                    if let Some(&GlobalAccess { global, fuel }) = self.global_accesses.get(&address)
                        && pinned.lacks(Place::Global(global)) =>
                {
                    parts.extend(row.take_if(|row| row.fuel != fuel).map(Part::Row));
                    row.get_or_insert(Row { fuel, writes: Vec::new() }).writes.push((global, value));
                }
                Statement::Guard { .. } => {
                    parts.extend(row.take().map(Part::Row).into_iter().chain([Part::Kept(statement)]))
                }
                _ => parts.push(Part::Kept(statement)),
            }
        }
        parts.extend(row.map(Part::Row));
        parts
    }

    fn stores_spared<'p>(&self, parts: impl Iterator<Item = &'p Part>) -> isize {
        let spared = |part: &Part| match part {
            Part::Row(row) => row.writes.len() as isize - row.distinct_values(&self.graph).len() as isize - 1,
            Part::Kept(_) => 0,
        };
        parts.map(spared).sum()
    }

    fn note_down(&mut self, row: &Row, free_word: &mut u32) -> Entry {
        let mut save = |graph: &mut Graph, value| {
            graph.store(Access::Own, Graph::CONTEXT, Graph::word_offset(*free_word), value);
            std::mem::replace(free_word, *free_word + 1)
        };
        let mut saved = Vec::new();
        for value in row.distinct_values(&self.graph) {
            let source = match self.graph.node(value) {
                Node::IntToFloat(whole) => Source::SavedWhole(save(&mut self.graph, whole)),
                _ => Source::Saved(save(&mut self.graph, value)),
            };
            saved.push((value, source));
        }
        let (anchor, stamp_offset) = row.fuel;
        let stamp = save(&mut self.graph, anchor);
        let source = |value| match saved.iter().find(|&&(other, _)| self.graph.are_equivalent(value, other)) {
            Some(&(_, source)) => source,
            None => Source::Constant(self.graph.float_constant(value).expect("the rest are saved").to_bits()),
        };
        let writes = row.writes.iter().map(|&(global, value)| (global, source(value))).collect();
        Entry { stamp, stamp_offset, writes }
    }
}
