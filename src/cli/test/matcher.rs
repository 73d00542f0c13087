//! Compares output with an answer as it is written, so that a flood of it takes no memory.

use serde::Serialize;
use std::io::{self, Write};

/// How many bytes of a line are shown before the first that differs, and from there on.
const SHOWN_BEFORE: usize = 24;
const SHOWN_AFTER: usize = 48;

/// The first place where the output is not the answer. A text is `None` where there are no more lines.
#[derive(Debug, PartialEq, Serialize)]
pub struct Difference {
    pub line: u64,
    pub expected: Option<String>,
    pub found: Option<String>,
}

pub struct Matcher<'a> {
    is_exact: bool,
    /// The current line of the answer, less what is ignored, and the lines after it.
    expected: &'a [u8],
    unread: &'a [u8],
    line: u64,
    /// How many bytes of `expected` the output has matched.
    matched: usize,
    /// What has followed them in the output's line, as far as it could be shown.
    surplus: Vec<u8>,
    /// Whether that is a difference, and whether all that is to be shown of it has been seen.
    differs: bool,
    is_settled: bool,
    follows_return: bool,
    /// Whether the answer has run out of lines.
    is_past_answer: bool,
    pub output_bytes: u64,
}

impl<'a> Matcher<'a> {
    pub fn new(answer: &'a [u8], is_exact: bool) -> Self {
        let unread = if is_exact { answer } else { answer.trim_ascii_end() };
        let mut matcher = Self {
            is_exact,
            expected: &[],
            unread,
            line: 0,
            matched: 0,
            surplus: Vec::new(),
            differs: false,
            is_settled: false,
            follows_return: false,
            is_past_answer: false,
            output_bytes: 0,
        };
        matcher.next_line();
        matcher
    }

    fn ends_line(&self, byte: u8) -> bool {
        byte == b'\n' || (byte == b'\r' && !self.is_exact)
    }

    fn next_line(&mut self) {
        self.is_past_answer = self.unread.is_empty();
        let length = self.unread.iter().position(|&byte| self.ends_line(byte)).map_or(self.unread.len(), |end| end + 1);
        let (line, rest) = self.unread.split_at(length);
        self.expected = if self.is_exact { line } else { line.trim_ascii_end() };
        self.unread = rest.strip_prefix(b"\n").filter(|_| line.ends_with(b"\r")).unwrap_or(rest);
        self.line += 1;
        self.matched = 0;
        self.surplus.clear();
    }

    fn take(&mut self, byte: u8) {
        let follows_return = std::mem::replace(&mut self.follows_return, byte == b'\r' && !self.is_exact);
        if follows_return && byte == b'\n' {
            return;
        }
        let ends_line = self.ends_line(byte);
        if self.is_exact || !ends_line {
            self.take_in_line(byte);
        }
        if ends_line {
            self.differs |= self.matched < self.expected.len();
            self.is_settled = self.differs;
            if !self.differs {
                self.next_line();
            }
        }
    }

    fn take_in_line(&mut self, byte: u8) {
        if !self.differs && self.expected.get(self.matched) == Some(&byte) {
            self.matched += 1;
            return;
        }
        let is_trailing_space = !self.is_exact && self.matched == self.expected.len() && byte.is_ascii_whitespace();
        self.differs |= !is_trailing_space;
        if self.surplus.len() <= SHOWN_AFTER {
            self.surplus.push(byte);
        } else {
            self.is_settled = self.differs;
        }
    }

    /// The output has ended.
    pub fn finish(mut self) -> Option<Difference> {
        let mut is_past_output = !self.differs && self.matched == 0;
        while !self.differs && self.matched == self.expected.len() {
            if self.unread.is_empty() {
                return None;
            }
            self.next_line();
            is_past_output = true;
        }
        let (common, expected) = self.expected.split_at(self.matched);
        Some(Difference {
            line: self.line,
            expected: (!self.is_past_answer).then(|| excerpt(common, expected)),
            found: (!is_past_output).then(|| excerpt(common, &self.surplus)),
        })
    }
}

/// The part of a line round the place where `common` ends and `rest` begins.
fn excerpt(common: &[u8], rest: &[u8]) -> String {
    let start = common.len().saturating_sub(SHOWN_BEFORE);
    let end = rest.len().min(SHOWN_AFTER);
    let bytes = [&common[start..], &rest[..end]].concat();
    let ellipsis = |is_cut: bool| if is_cut { "…" } else { "" };
    // Two lines that differ only in bytes that are not UTF-8 must not look the same.
    let text: String =
        bytes.utf8_chunks().map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect();
    format!("{}{text}{}", ellipsis(start > 0), ellipsis(end < rest.len()))
}

impl Write for Matcher<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.output_bytes += bytes.len() as u64;
        for &byte in bytes {
            if self.is_settled {
                break;
            }
            self.take(byte);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compare(answer: &str, output: &str, is_exact: bool) -> Option<Difference> {
        let mut matcher = Matcher::new(answer.as_bytes(), is_exact);
        output.as_bytes().chunks(3).for_each(|chunk| matcher.write_all(chunk).unwrap());
        matcher.finish()
    }

    #[test]
    fn it_agrees_with_comparing_whole_texts() {
        let normalised = |text: &str| {
            let text = text.replace("\r\n", "\n").replace('\r', "\n");
            text.trim_end().split('\n').map(|line| line.trim_end().to_owned()).collect::<Vec<_>>()
        };
        let mut texts = vec![String::new()];
        for index in 0..85 {
            let longer = ['a', ' ', '\r', '\n'].map(|next| format!("{}{next}", texts[index]));
            texts.extend(longer);
        }
        for (answer, output) in texts.iter().flat_map(|answer| texts.iter().map(move |output| (answer, output))) {
            assert_eq!(compare(answer, output, true).is_none(), answer == output, "{answer:?} {output:?}");
            let are_alike = normalised(answer) == normalised(output);
            assert_eq!(compare(answer, output, false).is_none(), are_alike, "{answer:?} {output:?}");
        }
    }

    #[test]
    fn a_difference_shows_both_lines_round_its_place() {
        let difference = |line, expected: Option<&str>, found: Option<&str>| {
            Some(Difference { line, expected: expected.map(Into::into), found: found.map(Into::into) })
        };
        assert_eq!(compare("1\n23\n4", "1\r\n2x3\n5", false), difference(2, Some("23"), Some("2x3")));
        assert_eq!(compare("1\n\n2", "1", false), difference(3, Some("2"), None));
        assert_eq!(compare("1\n2", "1\n\n", false), difference(2, Some("2"), Some("")));
        assert_eq!(compare("1", "1\n\n2", false), difference(3, None, Some("2")));
        assert_eq!(compare("1\n", "1", true), difference(1, Some("1\n"), Some("1")));
        let [answer, output] = ["a", "b"].map(|letter| "-".repeat(100) + &letter.repeat(100));
        let [expected, found] = ["a", "b"].map(|letter| format!("…{}{}…", "-".repeat(24), letter.repeat(48)));
        assert_eq!(compare(&answer, &output, false), difference(1, Some(&expected), Some(&found)));
    }
}
