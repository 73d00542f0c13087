//! Reads places and conditions as people type them.

use crate::diagnostic::shortened;
use crate::{Error, ErrorKind, Language, Store};
use esojit_interp::ir::CellKind;
use esojit_interp::triggers::{self as ir, Relation, Term};
use std::fmt;

const DEEPEST: usize = 32;
const LONGEST_CONDITION: usize = 2000;
const LONGEST_QUOTE: usize = 30;
/// Each relation's spelling, and whether its terms change sides. No spelling starts a later one.
const RELATIONS: [(&str, Relation, bool); 7] = [
    ("==", Relation::Equal, false),
    ("!=", Relation::NotEqual, false),
    ("<=", Relation::LessOrEqual, false),
    (">=", Relation::LessOrEqual, true),
    ("<", Relation::Less, false),
    (">", Relation::Less, true),
    ("=", Relation::Equal, false),
];

/// Where one value is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Place {
    /// The store.
    pub store: Store,
    /// The index there.
    pub index: i64,
}

impl Place {
    /// A place that the language lacks is always unset.
    pub fn new(store: Store, index: i64) -> Self {
        Self { store, index }
    }

    /// Reads `|5` or `variable 5`, `stack 0` or `stack[0]`, `register`, `memory`, `queue 0`, `tape 7` or `output`.
    ///
    /// # Errors
    /// If the text is none of these, or the language has no such place.
    pub fn parse(language: Language, text: &str) -> Result<Self, Error> {
        let place = Self::spelled(language, text)?;
        place.lower(language).ok_or_else(|| place.out_of_range(language)).map(|_| place)
    }

    fn spelled(language: Language, text: &str) -> Result<Self, Error> {
        let plain = text.replace(['[', ']', '|'], " ");
        let plain = plain.trim();
        let (name, index) = plain.split_at(plain.find(|next: char| !next.is_alphabetic()).unwrap_or(plain.len()));
        let no_place = || mistake(format!("{} is no place, such as `stack 0` or `variable 5`", quoted(text)));
        let store = Store::from_name(name).ok_or_else(no_place)?;
        let index = match (store, index.trim()) {
            (Store::Register | Store::Output, "") => 0,
            (_, index) => index.replace('_', "").parse().map_err(|_| no_place())?,
        };
        if store != Store::Output && !language.definition().stores.contains(&store) {
            return Err(mistake(format!("this language has no {}", store.name())));
        }
        Ok(Self { store, index })
    }

    fn out_of_range(self, language: Language) -> Error {
        mistake(match self.store {
            Store::Variables => format!("{} has only the variables 0 to 99", language.title()),
            store => format!("the {} has no index {}", store.name(), self.index),
        })
    }

    pub(super) fn lower(self, language: Language) -> Option<ir::Place> {
        self.store.place(language.definition().rules.cells, self.index)
    }
}

/// Comparisons of places and numbers, joined by `and` and `or`: `|0 == 1000000 or (top > 9 and stack 0 != top)`.
///
/// `top` is the top of the stack, as is `stack -1`. A comparison with a place that is unset or holds a STRING is false.
/// A NaN word counts as its low 51 bits. It displays as it was spelled.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    text: String,
    language: Language,
    ir: ir::Condition,
}

impl Condition {
    /// Reads a condition for programs in one language. In any other it never holds.
    ///
    /// # Errors
    /// If the text is no condition, or names a place that the language lacks.
    pub fn parse(language: Language, text: &str) -> Result<Self, Error> {
        if text.len() > LONGEST_CONDITION {
            return Err(mistake(format!("a condition may have {LONGEST_CONDITION} bytes at most")));
        }
        let spaced = text.replace("&&", " and ").replace("||", " or ").replace('(', " ( ").replace(')', " ) ");
        let words: Vec<&str> = spaced.split_whitespace().collect();
        let mut parser = Parser { language, words: &words };
        let ir = parser.any(0)?;
        match parser.words {
            [] => Ok(Self { text: text.trim().into(), language, ir }),
            [next, ..] => Err(mistake(format!("expected `and` or `or` before {}", quoted(next)))),
        }
    }

