//! `esojit lsp`. What the analysis says is tested with the library; this is about the protocol.

pub mod session;

use crate::support::*;
use serde_json::{Value, json};
use session::{Session, URI, range};

const SQUARES: &str = "/1 # squares\n  16 *\n;\n3 .1 .1 |";

fn each(list: &Value, pointer: &str) -> Vec<Value> {
    list.as_array().unwrap().iter().map(|item| item.pointer(pointer).unwrap().clone()).collect()
}

#[test]
fn diagnostics_follow_the_edits_and_go_with_the_document() {
    let session =
        Session::with("numlang", "1 |\r\n|0 15 % |\r\n").edit([1, 5, 1, 5], ".0").change(json!({ "text": "? ?" }));
    let closed = session.notify("textDocument/didClose", json!({ "textDocument": { "uri": URI } }));
    let [slip, mended, errors, none] = &closed.diagnostics()[..] else { panic!() };
    has_fields(&slip[0], json!({ "range": range([1, 3, 1, 5]), "severity": 2, "source": "esojit" }));
    assert_eq!(each(errors, "/severity"), [1, 1]);
    assert_eq!([mended, none], [&json!([]); 2]);
}

#[test]
fn a_burst_of_edits_to_a_large_document_ends_with_its_diagnostics() {
    let session = Session::with("numlang", &"1 |\n".repeat(50_000));
    let edited = (0..100).fold(session, |session, line| session.edit([line, 0, line, 0], "?"));
    let published = edited.diagnostics();
    assert!(published.len() < 50);
    assert_eq!(published.last().unwrap().as_array().unwrap().len(), 100);
}

#[test]
fn a_quick_fix_makes_a_number_of_an_opcode() {
    let ask = |place, only: Value| {
        let params = json!({ "range": range(place), "context": { "diagnostics": [], "only": only } });
        Session::with("numlang", "|0 15 % |").ask("codeAction", params).result()
    };
    let edits = json!({ "changes": { URI: [{ "range": range([0, 3, 0, 5]), "newText": "15.0" }] } });
    has_fields(&ask([0, 4, 0, 4], Value::Null)[0], json!({ "kind": "quickfix", "edit": edits }));
    assert_eq!([ask([0, 0, 0, 1], Value::Null), ask([0, 4, 0, 4], json!(["refactor"]))], [json!([]), json!([])]);
}

#[test]
fn columns_are_counted_as_the_client_asks() {
    for (offered, chosen, column) in [("utf-8", "utf-8", 9), ("utf-32", "utf-32", 5), ("utf-7", "utf-16", 6)] {
        let session = Session::new(json!({ "capabilities": { "general": { "positionEncodings": [offered] } } }));
        let edited = session.open("numlang", "\"é😀\" 1").edit([0, column, 0, column + 1], "63");
        let messages = edited.ask_at("hover", 0, column).messages();
        assert_eq!(messages[0]["result"]["capabilities"]["positionEncoding"], chosen);
        let hover = &messages.last().unwrap()["result"];
        assert_eq!(hover["range"], range([0, column, 0, column + 2]));
        assert!(hover["contents"]["value"].as_str().unwrap().starts_with("`depth` (`-- n`)"));
    }
}

#[test]
fn hints_and_tokens_have_their_places() {
    let open = || Session::with("numlang", SQUARES);
    let hints = open().ask("inlayHint", json!({ "range": range([0, 0, 99, 0]) })).result();
    has_fields(&hints[0], json!({ "label": "dup", "position": { "line": 1, "character": 4 } }));
    let messages = open().ask("semanticTokens/range", json!({ "range": range([0, 0, 1, 4]) })).messages();
    let legend = messages[0]["result"]["capabilities"]["semanticTokensProvider"]["legend"]["tokenTypes"].clone();
    let [function, comment, operator] =
        ["function", "comment", "operator"].map(|name| legend.as_array().unwrap().iter().position(|kind| kind == name));
    let first = json!([0, 0, 2, function, 0, 0, 3, 9, comment, 0, 1, 2, 2, operator, 0]);
    assert_eq!(messages.last().unwrap()["result"]["data"], first);
    assert_eq!(open().ask("semanticTokens/full", json!({})).result()["data"].as_array().unwrap().len(), 5 * 9);
}

#[test]
fn a_name_is_completed_to_its_code() {
    let items = Session::with("numlang", "1 2 sw").ask_at("completion", 0, 6).result();
    let swap = items.as_array().unwrap().iter().find(|item| item["label"] == "swap").unwrap();
    assert_eq!(swap["textEdit"], json!({ "range": range([0, 4, 0, 6]), "newText": "17" }));
}

