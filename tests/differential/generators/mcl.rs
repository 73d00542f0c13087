//! MCL programs. Variables 7 and 8 count loops, so that a body may do as it likes with the stack.

use super::pieces::*;
use proptest::prelude::*;

fn literal(number: BoxedStrategy<u32>) -> Text {
    let spell = |number: u32| format!("{} 9*{}+ 9*{}+", number / 81, number / 9 % 9, number % 9);
    number.prop_map(spell).boxed()
}

pub fn constant() -> Text {
    weighted([
        (6, one_of("1, 0, 2, 3, 7, 9, 8, 01-, 03-, 28p, 95p")),
        (2, one_of("288*dp, 288*dpd, 248*dp, 248*dpd, 248*p, 99p")),
    ])
}

fn expression() -> Text {
    let leaf = weighted([
        (4, constant()),
        (5, one_of("7xv, r, xt, 1xv, 2xv, 8xv, $, ^, 7xv2m, 7xv3m")),
        (2, fill("7xv § -", &[&literal(late_round())])),
        (1, fill("248*dp 7xv - § +", &[&literal(late_round())])),
    ]);
    nested(leaf, 3, |operand| {
        weighted([
            (4, fill("§ § §", &[operand, operand, &one_of("+, -, *, /, m")])),
            (3, fill("§ § §", &[operand, &constant(), &one_of("m, /")])),
            (1, fill("§ §", &[operand, &one_of("u, d, 2p, 3p, 7xv5mp, 2%p, 7xv3mdp, 2 7xv p +")])),
        ])
    })
}

/// Leaves marks, and looks for a zero. That may lie beyond either end of the tape, or beyond its margin.
fn search() -> Text {
    let marks = several(&one_of("1xT x>, 7xv xT x>, 7xv 3m xT x>, 1xT x>x>x>, 1xT x<, x<x<"), 0..6);
    let stride = prop_oneof![8 => 1..4usize, 1 => 63..66usize];
    let moves = (one_of("x<, x>"), stride).prop_map(|(way, stride)| way.repeat(stride)).boxed();
    fill("§ § § w_ § xt:_", &[&marks, &one_of("1xT, 7xv 2m xT, x<, x<x<x<"), &one_of("xt, xt, xt, 7xv 2m"), &moves])
}

/// Changes cells in a row, in ways that a closed form can sum up and in ways that only nearly qualify.
fn stretch() -> Text {
    let sums_up =
        one_of("xtu28pmxT, xt3-8mxT, xt3+xT, xt5%+4mxT, xtu28pm4mxT, 7xT, xtu_, xt1$$$$_____, xtu1mxT, x>, x<, x>x>");
    let nearly = one_of(
        "xtu8muxT, xtu8m28pmxT, xtu0mxT, xtu9mxT, xtu04-mxT, xt3%-xT, xtux>xT, xtu$xTxT, xtuxtuxTuxT, xtu+xT, xt1^xT__",
    );
    fill("xtu28pmxT §", &[&several(&weighted([(3, sums_up), (1, nearly)]), 1..6)])
}

/// What a translator from a tape language writes.
fn tape_idiom() -> Text {
    let step =
        one_of("xtu28pmxT, xtd28pmxT, xt3+28pmxT, xt5-44*mxT, xtuxT, xt2+28pmxT, 5xT, xt7+29pmxT, xtd28pmxT xtd28pmxT");
    let around = weighted([
        (2, fill("x> § x<", &[&step])),
        (1, fill("x>x>x> § x<x<x<", &[&step])),
        (1, fill("x< § x>", &[&step])),
    ]);
    weighted([
        (3, step.clone()),
        (
            3,
            fill(
                "§ xT xtw_ § § xt:_",
                &[
                    &one_of("7xv 9m, 7xv 28pm, 5, 7xv"),
                    &one_of("xtd28pmxT, xt3+28pmxT, xtu8mxT, xtd28pmxT, xt2+8mxT"),
                    &several(&around, 0..3),
                ],
            ),
        ),
        (1, fill("7xv 3m w_ xtd8mxT § xt:_", &[&several(&around, 0..3)])),
        (2, one_of("xtw_ x> xt:_, xtw_ x<x< xt:_, xtw_ 0xT x> xt:_")),
        (2, search()),
        (3, stretch()),
        (1, several(&fill("§ x>", &[&step]), 9..12)),
        (3, one_of("x>, x<, x>x>, x<x<x<")),
    ])
}

