//! What every front end builds its program with.

use super::Finding;
use super::outline::{Block, Name, Outline, Role, Word};
use crate::Source;
use esojit_interp::ir::{Op, Pc, Program, Rules, Span, TextId};
use esojit_interp::storage::system_can_spare;
use rustc_hash::FxHashMap;
use std::hash::Hash;

/// A file with more warnings than this is hardly in the language at all.
pub const MAX_WARNINGS: usize = 1000;
/// The allocator takes about this much for a block, besides its contents.
const OVERHEAD_OF_A_COPY: usize = 64;
const BYTES_BETWEEN_CHECKS: usize = 256 << 10;

pub enum ParseError {
    Syntax(Box<Finding>),
    NoMemory,
}

impl From<Finding> for ParseError {
    fn from(error: Finding) -> Self {
        Self::Syntax(Box::new(error))
    }
}

pub type Parsed<T = ()> = Result<T, ParseError>;

pub fn syntax_error<T>(span: Span, message: impl Into<String>) -> Parsed<T> {
    Err(Finding::error(span, message).into())
}

/// An allocation that fails would abort, so whatever grows with the source comes here first.
pub fn ensure_room(bytes: usize) -> Parsed {
    if system_can_spare(bytes) { Ok(()) } else { Err(ParseError::NoMemory) }
}

pub fn try_push<T>(list: &mut Vec<T>, item: T) -> Parsed {
    if list.len() == list.capacity() {
        let extra = list.len().max(64);
        ensure_room(2 * extra * size_of::<T>())?;
        list.try_reserve(extra).map_err(|_| ParseError::NoMemory)?;
    }
    list.push(item);
    Ok(())
}

/// Returns the value that the key had before.
pub fn try_insert<K: Eq + Hash, V>(map: &mut FxHashMap<K, V>, key: K, value: V) -> Parsed<Option<V>> {
    if map.len() == map.capacity() {
        // The table doubles, and is never quite full.
        ensure_room(3 * map.len() * size_of::<(K, V)>())?;
    }
    Ok(map.insert(key, value))
}

pub struct Emitter<'s> {
    pub text: &'s str,
    /// The offset at which the program starts.
    pub start: usize,
    pub quirks: bool,
    pub program: Program,
    text_ids: FxHashMap<Box<[u8]>, TextId>,
    /// How much has been copied since the last check for room.
    copied_bytes: usize,
    warnings: Option<Vec<Finding>>,
    /// While an outline is made, syntax errors are kept here and parsing goes on.
    errors: Vec<Finding>,
    pub outline: Option<Outline>,
    /// Whether the code is known not to be what was meant, so that whatever follows from it would be noise.
    pub is_garbled: bool,
}

impl<'s> Emitter<'s> {
    pub fn new(source: &'s Source, rules: Rules, quirks: bool) -> Self {
        let text = source.text();
        let start = source.code_start();
        Self {
            text,
            start,
            quirks,
            program: Program::new(rules),
            text_ids: FxHashMap::default(),
            copied_bytes: 0,
            warnings: None,
            errors: Vec::new(),
            outline: None,
            is_garbled: false,
        }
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
        self.ensure_room_for_copies(2 * text.len())?;
        try_insert(&mut self.text_ids, text.into(), id)?;
        try_push(&mut self.program.texts, text.into()).map(|()| id)
    }

    /// This comes before `bytes` of the source are copied and kept. Short pieces are checked for together.
    pub fn ensure_room_for_copies(&mut self, bytes: usize) -> Parsed {
        self.copied_bytes += bytes + OVERHEAD_OF_A_COPY;
        if self.copied_bytes < BYTES_BETWEEN_CHECKS {
            Ok(())
        } else {
            ensure_room(std::mem::take(&mut self.copied_bytes))
        }
    }
}

/// What a front end says about the source. It is kept only if it was asked for.
impl Emitter<'_> {
    pub fn start_warnings(&mut self) {
        self.warnings = Some(Vec::new());
    }

    /// Whether a search for things to warn of is worth its time.
    pub fn wants_warnings(&self) -> bool {
        self.warnings.as_ref().is_some_and(|warnings| warnings.len() < MAX_WARNINGS)
    }

    pub fn warn(&mut self, span: Span, message: std::fmt::Arguments) {
        if self.wants_warnings() {
            self.report(Finding::warning(span, message.to_string()));
        }
    }

    pub fn report(&mut self, warning: Finding) {
        if self.wants_warnings() {
            self.warnings.get_or_insert_default().push(warning);
        }
    }

    /// Passes the error on, unless an outline is being made. The caller then goes on with the next word.
    pub fn recover(&mut self, error: impl Into<ParseError>) -> Parsed {
        match error.into() {
            ParseError::Syntax(error) if self.outline.is_some() => {
                self.is_garbled = true;
                if self.errors.len() < MAX_WARNINGS {
                    self.errors.push(*error);
                }
                Ok(())
            }
            error => Err(error),
        }
    }

    /// The errors and the warnings in source order. Of two warnings with the same cure, the later one says more.
    pub fn take_findings(&mut self) -> Vec<Finding> {
        let mut findings = std::mem::take(&mut self.errors);
        findings.extend(self.warnings.take().unwrap_or_default());
        findings.sort_by_key(|finding| finding.range.start);
        findings.dedup_by(|later, earlier| {
            let is_repeated = later.range == earlier.range && later.fix.is_some() && later.fix == earlier.fix;
            if is_repeated {
                std::mem::swap(later, earlier);
            }
            is_repeated
        });
        findings
    }

    /// Notes a word that emits no operation.
    pub fn note_word(&mut self, span: Span, op: Option<Op>) -> Parsed {
        self.outline.as_mut().map_or(Ok(()), |outline| try_push(&mut outline.words, Word { span, op }))
    }

    /// A block that is never closed gives its header for its `closer` too.
    pub fn note_block(&mut self, header: Span, closer: Span) -> Parsed {
        let Some(outline) = &mut self.outline else { return Ok(()) };
        let closer = if closer == header { Span::new(self.text.len(), self.text.len()) } else { closer };
        try_push(&mut outline.blocks, Block { header, body_end: closer.start, end: closer.end })
    }

    pub fn note_name(&mut self, span: Span, role: Role, number: impl std::fmt::Display) -> Parsed {
        if self.outline.is_none() {
            return Ok(());
        }
        self.ensure_room_for_copies(2 * span.range().len())?;
        let name = Name { span, role, number: number.to_string().into() };
        try_push(&mut self.outline.get_or_insert_default().names, name)
    }
}