    pub(super) fn lower(&self, language: Language) -> ir::Condition {
        if language == self.language { self.ir.clone() } else { ir::Condition::Any(Vec::new()) }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

struct Parser<'t> {
    language: Language,
    words: &'t [&'t str],
}

impl Parser<'_> {
    fn take(&mut self, word: &str) -> bool {
        self.words.first().is_some_and(|next| next.eq_ignore_ascii_case(word)) && self.words.split_off_first().is_some()
    }

    fn any(&mut self, depth: usize) -> Result<ir::Condition, Error> {
        let mut parts = vec![self.all(depth)?];
        while self.take("or") {
            parts.push(self.all(depth)?);
        }
        Ok(ir::Condition::Any(parts))
    }

    fn all(&mut self, depth: usize) -> Result<ir::Condition, Error> {
        let mut parts = vec![self.factor(depth)?];
        while self.take("and") {
            parts.push(self.factor(depth)?);
        }
        Ok(ir::Condition::All(parts))
    }

    fn factor(&mut self, depth: usize) -> Result<ir::Condition, Error> {
        if !self.take("(") {
            return self.comparison();
        }
        if depth == DEEPEST {
            return Err(mistake(format!("parentheses may nest {DEEPEST} deep at most")));
        }
        let inner = self.any(depth + 1)?;
        if self.take(")") { Ok(inner) } else { Err(mistake("a `(` has no `)`".into())) }
    }

    fn comparison(&mut self) -> Result<ir::Condition, Error> {
        let ends_it = |word: &&&str| ["and", "or", "(", ")"].iter().any(|end| word.eq_ignore_ascii_case(end));
        let (own, rest) = self.words.split_at(self.words.iter().take_while(|word| !ends_it(word)).count());
        self.words = rest;
        let text = own.join(" ");
        let split = |&(spelling, relation, swaps)| Some((text.split_once(spelling)?, relation, swaps));
        let Some(((left, right), relation, swaps)) = RELATIONS.iter().find_map(split) else {
            return Err(mistake(format!("expected a comparison such as `stack 0 > 9`, but found {}", quoted(&text))));
        };
        let [left, right] = [self.term(left.trim())?, self.term(right.trim())?];
        Ok(if swaps {
            ir::Condition::Compare(right, relation, left)
        } else {
            ir::Condition::Compare(left, relation, right)
        })
    }

    fn term(&self, text: &str) -> Result<Term, Error> {
        if text.is_empty() || text.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first)) {
            return self.number(text).map(Term::Number);
        }
        let place = match text.eq_ignore_ascii_case("top") {
            true => Place::new(Store::Stack, -1),
            false => Place::spelled(self.language, text)?,
        };
        Ok(Term::Place(match place {
            Place { store: Store::Output, .. } => return Err(mistake("a condition cannot name the output".into())),
            Place { store: Store::Stack, index } if (-ir::Place::MAX_INDEX..0).contains(&index) => {
                ir::Place::Down(-index)
            }
            _ => place.lower(self.language).ok_or_else(|| place.out_of_range(self.language))?,
        }))
    }

    fn number(&self, text: &str) -> Result<u64, Error> {
        let digits = text.replace('_', "");
        let integer = match digits.strip_prefix("0x") {
            Some(hex) => i64::from_str_radix(hex, 16).ok(),
            None => digits.parse::<i64>().ok(),
        };
        let float = digits.parse::<f64>().ok().or(integer.map(|integer| integer as f64));
        if self.language.definition().rules.cells == CellKind::Float {
            return float
                .map(f64::to_bits)
                .ok_or_else(|| mistake(format!("expected a number, but found {}", quoted(text))));
        }
        let whole = integer.or_else(|| esojit_interp::arith::as_whole(float?));
        whole
            .map(|whole| whole as u64)
            .ok_or_else(|| mistake(format!("expected an integer, but found {}", quoted(text))))
    }
}

fn quoted(text: &str) -> String {
    if text.trim().is_empty() { "nothing".into() } else { format!("`{}`", shortened(text.trim(), LONGEST_QUOTE)) }
}

fn mistake(message: String) -> Error {
    Error::unplaced(ErrorKind::Syntax, message)
}
