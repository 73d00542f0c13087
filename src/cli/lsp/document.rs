//! A file that is open in the editor.

use super::client::Client;
use super::text::Text;
use crate::cli::system::has_room;
use esojit::editor::Analysis;
use esojit::{Error, Language};
use gen_lsp_types::{TextDocumentContentChangeEvent as Change, TextDocumentItem};
use std::cell::OnceCell;

/// Editing holds the old text, the new one, and the copies that change the line endings.
const COPIES_WHILE_EDITING: usize = 4;

pub struct Document {
    language: Language,
    client: Client,
    pub version: i32,
    pub text: Text,
    analysis: OnceCell<Result<Analysis, Error>>,
}

impl Document {
    /// The language is the one that the client names, or else the one that the extension does.
    pub fn open(item: &TextDocumentItem, client: Client) -> Option<Self> {
        let path = item.uri.0.split(['?', '#']).next()?;
        let language = Language::from_name(&item.language_id.to_string()).or_else(|| Language::from_path(path))?;
        let text = Text::new(&item.text, client.encoding);
        Some(Self { language, client, version: item.version, text, analysis: OnceCell::new() })
    }

    /// If the system refuses the memory, the text is out of date, and this returns false.
    pub fn edit(&mut self, version: i32, changes: Vec<Change>) -> bool {
        self.version = version;
        self.analysis.take();
        if !has_room(COPIES_WHILE_EDITING * self.text.as_str().len()) {
            return false;
        }
        for change in changes {
            match change {
                Change::TextDocumentContentChangePartial(part) => self.text.replace(part.range, &part.text),
                Change::TextDocumentContentChangeWholeDocument(whole) => {
                    self.text = Text::new(&whole.text, self.client.encoding);
                }
            }
        }
        true
    }

    pub fn analysis(&self) -> Result<&Analysis, &Error> {
        self.analysis.get_or_init(|| Analysis::new(self.language, self.text.as_str(), self.client.quirks)).as_ref()
    }
}
