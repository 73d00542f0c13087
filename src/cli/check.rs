//! `esojit check`.

use super::args::{CheckArgs, SourceArgs};
use super::console::{Status, print_json, report};
use super::ending::Ending;
use super::load::{self, Loaded};
use esojit::Diagnostic;
use serde::Serialize;

#[derive(Default, Serialize)]
struct Findings {
    /// The highest for any file.
    status: u8,
    diagnostics: Vec<Finding>,
}

#[derive(Serialize)]
struct Finding {
    file: String,
    severity: &'static str,
    message: Option<String>,
    line: Option<usize>,
    column: Option<usize>,
}

/// Goes on after a bad file.
pub fn check(args: &CheckArgs) -> Status {
    let mut findings = Findings::default();
    for source in args.sources() {
        let result = warnings(&source, args.portability);
        findings.status = findings.status.max(result.as_ref().map_or_else(|error| error.status(), |_| 0));
        match result {
            Ok(warnings) if args.json => {
                findings.diagnostics.extend(warnings.iter().map(|warning| Finding::warning(&source, warning)));
            }
            Err(error) if args.json => findings.diagnostics.push(Finding::error(&source, error.ending())),
            Ok(warnings) => warnings.iter().for_each(report),
            Err(error) => drop(error.show()),
        }
    }
    if args.json {
        print_json(&findings)?;
    }
    Ok(findings.status)
}

fn warnings(source: &SourceArgs, with_portability: bool) -> Loaded<Vec<Diagnostic>> {
    let program = load::program(source)?;
    let mut warnings = program.warnings();
    if with_portability {
        warnings.extend(program.portability_warnings());
    }
    Ok(warnings)
}

impl Finding {
    fn warning(source: &SourceArgs, warning: &Diagnostic) -> Self {
        Self {
            file: source.name(),
            severity: "warning",
            message: Some(warning.message().into()),
            line: warning.location().map(|location| location.line),
            column: warning.location().map(|location| location.column),
        }
    }

    fn error(source: &SourceArgs, Ending { message, line, column, .. }: Ending) -> Self {
        Self { file: source.name(), severity: "error", message, line, column }
    }
}
