//! `esojit explain`.

use super::args::{ExplainArgs, nearest};
use super::console::{Status, USAGE, fail, name, print_with};
use super::load::{self, LoadError};
use esojit::{Instruction, Language};
use std::io::{self, IsTerminal};
use std::path::Path;
use unicode_width::UnicodeWidthStr;

pub fn explain(args: &ExplainArgs) -> Status {
    match (args.dialect.lang, &args.subject) {
        (Some(language), None) if args.code.is_none() => print_rows(language.instructions().iter()),
        (Some(language), Some(subject)) if !is_program(subject) => explain_instruction(language, subject),
        _ => explain_program(args),
    }
}

/// Codes such as `/` and `.` are also the names of folders.
fn is_program(subject: &Path) -> bool {
    if subject == "-" {
        return !io::stdin().is_terminal();
    }
    Language::from_path(subject).is_some() || subject.metadata().is_ok_and(|found| !found.is_dir())
}

fn explain_program(args: &ExplainArgs) -> Status {
    let mut is_empty = false;
    let program = load::measured_program(&args.source(), |size| is_empty = size.source_bytes == Some(0));
    match (program, args.dialect.lang, args.subject.as_deref()) {
        // With nothing on standard input, `-` stands for the instruction.
        (_, Some(language), Some(subject)) if is_empty && subject == "-" => explain_instruction(language, subject),
        (Ok(program), ..) => print_with(|output| program.explain(output)),
        (Err(LoadError::Usage(message)), None, Some(subject)) if !is_program(subject) => {
            Err(fail(USAGE, format_args!("{message}; to explain an instruction, pass --lang")))
        }
        (Err(error), ..) => Err(error.show()),
    }
}

fn explain_instruction(language: Language, subject: &Path) -> Status {
    let word = subject.to_string_lossy();
    let table = language.instructions().iter();
    if let Some(found) = language.instruction(&word) {
        // A code may start more than one instruction.
        return print_rows(table.filter(|&row| row == found || row.code == word));
    }
    let advice = match nearest(&word, table.map(|row| row.name)) {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("`esojit explain --lang {}` lists the instructions", language.name()),
    };
    Err(fail(
        USAGE,
        format_args!("`{}` is no file, and no instruction of {}; {advice}", name(subject), language.title()),
    ))
}

fn print_rows<'a>(rows: impl Iterator<Item = &'a Instruction> + Clone) -> Status {
    let cells = |row: &Instruction| [row.form(), row.name.into(), row.effect.into()];
    let widths = [0, 1, 2].map(|column| rows.clone().map(|row| cells(row)[column].width()).max().unwrap_or(0));
    print_with(|output| {
        for row in rows {
            for (cell, width) in cells(row).iter().zip(widths) {
                write!(output, "{cell:<width$}  ")?;
            }
            writeln!(output, "{}", row.description)?;
        }
        Ok(())
    })
}
