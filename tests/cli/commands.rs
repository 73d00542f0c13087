//! The command line itself: arguments, help, errors and exit statuses.

use crate::support::*;
use insta::assert_snapshot;

const HELLO: &str = "Hello, world!\n";

#[test]
fn flags_stand_before_or_after_the_file_with_or_without_run() {
    let file = "examples/hello.num";
    for args in
        [&[file][..], &["run", file], &["--no-jit", file], &[file, "--quirks"], &["run", "--seed=1", file, "--no-jit"]]
    {
        esojit(args).run().prints(HELLO);
    }
}

#[test]
fn the_language_comes_from_the_extension_in_either_case_or_from_the_flag() {
    esojit([saved(".MCL", "7o").path()]).run().prints("7");
    esojit([saved(".num", "7o").path()]).args(["--lang", "MCL"]).run().prints("7");
    esojit([saved(".txt", "7o").path()]).run().expect(2, "", "--lang");
    esojit(["-e", "7o"]).run().expect(2, "", "--lang");
    code(("mcl", "-7o"), &[]).run().prints("7");
}

#[test]
fn bad_usage_is_status_2() {
    let file = "examples/hello.num";
    esojit([""; 0]).run().expect(2, "", "Usage");
    esojit(["run"]).run().expect(2, "", "FILE");
    for flag in ["--fast", "--lang=c", "--max-memory=lots", "--max-memory=-1", "--timeout=nan", "--max-steps=-1", "-e1"]
    {
        esojit([file, flag]).run().expect(2, "", "error:");
    }
}

#[test]
fn a_slip_is_explained() {
    let file = "examples/hello.num";
    esojit(["chek", file]).run().expect(2, "", "did you mean `check`?");
    esojit(["--no-jit", "comprae", file]).run().expect(2, "", "did you mean `compare`?");
    esojit(["langauges"]).run().expect(2, "", "did you mean the command `languages`?");
    for args in [&[file, "5"][..], &["run", file, "5", "6"], &["--lang", "mcl", "-e", "io", "5"]] {
        esojit(args).run().expect(2, "", "use `--input-text`");
    }
    esojit([file, "README.md"]).run().expect(2, "", "use `--input`");
}

#[test]
fn the_clock_can_be_fixed() {
    for mut command in everywhere(&[("numlang", "61 1700000000 - |")], &["--clock", "1_700_000_007"]) {
        command.run().prints("7\n");
    }
}

#[test]
#[cfg(unix)]
fn on_a_terminal_an_error_starts_on_a_line_of_its_own() {
    for (source, start) in [("\"A\" 1 0 %", "A\r\n-e:1:"), ("1 | 1 0 %", "1\r\n-e:1:")] {
        let (mut ours, theirs) = terminal();
        code(("numlang", source), &[]).stdout(theirs.try_clone().unwrap()).stderr(theirs).run();
        let mut shown = Vec::new();
        _ = std::io::Read::read_to_end(&mut ours, &mut shown);
        assert!(shown.starts_with(start.as_bytes()), "{}", shown.escape_ascii());
    }
}

#[test]
fn an_error_gives_its_place_its_line_and_its_cause() {
    let errors = [
        ("numlang", "1 |\n\t2 0 / |"),
        ("numlang", "1 30 1 1 ;"),
        ("numlang", "\"日本\" x"),
        ("decimal", "ok\n111D 1x"),
        ("decimal", "13065D 111D\n41D"),
        ("nan", "push nan/a'a\nrotr stop"),
        ("nan", "push hello"),
        ("nan", "push nan/x'99 }"),
        ("nan", "put x'G"),
    ];
    let shown = errors.map(|sample| {
        let [interpreted, compiled, eager] = ENGINES.map(|engine| code(sample, engine).run());
        assert!(interpreted.status == 1 && interpreted == compiled && interpreted == eager, "{sample:?}");
        interpreted.stderr
    });
    assert_snapshot!(shown.concat());
}

#[test]
fn an_error_lists_its_callers_with_recursion_folded() {
    let sources = ["/1 0 % ;\n/2 .1 ;\n1 .2", "/1 16 20 1 - .2 ; 0 % ;\n/2 .1 ;\n5000 .1", "/0 .0 ;\n.0"];
    let shown = sources.map(|source| {
        let [interpreted, compiled, eager] = ENGINES.map(|engine| code(("numlang", source), engine).run());
        assert!(interpreted == compiled && interpreted == eager, "{source}");
        interpreted.stderr
    });
    assert_snapshot!(shown.concat());
}

