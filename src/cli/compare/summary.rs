//! What `compare` concludes from its runs, as a table or as JSON.

use super::spool::Difference;
use crate::cli::console::{FAILURE, bar, duration};
use crate::cli::ending::Ending;
use serde_json::{Value, json};
use std::io::{self, Write};

const BAR_WIDTH: usize = 30;

pub struct Run {
    pub seconds: f64,
    pub compile_seconds: f64,
    pub regions_compiled: u64,
    pub ending: Ending,
    pub timed_out: bool,
    pub output_bytes: u64,
    /// From the interpreter's first output.
    pub difference: Option<Difference>,
}

/// Each engine has run at least once.
#[derive(Default)]
pub struct Summary {
    pub interpreter: Vec<Run>,
    pub jit: Vec<Run>,
}

/// The median, the least and the greatest.
fn spread(runs: &[Run], measure: fn(&Run) -> f64) -> [f64; 3] {
    let mut values: Vec<f64> = runs.iter().map(measure).collect();
    values.sort_by(f64::total_cmp);
    let last = values.len() - 1;
    [f64::midpoint(values[last / 2], values[last.div_ceil(2)]), values[0], values[last]]
}

impl Summary {
    fn runs(&self) -> impl Iterator<Item = &Run> {
        self.interpreter.iter().chain(&self.jit)
    }

    fn difference(&self) -> Option<Difference> {
        self.runs().find_map(|run| run.difference)
    }

    fn timed_out(&self) -> bool {
        self.runs().any(|run| run.timed_out)
    }

    /// Two runs that ended differently in some respect. Where a timeout strikes is a matter of chance.
    fn differing_endings<T: PartialEq>(&self, part: fn(&Ending) -> T) -> Option<[T; 2]> {
        let mut parts = self.runs().filter(|run| !run.timed_out).map(|run| part(&run.ending));
        let first = parts.next()?;
        parts.find(|other| *other != first).map(|other| [first, other])
    }

    fn agree(&self) -> bool {
        self.difference().is_none() && self.differing_endings(Ending::clone).is_none()
    }

    pub fn exit_status(&self) -> u8 {
        if self.agree() { 0 } else { FAILURE }
    }

    fn times(&self) -> [[f64; 3]; 3] {
        let run_time = |run: &Run| run.seconds;
        [spread(&self.interpreter, run_time), spread(&self.jit, run_time), spread(&self.jit, |run| run.compile_seconds)]
    }

    fn speedup(&self) -> f64 {
        let [[interpreter, ..], [jit, ..], _] = self.times();
        interpreter.max(1e-9) / jit.max(1e-9)
    }

    /// The most in any one run.
    fn regions_compiled(&self) -> u64 {
        self.jit.iter().map(|run| run.regions_compiled).max().unwrap_or(0)
    }

    pub fn write_table(&self, output: &mut dyn Write) -> io::Result<()> {
        let times = self.times();
        let longest = times[0][0].max(times[1][0]);
        for (label, [median, least, greatest]) in ["interpreter", "JIT", "  compile time"].into_iter().zip(times) {
            let range = if self.jit.len() > 1 {
                format!("({} to {})", duration(least), duration(greatest))
            } else {
                String::new()
            };
            let row = format!(
                "{label:<15}{:>11}  {:BAR_WIDTH$}  {range}",
                duration(median),
                bar(median / longest, BAR_WIDTH)
            );
            writeln!(output, "{}", row.trim_end())?;
        }
        let medians =
            if self.jit.len() > 1 { format!("  (medians of {} runs)", self.jit.len()) } else { String::new() };
        if self.regions_compiled() == 0 {
            writeln!(
                output,
                "Nothing was compiled, so both runs were interpreted. --jit-threshold 0 compiles everything.\n"
            )?;
        } else {
            writeln!(output, "{:<15}{:>10.2}x{medians}\n", "speed-up", self.speedup())?;
        }
        self.write_verdict(output)
    }

