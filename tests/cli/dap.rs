//! `esojit dap`. The tests of the VS Code extension drive it with Microsoft's own client too.

use crate::support::*;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

struct Client {
    child: Child,
    messages: Receiver<Value>,
    /// The events that have come and have not been awaited yet.
    events: Vec<Value>,
}

impl Client {
    fn start(arguments: Value) -> Self {
        let mut child = esojit(["dap"]).spawn().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        let (sender, messages) = channel();
        let mut read = move || {
            let headers: Vec<String> = (&mut output).lines().take(2).map_while(Result::ok).collect();
            let mut body = vec![0; headers.first()?.strip_prefix("Content-Length: ")?.parse().ok()?];
            output.read_exact(&mut body).ok()?;
            sender.send(serde_json::from_slice(&body).unwrap()).ok()
        };
        std::thread::spawn(move || while read().is_some() {});
        let mut client = Self { child, messages, events: Vec::new() };
        client.ask("initialize", arguments);
        client.event("initialized");
        client
    }

    fn send(&mut self, body: &str) {
        write!(self.child.stdin.as_ref().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    /// The time only turns a hang into a failure.
    fn receive(&mut self) -> Value {
        self.messages.recv_timeout(Duration::from_secs(180)).unwrap()
    }

    fn response(&mut self, command: &str, arguments: Value) -> Value {
        self.send(&json!({ "seq": 1, "type": "request", "command": command, "arguments": arguments }).to_string());
        loop {
            match self.receive() {
                response if response["type"] == "response" => return response,
                event => self.events.push(event),
            }
        }
    }

    #[track_caller]
    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        let response = self.response(command, arguments);
        has_fields(&response, json!({ "command": command, "success": true }));
        response["body"].clone()
    }

    fn event(&mut self, name: &str) -> Value {
        while !self.events.iter().any(|event| event["event"] == name) {
            let next = self.receive();
            self.events.push(next);
        }
        self.events.extract_if(.., |event| event["event"] == name).next().unwrap()["body"].clone()
    }

    /// Makes a move, and returns why and where it has stopped.
    fn go(&mut self, command: &str) -> Value {
        self.ask(command, json!({ "threadId": 1 }));
        let reason = self.event("stopped")["reason"].clone();
        let frame = self.ask("stackTrace", json!({ "threadId": 1 }))["stackFrames"][0].clone();
        json!([reason, frame["line"], frame["column"]])
    }

    fn evaluate(&mut self, expression: &str) -> Value {
        self.ask("evaluate", json!({ "expression": expression }))["result"].clone()
    }

    fn disconnect(mut self) {
        self.ask("disconnect", json!({}));
        finish(self.child).prints("");
    }
}

#[test]
fn a_run_stops_at_breakpoints_and_goes_both_ways() {
    let file = saved(".num", "/1 16 * ;\n^ 50 16 0 &\n  \"😀\" .1 |\n;");
    let mut client = Client::start(json!({}));
    let wishes =
        json!([{ "line": 3, "column": 8, "condition": "|0 == 2" }, { "line": 9 }, { "line": 1, "condition": "?" }]);
    client.ask("setBreakpoints", json!({ "source": { "path": file.path() }, "breakpoints": wishes }));
    client.ask("launch", json!({ "program": file.path(), "input": "4", "maxSteps": 1e6, "quirks": false }));
    let verdicts = [(); 3].map(|()| client.event("breakpoint")["breakpoint"]["verified"].clone());
    assert_eq!(verdicts, [true, false, false]);

    assert_eq!(client.go("configurationDone"), json!(["breakpoint", 3, 8]));
    assert_eq!(client.event("output"), json!({ "category": "stdout", "output": "😀0\n😀1\n😀" }));
    assert_eq!(client.go("stepIn"), json!(["step", 1, 4]));
    let trace = client.ask("stackTrace", json!({ "startFrame": 1, "levels": 5 }));
    has_fields(&trace["stackFrames"][0], json!({ "name": "main: call (… -- …)", "line": 3, "column": 8 }));
    assert_eq!(trace["totalFrames"], 2);
    assert_eq!(client.go("stepOut"), json!(["step", 3, 11]));
    assert_eq!([client.evaluate("top"), client.evaluate("|0"), client.evaluate("top > |0")], ["4.0", "2.0", "true"]);
    assert_eq!(client.go("stepBack"), json!(["breakpoint", 3, 8]));

    let data_id = client.ask("dataBreakpointInfo", json!({ "variablesReference": 2, "name": "|0" }))["dataId"].clone();
    client.ask("setDataBreakpoints", json!({ "breakpoints": [{ "dataId": data_id }] }));
    assert_eq!(client.go("reverseContinue"), json!(["data breakpoint", 2, 11]));
    client.ask("setDataBreakpoints", json!({ "breakpoints": [] }));
    client.ask("setFunctionBreakpoints", json!({ "breakpoints": [{ "name": ".1", "condition": "top == 3" }] }));
    client.ask("setBreakpoints", json!({ "source": { "path": file.path() }, "breakpoints": [] }));
    assert_eq!(client.go("continue"), json!(["function breakpoint", 1, 4]));
    client.ask("continue", json!({}));
    assert_eq!(client.event("exited")["exitCode"], 0);
    client.event("terminated");
    client.disconnect();
}

#[test]
fn an_endless_run_can_be_paused_and_given_breakpoints_and_its_stores_come_in_pages() {
    let file = saved(".mcl", "96p w $ $ xV $ d :\n1 w\n$ R :");
    let mut client = Client::start(json!({ "linesStartAt1": false, "columnsStartAt1": false }));
    client.ask("launch", json!({ "program": file.path(), "stopOnEntry": true }));
    assert_eq!(client.go("configurationDone"), json!(["entry", 0, 0]));
    client.ask("continue", json!({}));
    assert_eq!(client.ask("threads", json!({}))["threads"][0]["id"], 1);
    assert_eq!(client.go("pause")[0], "pause");
    client.ask("continue", json!({}));
    client.ask("setBreakpoints", json!({ "source": { "path": file.path() }, "breakpoints": [{ "line": 2 }] }));
    assert_eq!(client.event("stopped")["reason"], "breakpoint");

    let scopes = client.ask("scopes", json!({ "frameId": 1 }))["scopes"].clone();
    let variables = scopes.as_array().unwrap().iter().find(|scope| scope["name"] == "Variables").unwrap();
    assert_eq!(variables["indexedVariables"], 531_441);
    let page = json!({ "variablesReference": variables["variablesReference"], "start": 500_000, "count": 2 });
    let page = client.ask("variables", page)["variables"].clone();
    has_fields(&page[1], json!({ "name": "variable 500002", "value": "500002" }));
    assert_eq!((page.as_array().unwrap().len(), scopes.as_array().unwrap().len()), (2, 5));
    client.ask("setBreakpoints", json!({ "source": { "path": file.path() }, "breakpoints": [] }));
    client.ask("continue", json!({}));
    client.disconnect();
}

#[test]
fn a_failure_stops_the_run_and_going_on_ends_it() {
    let file = saved(".txt", "1 0 %");
    let mut client = Client::start(json!({}));
    client.ask("launch", json!({ "program": file.path(), "lang": "numlang" }));
    assert_eq!(client.go("configurationDone"), json!(["exception", 1, 5]));
    assert!(client.event("output")["output"].as_str().unwrap().contains("Modulo by zero"));
    assert_eq!(client.go("stepBack"), json!(["step", 1, 3]));
    assert_eq!(client.go("continue"), json!(["exception", 1, 5]));
    client.ask("continue", json!({}));
    assert_eq!(client.event("exited")["exitCode"], 1);
    client.disconnect();
}

#[test]
fn a_bad_request_is_refused_with_its_cause() {
    let [good, bad] = ["1", "1 ?"].map(|text| saved(".num", text));
    let mut client = Client::start(json!({}));
    client.send("{ not JSON");
    assert!(client.event("output")["output"].as_str().unwrap().contains("not JSON"));
    let requests = [
        ("stackTrace", json!({}), "no run"),
        ("launch", json!({}), "`program`"),
        ("launch", json!({ "program": "-" }), "`-`"),
        ("launch", json!({ "program": "absent.num" }), "cannot read absent.num"),
        ("launch", json!({ "program": bad.path() }), "1:3: "),
        ("launch", json!({ "program": good.path(), "seed": "x" }), "--seed"),
        ("launch", json!({ "program": good.path() }), ""),
        ("launch", json!({ "program": good.path() }), "already"),
        ("next", json!({}), "not stopped"),
        ("variables", json!({ "variablesReference": 9 }), "no such store"),
        ("evaluate", json!({ "expression": "tape 1" }), "no tape"),
        ("goto", json!(7), "no request"),
    ];
    for (command, arguments, cause) in requests {
        let response = client.response(command, arguments);
        let message = response["message"].as_str().unwrap_or_default();
        assert!(response["success"] == cause.is_empty() && message.contains(cause), "{response}");
    }
    client.child.stdin.take();
    finish(client.child).prints("");
}
