//! Checks what both engines take for granted about a front end's output.

use super::{CellKind, GLOBALS, Op, Pc, Program, Test};

/// Describes the first flaw in `program`, if it has one.
pub fn verify(program: &Program) -> Result<(), String> {
    let length = program.image.as_ref().map_or(program.ops.len(), |image| image.words.len());
    if program.spans.len() != length {
        return Err("not every instruction has a span".into());
    }
    if program.image.is_some() {
        return Ok(());
    }
    let main_end = program.functions.first().map_or(length, |function| function.start.index());
    if program.ops[..main_end].last() != Some(&Op::End) {
        return Err("the main code does not finish with `end`".into());
    }
    if program.functions.iter().any(|function| program.ops.get(function.end.index() - 1) != Some(&Op::Return)) {
        return Err("a function does not finish with `return`".into());
    }
    for (pc, &op) in (0..).map(Pc).zip(&program.ops) {
        if let Some(flaw) = flaw(program, pc, op) {
            return Err(format!("{pc} `{op}`: {flaw}"));
        }
    }
    Ok(())
}

fn flaw(program: &Program, pc: Pc, op: Op) -> Option<&'static str> {
    if cells_needed(op).is_some_and(|kind| kind != program.rules.cells) {
        return Some("works on another kind of cell");
    }
    let (holds, flaw) = match op {
        Op::Call(target) => (program.function_at(target).is_some_and(|f| f.start == target), "calls no function"),
        Op::Return => (program.function_at(pc).is_some(), "stands outside every function"),
        Op::LoadGlobal(index) | Op::StoreGlobal(index) => (usize::from(index) < GLOBALS, "names no global"),
        Op::SetCursor(index) => (index <= Op::MAX_CURSOR, "sets the cursor too high"),
        Op::PrintText(text) => ((text.0 as usize) < program.texts.len(), "names no text"),
        Op::Label(label) => ((label.0 as usize) < program.label_count, "names no label"),
        Op::PushAndSkip(_) | Op::JumpToWord | Op::AssumeSigned => (false, "needs a program that lives on its stack"),
        _ => {
            let target = op.target()?;
            let inside = target.index() < program.ops.len() && program.function_at(target) == program.function_at(pc);
            (inside, "jumps out of its function")
        }
    };
    (!holds).then_some(flaw)
}

fn cells_needed(op: Op) -> Option<CellKind> {
    use Op::*;
    match op {
        Int(_) | AddConstant(_) | LoadVariable | StoreVariable | Enqueue | Dequeue | LoadTape | StoreTape => {
            Some(CellKind::Int)
        }
        Branch { test: Test::NonZero, .. } => Some(CellKind::Int),
        Float(_) | FloatUnary(_) | Depth | Pick | StoreIndexed | RepeatStart(_) | RepeatNext(_) => {
            Some(CellKind::Float)
        }
        Branch { test: Test::Pop(_), .. } | Exit | Random | Clock => Some(CellKind::Float),
        SetCursor(_) | PushCell(_) | CopyCell | RemoveCell | Cell(_) | StashCell | RecallCell => Some(CellKind::Tagged),
        PrintCell { .. } | InputCell(_) | Conditional { .. } => Some(CellKind::Tagged),
        Nan(_) | KeepNan { .. } | Branch { test: Test::Signed, .. } => Some(CellKind::Nan),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{OnFault, Rules, Span};

    fn verdict(ops: &[Op]) -> Result<(), String> {
        let mut program = Program::new(Rules { cells: CellKind::Int, on_fault: OnFault::Skip, bounded_stack: false });
        program.ops = ops.to_vec();
        program.spans = vec![Span::default(); ops.len()];
        verify(&program)
    }

    #[test]
    fn accepts_a_sound_program_and_names_each_flaw() {
        assert_eq!(verdict(&[Op::Jump(Pc(1)), Op::End]), Ok(()));
        for (op, flaw) in [
            (Op::Jump(Pc(2)), "jumps out"),
            (Op::Call(Pc(0)), "calls no function"),
            (Op::Return, "outside every function"),
            (Op::Depth, "another kind"),
            (Op::LoadGlobal(100), "no global"),
        ] {
            assert!(verdict(&[op, Op::End]).unwrap_err().contains(flaw), "{op}");
        }
        assert!(verdict(&[Op::Nop]).is_err());
    }
}
