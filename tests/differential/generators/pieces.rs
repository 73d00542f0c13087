//! What the generators are built from: pieces of text that shrink, and inputs.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::Union;
use std::ops::Range;

pub type Text = BoxedStrategy<String>;

/// One of the alternatives, which are separated by commas.
pub fn one_of(alternatives: &'static str) -> Text {
    select(alternatives.split(',').map(|alternative| alternative.trim().to_owned()).collect::<Vec<_>>()).boxed()
}

/// Fills each `§` of the template from its piece, in order.
pub fn fill(template: &'static str, pieces: &[&Text]) -> Text {
    assert_eq!(template.matches('§').count(), pieces.len(), "{template}");
    let pieces: Vec<Text> = pieces.iter().copied().cloned().collect();
    let fill = move |texts: Vec<String>| {
        let texts = texts.iter().map(String::as_str).chain([""]);
        template.split('§').zip(texts).flat_map(|(fixed, text)| [fixed, text]).collect()
    };
    pieces.prop_map(fill).boxed()
}

pub fn weighted<const N: usize>(choices: [(u32, Text); N]) -> Text {
    Union::new_weighted(choices.into()).boxed()
}

pub fn several(piece: &Text, count: Range<usize>) -> Text {
    vec(piece.clone(), count).prop_map(|pieces| pieces.join(" ")).boxed()
}

/// A number from the range, spelled by `spell`.
pub fn number(range: Range<i64>, spell: fn(i64) -> String) -> Text {
    range.prop_map(spell).boxed()
}

/// Blocks of code that jump among each other at random, so that loops overlap and have several entries.
/// In each, `@here` becomes the block's own number and `@there` that of some block.
pub fn tangle(block: &Text, count: Range<usize>) -> Text {
    let number = |blocks: Vec<(String, usize)>| {
        let numbered = blocks.iter().enumerate().map(|(here, (text, distance))| {
            let there = (here + distance) % blocks.len();
            text.replace("@here", &(here + 100).to_string()).replace("@there", &(there + 100).to_string())
        });
        numbered.collect::<Vec<_>>().join(" ")
    };
    vec((block.clone(), 0..1000usize), count).prop_map(number).boxed()
}

/// Pieces that nest `depth` deep: at each level, `compound` builds on the level below.
pub fn nested(leaf: Text, depth: u32, compound: impl Fn(&Text) -> Text) -> Text {
    (0..depth).fold(leaf.clone(), |inner, _| weighted([(3, leaf.clone()), (2, compound(&inner))]))
}

/// Draws two texts from `member`, and puts them wherever the program has `name` followed by 0 or 1.
pub fn with_pool(program: &Text, name: &'static str, member: &Text) -> Text {
    let share = move |(text, first, second): (String, String, String)| {
        text.replace(&format!("{name}0"), &first).replace(&format!("{name}1"), &second)
    };
    (program.clone(), member.clone(), member.clone()).prop_map(share).boxed()
}

/// How often a main loop runs: a few times, or past the default threshold.
pub fn rounds() -> BoxedStrategy<u32> {
    prop_oneof![1 => 2..40u32, 3 => 420..700u32].boxed()
}

/// A round at which something changes: early, or after the default threshold whichever way the loop counts.
pub fn late_round() -> BoxedStrategy<u32> {
    prop_oneof![2..30u32, 405..430u32].boxed()
}

/// Runs of the same few items, so that code is compiled for one kind before the next arrives.
fn runs(items: &'static [&'static [u8]]) -> BoxedStrategy<Vec<u8>> {
    let run = (vec(select(items), 1..4), prop_oneof![1..12usize, 150..450usize])
        .prop_map(|(items, times)| items.concat().repeat(times));
    vec(run, 0..5).prop_map(|runs| runs.concat()).boxed()
}

pub fn numbers() -> BoxedStrategy<Vec<u8>> {
    runs(&[
        b"1\n",
        b"7\n",
        b"2\n",
        b"0\n",
        b"-3\n",
        b"2.5\n",
        b"-0\n",
        b"65\r\n",
        b"1e300\n",
        b"nan\n",
        b"4503599627370497\n",
    ])
}

pub fn letters() -> BoxedStrategy<Vec<u8>> {
    runs(&[b"a", b"m", b"z", b"w", b"d", b"o", b"A", b"P", b"\xff", b"\x7f"])
}

pub fn any_input() -> BoxedStrategy<Vec<u8>> {
    runs(&[b"a", b"Z", b"12\n", b"-5 ", b"+7x ", b"0", b"\0", b"\xc3\xa9", b"\xff", b"\xe2\x82", b"99999999999\n"])
}
