//! MCL programs that use variables as their memory: many scalars, and arrays wherever names can lie.
//!
//! Variable 7 counts the main loop down, and 8 and 9 are the indexes of inner loops.

use super::mcl;
use super::pieces::*;
use proptest::prelude::*;
use proptest::sample::select;

/// Pushes any number, in base 9.
pub fn spell(number: i64) -> String {
    match number {
        ..0 => format!("0 {} -", spell(-number)),
        0..=9 => number.to_string(),
        _ => format!("{}9*{}+", spell(number / 9), number % 9),
    }
}

pub fn any_of(numbers: &'static [i64]) -> Text {
    select(numbers).prop_map(spell).boxed()
}

fn awkward_value() -> Text {
    any_of(&[1 << 31, (1 << 31) - 1, -(1 << 31), 1 << 32, 1 << 62, -(1 << 62)])
}

fn scalar() -> Text {
    weighted([
        (6, number(1..7, spell)),
        (4, number(10..45, spell)),
        (2, any_of(&[0, -1, -2, -7, 255, 256, 257, 5000, 1_000_000_000, -1_000_000_000])),
    ])
}

/// Where an array starts: over the scalars, across the ends of the stores, and far away.
fn base() -> Text {
    const NEAR: &[i64] = &[0, 10, 30, 50, 64, 100, 240, 250, -1, -8, -30, -100, -300, 4090];
    const FAR: &[i64] =
        &[(1 << 20) - 9, 3_000_000, (1 << 27) - 9, (1 << 28) - 9, 1_000_000_000, -1_000_000, i64::MAX - 9];
    weighted([(4, any_of(NEAR)), (2, any_of(FAR)), (2, one_of("5xv, 6xv"))])
}

fn element() -> Text {
    let index = weighted([(6, one_of("8xv, 9xv, 8xv u, 8xv 9xv +")), (3, one_of("7xv, 7xv 44* m, 8xv 7xv * 99* m"))]);
    let stride = one_of("+, +, +, -, 2* +, 2* u +, 3* -, 99p * +, 19*5+9*0+9*7+9*3+9*0+9*8+ * +");
    fill("§ § §", &[&base(), &index, &stride])
}

/// Pushes a value that is not 0 if the comparison holds, in the ways that people build one.
fn test(operand: &Text) -> Text {
    let huge = weighted([(2, any_of(&[1 << 62, 387_420_489, 1000, 64])), (1, one_of("4xv"))]);
    weighted([
        (4, fill("§ § - § /", &[operand, operand, &huge])),
        (2, fill("§ § u /", &[operand, operand])),
        (1, fill("§ § m", &[operand, operand])),
        (1, fill("1 § § - ?_d0:_", &[operand, operand])),
        (1, fill("0 0 § § - p R 0* 0*", &[operand, operand])),
    ])
}

fn expression() -> Text {
    let leaf = weighted([
        (6, fill("§ xv", &[&scalar()])),
        (5, fill("§ xv", &[&element()])),
        (3, one_of("7xv, 8xv, 9xv, r")),
        (2, mcl::constant()),
        (1, fill("§ 7xv 3m *", &[&awkward_value()])),
    ]);
    nested(leaf, 2, |operand| {
        weighted([(5, fill("§ § §", &[operand, operand, &one_of("+, -, *, +, /, m")])), (2, test(operand))])
    })
}

fn statement() -> Text {
    let value = expression();
    let leaf = weighted([
        (6, fill("§ § xV", &[&scalar(), &value])),
        (6, fill("§ § xV", &[&element(), &value])),
        (2, fill("§ §", &[&value, &one_of("o, R, r+R")])),
        // What has seemed to be a constant changes.
        (1, fill("1 7xv § - ?_d0:_ ? § § xV :_", &[&number(1..30, spell), &one_of("4, 5, 6"), &value])),
        (1, mcl::statement()),
    ]);
    nested(leaf, 2, |inner| {
        let body = several(inner, 1..4);
        let length = weighted([(3, number(1..24, spell)), (1, one_of("7xv 9m u, 7xv 55* m u"))]);
        weighted([
            (2, fill("§ ?_ § 0:_", &[&test(&value), &body])),
            (2, fill("1 § ?__ § 00:_ ?_ § 0:_", &[&test(&value), &body, &body])),
            (2, fill("8 0 xV 1 w_ § 8 8xv u xV 8xv § - 99p / :_", &[&body, &length])),
            (1, fill("9 § xV 1 w_ § 9 9xv d xV 0 9xv - 99p / :_", &[&length, &body])),
        ])
    })
}

/// Adds to a list at its end while using what it holds, and now and then skips a name, or reads one too far.
///
/// Variable 8 is the list's length. It grows toward a scalar that is in use, from either side.
pub fn growing_list() -> Text {
    // Only a list that grows upwards gets code of its own, so most do.
    let step = prop_oneof![4 => Just(1), 1 => Just(-1)];
    let lists = (select(&[12, 200, -1, -40, 3_000_000][..]), step, 20..90i64);
    let list = |(base, step, distance): (i64, i64, i64)| {
        let at = |index: &str| format!("{} {index} {} * +", spell(base), spell(step));
        let scalar = spell(base + step * distance);
        let read = |index: &str| format!("{} xv r+R", at(index));
        let write = |index: &str| format!("{} r 7xv + xV", at(index));
        let any = |texts: Vec<String>| select(texts).boxed();
        let usual = any(vec![
            read("8xv"),
            read("7xv 8xv m u"),
            write("7xv 3* 8xv m u"),
            format!("{} 8 8xv 7xv 2m + xV", write("8xv 7xv 2m +")),
            format!("{scalar} {scalar} xv u xV {scalar} xv o"),
        ]);
        let stray = any(vec![
            read("8xv u"),
            read("0"),
            write("0"),
            write("8xv uu"),
            format!("{} {}", write("8xv uu"), read("8xv u")),
            "8 8xv u xV".into(),
            format!("{} {}", write("8xv 95p +"), read("8xv 95p +")),
        ]);
        let late = fill("1 7xv § - ?_d0:_ ?_ § 0:_", &[&number(1..40, spell), &stray]);
        let body = several(&weighted([(4, usual), (1, late)]), 1..6);
        let add = format!("8 8xv u xV {} {}", write("8xv"), read("8xv 7xv 3m -"));
        let start = format!("7 0 xV {scalar} 0 xV 8 3 xV {} {} {}", write("1"), write("2"), write("3"));
        let parts = [&Just(start).boxed(), &number(50..330, spell), &Just(add).boxed(), &body];
        fill("§ 7 § xV 1 w_ § § 7 7xv d xV 7xv :_ ro", &parts)
    };
    lists.prop_flat_map(list).boxed()
}

pub fn program() -> Text {
    let set_scalars = number(0..45, |count| (0..count).map(|name| format!("{0} {0} xV ", spell(name))).collect());
    let fill_array =
        fill("8 § xV 1 w_ § 8xv § 8xv xV 8 8xv d xV 8xv :_", &[&number(1..60, spell), &base(), &one_of("+, -")]);
    let rounds = weighted([(2, number(2..40, spell)), (1, number(420..500, spell))]);
    fill(
        "§ 4 § xV 5 § xV 6 § xV § 8 0 xV 9 0 xV 7 § xV 1 w_ § 7 7xv d xV 7xv :_ ro",
        &[
            &set_scalars,
            &any_of(&[1 << 62, 1000, 7, 1, -3]),
            &base(),
            &base(),
            &several(&fill_array, 0..4),
            &rounds,
            &several(&statement(), 2..10),
        ],
    )
}