#[test]
fn strict_makes_what_cannot_be_carried_out_an_error() {
    for (sample, cause) in [
        (("mcl", "5xv o"), "1:2: error: variable 5 was never set"),
        (("mcl", "94p w d 7 ^ / R :"), "1:13: error: Division by zero"),
        (("mcl", "x<"), "the tape has no cell before the first"),
        (("mcl", "q"), "the queue is empty"),
        (("magic", "0010000001 016"), "1:12: error: Stack underflow"),
        (("magic", "0011000001 006"), "not a Unicode character"),
    ] {
        assert!(!code(sample, &["--max-steps", "99999"]).run().stderr.contains(cause));
        for mut command in everywhere(&[sample], &["--strict"]) {
            command.run().expect(1, "", cause);
        }
    }
}

#[test]
fn the_input_can_be_a_file_or_a_text() {
    let adder = ("mcl", "i i + o");
    let file = saved(".txt", "-4 5");
    code(adder, &["--input-text", "-4 5"]).feed("1 1").prints("1");
    code(adder, &["--input"]).arg(file.path()).feed("1 1").prints("1");
    code(adder, &["--input", "-"]).feed("1 1").prints("2");
    code(adder, &["--input", "absent"]).run().expect(2, "", "cannot read absent");
    code(adder, &["--input", "-", "--input-text", ""]).run().expect(2, "", "cannot be used with");
    assert!(code(adder, &["compare", "--input-text", "60 60"]).run().stdout.contains("same: 3 bytes"));
    #[cfg(unix)]
    finish(code(adder, &["--input", "/dev/stdin", "--timeout", "0.1"]).spawn().unwrap()).expect(3, "", "time limit");
}

#[test]
fn quirks_print_the_code_of_a_nan_syntax_error() {
    code(("nan", "put x'G"), &["--quirks"]).run().expect(1, "NvN\n", "NvN");
}

#[test]
fn numlang_gives_its_own_status_and_takes_a_stack_size() {
    code(("numlang", "\"a\" 42.0 62"), &[]).run().expect(42, "a", "");
    code(("numlang", "1 2 3"), &["--stack-size", "2"]).run().expect(1, "", "--stack-size");
}

#[test]
fn a_seed_gives_the_same_numbers_in_every_engine() {
    for sample in [("numlang", "2000 50 18 60 | ;"), ("decimal", "112000D 91D 82D 301 2 111D 42D 5 91D")] {
        let [interpreted, compiled, eager] = ENGINES.map(|engine| code(sample, engine).args(["--seed", "5"]).run());
        assert!(interpreted.status == 0 && interpreted == compiled && interpreted == eager);
        assert_ne!(interpreted, code(sample, &["--seed", "6"]).run());
        assert_ne!(code(sample, &[]).run(), code(sample, &[]).run());
    }
}

#[test]
fn help_languages_version_and_completions() {
    assert_snapshot!("help", esojit(["--help"]).run().stdout.replace("esojit.exe", "esojit"));
    assert_snapshot!("languages", esojit(["languages"]).run().stdout);
    assert!(esojit(["--version"]).run().stdout.contains(&format!("({}-", std::env::consts::ARCH)));
    for shell in ["bash", "zsh", "fish"] {
        assert!(esojit(["completions", shell]).run().stdout.contains("jit-threshold"));
    }
}

#[test]
#[cfg(unix)]
fn colour_is_for_terminals_unless_refused() {
    let failing = || code(("numlang", "+"), &["--quiet"]);
    assert!(stderr_on_terminal(failing()).contains("\x1b["));
    assert!(!failing().run().stderr.contains('\x1b'));
    let mut refusing = failing();
    refusing.env("NO_COLOR", "1");
    assert!(stderr_on_terminal(refusing).starts_with("-e:1:1: error: Stack underflow"));
}

#[test]
fn help_takes_a_commands_name() {
    for command in ["run", "check", "lsp"] {
        esojit(["help", command]).run().prints(&esojit([command, "--help"]).run().stdout);
    }
}

#[test]
fn flags_may_stand_before_the_command() {
    esojit(["--no-jit", "run", "examples/hello.num"]).run().prints(&esojit(["examples/hello.num"]).run().stdout);
    esojit(["--lang", "mcl", "-e", "run", "run"]).run().prints("");
    esojit(["--lang", "mcl", "check", "-e", ":"]).run().expect(0, "", "unbalanced");
    esojit(["--no-jit", "check", "examples/hello.num"]).run().expect(2, "", "--no-jit");
}
