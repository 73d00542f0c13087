//! Source files as people save them.

use crate::support::*;

/// Each has a comment, prints `é` or `A`, and has its seventh instruction at line 3, column 2.
const PROGRAMS: [(&str, &str, &str); 5] = [
    (".magic", "café one\n0010000233 006 020 020 020 020\n 020 005\n", "é"),
    (".dec", "; café 301\né 7 7 7 7 7\n 41D\n", "é"),
    (".mcl", "x\\ café 1o\n88*u O _\n 1o\n", "A"),
    (".num", "# café 1 |\n\"é\" 1 18 1 18 1\n +\n", "é"),
    (".nan", "-- café here\npush nan/a'A put/char ] ] ] ]\n rotr\n", "A"),
];

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn variants(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let mut variants = vec![marked.clone().into(), text.trim_end().into(), format!("{text}\x1a").into()];
    variants.extend(
        [&marked, text].into_iter().flat_map(|text| [utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes)]),
    );
    variants.push(text.replace(' ', "\u{a0}").chars().map(|character| character as u8).collect());
    variants.extend(["\r\n", "\r"].map(|ending| text.replace('\n', ending).into()));
    variants.extend(
        ["\t", "\u{a0}", "\u{2003}", "\u{202f}", "\u{3000}", "\u{200b}"].map(|space| text.replace(' ', space).into()),
    );
    variants
}

#[test]
fn every_encoding_line_ending_and_space_runs_as_the_clean_file_does() {
    for (extension, text, output) in PROGRAMS {
        let shebang = format!("#!/opt/esojit-0.1/bin/esojit --seed=301 o\n{text}").into_bytes();
        for (bytes, place) in
            variants(text).into_iter().map(|bytes| (bytes, ":3:2: error")).chain([(shebang, ":4:2: error")])
        {
            let file = saved(extension, &bytes);
            for engine in [ENGINES[0], ENGINES[2]] {
                esojit([file.path()]).args(engine).args(["--max-steps", "6"]).run().expect(3, output, place);
            }
        }
    }
}

#[test]
fn a_space_inside_a_string_is_kept() {
    code(("numlang", "\"a\u{a0}b\tc\""), &[]).run().prints("a\u{a0}b\tc");
}

#[test]
fn any_path_will_do() {
    let folder = tempfile::tempdir().unwrap();
    let names: [&std::ffi::OsStr; _] = [
        "my próg ram 日本.mcl".as_ref(),
        #[cfg(target_os = "linux")]
        std::os::unix::ffi::OsStrExt::from_bytes(b"latin\xe9.mcl"),
    ];
    for name in names {
        let path = folder.path().join(name);
        std::fs::write(&path, "7o").unwrap();
        esojit([path]).run().prints("7");
    }
}

#[test]
fn a_source_can_be_a_pipe() {
    for path in ["-", if cfg!(unix) { "/dev/stdin" } else { "-" }] {
        esojit([path, "--lang", "mcl"]).feed("7o").prints("7");
    }
}

#[test]
fn a_near_miss_names_its_cause() {
    code(("numlang", "“hi”"), &[]).run().expect(1, "", "curly quote");
    code(("numlang", "\"hi”"), &[]).run().expect(1, "", "curly quote");
    esojit([saved(".num", b"\x93hi\x94").path()]).run().expect(1, "", "curly quote");
    code(("numlang", "2 1 − |"), &[]).run().expect(1, "", "typographic minus");
    code(("numlang", "2 1 – |"), &[]).run().expect(1, "", "typographic minus");
    esojit(["examples"]).run().expect(2, "", "examples: it is a directory");
    esojit(["absent.num"]).run().expect(
        2,
        "",
        &format!("absent.num: {}", std::fs::metadata("absent.num").unwrap_err()),
    );
}

#[test]
fn numbers_are_read_in_any_encoding_with_a_mark_and_past_crlf() {
    let adders =
        [("magic", "003 020 003 020 016 005"), ("decimal", "81D 81D 41D 301 .12048D301"), ("mcl", "ii+o 59*uO 0o")];
    let text = format!("\u{feff}4\r\n{}5\r\n", " ".repeat(100_000));
    for input in [text.clone().into(), utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes)] {
        everywhere(&adders, &[]).iter_mut().for_each(|command| command.feed(&input).prints("9.0"));
        everywhere(&[("numlang", "^ ^ + |")], &[]).iter_mut().for_each(|command| command.feed(&input).prints("9\n"));
    }
    code(adders[1], &[]).feed("4\r5\r").prints("9.0");
}

#[test]
fn byte_input_stays_byte_for_byte() {
    let copiers = [
        ("decimal", "311 311 311 311 311 311"),
        ("mcl", "IO IO IO IO"),
        (
            "nan",
            "get/char put/char get/char put/char get/char put/char get/char put/char get/char put/char get/char put/char stop",
        ),
    ];
    for mut command in everywhere(&copiers, &[]) {
        command.feed("\u{feff}a\r\n").prints("\u{feff}a\r\n");
    }
}

#[test]
fn quoted_source_is_escaped_and_cut() {
    let ran = esojit([saved(".num", "\"\x1b[2J\u{202e}\" \x07").path()]).run().expect(
        1,
        "",
        "\"\\u{1b}[2J\\u{202e}\" \\u{7}",
    );
    assert!(!ran.stderr.contains(['\x1b', '\x07', '\u{202e}']));
    let padding = "1 18 ".repeat(100_000);
    let ran = esojit([saved(".num", format!("{padding}? {padding}")).path()]).run().expect(1, "", ":1:500001: ");
    let [_, line, marker] = ran.stderr.lines().collect::<Vec<_>>()[..] else { panic!("{ran:?}") };
    assert!(line.chars().count() < 130 && line.matches('…').count() == 2);
    assert_eq!(line.chars().position(|character| character == '?'), marker.find('^'));
}
