//! What `test` has found, as lines for people or as JSON.

use super::matcher::Difference;
use crate::cli::console::{duration, printable};
use crate::cli::ending::{Ending, Kind};
use crate::cli::load::SourceSize;
use serde::Serialize;
use std::io::{self, Write};

#[derive(Default, Serialize)]
pub struct Results {
    pub passed: usize,
    pub total: usize,
    #[serde(flatten)]
    pub source_size: SourceSize,
    pub cases: Vec<CaseResult>,
    /// What has kept the cases from being run.
    pub error: Option<Ending>,
}

#[derive(Serialize)]
pub struct CaseResult {
    pub name: String,
    pub passed: bool,
    #[serde(flatten)]
    pub ending: Ending,
    pub steps: Option<u64>,
    pub elapsed_seconds: f64,
    pub output_bytes: u64,
    pub difference: Option<Difference>,
}

impl Results {
    pub fn write_total(&self, output: &mut dyn Write) -> io::Result<()> {
        let Self { passed, total, source_size, .. } = self;
        let bytes = counted(source_size.source_bytes.unwrap_or(0), "byte");
        let characters = counted(source_size.source_characters.unwrap_or(0), "character");
        writeln!(output, "\n{passed} of {total} passed; {bytes}, {characters}")
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl CaseResult {
    /// The name is padded to `width`.
    pub fn write(&self, output: &mut dyn Write, width: usize) -> io::Result<()> {
        let verdict = if self.passed { "ok" } else { "FAIL" };
        let remark = match (self.ending.error(), &self.difference) {
            (Some(error), _) => error,
            (None, Some(difference)) => format!("wrong output in line {}", difference.line),
            (None, None) if self.ending.status != 0 => format!("exit status {}", self.ending.status),
            (None, None) => String::new(),
        };
        let row =
            format!("{verdict:<4}  {:width$}  {:>9}  {remark}", printable(&self.name), duration(self.elapsed_seconds));
        writeln!(output, "{}", row.trim_end())?;
        // After an error it is no news that the rest of the output is missing.
        let is_news = |difference: &&Difference| self.ending.kind == Kind::Finished || difference.found.is_some();
        let Some(Difference { expected, found, .. }) = self.difference.as_ref().filter(is_news) else { return Ok(()) };
        let quoted = |text: &Option<String>| {
            text.as_ref().map_or("no more lines".into(), |text| format!("\"{}\"", printable(text)))
        };
        writeln!(output, "      expected  {}\n      found     {}", quoted(expected), quoted(found))
    }
}
