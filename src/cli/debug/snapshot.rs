//! Remembers some values at one stop, to tell at the next which have changed. The stack and the queue are shown anyway.

use esojit::{Debugger, Place, Store, Value};
use std::collections::HashMap;

const MOST_VARIABLES: usize = 256;
const CELLS_EACH_SIDE: i64 = 32;
const MOST_TOLD: usize = 4;

pub struct Snapshot {
    values: Vec<(Place, Value)>,
    /// Whether any other variable was unset.
    has_all_variables: bool,
}

impl Snapshot {
    pub fn of(debugger: &Debugger) -> Self {
        let mut places = Vec::new();
        let mut has_all_variables = true;
        for &store in debugger.stores() {
            let indexes: Vec<i64> = match (store, debugger.cursor(store)) {
                (Store::Register, _) => vec![0],
                (Store::Tape, Some(head)) => ((head - CELLS_EACH_SIDE).max(0)..=head + CELLS_EACH_SIDE).collect(),
                (Store::Variables, _) => {
                    let mut names = debugger.values_after(store, 0).map(|value| value.index);
                    let first = names.by_ref().take(MOST_VARIABLES).collect();
                    has_all_variables = names.next().is_none();
                    first
                }
                _ => Vec::new(),
            };
            places.extend(indexes.into_iter().map(|index| Place::new(store, index)));
        }
        let next = debugger.next_variable().filter(|next| !places.contains(next));
        let values = next.into_iter().chain(places).map(|place| (place, debugger.value(place))).collect();
        Self { values, has_all_variables }
    }

    /// Says what differs now, if anything does.
    pub fn changes(&self, debugger: &Debugger) -> Option<String> {
        let known: HashMap<Place, &str> = self.values.iter().map(|(place, value)| (*place, &*value.text)).collect();
        let is_new =
            |place: &Place| self.has_all_variables && place.store == Store::Variables && !known.contains_key(place);
        let new_places = Self::of(debugger).values.into_iter().map(|(place, _)| place).filter(is_new);
        let mut changes = self.values.iter().map(|&(place, _)| place).chain(new_places).filter_map(|place| {
            let before = known.get(&place).copied().unwrap_or("unset");
            let now = debugger.value(place);
            (now.text != before).then(|| format!("{now} (was {before})"))
        });
        let told: Vec<String> = changes.by_ref().take(MOST_TOLD).collect();
        let more = if changes.next().is_some() { ", and more" } else { "" };
        (!told.is_empty()).then(|| told.join(", ") + more)
    }
}