pub fn statement() -> Text {
    let value = expression();
    let name = weighted([
        (3, one_of("1, 2, 3")),
        (3, one_of("7xv 9+, 7xv 5m, 7xv 99p*, 0 7xv-, 7xv 9* 9+, 7xv 47*m 9+, 7xv 95p 9+ m")),
    ]);
    let leaf = weighted([
        (6, fill("§ §", &[&value, &one_of("o, R, xT, +, Q, %_, O, *, 99*m 48*+ O")])),
        (3, fill("§ § xV", &[&name, &value])),
        (2, fill("§ xv §", &[&name, &one_of("o, R, +")])),
        (5, one_of("@, %, @@, $o, qo, qQ, q_, i, I, io, IO, _, $, ^, +, /, m, u, a, 1, Q, q, p, xV")),
        (4, tape_idiom()),
        // The operands are at their edges on odd rounds only, so that they cannot be folded.
        (
            1,
            fill(
                "7xv2m § * 7xv2m § * 7xv u2m + § o",
                &[&one_of("288*dp, 288*dpd"), &one_of("01-, 01-, 288*dp"), &one_of("/, m")],
            ),
        ),
        (
            2,
            fill(
                "7xv § - ? _ 1 : ? _ 0 : _ 7xv § / ?_0: u 7xv § m ? _ 0 0 _ : §",
                &[&literal(late_round()), &constant(), &constant(), &one_of("_ _ _, _ _, _ _ _ _")],
            ),
        ),
        (
            2,
            fill(
                "1 7xv § - ? _ _ 0 0 : _ ? § : _",
                &[&literal(late_round()), &one_of("xh, ____, 1 2, x<x<x<x<, qq, 3 0xV, @")],
            ),
        ),
    ]);
    nested(leaf, 2, |inner| {
        let body = several(inner, 1..4);
        weighted([
            (4, fill("§ ? _ § 1 : _", &[&value, &body])),
            (2, fill("7xv 2m ? § : _", &[&body])),
            (2, fill("8 7xv 4m u xV 1 w _ § 8 8xv d xV 8xv : _", &[&body])),
            (1, fill("w § _ :", &[&body])),
            (1, one_of("7xv 5m w $ d : _ w _ :, 5 w $Q d : _ 5 w q_ d : _")),
        ])
    })
}

pub fn program() -> Text {
    let values =
        prop_oneof![4 => 0..6usize, 1 => 18..40usize].prop_map(|depth| "12345".repeat(8)[..depth].to_owned()).boxed();
    let body = several(&statement(), 1..6);
    let start = one_of(", x>x>x>x>, 1 4 xV 2 5 xV x>, 1 4 xV 2 5 xV 3 6 xV x>x>");
    fill("§ § 7 § xV 1 w _ § 7 7xv d xV 7xv : _ ro", &[&start, &values, &literal(rounds()), &body])
}

/// Keeps its cells to bytes, but for one store that may come late.
pub fn on_bytes() -> Text {
    let step = one_of("xtu28pmxT, xtd28pmxT, xt3+28pmxT, xt5-44*mxT, 5xT, 7xv 28pm xT, xt o, xt 3* 28pm xT");
    let around = weighted([(2, fill("x> § x<", &[&step])), (1, fill("x<x< § x>x>", &[&step]))]);
    let wide_store =
        one_of("28p xT, 01- xT, xt 28p + xT, xtw_ xtd28pmxT x> xt 99*+ xT x< xt:_, xtw_ xtd28pmxT x> 29p xT x< xt:_");
    let statement = weighted([
        (5, step.clone()),
        (4, one_of("x>, x<, x>x>x>x>x>, x<x<x<x<x<")),
        (3, fill("xtw_ xtd28pmxT § xt:_", &[&several(&around, 0..3)])),
        (2, fill("xtw_ § § xt:_", &[&step, &one_of("x>x>x>, x>")])),
        (1, one_of("xtw_ x> xt:_, xtw_ x>x> xt:_ x<x<")),
        (1, fill("7xv 3m ?_ § 0:_", &[&step])),
        (2, fill("1 7xv § - ?_d0:_ ?_ § 0:_", &[&literal(late_round()), &wide_store])),
    ]);
    let template = "x>x>x> 7 § xV 1 w_ xtu28pmxT § 7 7xv d xV 7xv :_ xt o";
    fill(template, &[&literal(rounds()), &several(&statement, 2..9)])
}

pub fn endless() -> Text {
    let template = "1 4 xV 2 5 xV 3 6 xV x>x> 123 7 0 xV 1 w _ § 7 7xv u xV r 99p + o 7xv o 1 :";
    fill(template, &[&several(&statement(), 1..4)])
}
