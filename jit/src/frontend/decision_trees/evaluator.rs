//! A partial evaluator for the stack IR. It computes with constants, moves other values about, and stops at anything else.

use crate::abi::Field;
use crate::frontend::EntryState;
use crate::frontend::machine::{Axis, Location, triggers};
use esojit_interp::arith::{Cell, as_whole};
use esojit_interp::ir::{GLOBALS, Op, Pc, Test};
use esojit_interp::triggers::Place;
use smallvec::SmallVec;

/// Code that leaves more cells than this on the stack is not a mere test.
const MAX_PUSHED: usize = 8;

pub const CONDITIONAL: Location = Location::Field(Field::ConditionalOpen);

/// A value, in terms of the state in which the evaluation has started.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Constant(u64),
    /// A constant that has been computed from the selector.
    Derived(u64),
    /// The selector itself, which has the value that is being tried.
    Selector,
    /// Whatever this location held. A cell is named by its distance from the position.
    Initial(Location),
}

/// What some code does to the state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Effect {
    /// The instruction that comes next.
    pub pc: Pc,
    /// How many of the initial cells have been popped.
    pub popped: i64,
    pub pushed: SmallVec<[Term; 4]>,
    pub writes: SmallVec<[(Location, Term); 2]>,
    /// How far the tape's head has moved.
    pub head: i64,
    /// Whether Decimal's cursor is known to be at the top of the stack.
    pub is_cursor_on_top: bool,
    /// How many inlined calls have returned.
    pub returns: usize,
    pub reach: Reach,
    pub steps: u32,
}

/// The furthest that each position has been from where it started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reach {
    pub highest_depth: i64,
    pub leftmost: i64,
    pub rightmost: i64,
}

/// What is known at the start of an evaluation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Start {
    pub pc: Pc,
    pub known: SmallVec<[(Location, Term); 4]>,
    /// The locations that may be written. What is loaded from them counts as derived from the selector.
    pub sources: SmallVec<[Location; 2]>,
    pub is_cursor_on_top: bool,
    /// The inlined calls that may return, outermost first.
    pub inline_stack: Vec<Pc>,
}

/// What an instruction has done to the flow of control.
#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    /// It has only dropped a value, jumped or done nothing.
    Tidied,
    Computed,
    Branched {
        on_selector: bool,
        jumps: bool,
    },
}

pub struct Evaluator<'e> {
    entry: &'e EntryState<'e>,
    start: &'e Start,
    /// The word that the selector is taken to be.
    selector: u64,
    pub effect: Effect,
    /// The location whose value would have been needed to go on.
    pub missing: Option<Location>,
}

impl<'e> Evaluator<'e> {
    pub fn new(entry: &'e EntryState<'e>, start: &'e Start, selector: u64) -> Self {
        let effect = Effect { pc: start.pc, is_cursor_on_top: start.is_cursor_on_top, ..Effect::default() };
        Self { entry, start, selector, effect, missing: None }
    }

    /// Evaluates the next instruction. If that cannot be done, it returns `None` and leaves the effect undefined.
    pub fn step(&mut self) -> Option<Event> {
        if self.effect.pushed.len() > MAX_PUSHED || self.entry.triggers.has_breakpoint(self.effect.pc) {
            return None;
        }
        let event = self.execute()?;
        if !self.entry.triggers.watches().is_empty() {
            self.rule_out_conditional_watches()?;
        }
        Some(event)
    }

    /// An effect hides the values on the way to its result. None of them may meet the condition of a watch on the stack,
    /// whichever cell that is on.
    #[cold]
    fn rule_out_conditional_watches(&mut self) -> Option<()> {
        let cells = self.entry.program.rules.cells;
        for watch in triggers::watches_on(self.entry.triggers, Axis::Data).filter(|watch| watch.is_conditional()) {
            let is_ruled_out = |word| !watch.condition.may_hold_with(watch.place, word, cells);
            is_ruled_out(None).then_some(())?;
            for term in self.effect.pushed.clone() {
                is_ruled_out(Some(self.word(term)?)).then_some(())?;
            }
        }
        Some(())
    }

