//! Runs the commands on each language's page.

use crate::support::*;
use esojit::Language;

#[test]
fn each_command_shows_what_the_page_does() {
    for language in Language::ALL {
        let path = format!("{}/docs/languages/{}.md", env!("CARGO_MANIFEST_DIR"), language.name());
        let page = std::fs::read_to_string(path).unwrap();
        let blocks = page.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
        let commands: Vec<&str> = blocks.flat_map(|block| block.split("$ esojit ").skip(1)).collect();
        assert!(commands.len() >= 4, "{language:?} has no tutorial");
        for command in commands {
            let (words, shown) = command.split_once('\n').unwrap();
            let ran = esojit(shlex::split(words).unwrap()).run();
            assert_eq!((ran.stdout + &ran.stderr).trim_end(), shown.trim_end(), "{words}");
        }
    }
}