#[test]
fn functions_are_found_listed_and_folded() {
    let open = || Session::with("numlang", SQUARES);
    let places = [[0, 0, 0, 2], [3, 2, 3, 4], [3, 5, 3, 7]].map(range);
    assert_eq!(open().ask_at("definition", 3, 3).result(), json!({ "uri": URI, "range": places[0] }));
    assert_eq!(each(&open().ask_at("references", 0, 0).result(), "/range"), places);
    let only_uses = json!({ "position": places[0]["start"], "context": { "includeDeclaration": false } });
    assert_eq!(each(&open().ask("references", only_uses).result(), "/range"), places[1..]);
    assert_eq!(open().ask("foldingRange", json!({})).result(), json!([{ "startLine": 0, "endLine": 1 }]));

    let whole = range([0, 0, 2, 1]);
    let flat = open().ask("documentSymbol", json!({})).result();
    has_fields(&flat[0], json!({ "name": "function 1", "location": { "uri": URI, "range": whole } }));
    let wish = json!({ "textDocument": { "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } } });
    let session = Session::new(json!({ "capabilities": wish })).open("numlang", SQUARES);
    let nested = session.ask("documentSymbol", json!({})).result();
    has_fields(&nested[0], json!({ "range": whole, "selectionRange": places[0] }));
}

#[test]
fn the_language_comes_from_its_name_or_the_extension_and_quirks_from_the_options() {
    let document = json!({ "uri": "file:///a.MCL?x=1", "languageId": "", "version": 1, "text": ":" });
    let by_extension = Session::new(json!({})).notify("textDocument/didOpen", json!({ "textDocument": document }));
    assert_eq!(each(&by_extension.diagnostics()[0], "/severity"), [2]);
    let unknown = Session::with("cobol", "1").ask_at("hover", 0, 0).messages();
    assert!(unknown[1]["params"]["message"].as_str().unwrap().contains("cannot tell the language"));
    assert_eq!(unknown[2].get("result"), Some(&Value::Null));
    for quirks in [false, true] {
        let session = Session::new(json!({ "initializationOptions": { "quirks": quirks } })).open("decimal", "11hiD");
        assert_eq!(session.diagnostics()[0] == json!([]), quirks);
    }
}

#[test]
fn a_malformed_message_is_refused_and_the_next_is_answered() {
    let open = || Session::with("mcl", "1$");
    let sessions = [
        (open().framed("{ not JSON"), Some(-32700)),
        (open().framed(b"\xff\xfe"), Some(-32700)),
        (open().framed(""), Some(-32700)),
        (open().framed("[".repeat(100_000)), Some(-32700)),
        (open().raw("Content-Length: 99999999999999\r\n\r\n{}"), Some(-32700)),
        (open().raw("Content-Length: many\r\n\r\n{}"), Some(-32700)),
        (open().raw("Content-Length: 2\r\n\r\n{\"id\": 7}"), Some(-32700)),
        (open().framed("[1, \"shutdown\"]"), Some(-32600)),
        (open().framed(r#"{"id": 1.5, "method": "shutdown"}"#), Some(-32600)),
        (open().request("initialize", json!({})), Some(-32600)),
        (open().request("no/such", json!({})), Some(-32601)),
        (open().ask("hover", json!({ "position": { "line": -1 } })), Some(-32602)),
        (open().raw("Content-Type: text/plain\r\n\r\n{}\n\0"), None),
        (open().framed(r#"{"id": 7, "result": null}"#), None),
        (open().notify("textDocument/didChange", json!(3)), None),
        (open().edit([9, 9, 7, 7], ""), None),
    ];
    for (session, code) in sessions {
        let messages = session.ask_at("hover", 0, 1).messages();
        assert_eq!(messages.iter().find_map(|message| message["error"]["code"].as_i64()), code, "{messages:?}");
        assert_eq!(messages.last().unwrap()["result"]["range"], range([0, 1, 0, 2]), "{messages:?}");
    }
}

#[test]
fn the_status_says_whether_the_client_has_shut_the_server_down() {
    let ran = esojit(["lsp", "--stdio"])
        .feed(Session::default().ask_at("hover", 0, 0).raw("Content-Length: 9\r\n\r\n{").bytes());
    assert!(ran.status == 1 && ran.stdout.contains("-32002") && ran.stderr.is_empty(), "{ran:?}");
    assert_eq!(esojit(["lsp"]).feed(Session::new(json!({})).notify("exit", Value::Null).bytes()).status, 1);
    let late = Session::new(json!({})).request("shutdown", Value::Null).ask_at("hover", 0, 0);
    let ran = esojit(["lsp"]).feed(late.bytes());
    assert!(ran.status == 0 && ran.stdout.contains("-32600"), "{ran:?}");
}