    fn execute(&mut self) -> Option<Event> {
        let pc = self.effect.pc;
        let op = *self.entry.program.ops.get(pc.index())?;
        self.effect.pc = pc.next();
        self.effect.steps += 1;
        match op {
            Op::Nop => {}
            Op::Drop => drop(self.pop()),
            Op::RemoveCell => drop(self.pop_at_cursor()?),
            Op::Jump(target) => self.effect.pc = target,
            Op::Branch { test, when, target } => {
                let tested = self.pop();
                let word = self.word(tested)?;
                let holds = match test {
                    Test::NonZero => word != 0,
                    Test::Pop(truth) => truth.of(f64::from_bits(word)),
                    Test::Signed => return None,
                };
                if test == Test::NonZero {
                    self.push(tested);
                }
                return Some(self.branch(tested, holds == when, target));
            }
            Op::Conditional { opens, otherwise } => return self.conditional(opens, otherwise),
            Op::Label(label) => {
                self.effect.pc = self.entry.labels[label.0 as usize]?;
                self.write(CONDITIONAL, Term::Constant(0));
                return Some(Event::Computed);
            }
            Op::Return => {
                self.effect.pc = self.start.inline_stack.iter().rev().nth(self.effect.returns)?.next();
                self.effect.returns += 1;
                return Some(Event::Computed);
            }
            _ => return self.compute(op).map(|()| Event::Computed),
        }
        Some(Event::Tidied)
    }

    /// Whether the last step, which was at `from`, has jumped backwards. A return is no such jump.
    pub fn has_gone_back_from(&self, from: Pc) -> bool {
        self.effect.pc <= from && self.entry.program.ops[from.index()] != Op::Return
    }

    /// Whether the evaluation has started with a copy of the selector on top of the stack, of which nothing is left there.
    pub fn has_used_up_copy(&self) -> bool {
        const TOP: Location = Location::Cell(Axis::Data, -1);
        let is_gone = self.effect.popped > 0 && self.effect.pushed.is_empty();
        is_gone && !self.start.sources.contains(&TOP) && self.read(TOP) == Term::Selector
    }

    fn compute(&mut self, op: Op) -> Option<()> {
        let float = f64::from_bits;
        match op {
            Op::Push(word) => self.push(Term::Constant(word)),
            Op::Dup => {
                let top = self.pop();
                [top, top].into_iter().for_each(|term| self.push(term));
            }
            Op::Swap | Op::Over => {
                let [b, a] = [self.pop(), self.pop()];
                let order: &[Term] = if op == Op::Swap { &[b, a] } else { &[a, b, a] };
                order.iter().for_each(|&term| self.push(term));
            }
            Op::Int(op) => self.apply(|[a, b]| Some(op.apply(a as i64, b as i64).ok()? as u64))?,
            Op::AddConstant(amount) => self.apply(|[b]| Some(b.wrapping_add_signed(amount.into())))?,
            Op::Float(op) => self.apply(|[a, b]| Some(op.apply(float(a), float(b)).ok()?.to_bits()))?,
            Op::FloatUnary(op) => self.apply(|[b]| Some(op.apply(float(b)).ok()?.to_bits()))?,

            Op::LoadGlobal(index) => self.load(Location::Global(index)),
            Op::StoreGlobal(index) => self.store(Location::Global(index))?,
            Op::StoreIndexed => {
                let index =
                    as_whole(float(self.pop_constant()?)).filter(|index| (0..GLOBALS as i64).contains(index))?;
                self.store(Location::Global(index as u8))?;
            }
            Op::LoadVariable => {
                let variable = self.pop_variable()?;
                self.load(variable);
            }
            Op::StoreVariable => {
                let value = self.pop();
                let variable = self.pop_variable()?;
                self.push(value);
                self.store(variable)?;
            }
            Op::TapeLeft | Op::TapeRight => {
                let Effect { head, reach, .. } = &mut self.effect;
                *head += if op == Op::TapeLeft { -1 } else { 1 };
                reach.leftmost = reach.leftmost.min(*head);
                reach.rightmost = reach.rightmost.max(*head);
            }
            Op::LoadTape => self.load(Location::Cell(Axis::Tape, self.effect.head)),
            Op::StoreTape => self.store(Location::Cell(Axis::Tape, self.effect.head))?,
            _ => {
                self.compute_at_cursor(op)?;
                self.effect.is_cursor_on_top = true;
            }
        }
        Some(())
    }

