//! Writes MCL as C.

use super::{Body, PRELUDE};
use std::collections::HashMap;

const RUNTIME: &str = r#"static T variables[2 * CELLS], tape[CELLS], queue[CELLS];
static char is_set[2 * CELLS];
static inline T get(T name) { unsigned long i = name + CELLS; NEED(i < 2 * CELLS && is_set[i]); return variables[i]; }
static inline void set(T name, T value) {
    unsigned long i = name + CELLS; NEED(i < 2 * CELLS); is_set[i] = 1; variables[i] = value;
}
#define IS_SHIFT(b) (__builtin_constant_p(b) && b > 0 && !(b & (b - 1)))
static inline T quotient(T a, T b) {
    if (IS_SHIFT(b)) return a >> __builtin_ctzl(b);
    NEED(b); return a / b - (a % b && (a ^ b) < 0);
}
static inline T rest(T a, T b) {
    if (IS_SHIFT(b)) return a & (b - 1);
    NEED(b); T m = a % b; return m && (m ^ b) < 0 ? m + b : m;
}
static T power(T a, T b) { NEED(b >= 0); T p = 1; for (; b; b >>= 1, a *= a) if (b & 1) p *= a; return p; }
static T number(void) { T n; NEED(scanf("%ld", &n) == 1); return n; }
int main(void) {
T *sp = floor_, top = 0, r = 0;
unsigned long head = 0, tail = 0, cell = 0;
"#;

pub fn translate(source: &str) -> String {
    let mut body = Body::default();
    // gcc folds constants too, but not through the loop in `power`.
    let mut constants: HashMap<String, i64> = HashMap::new();
    body.push("top");
    for command in commands(source) {
        if let Some(constant) = fold(&command, &mut body, &constants) {
            let name = body.define(&format!("{constant}L"));
            constants.insert(name.clone(), constant);
            body.held.push(name);
            continue;
        }
        match &*command {
            "_" => body.shuffle(1, &[]),
            "$" => body.shuffle(1, &[0, 0]),
            "%" => body.shuffle(2, &[1, 0]),
            "^" => body.shuffle(2, &[0, 1, 0]),
            "I" => end_block(&mut body, "{ int byte = getchar_unlocked(); if (byte >= 0) *sp++ = top, top = byte; }"),
            "?" => end_block(&mut body, "if (top) {"),
            "w" => end_block(&mut body, "while (top) {"),
            ":" => end_block(&mut body, "}"),
            _ => body.apply(template(&command)),
        }
    }
    format!("typedef long T;\n{PRELUDE}{RUNTIME}{}\n}}\n", body.text())
}

fn commands(source: &str) -> Vec<String> {
    let code = source.lines().map(|line| line.split_once("x\\").map_or(line, |(code, _comment)| code));
    let mut characters = code.flat_map(str::chars).filter(|character| !character.is_whitespace());
    let next_command = || match characters.next()? {
        'x' => Some(format!("x{}", characters.next()?)),
        character => Some(character.into()),
    };
    std::iter::from_fn(next_command).collect()
}

/// If the command gives a constant, takes its operands and returns that.
fn fold(command: &str, body: &mut Body, constants: &HashMap<String, i64>) -> Option<i64> {
    if let Ok(digit) = command.parse() {
        return Some(digit);
    }
    let [a, b] = body.held.last_chunk::<2>()?.each_ref().map(|name| constants.get(name).copied());
    let result = match (command, a?, b?) {
        ("+", a, b) => a.wrapping_add(b),
        ("-", a, b) => a.wrapping_sub(b),
        ("*", a, b) => a.wrapping_mul(b),
        ("p", a, b) => a.wrapping_pow(b.try_into().ok()?),
        _ => return None,
    };
    body.pop_many(2);
    Some(result)
}

/// The top cell, which `?` and `w` test, stays in a C variable.
fn end_block(body: &mut Body, terminator: &str) {
    body.apply("top = $a;");
    body.end_block(terminator);
    body.push("top");
}

fn template(command: &str) -> &'static str {
    match command {
        "u" => "$a + 1",
        "d" => "$a - 1",
        "+" => "$a + $b",
        "-" => "$a - $b",
        "*" => "$a * $b",
        "/" => "quotient($a, $b)",
        "m" => "rest($a, $b)",
        "p" => "power($a, $b)",
        "xv" => "get($a)",
        "xV" => "set($a, $b);",
        "r" => "r",
        "R" => "r = $a;",
        "q" => "queue[head++ % CELLS]",
        "Q" => "queue[tail++ % CELLS] = $a;",
        "xt" => "tape[cell]",
        "xT" => "tape[cell] = $a;",
        "x>" => "NEED(++cell < CELLS);",
        "x<" => "NEED(cell--);",
        "i" => "number()",
        "o" => r#"printf("%ld", $a);"#,
        "O" => "putchar_unlocked($a);",
        "xh" => "return 0;",
        _ => panic!("no workload has used `{command}` yet"),
    }
}
