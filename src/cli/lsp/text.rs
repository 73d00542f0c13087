//! A document's text as it is edited, and the conversions between byte offsets and the client's positions.

use gen_lsp_types::{Position, Range};
use serde::{Deserialize, Serialize};
use std::cell::{Cell, RefCell};
use std::ops;

/// A position is kept for every multiple of this, so that one huge line is as quick as many short ones.
const CHECKPOINT: usize = 128;

/// The unit in which the client counts columns.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub enum Encoding {
    #[serde(rename = "utf-8")]
    Utf8,
    #[default]
    #[serde(rename = "utf-16")]
    Utf16,
    #[serde(rename = "utf-32")]
    Utf32,
}

impl Encoding {
    /// The position after one more byte of UTF-8. A character's first byte counts for all of it.
    fn advance(self, Position { line, character }: Position, byte: u8) -> Position {
        let units = match (self, byte) {
            (_, b'\n') => return Position { line: line + 1, character: 0 },
            (Self::Utf8, _) => 1,
            (_, 0x80..0xc0) => 0,
            (Self::Utf16, 0xf0..) => 2,
            _ => 1,
        };
        Position { line, character: character + units }
    }
}

pub struct Text {
    /// Every line ending is a single LF, as in the analysis. That moves no line and no column.
    string: String,
    encoding: Encoding,
    /// They are found as they are needed, and an edit keeps those before it.
    checkpoints: RefCell<Vec<Position>>,
    /// Most offsets that are asked for lie just after the last one.
    last_found: Cell<(usize, Position)>,
}

impl Text {
    pub fn new(text: &str, encoding: Encoding) -> Self {
        let checkpoints = RefCell::new(vec![Position::default()]);
        Self { string: with_line_feeds(text), encoding, checkpoints, last_found: Cell::default() }
    }

    pub fn as_str(&self) -> &str {
        &self.string
    }

    pub fn replace(&mut self, range: Range, text: &str) {
        let offsets = self.offsets(range);
        self.checkpoints.get_mut().truncate(offsets.start / CHECKPOINT + 1);
        self.last_found.take();
        self.string.replace_range(offsets, &with_line_feeds(text));
    }

    pub fn position(&self, offset: usize) -> Position {
        let (mut start, mut position) = self.last_found.get();
        if !(start..start + CHECKPOINT).contains(&offset) {
            let index = offset / CHECKPOINT;
            self.add_checkpoints_until(|checkpoints| checkpoints.len() > index);
            start = index * CHECKPOINT;
            position = self.checkpoints.borrow()[index];
        }
        let found = self.advance(position, start..offset);
        self.last_found.set((offset, found));
        found
    }

    pub fn range(&self, offsets: ops::Range<usize>) -> Range {
        Range { start: self.position(offsets.start), end: self.position(offsets.end) }
    }

    /// A position beyond a line or the text stands for its end, and one inside a character for its start.
    pub fn offset(&self, wanted: Position) -> usize {
        self.add_checkpoints_until(|checkpoints| checkpoints.last() > Some(&wanted));
        let checkpoints = self.checkpoints.borrow();
        let index = checkpoints.partition_point(|&checkpoint| checkpoint <= wanted) - 1;
        let start = index * CHECKPOINT;
        let mut position = checkpoints[index];
        let before = self.string.as_bytes()[start..].iter().take_while(|&&byte| {
            position = self.encoding.advance(position, byte);
            position <= wanted
        });
        self.string.floor_char_boundary(start + before.count())
    }

    /// The ends may come in either order.
    pub fn offsets(&self, Range { start, end }: Range) -> ops::Range<usize> {
        self.offset(start.min(end))..self.offset(start.max(end))
    }

    fn add_checkpoints_until(&self, are_enough: impl Fn(&[Position]) -> bool) {
        let mut checkpoints = self.checkpoints.borrow_mut();
        while !are_enough(&checkpoints) && checkpoints.len() * CHECKPOINT <= self.string.len() {
            let last = checkpoints.len() - 1;
            let next = self.advance(checkpoints[last], last * CHECKPOINT..(last + 1) * CHECKPOINT);
            checkpoints.push(next);
        }
    }

    fn advance(&self, start: Position, offsets: ops::Range<usize>) -> Position {
        self.string.as_bytes()[offsets].iter().fold(start, |position, &byte| self.encoding.advance(position, byte))
    }
}

fn with_line_feeds(text: &str) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    const PIECES: [&str; 6] = ["a", "é", "€", "😀", "\n", "0123456789012345678901234567890123456789"];

    fn plain_position(text: &str, offset: usize, encoding: Encoding) -> Position {
        let line = text[..offset].rsplit('\n').next().unwrap();
        let character = match encoding {
            Encoding::Utf8 => line.len(),
            Encoding::Utf16 => line.encode_utf16().count(),
            Encoding::Utf32 => line.chars().count(),
        };
        Position { line: text[..offset].matches('\n').count() as u32, character: character as u32 }
    }

    fn pieces() -> impl Strategy<Value = String> {
        prop::collection::vec(prop::sample::select(&PIECES[..]), 0..40).prop_map(|pieces| pieces.concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn edits_and_conversions_agree_with_plain_counting(
            encoding in prop::sample::select(&[Encoding::Utf8, Encoding::Utf16, Encoding::Utf32][..]),
            edits in prop::collection::vec((0..1000usize, 0..50usize, pieces()), 1..8),
        ) {
            let mut model = String::new();
            let mut text = Text::new("", encoding);
            for (start, length, inserted) in edits {
                let offsets = [start, start + length].map(|offset| model.floor_char_boundary(offset));
                let [start, end] = offsets.map(|offset| plain_position(&model, offset, encoding));
                prop_assert_eq!(text.range(offsets[0]..offsets[1]), Range { start, end });
                text.replace(Range { start, end }, &inserted.replace('\n', "\r\n"));
                model.replace_range(offsets[0]..offsets[1], &inserted);
                prop_assert_eq!(text.as_str(), &model);
            }
        }
    }

    #[test]
    fn a_position_that_is_nowhere_stands_for_the_nearest_one_before_it() {
        let text = Text::new("a😀b\rc", Encoding::Utf16);
        let positions = [(0, 2), (0, 99), (1, 99), (u32::MAX, u32::MAX)];
        assert_eq!(positions.map(|(line, character)| text.offset(Position { line, character })), [1, 6, 8, 8]);
    }
}
