//! Times the language server from an edit in a file of 1 MB to the last byte of each answer.

use crate::{ESOJIT, RUNS, translated};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

const BYTES: usize = 1_000_000;
const URI: &str = "untitled:large";
const REQUESTS: [&str; 5] = ["hover", "completion", "inlayHint", "foldingRange", "semanticTokens/full"];

pub fn report(workloads: &Path) {
    let read = |name: &str| std::fs::read_to_string(workloads.join(name)).unwrap();
    let repeated = |text: &str| text.repeat(BYTES.div_ceil(text.len()));
    let functions = (0..).map(|n| format!("/{n} 16 20\n  1 - .{n} |0 + 0 &\n; ;\n3 .{n} 18\n"));
    let files = [
        ("magic", "`lexer.magic`, repeated", repeated(&read("lexer.magic"))),
        ("decimal", "`wc.dec`, repeated", repeated(&read("wc.dec"))),
        ("mcl", "machine-written MCL", translated::generate(BYTES).mcl),
        ("numlang", "Numlang functions", functions.take(BYTES / 48).collect()),
        ("numlang", "Numlang on one line", repeated("1 16 + | ")),
        ("nan", "NaN", repeated("push nan/a'A [ neg ] put/char drop\n")),
    ];
    println!(
        "\n| File | `check` | diagnostics | {} |\n| --- |{}",
        REQUESTS.join(" | "),
        " ---: |".repeat(2 + REQUESTS.len())
    );
    for (language, name, text) in files {
        let baseline = median_milliseconds(|| check(language, &text));
        let mut server = Server::start(language, &text);
        let line = text.lines().count() / 2;
        let requests = [None].into_iter().chain(REQUESTS.map(Some));
        let times = requests.map(|method| median_milliseconds(|| server.edit_and_ask(line, method)));
        let cells: Vec<String> = times.map(|time| format!("{time:.0} ms ({:.1})", time / baseline)).collect();
        println!("| {name} | {baseline:.0} ms | {} |", cells.join(" | "));
        server.stop();
    }
}

fn median_milliseconds(mut work: impl FnMut()) -> f64 {
    let mut times = [0.0; RUNS].map(|_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64() * 1e3
    });
    times.sort_by(f64::total_cmp);
    times[RUNS / 2]
}

fn check(language: &str, text: &str) {
    let mut command = Command::new(ESOJIT);
    command.args(["check", "--lang", language, "-"]).stdin(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    assert!(child.wait().unwrap().success());
}

struct Server {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Server {
    fn start(language: &str, text: &str) -> Self {
        let mut child = Command::new(ESOJIT).arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut server = Self { answers: BufReader::new(child.stdout.take().unwrap()), child };
        server.send(json!({ "id": 0, "method": "initialize", "params": {} }));
        server.receive();
        let document = json!({ "uri": URI, "languageId": language, "version": 0, "text": text });
        server.send(json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } }));
        server.receive();
        server
    }

    /// Hints are asked for all of the file, as Neovim does.
    fn edit_and_ask(&mut self, line: usize, method: Option<&str>) {
        let position = |line: usize| json!({ "line": line, "character": 0 });
        let document = json!({ "uri": URI, "version": 1 });
        let change = json!({ "range": { "start": position(line), "end": position(line) }, "text": " " });
        let edit = json!({ "textDocument": document, "contentChanges": [change] });
        self.send(json!({ "method": "textDocument/didChange", "params": edit }));
        if let Some(method) = method {
            let everything = json!({ "start": position(0), "end": position(BYTES) });
            let params = json!({ "textDocument": document, "position": position(line), "range": everything });
            self.send(json!({ "id": 1, "method": format!("textDocument/{method}"), "params": params }));
        }
        self.receive();
        assert!(method.is_none() || self.receive().starts_with(br#"{"jsonrpc":"2.0","id":1,"result":"#));
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        let framed = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.child.stdin.as_mut().unwrap().write_all(framed.as_bytes()).unwrap();
    }

    fn receive(&mut self) -> Vec<u8> {
        let headers: Vec<String> = (&mut self.answers).lines().take(2).map(Result::unwrap).collect();
        let mut body = vec![0; headers[0].strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
        self.answers.read_exact(&mut body).unwrap();
        body
    }

    fn stop(mut self) {
        self.child.stdin.take();
        self.child.wait().unwrap();
    }
}
