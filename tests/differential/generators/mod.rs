//! Programs that get hot and then surprise the compiler.

mod decimal;
mod magic;
mod mcl;
mod mcl_counted;
mod mcl_memory;
mod nan;
mod numlang;
mod numlang_large;
pub mod pieces;
mod repeating;

pub use mcl_memory::growing_list;

use esojit::Language;
use pieces::Text;
use proptest::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Small,
    /// It has the same expressions and addresses inside its arms and outside.
    Repeating,
    /// Many variables, functions or labels, and control flow that does not nest.
    Large,
    /// It prints for ever, unless it fails.
    Endless,
}

pub fn program(language: Language, kind: Kind) -> Text {
    let [small, repeating, large, endless]: [fn() -> Text; 4] = match language {
        Language::Magic => [magic::program, repeating::magic, magic::large, magic::endless],
        Language::Decimal => [decimal::program, repeating::decimal, decimal::large, decimal::endless],
        Language::Mcl => [small_mcl, repeating::mcl, mcl_memory::program, mcl::endless],
        Language::Numlang => [numlang::program, repeating::numlang, numlang_large::program, numlang::endless],
        Language::Nan => [nan::program, repeating::nan, nan::large, nan::endless],
        other => panic!("{other:?} has no generator"),
    };
    match kind {
        Kind::Small => small(),
        Kind::Repeating => repeating(),
        Kind::Large => large(),
        Kind::Endless => endless(),
    }
}

fn small_mcl() -> Text {
    pieces::weighted([
        (6, mcl::program()),
        (2, mcl_counted::program()),
        (1, mcl::on_bytes()),
        (1, mcl_memory::growing_list()),
    ])
}

pub fn input(language: Language) -> BoxedStrategy<Vec<u8>> {
    match language {
        Language::Magic | Language::Numlang => pieces::numbers(),
        Language::Nan => pieces::letters(),
        _ => pieces::any_input(),
    }
}
