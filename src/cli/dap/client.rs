//! The first exchange: how the client counts, and what the adapter offers.

use esojit::{Debugger, Location};
use serde_json::{Value, json};

/// The numbers of the first line and the first column. A column counts the units of UTF-16.
#[derive(Clone, Copy)]
pub struct Client {
    first_line: usize,
    first_column: usize,
}

impl Default for Client {
    fn default() -> Self {
        Self::new(&Value::Null)
    }
}

impl Client {
    pub fn new(arguments: &Value) -> Self {
        let first = |name: &str| usize::from(arguments[name].as_bool().unwrap_or(true));
        Self { first_line: first("linesStartAt1"), first_column: first("columnsStartAt1") }
    }

    /// The line and the column as the client counts them, given the text of that line.
    pub fn place_of(self, Location { line, column, .. }: Location, text: &str) -> [usize; 2] {
        let units: usize = text.chars().take(column - 1).map(char::len_utf16).sum();
        [line - 1 + self.first_line, units + self.first_column]
    }

    pub fn instruction_at(self, debugger: &Debugger, line: usize, column: Option<usize>) -> Option<Location> {
        let lines_before = line.checked_sub(self.first_line)?;
        let units_before = column.unwrap_or(0).saturating_sub(self.first_column);
        let units = debugger.lines().nth(lines_before)?.encode_utf16().take(units_before);
        debugger.instruction_at(lines_before + 1, char::decode_utf16(units).count() + 1)
    }
}

pub fn capabilities() -> Value {
    json!({
        "supportsConditionalBreakpoints": true,
        "supportsConfigurationDoneRequest": true,
        "supportsDataBreakpoints": true,
        "supportsDelayedStackTraceLoading": true,
        "supportsFunctionBreakpoints": true,
        "supportsStepBack": true,
        "supportsTerminateRequest": true,
    })
}