    fn write_verdict(&self, output: &mut dyn Write) -> io::Result<()> {
        let Run { ending, output_bytes, .. } = &self.interpreter[0];
        let both = |[interpreter, jit]: [String; 2]| format!("differs: interpreter {interpreter}, JIT {jit}");
        let byte =
            |byte: Option<u8>| byte.map_or("ends".into(), |byte| format!("{byte:#04x} '{}'", byte.escape_ascii()));
        let error = |ending: &Ending| ending.error().map_or("none".into(), |error| format!("\"{error}\""));
        let rows = [
            match self.difference() {
                Some(Difference { offset, expected, found }) => {
                    format!("{} at byte {offset}", both([expected, found].map(byte)))
                }
                None => format!("same: {output_bytes} bytes"),
            },
            self.differing_endings(|ending| ending.status.to_string()).map_or(format!("same: {}", ending.status), both),
            self.differing_endings(error).map_or(format!("same: {}", error(ending)), both),
        ];
        let compared = if self.agree() && self.timed_out() { 1 } else { rows.len() };
        for (label, row) in ["output", "exit status", "error"].into_iter().zip(rows).take(compared) {
            writeln!(output, "{label:<15}{row}")?;
        }
        writeln!(
            output,
            "{}",
            match (self.agree(), self.timed_out()) {
                (true, false) => "The engines agree.",
                (true, true) =>
                    "The engines agree as far as both got before the timeout. For a full comparison, use --max-steps.",
                (false, _) => "The engines DISAGREE.",
            }
        )
    }

    pub fn write_json(&self, output: &mut dyn Write) -> io::Result<()> {
        let engine = |runs: &[Run], [median, least, greatest]: [f64; 3]| -> Value {
            let Run { ending, output_bytes, .. } = &runs[0];
            json!({
                "seconds": median, "min_seconds": least, "max_seconds": greatest,
                "status": ending.status, "error": ending.error(), "output_bytes": output_bytes,
            })
        };
        let [interpreter, jit, [compile_seconds, ..]] = self.times();
        let difference =
            |Difference { offset, expected, found }| json!({ "offset": offset, "interpreter": expected, "jit": found });
        let object = json!({
            "agree": self.agree(), "speedup": self.speedup(), "runs": self.jit.len(), "timed_out": self.timed_out(),
            "interpreter": engine(&self.interpreter, interpreter), "jit": engine(&self.jit, jit),
            "compile_seconds": compile_seconds, "regions_compiled": self.regions_compiled(),
            "first_difference": self.difference().map(difference),
        });
        writeln!(output, "{object}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::ending::Kind;

    fn run(seconds: f64) -> Run {
        let ending = Ending::new(Kind::Finished, 0u8);
        Run {
            seconds,
            compile_seconds: 0.002,
            regions_compiled: 1,
            ending,
            timed_out: false,
            output_bytes: 9,
            difference: None,
        }
    }

    /// The engines cannot be made to disagree from outside, so this is where a disagreement is tested.
    #[test]
    fn a_disagreement_is_shown_and_fails() {
        let difference = Some(Difference { offset: 4, expected: Some(b'7'), found: None });
        let ending = Ending {
            message: Some("Division by zero".into()),
            line: Some(1),
            column: Some(5),
            ..Ending::new(Kind::RuntimeError, 1u8)
        };
        let summary = Summary {
            interpreter: vec![run(2.0), run(4.0)],
            jit: vec![run(0.2), Run { difference, ending, ..run(0.4) }],
        };
        let mut table = Vec::new();
        let mut json = Vec::new();
        summary.write_table(&mut table).and_then(|()| summary.write_json(&mut json)).unwrap();
        insta::assert_snapshot!(String::from_utf8(table).unwrap());
        let json: Value = serde_json::from_slice(&json).unwrap();
        assert_eq!(
            (&json["agree"], &json["first_difference"]["offset"], summary.exit_status()),
            (&json!(false), &json!(4), 1)
        );
    }
}
