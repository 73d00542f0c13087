//! Answers the requests that only look at a run.

use super::client::Client;
use super::outbox::Answer;
use crate::cli::debug::cursor_marker;
use esojit::{Condition, Debugger, Frame, Place, Store};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::Path;

/// A client that does not ask for a page gets at most this many values or frames.
const LONGEST_PAGE: usize = 10_000;

/// The first item and the count that a request asks for.
fn page(arguments: &Value, first: &str, count: &str) -> (usize, usize) {
    let number = |name: &str| arguments[name].as_u64().map(|number| number.try_into().unwrap_or(usize::MAX));
    (number(first).unwrap_or(0), number(count).filter(|&count| count > 0).unwrap_or(usize::MAX).min(LONGEST_PAGE))
}

pub fn stack_trace(debugger: &Debugger, arguments: &Value, client: Client, path: &Path) -> Answer {
    let (first, count) = page(arguments, "startFrame", "levels");
    let frames: Vec<Frame> = debugger.frames(first).take(count).collect();
    let mut lines: BTreeMap<usize, &str> = frames.iter().map(|frame| (frame.location.line, "")).collect();
    for (text, number) in debugger.lines().zip(1..).take(lines.keys().last().copied().unwrap_or(0)) {
        lines.entry(number).and_modify(|line| *line = text);
    }
    let source = json!({ "name": path.file_name().map(|name| name.to_string_lossy()), "path": path.to_string_lossy() });
    let describe = |(index, Frame { name, location, instruction, .. }): (usize, Frame)| {
        let [line, column] = client.place_of(location, lines[&location.line]);
        let name = if instruction.is_empty() { name } else { format!("{name}: {instruction}") };
        json!({ "id": first + index + 1, "name": name, "source": source, "line": line, "column": column })
    };
    let frames: Vec<Value> = frames.into_iter().enumerate().map(describe).collect();
    Ok(json!({ "stackFrames": frames, "totalFrames": debugger.call_depth() + 1 }))
}

/// A store's reference is its position among the language's stores, from 1. Every frame sees the same ones.
pub fn scopes(debugger: &Debugger) -> Answer {
    let scope = |(&store, reference): (&Store, usize)| {
        let (initial, rest) = store.name().split_at(1);
        let name = initial.to_uppercase() + rest;
        json!({ "name": name, "variablesReference": reference, "indexedVariables": debugger.count(store), "expensive": false })
    };
    Ok(json!({ "scopes": debugger.stores().iter().zip(1..).map(scope).collect::<Vec<_>>() }))
}

pub fn variables(debugger: &Debugger, arguments: &Value) -> Answer {
    let position =
        arguments["variablesReference"].as_u64().and_then(|reference| usize::try_from(reference).ok()?.checked_sub(1));
    let &store = position.and_then(|position| debugger.stores().get(position)).ok_or("there is no such store")?;
    let (first, count) = page(arguments, "start", "count");
    let count = if arguments["filter"] == "named" { 0 } else { count };
    let variable = |esojit::Value { index, name, text, .. }| {
        let marker = cursor_marker(debugger, store, index);
        json!({ "name": name, "evaluateName": name, "value": text + marker, "variablesReference": 0 })
    };
    Ok(json!({ "variables": debugger.values_after(store, first).take(count).map(variable).collect::<Vec<_>>() }))
}

/// An expression is a place, a store, `top`, or a condition.
pub fn evaluate(debugger: &Debugger, arguments: &Value) -> Answer {
    let expression = arguments["expression"].as_str().unwrap_or_default().trim();
    let plain = |result: String| Ok(json!({ "result": result, "variablesReference": 0 }));
    if expression.contains(['=', '<', '>']) {
        let condition =
            Condition::parse(debugger.language(), expression).map_err(|error| error.message().to_owned())?;
        return plain(debugger.holds(&condition).to_string());
    }
    if expression == "top" {
        return plain(debugger.value(Place::new(Store::Stack, *debugger.indexes(Store::Stack).end())).text);
    }
    let store = Store::from_name(expression).filter(|_| !expression.is_empty());
    match (Place::parse(debugger.language(), expression), debugger.stores().iter().position(|&own| Some(own) == store))
    {
        (Ok(place), _) => plain(debugger.value(place).text),
        (Err(_), Some(position)) => {
            let count = debugger.count(debugger.stores()[position]);
            Ok(
                json!({ "result": format!("{count} in use"), "variablesReference": position + 1, "indexedVariables": count }),
            )
        }
        (Err(error), None) => Err(error.message().into()),
    }
}

/// A place's name serves as its id.
pub fn data_breakpoint_info(debugger: &Debugger, arguments: &Value) -> Answer {
    Ok(match Place::parse(debugger.language(), arguments["name"].as_str().unwrap_or_default()) {
        Ok(place) => {
            let name = debugger.value(place).name;
            json!({ "dataId": name, "description": name, "accessTypes": ["write"], "canPersist": false })
        }
        Err(error) => json!({ "dataId": null, "description": error.message() }),
    })
}
