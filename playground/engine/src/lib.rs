//! The playground's engine. The page sends it requests in JSON, and `src/protocol.ts` has their types and the replies'.

mod document;
mod host;
mod offsets;
mod run;
mod stores;

use document::Document;
use esojit::{Language, Source};
use run::{Launch, Move, Run};
use serde::Deserialize;
use serde_json::{Value, json};
use std::cell::RefCell;

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
enum Request {
    Languages,
    Decode { bytes: Vec<u8> },
    Analyse { language: String, text: String, quirks: bool },
    Decorate { from: usize, to: usize },
    Hover { offset: usize },
    Complete { offset: usize },
    Start(Launch),
    Give { text: String, is_last: bool },
    Break { lines: Vec<usize> },
    Move(Move),
    Look(stores::Windows),
}

#[derive(Default)]
struct State {
    document: Option<Document>,
    run: Option<Run>,
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

/// Takes a request of so many bytes from the host, and gives it the reply.
#[unsafe(no_mangle)]
pub extern "C" fn answer(length: usize) {
    let request = serde_json::from_slice(&host::take_request(length)).map_err(|error| error.to_string());
    let reply = match request.and_then(|request| STATE.with_borrow_mut(|state| state.answer(request))) {
        Ok(result) => json!({ "result": result }),
        Err(message) => json!({ "error": message }),
    };
    host::give_reply(reply.to_string().as_bytes());
}

impl State {
    fn answer(&mut self, request: Request) -> Result<Value, String> {
        Ok(match request {
            Request::Languages => Language::ALL.iter().copied().map(describe_language).collect(),
            Request::Decode { bytes } => Source::read("the file", &bytes[..]).map_err(message)?.text().into(),
            Request::Analyse { language, text, quirks } => {
                self.document.insert(Document::new(named(&language)?, &text, quirks).map_err(message)?).findings()
            }
            Request::Decorate { from, to } => self.document()?.decorations(from..to),
            Request::Hover { offset } => self.document()?.hover(offset),
            Request::Complete { offset } => self.document()?.completions(offset),
            Request::Start(launch) => match Run::start(named(&launch.language)?, launch) {
                Ok(run) => self.run.insert(run).report("arrived"),
                Err(ending) => ending,
            },
            Request::Give { text, is_last } => {
                self.run()?.give(&text, is_last);
                Value::Null
            }
            Request::Break { lines } => {
                self.run()?.set_breakpoints(&lines);
                Value::Null
            }
            Request::Move(wanted) => self.run()?.make_move(wanted),
            Request::Look(windows) => self.run()?.look(&windows),
        })
    }

    fn document(&self) -> Result<&Document, String> {
        self.document.as_ref().ok_or_else(|| "no text has been analysed".into())
    }

    fn run(&mut self) -> Result<&mut Run, String> {
        self.run.as_mut().ok_or_else(|| "no run has been started".into())
    }
}

fn named(name: &str) -> Result<Language, String> {
    Language::from_name(name).ok_or_else(|| format!("there is no language {name:?}"))
}

fn message(error: esojit::Error) -> String {
    error.message().into()
}

fn describe_language(language: Language) -> Value {
    let instructions: Value = language.instructions().iter().map(document::describe_instruction).collect();
    json!({ "name": language.name(), "title": language.title(), "extension": language.extension(), "instructions": instructions })
}