    fn compute_at_cursor(&mut self, op: Op) -> Option<()> {
        match op {
            Op::PushCell(cell) => self.push(Term::Constant(cell.0)),
            Op::RecallCell => self.load(Location::Global(0)),
            _ if !self.effect.is_cursor_on_top => return None,
            Op::CopyCell => self.compute(Op::Dup)?,
            Op::StashCell => self.store(Location::Global(0))?,
            Op::Cell(op) => self.apply(|[a, b]| Some(op.apply(Cell(a), Cell(b)).ok()?.0))?,
            _ => return None,
        }
        Some(())
    }

    fn conditional(&mut self, opens: bool, otherwise: Pc) -> Option<Event> {
        let Term::Constant(is_open) = self.read(CONDITIONAL) else { return None };
        if is_open != 0 {
            self.write(CONDITIONAL, Term::Constant(0));
            return Some(Event::Computed);
        }
        let tested = self.pop_at_cursor()?;
        self.push(tested);
        let holds = Cell(self.word(tested)?).number() != 0;
        self.write(CONDITIONAL, Term::Constant((holds && opens).into()));
        Some(self.branch(tested, !holds, otherwise))
    }

    fn branch(&mut self, tested: Term, jumps: bool, target: Pc) -> Event {
        if jumps {
            self.effect.pc = target;
        }
        Event::Branched { on_selector: !matches!(tested, Term::Constant(_)), jumps }
    }

    /// Replaces the top `N` values with a function of them, unless that faults.
    fn apply<const N: usize>(&mut self, function: impl FnOnce([u64; N]) -> Option<u64>) -> Option<()> {
        let mut words = [0; N];
        let mut is_derived = false;
        for word in words.iter_mut().rev() {
            let operand = self.pop();
            is_derived |= !matches!(operand, Term::Constant(_));
            *word = self.word(operand)?;
        }
        let result = function(words)?;
        self.push(if is_derived { Term::Derived(result) } else { Term::Constant(result) });
        Some(())
    }

    fn word(&mut self, term: Term) -> Option<u64> {
        match term {
            Term::Constant(word) | Term::Derived(word) => Some(word),
            Term::Selector => Some(self.selector),
            Term::Initial(location) => {
                self.missing = Some(location);
                None
            }
        }
    }

    fn push(&mut self, term: Term) {
        let Effect { pushed, popped, reach, .. } = &mut self.effect;
        pushed.push(term);
        reach.highest_depth = reach.highest_depth.max(pushed.len() as i64 - *popped);
    }

    fn pop(&mut self) -> Term {
        self.effect.pushed.pop().unwrap_or_else(|| {
            self.effect.popped += 1;
            self.read(Location::Cell(Axis::Data, -self.effect.popped))
        })
    }

    fn pop_at_cursor(&mut self) -> Option<Term> {
        self.effect.is_cursor_on_top.then(|| self.pop())
    }

    fn pop_constant(&mut self) -> Option<u64> {
        if let Term::Constant(word) = self.pop() { Some(word) } else { None }
    }

    /// The variable must be set, and then stays so.
    fn pop_variable(&mut self) -> Option<Location> {
        let name = self.pop_constant()? as i64;
        self.entry.variables.get(name).map(|_| Location::Variable(name))
    }

    fn read(&self, location: Location) -> Term {
        let mut contents = self.effect.writes.iter().chain(&self.start.known);
        contents.find(|(known, _)| *known == location).map_or(Term::Initial(location), |&(_, term)| term)
    }

    fn write(&mut self, location: Location, term: Term) {
        self.effect.writes.retain(|(written, _)| *written != location);
        self.effect.writes.push((location, term));
    }

    fn load(&mut self, location: Location) {
        match self.read(location) {
            Term::Constant(word) if self.start.sources.contains(&location) => self.push(Term::Derived(word)),
            term => self.push(term),
        }
    }

    /// A store to anything but a source belongs to the code that the tree has chosen.
    fn store(&mut self, location: Location) -> Option<()> {
        let term = self.pop();
        (self.start.sources.contains(&location) && !self.may_be_watched(location)).then(|| self.write(location, term))
    }

    fn may_be_watched(&self, location: Location) -> bool {
        self.entry.triggers.watches().iter().any(|watch| match watch.place {
            Place::Global(index) => location == Location::Global(index),
            Place::Variable(name) => location == Location::Variable(name),
            Place::Tape(_) => location.is_on(Axis::Tape),
            _ => false,
        })
    }
}
