//! Source text: from the bytes that people save to one clean string, and from offsets back to lines and columns.

use crate::diagnostic::Location;
use crate::error::{Error, ErrorKind, Limit};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use esojit_interp::storage::system_can_spare;
use std::borrow::Cow;
use std::io::Read;
use std::ops::Range;
use std::sync::OnceLock;

/// Characters are counted from the last multiple of this, so that a column on a huge line is found quickly.
const CHECKPOINT: usize = 1024;

/// A program's text, and the name under which messages refer to it.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    /// Every line ending is a single LF.
    text: String,
    /// These two measure the source as it was given.
    bytes: usize,
    characters: usize,
    index: OnceLock<Index>,
}

#[derive(Clone, Debug)]
struct Index {
    /// The lines, the characters, and the start of the current line, as they stand at each checkpoint.
    checkpoints: Vec<Progress>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Progress {
    lines: usize,
    characters_in_line: usize,
    line_start: usize,
}

impl Progress {
    fn location(self) -> Location {
        Location { line: self.lines + 1, column: self.characters_in_line + 1 }
    }

    fn after(self, bytes: &[u8], offset: usize) -> Self {
        bytes.iter().zip(offset..).fold(self, |progress, (&byte, offset)| match byte {
            b'\n' => Self { lines: progress.lines + 1, characters_in_line: 0, line_start: offset + 1 },
            0x80..0xc0 => progress,
            _ => Self { characters_in_line: progress.characters_in_line + 1, ..progress },
        })
    }
}

impl Source {
    /// The size of the largest source, in bytes.
    pub const MAX_BYTES: usize = 64 << 20;

    /// Takes text with any kind of line ending.
    pub fn new(name: impl Into<String>, text: &str) -> Self {
        let bytes = text.len();
        let text = &text[byte_order_marks(text).len()..];
        let characters = text.chars().count();
        // Editors from the days of DOS end a file with Ctrl-Z.
        let text = text.trim_end_matches('\x1a');
        let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() };
        Self { name: name.into(), text, bytes, characters, index: OnceLock::new() }
    }

    /// As [`new`](Self::new), but keeps any byte-order mark, which an editor would count among its columns.
    pub(crate) fn with_marks(text: &str) -> Self {
        let mut source = Self::from(text);
        source.text.insert_str(0, byte_order_marks(text));
        source
    }

    /// Reads UTF-8, UTF-16 in either byte order, or else Windows-1252.
    ///
    /// # Errors
    /// If reading fails, or gives more than [`MAX_BYTES`](Self::MAX_BYTES).
    pub fn read(name: impl Into<String>, reader: impl Read) -> Result<Self, Error> {
        let name = name.into();
        let mut bytes = Vec::new();
        if let Err(error) = reader.take(Self::MAX_BYTES as u64 + 1).read_to_end(&mut bytes) {
            return Err(Error::io(&format!("cannot read {name}"), error));
        }
        if bytes.len() > Self::MAX_BYTES {
            return Err(too_large(&name));
        }
        // Decoding makes a few copies, and cannot survive being refused one.
        if !system_can_spare(4 * bytes.len()) {
            return Err(Error::no_memory_for(&name));
        }
        Ok(Self { bytes: bytes.len(), ..Self::new(name, &decode(&bytes)) })
    }

    /// The name given to it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many bytes it was given as, in whatever encoding.
    pub fn size_in_bytes(&self) -> usize {
        self.bytes
    }

    /// How many characters it was given as. A byte-order mark is none, and CRLF is two.
    pub fn size_in_characters(&self) -> usize {
        self.characters
    }

    /// The decoded text, in which every line ends with one LF.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Decoding can triple the size; anything beyond that came through [`new`](Self::new).
    pub(crate) fn check_size(&self) -> Result<(), Error> {
        let fits = self.text.len() <= Self::MAX_BYTES || self.text.chars().count() <= Self::MAX_BYTES;
        if fits { Ok(()) } else { Err(too_large(&self.name)) }
    }

    pub(crate) fn line_count(&self) -> usize {
        self.locate(self.text.len()).line
    }

    /// Where the program starts: after any byte-order mark, and after a first line that names an interpreter.
    pub(crate) fn code_start(&self) -> usize {
        let marks = byte_order_marks(&self.text).len();
        if self.text[marks..].starts_with("#!/") { self.line_end(marks) } else { marks }
    }

