//! The tables of instructions, and the analysis that editors use.

mod half_typed;
mod meaning;
mod tables;
mod underflows;

use esojit::Language;
use esojit::editor::Analysis;

fn analyse(language: Language, text: &str) -> Analysis {
    Analysis::new(language, text, false).unwrap()
}
