//! Keeps the breakpoints as the client has asked for them, and turns them into a run's triggers.
//!
//! A client may set them before it has named the program. They are confirmed by events then, once it has.

use super::client::Client;
use super::launch::Manner;
use super::outbox::announce;
use super::requests::Request;
use esojit::{Condition, Debugger, Place, Trigger};
use serde_json::{Value, json};
use std::io;

/// The run that breakpoints are set in.
pub type Target<'t, 'a> = (&'t mut Debugger<'a>, &'t Manner);

/// Each request replaces all the breakpoints of one group.
#[derive(Clone, PartialEq)]
enum Group {
    File(String),
    Functions,
    Data,
}

struct Wish {
    id: u64,
    group: Group,
    fields: Value,
    trigger: Option<Trigger>,
}

#[derive(Default)]
pub struct Breakpoints {
    wishes: Vec<Wish>,
    last_id: u64,
}

impl Breakpoints {
    /// Returns the response's body.
    pub fn set(&mut self, request: &Request, client: Client, run: Option<Target>) -> Value {
        let arguments = &request.arguments;
        let group = match &*request.command {
            "setFunctionBreakpoints" => Group::Functions,
            "setDataBreakpoints" => Group::Data,
            _ => Group::File(arguments["source"]["path"].as_str().unwrap_or_default().into()),
        };
        self.wishes.retain(|wish| wish.group != group);
        let first = self.wishes.len();
        for fields in arguments["breakpoints"].as_array().into_iter().flatten() {
            self.last_id += 1;
            self.wishes.push(Wish { id: self.last_id, group: group.clone(), fields: fields.clone(), trigger: None });
        }
        let pending = |wish: &Wish| json!({ "id": wish.id, "verified": false, "reason": "pending" });
        let outcomes = match run {
            Some(run) => self.apply(first, client, run),
            None => self.wishes[first..].iter().map(pending).collect(),
        };
        json!({ "breakpoints": outcomes })
    }

    /// Sets those that came before the run.
    pub fn confirm(&mut self, client: Client, run: Target) -> io::Result<()> {
        let mut outcomes = self.apply(0, client, run).into_iter();
        outcomes.try_for_each(|outcome| announce("breakpoint", json!({ "reason": "changed", "breakpoint": outcome })))
    }

    /// Resolves the wishes from `first` on, and says what has become of each.
    fn apply(&mut self, first: usize, client: Client, (debugger, manner): Target) -> Vec<Value> {
        let outcomes = self.wishes[first..].iter_mut().map(|wish| wish.resolve(client, debugger, manner)).collect();
        if !manner.ignores_breakpoints {
            debugger.set_triggers(self.wishes.iter().filter_map(|wish| wish.trigger.clone()));
        }
        outcomes
    }

    /// The reason for a stop at these triggers, and their ids.
    pub fn describe_hits(&self, hits: &[usize]) -> (&'static str, Vec<u64>) {
        let triggers: Vec<&Wish> = self.wishes.iter().filter(|wish| wish.trigger.is_some()).collect();
        let reason = match hits.first().map(|&index| &triggers[index].group) {
            Some(Group::Data) => "data breakpoint",
            Some(Group::Functions) => "function breakpoint",
            _ => "breakpoint",
        };
        (reason, hits.iter().map(|&index| triggers[index].id).collect())
    }
}

impl Wish {
    fn resolve(&mut self, client: Client, debugger: &Debugger, manner: &Manner) -> Value {
        let mut outcome = json!({ "id": self.id });
        match self.to_trigger(client, debugger, manner) {
            Ok(trigger) => {
                if let esojit::Target::Instruction(location) = trigger.target {
                    let text = debugger.lines().nth(location.line - 1).unwrap_or_default();
                    let [line, column] = client.place_of(location, text);
                    outcome["line"] = line.into();
                    // A column in the answer would make the client treat a line's breakpoint as an inline one.
                    if self.fields["column"].is_number() {
                        outcome["column"] = column.into();
                    }
                }
                self.trigger = Some(trigger);
            }
            Err(message) => outcome["message"] = message.into(),
        }
        outcome["verified"] = self.trigger.is_some().into();
        outcome
    }

    fn to_trigger(&self, client: Client, debugger: &Debugger, manner: &Manner) -> Result<Trigger, String> {
        let text = |name: &str| self.fields[name].as_str().unwrap_or_default();
        let number = |name: &str| self.fields[name].as_u64().and_then(|number| usize::try_from(number).ok());
        let message = |error: esojit::Error| error.message().to_owned();
        let target = match &self.group {
            Group::File(path) if !same_file::is_same_file(path, &manner.path).unwrap_or(false) => {
                return Err("this file is not the one that runs".into());
            }
            Group::File(_) => {
                let found = number("line").and_then(|line| client.instruction_at(debugger, line, number("column")));
                esojit::Target::Instruction(found.ok_or("no instruction is at or after this place")?)
            }
            Group::Functions => {
                let found = debugger.instruction_named(text("name"));
                esojit::Target::Instruction(found.ok_or("expected a name such as `function 3` or `label 3`")?)
            }
            Group::Data => esojit::Target::Place(Place::parse(debugger.language(), text("dataId")).map_err(message)?),
        };
        let condition = Some(text("condition")).filter(|text| !text.trim().is_empty());
        let condition =
            condition.map(|text| Condition::parse(debugger.language(), text)).transpose().map_err(message)?;
        Ok(Trigger::new(target, condition))
    }
}
