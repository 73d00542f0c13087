//! Describes a few values of each store, for the page to draw.

use esojit::{Debugger, Place, Store};
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::HashMap;

/// A store of variables that is no larger has a fixed size, and those that are 0 are left out.
const FEW_VARIABLES: usize = 100;

#[derive(Deserialize)]
pub struct Windows {
    /// How many values of each store are shown.
    width: usize,
    /// For each store that the user has scrolled, how many values lie before its window.
    scrolled: HashMap<String, usize>,
}

/// `last_variable` is the one that was set last, as far as that is known.
pub fn describe(run: &Debugger, windows: &Windows, last_variable: Option<Place>) -> Value {
    run.stores().iter().map(|&store| describe_store(run, store, windows, last_variable)).collect()
}

fn describe_store(run: &Debugger, store: Store, windows: &Windows, last_variable: Option<Place>) -> Value {
    let count = run.count(store);
    let cursor = run.cursor(store);
    let width = windows.width;
    let last_start = count.saturating_sub(width);
    let followed = match (cursor, store) {
        (Some(cursor), _) => usize::try_from(cursor).unwrap_or(usize::MAX).saturating_sub(width / 2),
        (None, Store::Stack) => last_start,
        _ => 0,
    };
    let scrolled = windows.scrolled.get(store.name()).copied();
    let mut skipped = Some(scrolled.unwrap_or(followed).min(last_start));
    let mut is_whole = count <= width;
    let values: Vec<esojit::Value> = match (store, last_variable.filter(|_| scrolled.is_none())) {
        (Store::Variables, _) if count <= FEW_VARIABLES => {
            is_whole = true;
            run.values_after(store, 0).filter(|value| !value.is_blank()).collect()
        }
        (Store::Variables, Some(last)) => {
            skipped = None;
            run.values(store, last.index.saturating_sub(width as i64 / 2)..=i64::MAX).take(width).collect()
        }
        _ => run.values_after(store, skipped.unwrap_or(0)).take(width).collect(),
    };
    let cells = values.iter().map(|value| {
        // A name can be too large for the page's numbers.
        json!({ "index": value.index.to_string(), "name": value.name, "text": value.text, "hasCursor": Some(value.index) == cursor })
    });
    json!({ "name": store.name(), "count": count, "skipped": skipped, "isWhole": is_whole, "cells": cells.collect::<Value>() })
}
