//! Writes an MCL or Numlang program as plain C: what a compiler gets with no profile and no speculation.
//!
//! It is the baseline for the output of other compilers, which does many times the work of its source.
//!
//! Within a block the top of the stack lies in C variables. The stack is checked once in each block, and every variable
//! lives in memory and is checked at each use. This is no engine: a failed check aborts, and it knows only the
//! instructions that the workloads use.

mod mcl;
mod numlang;

use std::path::Path;

const PRELUDE: &str = "#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#define NEED(condition) if (!(condition)) abort()
#define CELLS (1 << 24)
static T stack[CELLS], *floor_ = stack + 64, *ceiling = stack + CELLS - 4096;
";

pub fn translate(program: &Path) -> String {
    let source = std::fs::read_to_string(program).unwrap();
    match program.extension().and_then(|extension| extension.to_str()) {
        Some("mcl") => mcl::translate(&source),
        Some("num") => numlang::translate(&source),
        _ => panic!("{program:?} is neither MCL nor Numlang"),
    }
}

/// The body of a C function.
#[derive(Default)]
struct Body {
    statements: Vec<String>,
    /// The names of the values that lie above `sp` without having been stored.
    held: Vec<String>,
}

impl Body {
    fn emit(&mut self, statement: impl Into<String>) {
        self.statements.push(statement.into());
    }

    fn define(&mut self, expression: &str) -> String {
        let name = format!("t{}", self.statements.len());
        self.emit(format!("T {name} = {expression};"));
        name
    }

    fn push(&mut self, expression: &str) {
        let name = self.define(expression);
        self.held.push(name);
    }

    fn pop(&mut self) -> String {
        self.held.pop().unwrap_or_else(|| self.define("*--sp"))
    }

    /// The top `count` values, deepest first.
    fn pop_many(&mut self, count: usize) -> Vec<String> {
        let mut values: Vec<String> = (0..count).map(|_| self.pop()).collect();
        values.reverse();
        values
    }

    /// Takes the operands that the template names, as `$a` and `$b`. A template that ends in `;` gives no result.
    fn apply(&mut self, template: &str) {
        let names: Vec<&str> = ["$a", "$b"].into_iter().filter(|name| template.contains(name)).collect();
        let operands = self.pop_many(names.len());
        let text =
            names.iter().zip(operands).fold(template.to_owned(), |text, (name, value)| text.replace(name, &value));
        if text.ends_with(';') { self.emit(text) } else { self.push(&text) }
    }

    fn shuffle(&mut self, count: usize, order: &[usize]) {
        let values = self.pop_many(count);
        self.held.extend(order.iter().map(|&index| values[index].clone()));
    }

    fn end_block(&mut self, terminator: &str) {
        for value in std::mem::take(&mut self.held) {
            self.emit(format!("*sp++ = {value};"));
        }
        self.emit("NEED(sp >= floor_ && sp < ceiling);");
        self.emit(terminator);
    }

    fn text(&self) -> String {
        self.statements.join("\n")
    }
}
