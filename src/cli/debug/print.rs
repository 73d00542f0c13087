//! The debugger's `print`.

use super::commands::Values;
use crate::cli::console::say;
use esojit::{Debugger, Store, Value};
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, Ordering};

/// How many values of a store are shown with no range: among all stores, and by itself.
const GLIMPSE: i64 = 8;
const WHOLE: i64 = 1000;

pub fn all(debugger: &Debugger) {
    debugger.stores().iter().for_each(|&store| at_most(GLIMPSE, debugger, store));
}

pub fn values(debugger: &Debugger, (store, indexes): Values, interrupt: &AtomicBool) {
    match indexes {
        Some(indexes) => range(debugger, store, indexes, interrupt),
        None => at_most(WHOLE, debugger, store),
    }
}

/// As [`values`], but a whole store takes few lines.
pub fn display(debugger: &Debugger, wanted: Values, interrupt: &AtomicBool) {
    match wanted {
        (store, None) => at_most(GLIMPSE, debugger, store),
        _ => values(debugger, wanted, interrupt),
    }
}

/// Ctrl-C cuts it short.
fn range(debugger: &Debugger, store: Store, indexes: RangeInclusive<i64>, interrupt: &AtomicBool) {
    let values = debugger.values(store, indexes).take_while(|_| !interrupt.load(Ordering::Relaxed));
    if show(debugger, store, values) == 0 {
        say!("{}: no value there", store.name());
    }
}

/// Shows those round the cursor, or else the top of the stack or the start of any other store.
fn at_most(most: i64, debugger: &Debugger, store: Store) {
    let (first, last) = debugger.indexes(store).into_inner();
    let focus = debugger.cursor(store).or((store == Store::Stack).then_some(last));
    let start = focus.map_or(first, |focus| (focus - most / 2).min(last + 1 - most).max(first));
    if start > first {
        say!("… {} more below", start - first);
    }
    let mut values = debugger.values(store, start..=last).filter(|value| !value.is_blank());
    if show(debugger, store, values.by_ref().take(most as usize)) == 0 {
        say!("{}: {}", store.name(), if store == Store::Variables { "none is set" } else { "empty" });
    }
    if let Some(next) = values.next() {
        say!("… and more from {}; `print {} N..M` shows any range", next.name, store.name());
    }
    if let Some(cursor) = debugger.cursor(store).filter(|&cursor| cursor > last) {
        say!("DSI = {cursor}");
    }
}

/// Returns how many there were.
fn show(debugger: &Debugger, store: Store, values: impl Iterator<Item = Value>) -> usize {
    values.inspect(|value| say!("{value}{}", cursor_marker(debugger, store, value.index))).count()
}

/// What follows a value to show that the store's cursor is at it. It is empty for any other value.
pub fn cursor_marker(debugger: &Debugger, store: Store, index: i64) -> &'static str {
    match store {
        _ if debugger.cursor(store) != Some(index) => "",
        Store::Tape => "  <- head",
        _ => "  <- DSI",
    }
}
