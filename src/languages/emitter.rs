//! What every front end builds its program with.

use crate::Source;
use esojit_interp::ir::{Op, Pc, Program, Rules, Span, TextId};
use esojit_interp::storage::system_has_room;
use rustc_hash::FxHashMap;

/// A file with more warnings than this is hardly in the language at all.
const MAX_WARNINGS: usize = 1000;

pub enum ParseError {
    Syntax(Span, String),
    NoMemory,
}

pub type Parsed<T = ()> = Result<T, ParseError>;

pub fn syntax_error<T>(span: Span, message: impl Into<String>) -> Parsed<T> {
    Err(ParseError::Syntax(span, message.into()))
}

/// Appends without aborting if memory runs out. The spare room is for the front end's own, smaller, tables.
pub fn try_push<T>(list: &mut Vec<T>, item: T) -> Parsed {
    let extra = list.len().max(64);
    if list.len() == list.capacity()
        && !(system_has_room(2 * extra * size_of::<T>()) && list.try_reserve(extra).is_ok())
    {
        return Err(ParseError::NoMemory);
    }
    list.push(item);
    Ok(())
}

pub struct Emitter<'s> {
    pub text: &'s str,
    /// The offset at which the program starts.
    pub start: usize,
    pub quirks: bool,
    pub program: Program,
    text_ids: FxHashMap<Box<[u8]>, TextId>,
    warnings: Option<Vec<(Span, String)>>,
}

impl<'s> Emitter<'s> {
    pub fn new(source: &'s Source, rules: Rules, quirks: bool) -> Self {
        let text = source.text();
        let start = source.code_start();
        Self { text, start, quirks, program: Program::new(rules), text_ids: FxHashMap::default(), warnings: None }
    }

    /// The program's characters, with their offsets.
    pub fn characters(&self) -> impl Iterator<Item = (usize, char)> + Clone + use<'s> {
        let start = self.start;
        self.text[start..].char_indices().map(move |(offset, character)| (start + offset, character))
    }

    /// Where the next operation will stand.
    pub fn here(&self) -> Pc {
        Pc(self.program.ops.len() as u32)
    }

    pub fn emit(&mut self, op: Op, span: Span) -> Parsed<Pc> {
        let pc = self.here();
        try_push(&mut self.program.ops, op)?;
        try_push(&mut self.program.spans, span).map(|()| pc)
    }

    pub fn end(&mut self) -> Parsed {
        self.emit(Op::End, Span::new(self.text.len(), self.text.len())).map(drop)
    }

    pub fn set_target(&mut self, jump: Pc, target: Pc) {
        if let Some(old) = self.program.ops[jump.index()].target_mut() {
            *old = target;
        }
    }

    /// Makes an earlier jump go to the next operation.
    pub fn land(&mut self, jump: Pc) {
        self.set_target(jump, self.here());
    }

    pub fn intern(&mut self, text: &[u8]) -> Parsed<TextId> {
        if let Some(&id) = self.text_ids.get(text) {
            return Ok(id);
        }
        let id = TextId(self.program.texts.len() as u32);
        self.text_ids.try_reserve(1).map_err(|_| ParseError::NoMemory)?;
        self.text_ids.insert(text.into(), id);
        try_push(&mut self.program.texts, text.into()).map(|()| id)
    }

    pub fn start_warnings(&mut self) {
        self.warnings = Some(Vec::new());
    }

    /// Whether a search for things to warn of is worth its time.
    pub fn wants_warnings(&self) -> bool {
        self.warnings.as_ref().is_some_and(|warnings| warnings.len() < MAX_WARNINGS)
    }

    pub fn warn(&mut self, span: Span, message: std::fmt::Arguments) {
        if self.wants_warnings() {
            self.warnings.get_or_insert_default().push((span, message.to_string()));
        }
    }

    pub fn into_warnings(self) -> Vec<(Span, String)> {
        let mut warnings = self.warnings.unwrap_or_default();
        warnings.sort_by_key(|(span, _)| span.start);
        warnings
    }
}
