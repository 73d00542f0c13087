//! Runs every example.

use crate::support::*;

const SHORT: [(&str, &str, &str); 10] = [
    ("hello.magic", "", "Hello, world!\n"),
    ("hello.dec", "", "Hello, world!\n"),
    ("hello.mcl", "", "Hello, world!\n"),
    ("hello.num", "", "Hello, world!\n"),
    ("hello.nan", "", "Hello, world!\n"),
    ("sum.magic", "1\n2.5\n", "3.5\n"),
    ("add.dec", "40\n2\n", "42\n"),
    ("reverse.mcl", "añb", "bña"),
    ("average.num", "3\n1 2 6\n", "3\n"),
    ("echo.nan", "abc def", "abc "),
];

const LONG: [(&str, &str); 4] = [
    ("creep.magic", "10000.000029347197\n"),
    ("squares.dec", "-1971195200\n"),
    ("primes.mcl", "664579\n"),
    ("count.nan", "0111111111111000000000000000000000000000010000000000000000000000\n"),
];

const PICTURES: [&str; 2] = ["mandelbrot.num", "triangle.num"];

#[test]
fn short_examples_work_in_every_engine() {
    for (name, input, output) in SHORT {
        for engine in ENGINES {
            esojit([format!("examples/{name}")]).args(engine).feed(input).prints(output);
        }
    }
}

#[test]
fn long_examples_run_as_native_code() {
    for (name, output) in LONG {
        let ran = esojit([&format!("examples/{name}"), "--stats"]).run().expect(0, output, "");
        assert!(statistic(&ran, "native entries") > 0, "{name}");
    }
}

#[test]
fn mandelbrot_is_drawn_by_native_code() {
    let ran = esojit(["examples/mandelbrot.num", "--stats"]).run();
    assert!(ran.status == 0 && statistic(&ran, "native entries") > 0);
    insta::assert_snapshot!(ran.stdout);
}

#[test]
fn each_row_of_the_triangle_has_a_star_for_each_odd_binomial() {
    let picture = esojit(["examples/triangle.num"]).run().stdout;
    let stars = picture.lines().map(|row| row.matches('*').count());
    assert!(stars.eq((0..16u32).map(|row| 1 << row.count_ones())), "{picture}");
}

#[test]
fn every_example_is_tested_and_draws_no_warning() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap() {
        let path = entry.unwrap().path();
        if esojit::Language::from_path(&path).is_some() {
            let mut tested = SHORT.iter().map(|case| case.0).chain(LONG.map(|case| case.0)).chain(PICTURES);
            assert!(tested.any(|name| path.ends_with(name)), "{path:?}");
            esojit(["check"]).arg(path).run().prints("");
        }
    }
}
