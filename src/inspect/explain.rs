//! Lists a program's source, with each instruction's name and effect beside it.

use crate::Program;
use crate::diagnostic::shortened;
use crate::editor::Glossary;
use crate::languages::outline::Word;
use esojit_interp::ir::Op;
use std::io::{self, Write};
use unicode_width::UnicodeWidthStr;

const INDENT: usize = 2;
/// Deeper blocks are indented no further.
const DEEPEST: usize = 16;
/// A longer entry pushes the rest of its own line aside, and leaves the other lines as they are.
const WIDEST_COLUMN: usize = 40;
const LONGEST_SPELLING: usize = 1000;

struct Line {
    code: String,
    title: String,
    effect: &'static str,
}

pub fn explain(program: &Program, output: &mut dyn Write) -> io::Result<()> {
    let definition = program.language.definition();
    let survey = definition.survey(&program.source, program.quirks).ok_or(io::ErrorKind::OutOfMemory)?;
    let glossary = Glossary { definition, text: program.source.text(), survey: &survey };
    let mut code_width = 0;
    let mut title_width = 0;
    for line in lines(glossary) {
        code_width = code_width.max(line.code.width().min(WIDEST_COLUMN));
        title_width = title_width.max(line.title.width().min(WIDEST_COLUMN));
    }
    for Line { code, title, effect } in lines(glossary) {
        let [after_code, after_title] = [(code_width, &code), (title_width, &title)]
            .map(|(width, text)| " ".repeat(width.saturating_sub(text.width())));
        writeln!(output, "{}", [&code, &after_code, "  ", &title, &after_title, "  ", effect].concat().trim_end())?;
    }
    output.flush()
}

fn lines(glossary: Glossary) -> impl Iterator<Item = Line> {
    let outline = &glossary.survey.outline;
    let mut blocks = outline.blocks.iter().peekable();
    // The blocks that are too deep to show are left out of this.
    let mut body_ends = Vec::<u32>::new();
    let mut rest = &outline.words[..];
    std::iter::from_fn(move || {
        let words = rest.split_off(..words_in_line(glossary, rest))?;
        let first = words.first()?;
        while let Some(block) = blocks.next_if(|block| block.header.start < first.span.start) {
            body_ends.retain(|&end| end > block.header.start);
            body_ends.extend((body_ends.len() < DEEPEST).then_some(block.body_end));
        }
        body_ends.retain(|&end| end > first.span.start);
        let indent = " ".repeat(INDENT * body_ends.len());
        let is_text = matches!(first.op, Some(Op::PrintText(_)));
        let spellings: Vec<String> = words.iter().map(|word| spelling(glossary, word)).collect();
        Some(Line {
            code: indent.clone() + &spellings.join(if is_text { "" } else { " " }),
            title: indent + &glossary.title(first),
            effect: glossary.instruction(first).map_or("", |instruction| instruction.effect),
        })
    })
}

/// A `push` shares a line with its operand, and so do characters that are printed as they stand.
fn words_in_line(glossary: Glossary, words: &[Word]) -> usize {
    let is_character =
        |word: &&Word| matches!(word.op, Some(Op::PrintText(_))) && glossary.text_of(word).chars().nth(1).is_none();
    match words {
        [Word { op: Some(Op::PushAndSkip(_)), .. }, _, ..] => 2,
        _ => words.iter().take(WIDEST_COLUMN).take_while(is_character).count().max(1),
    }
}

fn spelling(glossary: Glossary, word: &Word) -> String {
    let characters = (glossary.definition.code_in)(glossary.text_of(word)).map(|(_, character)| character);
    shortened(&characters.take(LONGEST_SPELLING + 1).collect::<String>(), LONGEST_SPELLING)
}
