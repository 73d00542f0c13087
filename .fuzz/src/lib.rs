//! What the fuzz targets do with their bytes.

use esojit::editor::Analysis;
use esojit::testing::{Setup, observe};
use esojit::{ErrorKind, Language, Limit, Options, Program, Source};
use std::io::sink;

/// Any bytes give a program or a placed syntax error, and all that can be done with a program works.
pub fn parse(language: Language, bytes: &[u8]) {
    let source = Source::read("fuzz", bytes).expect("a short source can be read");
    let text = String::from_utf8_lossy(bytes);
    let analysis = Analysis::new(language, &text, bytes.len().is_multiple_of(2)).expect("a short text has an analysis");
    let all = || 0..analysis.text().len();
    let hints = analysis.hints(all()).map(|hint| hint.range);
    let mut pieces = analysis.tokens(all()).map(|token| token.range).chain(hints).chain(analysis.folds());
    assert!(pieces.all(|piece| analysis.text().get(piece).is_some()));
    for parse in [Program::parse, Program::parse_with_quirks] {
        match parse(language, source.clone()) {
            Ok(program) => {
                assert!(program.warnings().iter().all(|warning| warning.location().is_some()));
                program.dump(sink()).and(program.explain(sink())).expect("a sink takes everything");
                let mut options = Options::default();
                options.max_steps = Some(50);
                options.trace = true;
                options.profile = true;
                _ = program.run(bytes, sink(), &options);
            }
            Err(error) => {
                assert_eq!((error.kind(), error.location().is_some()), (ErrorKind::Syntax, true));
                assert!(!error.to_string().contains(|character: char| character.is_control() && character != '\n'));
            }
        }
    }
}

/// The first byte picks the language and the engine. Each of the others picks an instruction, and serves as input.
pub fn engines_agree(bytes: &[u8]) {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let language = Language::ALL[usize::from(choice) % 5];
    let choice = usize::from(choice) / 5;
    let (vocabulary, ending) = vocabulary(language);
    let words: Vec<&str> = vocabulary.split(',').collect();
    let source: String = bytes.iter().flat_map(|&byte| [words[usize::from(byte) % words.len()], " "]).collect();
    let parse = if choice % 2 == 0 { Program::parse } else { Program::parse_with_quirks };
    let Ok(program) = parse(language, (source + ending).as_str()) else { return };

    let mut options = Options::default();
    options.jit = false;
    options.max_steps = Some(3000);
    options.seed = Some(1);
    options.clock = Some(1);
    let mut expected = observe(&program, bytes, &options, Setup::default()).behaviour;
    if choice / 2 % 2 == 0 && !matches!(expected.ending, Err((ErrorKind::Limit(Limit::Steps), _))) {
        options.max_steps = None;
        expected = observe(&program, bytes, &options, Setup::default()).behaviour;
    }
    options.jit = true;
    options.jit_threshold = Some([0, 1, 5][choice / 4 % 3]);
    options.jit_sync = true;
    let setup = Setup { is_checked: choice / 12 % 4 > 0, ..Setup::default() };
    let found = observe(&program, bytes, &options, setup);
    assert_eq!((found.behaviour, found.jit_warning), (expected, None), "{options:?}\n{program:?}");
}

/// The instructions, and what must follow them for the program to parse.
fn vocabulary(language: Language) -> (&'static str, &'static str) {
    match language {
        Language::Magic => (
            "0010000001,0010000000,0011000001,0010000007,0021010000005,0020150000009,003,004,005,006,007000001,\
             007000002,007000003,008000001,008000002,008000003,009,010,011,012,013,014,015,016,017,018,019,020,021,\
             021,021,022",
            "",
        ),
        Language::Decimal => (
            "00D,01D,02D,110D,111D,113D,11-1D,1107D,112147483647D,12065D,13066D,2,300,300,301,310,311,41D,42D,43D,\
             44D,45D,46D,48D,49D,410D,412D,417D,5,5,61,62,81D,82D,91D,92D,93D,x",
            "",
        ),
        Language::Mcl => ("0,1,2,3,9,28p,_,u,d,+,-,*,/,m,p,$,%,^,@,r,R,Q,q,xV,xv,x>,x<,xt,xT,i,I,o,O,?,w,w,:,:,:", ""),
        Language::Numlang => (
            "0,1,2,3,9,0.5,2147483647,9007199254740990,+,-,*,/ 2.0,%,0 &,1 &,&,|0,|1,|,~,!,10,12,16,16,17,18,19,20,\
             21,22,23,25,26,28,29,30,36,38,40,42,43,44,45,50,9 50,63,64,;,;,;,.0,.1,/ 1.0,16 /",
            "; ; ; ; ; ; ; ; /0 16 20 1 - .1 1 + ; ; /1 16 2 % 20 |0 + 0 & 1 28 .0 ; ;",
        ),
        _ => (
            "stop,{,{,},[,],push,dup,swap,drop,++,nan/x'e49,+,-,neg,rotr,rotl,get/char,put/char,put/bits,\
             push nan/x'0,push nan/x'3,push nan/x'9,[ neg ] neg rotr,[ drop } ]",
            "",
        ),
    }
}