    fn progress(&self, offset: usize) -> Progress {
        let bytes = self.text.as_bytes();
        let index = self.index.get_or_init(|| {
            let mut checkpoints = vec![Progress::default()];
            for (number, chunk) in bytes.chunks(CHECKPOINT).enumerate() {
                checkpoints.push(checkpoints[number].after(chunk, number * CHECKPOINT));
            }
            Index { checkpoints }
        });
        let start = offset / CHECKPOINT * CHECKPOINT;
        index.checkpoints[offset / CHECKPOINT].after(&bytes[start..offset], start)
    }

    pub(crate) fn locate(&self, offset: usize) -> Location {
        self.progress(offset).location()
    }

    /// As [`locate`](Self::locate), but much quicker for offsets that mostly follow one another.
    pub(crate) fn locator(&self) -> impl FnMut(usize) -> Location {
        let mut last = (0, Progress::default());
        move |offset| {
            let (start, before) = last;
            let is_near = (start..start + CHECKPOINT).contains(&offset);
            let progress =
                if is_near { before.after(&self.text.as_bytes()[start..offset], start) } else { self.progress(offset) };
            last = (offset, progress);
            progress.location()
        }
    }

    /// The inverse of [`locate`](Self::locate). A column beyond the line stands for its end.
    pub(crate) fn offset_of(&self, location: Location) -> Option<usize> {
        let mut starts = std::iter::once(0).chain(self.text.match_indices('\n').map(|(offset, _)| offset + 1));
        let start = starts.nth(location.line.checked_sub(1)?)?;
        let line = &self.text[start..self.line_end(start)];
        Some(start + line.char_indices().nth(location.column.checked_sub(1)?).map_or(line.len(), |(offset, _)| offset))
    }

    fn line_end(&self, offset: usize) -> usize {
        self.text[offset..].find('\n').map_or(self.text.len(), |length| offset + length)
    }

    /// The line that holds `offset`, without its ending.
    pub(crate) fn line_around(&self, offset: usize) -> Range<usize> {
        self.progress(offset).line_start..self.line_end(offset)
    }
}

impl From<&str> for Source {
    fn from(text: &str) -> Self {
        Self::new("<source>", text)
    }
}

/// The marks with which `text` starts. A file that was converted twice has two.
fn byte_order_marks(text: &str) -> &str {
    &text[..text.len() - text.trim_start_matches('\u{feff}').len()]
}

fn too_large(name: &str) -> Error {
    Error::unplaced(ErrorKind::Limit(Limit::SourceSize), format!("{name} is over the size limit for a source, 64 MiB"))
}

fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(bytes)) {
        Some(encoding) => encoding.decode_with_bom_removal(bytes).0,
        None => str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::from),
    }
}

/// Programs are mostly ASCII, so UTF-16 shows as zeros in every other byte, and hardly any in the bytes between.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(4096)];
    let zeros = |parity: usize| sample.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let stands_out = |parity: usize| zeros(parity) * 8 > sample.len() && zeros(parity) > 8 * zeros(1 - parity);
    [UTF_16BE, UTF_16LE]
        .into_iter()
        .zip(0..)
        .find(|&(_, parity)| bytes.len().is_multiple_of(2) && stands_out(parity))
        .map(|(encoding, _)| encoding)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_across_checkpoints() {
        let source = Source::new("", &format!("a\r\nb\r{}x", "é".repeat(2000)));
        let offset = source.text().len() - 1;
        assert_eq!(source.locate(offset), Location { line: 3, column: 2001 });
        assert_eq!(source.line_around(offset), 4..offset + 1);
        let offsets = [0, 2, 2, 6, 1000, 1500, offset, 4, 10];
        assert_eq!(offsets.map(source.locator()), offsets.map(|offset| source.locate(offset)));
    }

    #[test]
    fn a_stray_zero_byte_is_not_taken_for_utf16() {
        assert_eq!(decode(b"1\x002o3o4o5o"), "1\x002o3o4o5o");
        assert_eq!(decode(b"1\0o\0"), "1o");
        assert_eq!(decode(b"\x93\xe9"), "“é");
    }
}
