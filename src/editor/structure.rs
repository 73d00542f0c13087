//! A source's functions, labels and blocks.

use super::Analysis;
use crate::diagnostic::shortened;
use crate::languages::outline::{Block, Name, Role};
use std::ops::Range;

const LONGEST_NAME: usize = 30;

/// An entry in a source's table of contents.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol {
    /// Such as `function 3`.
    pub name: String,
    /// What it is.
    pub kind: SymbolKind,
    /// The word that defines or opens it.
    pub header: Range<usize>,
    /// All of it.
    pub range: Range<usize>,
}

/// What a [`Symbol`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SymbolKind {
    /// A function.
    Function,
    /// A label. If it starts a loop, its range covers that.
    Label,
    /// A loop or a conditional.
    Block,
}

/// The names that have the same number as the one at `offset`.
pub fn namesakes(analysis: &Analysis, offset: usize) -> impl Iterator<Item = &Name> {
    let outline = &analysis.survey.outline;
    let wanted = analysis.word_at(offset).and_then(|word| outline.name_in(word));
    outline.names.iter().filter(move |name| wanted.is_some_and(|wanted| wanted.number == name.number))
}

/// Of labels with the same number, the last one counts.
pub fn definition(analysis: &Analysis, offset: usize) -> Option<Range<usize>> {
    namesakes(analysis, offset).filter(|name| name.role != Role::Use).last().map(|name| name.span.range())
}

pub fn symbols(analysis: &Analysis) -> impl Iterator<Item = Symbol> {
    let outline = &analysis.survey.outline;
    let definitions = outline.names.iter().filter_map(|name| symbol_of_name(name, &outline.blocks));
    let mut outer_end = 0;
    let is_outermost = move |block: &&Block| {
        let is_outermost = block.header.start >= outer_end;
        outer_end = outer_end.max(block.body_end);
        is_outermost
    };
    let blocks = if outline.names.is_empty() { &outline.blocks[..] } else { &[] };
    definitions.chain(blocks.iter().filter(is_outermost).filter_map(|block| symbol_of_block(analysis, block)))
}

fn symbol_of_name(name: &Name, blocks: &[Block]) -> Option<Symbol> {
    let (kind, noun) = match name.role {
        Role::Function => (SymbolKind::Function, "function"),
        Role::Label => (SymbolKind::Label, "label"),
        Role::Use => return None,
    };
    let block = blocks.binary_search_by_key(&name.span.start, |block| block.header.start);
    let end = block.map_or(name.span.end, |index| blocks[index].end);
    let header = name.span.range();
    let name = format!("{noun} {}", shortened(&name.number, LONGEST_NAME));
    Some(Symbol { name, kind, range: header.start..end as usize, header })
}

fn symbol_of_block(analysis: &Analysis, block: &Block) -> Option<Symbol> {
    let header = block.header.range();
    let name = analysis.hover(header.start)?.title;
    Some(Symbol { name, kind: SymbolKind::Block, range: header.start..block.end as usize, header })
}

pub fn folds(analysis: &Analysis) -> impl Iterator<Item = Range<usize>> {
    analysis.survey.outline.blocks.iter().filter_map(|block| {
        let start = block.header.range().start;
        let last = analysis.words_in(start..block.body_end as usize).last()?;
        Some(start..last.span.range().end)
    })
}
