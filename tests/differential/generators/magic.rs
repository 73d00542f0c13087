//! Magic Number programs. They are written with words and brackets, and spelled in digits at the end.

use super::pieces::*;
use proptest::prelude::*;

/// `{ … }` repeats while the value that `}` pops is true; `( … )` is skipped if the value that `(` pops is.
/// `:100` is a label, and `to100` jumps there.
pub fn spell(text: String) -> String {
    const WORDS: &str = ". . . float line print char . . true false and or < > = + - * / drop dup mod";
    let mut open = Vec::new();
    let mut labels = 0..;
    let digits = |word: &str| match word {
        "{" | "(" => {
            open.extend(labels.next());
            format!("00{}{:06}", if word == "{" { 7 } else { 8 }, open.last().unwrap())
        }
        "}" | ")" => format!("00{}{:06}", if word == "}" { 8 } else { 7 }, open.pop().unwrap()),
        _ if let Some(code) = WORDS.split(' ').position(|name| name == word) => format!("{code:03}"),
        _ if let Some(label) = word.strip_prefix(':') => format!("007900{label}"),
        _ if let Some(label) = word.strip_prefix("to") => format!("008900{label}"),
        _ if let Some(raw) = word.strip_prefix('#') => raw.to_owned(),
        _ => word.parse().map(|number: i32| format!("001{}{:06}", u8::from(number < 0), number.abs())).unwrap(),
    };
    text.split_whitespace().map(digits).collect::<Vec<_>>().join(" ")
}

fn constant() -> Text {
    weighted([
        (6, one_of("1, 2, 3, 0, -1, 7, -3, 10, 65, 233, 999999")),
        (
            2,
            one_of(
                "#0021010000005, #0021011000025, #0021040000001, #0021050000009, #0020150000009, #0020990999999, #0020090000003",
            ),
        ),
    ])
}

/// Replaces the top value with a function of it.
fn function() -> Text {
    let late = late_round().prop_map(|round| format!("-{round}")).boxed();
    let step = weighted([
        (6, fill("§ §", &[&constant(), &one_of("+, -, *, +, *")])),
        (2, fill("§ §", &[&constant(), &one_of("<, >, =, and, or")])),
        (2, fill("§ +", &[&late])),
        (2, one_of("dup *, dup +, true, false, dup -, dup dup * -")),
        // These push nothing when they fail.
        (2, fill("§ §", &[&constant(), &one_of("/, mod")])),
        (1, one_of("dup 3 + mod, dup /, dup #0021010000005 * mod")),
    ]);
    several(&step, 0..4)
}

/// Leaves the top value alone, unless something fails.
fn statement() -> Text {
    let leaf = weighted([
        (8, fill("dup § §", &[&function(), &one_of("print, char, drop, print")])),
        (1, one_of("dup, float drop drop, float ( 0 ) drop, line ( ) print, #008999999 1, #0017000001")),
    ]);
    nested(leaf, 2, |inner| {
        let body = several(inner, 1..3);
        weighted([
            (3, fill("dup § ( § )", &[&function(), &body])),
            (2, fill("dup dup § ( § ) print", &[&function(), &function()])),
            (2, fill("3 { § -1 + dup } drop", &[&body])),
            (1, one_of("-9999 4 { dup -1 + dup } { + dup 0 < } print")),
        ])
    })
}

pub fn program() -> Text {
    let body = several(&statement(), 1..5);
    let rounds = rounds().prop_map(|rounds| rounds.to_string()).boxed();
    let wild = several(
        &weighted([
            (2, constant()),
            (1, function()),
            (4, one_of("dup, +, -, *, /, mod, drop, print, char, =, or, ( drop ), ( 1 )")),
        ]),
        1..8,
    );
    let program = weighted([
        (5, fill("§ { § -1 + dup 0 < } print", &[&rounds, &body])),
        (2, fill("§ { § float } print", &[&several(&constant(), 0..4), &wild])),
        (2, fill("§ { § dup print 1 }", &[&constant(), &function()])),
        (1, fill("{ § 1 }", &[&wild])),
    ]);
    program.prop_map(spell).boxed()
}

/// The top value counts down in every block, and picks the way.
pub fn large() -> Text {
    let test =
        weighted([(4, fill("dup § < ( 0 1 to@there ) 0", &[&one_of("5, 300, 1000")])), (1, one_of("float, 1, 0"))]);
    // There is no swap, so a test cannot take a remainder of the count; it takes that of a constant by the count.
    let test = weighted([(1, test), (3, fill("dup § mod 2 <", &[&one_of("999983, 720720, 65537, 900001")]))]);
    let body = weighted([(2, statement()), (1, one_of(""))]);
    let block = fill(":@here § -1 + dup 1 > to999 § to@there", &[&body, &test]);
    let start = number(20..4000, |count| count.to_string());
    fill("§ § 1 to100 :999 print", &[&start, &tangle(&block, 8..40)]).prop_map(spell).boxed()
}

pub fn endless() -> Text {
    let body = several(&statement(), 1..4);
    fill("§ { § 1 + dup print dup print 1 }", &[&constant(), &body]).prop_map(spell).boxed()
}
