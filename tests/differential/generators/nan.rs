//! NaN programs. They are written with labels, `:name` and `&name`, and `?n` to rotate bit `n` into the sign.

use super::pieces::*;
use proptest::prelude::*;

pub fn assemble(text: String) -> String {
    let expand = |word: &str| match word.strip_prefix('?') {
        Some(bit) => "[ neg ] neg rotr ".repeat(bit.parse::<usize>().unwrap() + 1),
        // `--` could be taken for a comment, and always is with quirks.
        None => word.replace("--", "nan/x'e49"),
    };
    let expanded = text.split_whitespace().map(expand).collect::<Vec<_>>().join(" ");
    let words: Vec<&str> = expanded.split_whitespace().collect();
    let address = |label: &str| {
        words
            .iter()
            .take_while(|word| word.strip_prefix(':') != Some(label))
            .filter(|word| !word.starts_with(':'))
            .count()
    };
    let resolve =
        |word: &&str| word.strip_prefix('&').map_or(word.to_string(), |label| format!("nan/x'{:x}", address(label)));
    words.iter().filter(|word| !word.starts_with(':')).map(resolve).collect::<Vec<_>>().join(" ")
}

fn literal() -> Text {
    one_of(
        "nan/x'41, nan/x'0, nan/x'1a4, x'fff8000000000003, x'7ffffffffffffe50, x'7ff00000000001a4, x'7ff7ffffffffffff, x'ffffffffffffffff",
    )
}

/// Changes the top word, and keeps the depth.
fn statement() -> Text {
    let leaf = weighted([
        (8, one_of("++, --, neg, ++ ++, put/char, put/bits, put, ?0, [ neg ], ]")),
        (
            3,
            fill(
                "§ §",
                &[
                    &weighted([(1, fill("push §", &[&literal()])), (2, one_of("get/char, dup"))]),
                    &one_of("+, -, *, /, **, drop, swap drop"),
                ],
            ),
        ),
        (1, one_of("rotl, rotr, neg rotl, dup ?0 rotl put/bits drop")),
    ]);
    nested(leaf, 2, |inner| {
        let body = several(inner, 1..3);
        weighted([
            (2, fill("[ § ]", &[&body])),
            (3, fill("§ ?§ [ swap § swap ] drop", &[&one_of("dup, get/char"), &one_of("0, 1, 2"), &body])),
            (1, fill("dup ?§ [ swap § swap § ] drop", &[&one_of("0, 4"), &body, &Just("neg ".repeat(70)).boxed()])),
            (1, fill("push nan/x'5 { swap ++ § dup ?3 neg [ drop swap } ] drop drop drop", &[&one_of(", put/char")])),
        ])
    })
}

/// Goes to a routine whose return address is on the stack, from so many places.
fn calls(count: usize) -> String {
    (0..count).map(|site| format!("push &back{site} swap push &routine }} :back{site} ")).collect()
}

pub fn program() -> Text {
    let start = literal();
    let body = several(&statement(), 1..5);
    let old = one_of("++, --, neg");
    let new = one_of("--, put/char, ++, stop, dup, hello");
    let call_sites = prop_oneof![1..4usize, 13..15usize].prop_map(calls).boxed();
    let program = weighted([
        (6, fill("push § { swap § swap get/char ?6 [ drop } ] drop drop put/bits stop", &[&start, &body])),
        (
            2,
            fill(
                "push § :top § § get/char ?6 [ drop push &top } ] put/all stop",
                &[&start, &body, &one_of("dup, get/char, drop, swap, dup ?1 [ dup ] drop")],
            ),
        ),
        (1, fill("push § { swap § swap }", &[&start, &body])),
        (
            2,
            fill(
                "push § :top § get/char ?6 [ drop push &top } ] put/bits stop :routine § swap }",
                &[&start, &call_sites, &body],
            ),
        ),
        // The data is the source's last word.
        (1, fill(":top § get/char ?6 [ drop push &top } ] stop §", &[&body, &start])),
        // A capital letter makes it pop the routine at its end and push another.
        (
            3,
            fill(
                ":top get/char § push &tail } :back put/bits drop get/char ?5 [ drop push &top } ] drop \
             drop drop drop drop get/char ?0 [ drop push § push &go } ] drop push § :go push push push &back push } \
             get/char ?6 [ drop push &top } ] stop :tail § push &back }",
                &[&body, &new, &old, &old],
            ),
        ),
    ]);
    program.prop_map(assemble).boxed()
}

/// The input picks the way, and its end stops the program.
pub fn large() -> Text {
    let test = one_of("0, 1, 2, 3");
    let block = fill(":@here § get/char ?§ [ drop push &@there } ] drop", &[&statement(), &test]);
    let template = "push § § get/char ?6 [ drop push &100 } ] drop put/bits stop";
    fill(template, &[&literal(), &tangle(&block, 8..32)]).prop_map(assemble).boxed()
}

pub fn endless() -> Text {
    let print = one_of("put/bits, put/bits, put/all");
    fill("push § { swap § § swap }", &[&literal(), &several(&statement(), 1..5), &print]).prop_map(assemble).boxed()
}
