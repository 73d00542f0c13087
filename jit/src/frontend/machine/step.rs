//! The interface through which an instruction's translation takes operands, emits nodes, guards and gives a result.
//!
//! One rule holds for every instruction: all of its guards come before its first change to the state. A side exit can
//! then resume the interpreter at that very instruction. Each method here is a guard, a change or neither, and debug
//! builds check their order. The first change brings the guards for the debugger's watches with it.

use super::{
    AbstractMachine, Axis, Ended, Flow, Location, Operand, Slot, bounds, counting, faults, links, locations,
    speculation, triggers, views,
};
use crate::abi::{Field, ViewBounds, ViewWord};
use crate::deopt::Cause;
use crate::frontend::Request;
use crate::profile::Feedback;
use crate::ssa::{Access, Buffer, Builder, Facts, Finite, FloatComparison, Helper, Statement, Terminator, Type, Value};
use esojit_interp::Jump;
use esojit_interp::ir::{Op, Pc};
use std::ops::{Deref, DerefMut, Range};

/// The abstract machine during one step. It emits nodes as a [`Builder`] does.
pub struct Step<'s, 'a> {
    machine: &'s mut AbstractMachine<'a>,
    has_changed_state: bool,
}

impl Deref for Step<'_, '_> {
    type Target = Builder;

    fn deref(&self) -> &Builder {
        &self.machine.graph
    }
}

impl DerefMut for Step<'_, '_> {
    fn deref_mut(&mut self) -> &mut Builder {
        &mut self.machine.graph
    }
}

/// These methods ask what is known.
impl<'s, 'a> Step<'s, 'a> {
    pub fn new(machine: &'s mut AbstractMachine<'a>) -> Self {
        Self { machine, has_changed_state: false }
    }

    pub fn request(&self) -> &Request<'a> {
        &self.machine.request
    }

    pub fn pc(&self) -> Pc {
        self.machine.pc()
    }

    /// The instructions that follow in the text, as a hint of what this one's result is for.
    pub fn ops_ahead(&self) -> &[Op] {
        self.machine.ops().get(self.pc().next().index()..).unwrap_or_default()
    }

    pub fn feedback(&self) -> Feedback {
        self.machine.feedback()
    }

    pub fn deopt_count(&self, cause: Cause) -> u8 {
        self.machine.deopt_count(cause)
    }

    pub fn may_speculate(&self, cause: Cause) -> bool {
        self.machine.may_speculate(cause)
    }

    /// Whether to check the bounds of a cell that the program may not come to.
    pub fn may_check_ahead(&self, axis: Axis, distance: i64) -> bool {
        bounds::is_checked(self.machine, axis, distance) || bounds::backoff(self.machine, axis, distance) == 0
    }

    /// The range in which to expect the instruction's result, if it is expected to be whole.
    pub fn expected_range(&self) -> Option<Facts> {
        speculation::expected_range(self.machine, self.feedback())
    }

    /// Whether there is code at `pc` that the region may rely on.
    pub fn has_code_at(&mut self, pc: Pc) -> bool {
        self.machine.fetch(pc).is_some()
    }

    /// The cell at `distance` from the position.
    pub fn cell(&self, axis: Axis, distance: i64) -> Location {
        self.machine.state.cell(axis, distance)
    }

    /// Names a cell that is given by its distance from the position.
    pub fn absolute(&self, location: Location) -> Location {
        self.machine.state.absolute(location)
    }

    /// The cached locations.
    pub fn cached(&self) -> &[Slot] {
        self.machine.state.slots()
    }

    /// The names of the cached variables, in order.
    pub fn cached_names(&self) -> Vec<i64> {
        self.machine.state.cached_names()
    }

    /// The longest range of variables round `name` that are all set.
    pub fn initialised_around(&self, name: i64) -> Range<i64> {
        self.request().initialised.around(name, self.request().entry.variables)
    }

    /// Whether steps or jumps are counted.
    pub fn counts_steps_or_jumps(&self) -> bool {
        self.machine.counts_steps_or_jumps()
    }

    pub fn constant_depth(&self) -> Option<i64> {
        let position = self.machine.state.position(Axis::Data);
        Some(self.constant(position.anchor)? + position.offset)
    }
}

/// These methods neither leave the region nor change what the state means.
impl Step<'_, '_> {
    pub fn position(&mut self, axis: Axis) -> Value {
        self.machine.position_value(axis)
    }

    /// What a field holds. It is cached from here on.
    pub fn field(&mut self, field: Field) -> Value {
        locations::field(self.machine, field)
    }

    /// Loads a field without caching it.
    pub fn read_field(&mut self, field: Field) -> Value {
        self.machine.read_field(field)
    }

    pub fn literal(&mut self, word: u64) -> Operand {
        speculation::literal(self.machine, word)
    }

    pub fn generalise(&mut self, operand: Operand) -> Operand {
        speculation::generalise(self.machine, operand)
    }

    pub fn load_cell(&mut self, buffer: Buffer, address: Value, offset: i32) -> Operand {
        locations::load_cell(self.machine, buffer, address, offset)
    }

    /// See [`locations::queue_slot`].
    pub fn queue_slot(&mut self, index: Value) -> (Value, i32) {
        locations::queue_slot(self.machine, index)
    }

    /// See [`views::locate`].
    pub fn locate_variable(&mut self, address: ViewWord, example: i64, name: Value) -> (Value, Value) {
        views::locate(self.machine, address, example, name)
    }

    /// Adds an array view that starts at the variable `name`, and returns its first word.
    pub fn add_view(&mut self, name: i64, bounds: ViewBounds) -> u32 {
        views::add(self.machine, name, bounds).word
    }

    /// See [`views::growing`].
    pub fn growing_view(&mut self, allowed: Range<i64>, initialised: Range<i64>) -> u32 {
        views::growing(self.machine, allowed, initialised)
    }

    pub fn flush(&mut self, chosen: impl Fn(Location) -> bool) {
        locations::flush(self.machine, chosen);
    }

    pub fn evict(&mut self, chosen: impl Fn(Location) -> bool) {
        locations::evict(self.machine, chosen);
    }

    pub fn evict_elements(&mut self, names: Facts) {
        locations::evict_elements(self.machine, names);
    }

    /// Speculates that a float is a whole number in `range`, and narrows it in every location that holds it.
    pub fn narrow_everywhere(&mut self, float: Operand, range: Facts) -> Flow<Operand> {
        let whole = Operand::whole(speculation::narrow(self.machine, float, range)?);
        let AbstractMachine { state, graph, .. } = &mut *self.machine;
        let holders = state.slots_mut().iter_mut().filter(|slot| graph.same(slot.operand.value, float.value));
        holders.for_each(|slot| slot.operand = whole);
        Ok(whole)
    }

    /// Whether a value is known not to be zero.
    pub fn is_known_nonzero(&self, value: Value) -> bool {
        self.machine.state.nonzero == Some(self.root(value))
    }

    /// A comparison that is false if either float is NaN. It is a constant if the path has made it already.
    pub fn compare_floats(&mut self, comparison: FloatComparison, a: Value, b: Value) -> Value {
        match self.machine.state.outcomes.find(self, comparison, [a, b]) {
            Some(holds) => self.int(holds.into()),
            None => self.float_compare(comparison, a, b),
        }
    }

    /// Records what a branch has shown about the top of the stack, if that is cached.
    pub fn note_top(&mut self, is_nonzero: bool) {
        let zero = self.int(0);
        let location = self.cell(Axis::Data, -1);
        let AbstractMachine { state, graph, .. } = &mut *self.machine;
        match state.slot_mut(location) {
            Some(slot) if is_nonzero => state.nonzero = Some(graph.root(slot.operand.value)),
            Some(slot) => slot.operand.value = zero,
            None => {}
        }
    }

    /// Translates `side` for when `condition` holds, and goes on for when it does not.
    pub fn fork(&mut self, condition: Value, probability: f32, side: impl FnOnce(&mut Self) -> Ended) -> Flow {
        let Some(untaken) = self.machine.branch_off(condition, probability) else { return Ok(()) };
        let has_changed_state = self.has_changed_state;
        side(self);
        self.has_changed_state = has_changed_state;
        self.machine.resume_untaken(untaken)
    }

    /// Starts a search loop, which must end by itself and leave the state alone. Returns its index, which is `start` at
    /// first, and a function that repeats the loop with another index.
    pub fn search_from(&mut self, start: Value) -> (Value, impl Fn(&mut Step, Value) -> Ended + use<>) {
        let graph = &mut self.machine.graph;
        let header = graph.new_block(None);
        graph.terminate(Terminator::Jump(header, vec![start]));
        graph.switch_to(header);
        graph.append(Statement::Finite(Finite::Search));
        let again = move |step: &mut Step, next| {
            step.machine.graph.terminate(Terminator::Jump(header, vec![next]));
            Ended
        };
        (graph.add_param(header, Type::Int, Facts::ANY), again)
    }

    /// Finishes the instruction on this path with a jump.
    pub fn goto(&mut self, target: Pc) -> Ended {
        self.machine.goto(target)
    }

    /// Finishes the instruction on this path with `rest`, and goes on to the next.
    pub fn finish_with(&mut self, rest: impl FnOnce(&mut Step) -> Flow) -> Ended {
        rest(self).err().unwrap_or_else(|| self.goto(self.pc().next()))
    }

    /// Finishes the instruction by leaving the region for a target that is known only at run time.
    pub fn link_to(&mut self, target: Value) -> Ended {
        links::computed_jump(self.machine, target)
    }
}

/// These methods are guards: they may resume the interpreter at this instruction, or treat it as a fault.
impl<'a> Step<'_, 'a> {
    #[track_caller]
    fn guarding(&mut self) -> &mut AbstractMachine<'a> {
        debug_assert!(!self.has_changed_state, "the instruction at {} guards after a change", self.pc());
        self.machine
    }

    /// Makes sure that the position could move by `distance`.
    pub fn check_bounds(&mut self, axis: Axis, distance: i64) {
        bounds::check(self.guarding(), axis, distance);
    }

    /// The instruction faults unless there are `count` cells below the position.
    pub fn require_cells(&mut self, axis: Axis, count: i64) -> Flow {
        faults::require_cells(self.guarding(), axis, count)
    }

    /// What a location holds, in the representation that is speculated for it. The bounds of a cell must have been
    /// checked.
    pub fn get(&mut self, location: Location) -> Flow<Operand> {
        locations::get(self.guarding(), location)
    }

    /// The value `depth` cells down the stack, counting the top as 1.
    pub fn peek(&mut self, depth: i64) -> Flow<Operand> {
        self.get(self.cell(Axis::Data, -depth))
    }

    /// The top `N` values, deepest first, which stay on the stack.
    pub fn operands<const N: usize>(&mut self) -> Flow<[Operand; N]> {
        self.require_cells(Axis::Data, N as i64)?;
        let mut operands = [Operand::word(Value::CONTEXT); N];
        for (operand, depth) in operands.iter_mut().rev().zip(1..) {
            *operand = self.peek(depth)?;
        }
        Ok(operands)
    }

    pub fn guard(&mut self, holds: Value, cause: Cause) -> Flow {
        self.guarding().guard(holds, cause)
    }

    pub fn guard_equal(&mut self, a: Value, b: Value, cause: Cause) -> Flow {
        self.guarding().guard_equal(a, b, cause)
    }

    pub fn guard_range(&mut self, value: Value, range: Facts, cause: Cause) -> Flow<Value> {
        self.guarding().guard_range(value, range, cause)
    }

    /// Speculates that a float is a whole number in `range`.
    pub fn narrow(&mut self, operand: Operand, range: Facts) -> Flow<Value> {
        speculation::narrow(self.guarding(), operand, range)
    }

    /// Guards that `integer` converts to the float with these bits.
    pub fn guard_round_trip(&mut self, integer: Value, bits: Value) -> Flow {
        speculation::guard_round_trip(self.guarding(), integer, bits, Cause::Type)
    }

    /// Speculates that a typed cell has this tag.
    pub fn untag(&mut self, cell: Operand, tag: u32) -> Flow<Operand> {
        speculation::untag(self.guarding(), cell, tag)
    }

    /// Guards that a cell of the tape can take `value`.
    pub fn fit_to_tape(&mut self, value: Value) -> Flow<Value> {
        speculation::fit_to_tape(self.guarding(), value)
    }

    /// Unless `holds`, the interpreter carries out the instruction.
    pub fn interpret_unless(&mut self, holds: Value, cause: Cause) -> Flow {
        faults::interpret_unless(self.guarding(), holds, cause)
    }

    /// The instruction faults unless `holds`.
    pub fn fault_unless(&mut self, holds: Value) -> Flow {
        faults::fault_unless(self.guarding(), holds)
    }

    /// Guards that there are enough steps left for the instruction to stand for `extra` more.
    pub fn check_extra_steps(&mut self, extra: Value) {
        counting::check_extra_steps(self.guarding(), extra);
    }

    /// This must come before a helper that changes the machine, since such a call does not count as a change.
    pub fn check_watches(&mut self) {
        triggers::check_watches(self.guarding(), None);
    }

    /// See [`triggers::check_unwatched`].
    pub fn check_unwatched(&mut self, axis: Axis, distances: Range<i64>, is_idle: Value) {
        triggers::check_unwatched(self.guarding(), axis, distances, is_idle);
    }

    /// The instruction is certain to fault.
    pub fn fault(&mut self) -> Ended {
        faults::fault(self.guarding())
    }

    pub fn leave(&mut self, cause: Cause) -> Ended {
        self.guarding().leave(cause)
    }
}

/// These methods change the state.
impl<'a> Step<'_, 'a> {
    fn changing(&mut self) -> &mut AbstractMachine<'a> {
        self.begin_changes(None);
        self.machine
    }

    fn begin_changes(&mut self, replacement: Option<triggers::Replacement>) {
        if !std::mem::replace(&mut self.has_changed_state, true) {
            triggers::check_watches(self.machine, replacement);
        }
    }

    pub fn set(&mut self, location: Location, operand: Operand) {
        locations::set(self.changing(), location, operand);
    }

    /// Updates a cached location after a store to memory that may have changed it.
    pub fn update(&mut self, slot: Slot, value: Value) {
        locations::cache(self.changing(), slot.location, Operand { value, ..slot.operand }, slot.dirty);
    }

    pub fn set_field(&mut self, field: Field, value: Value) {
        self.set(Location::Field(field), Operand::word(value));
    }

    /// Pushes on an axis that is known to have room.
    pub fn put_on(&mut self, axis: Axis, operand: Operand) {
        locations::put_on(self.changing(), axis, operand);
    }

    pub fn discard_on(&mut self, axis: Axis, count: i64) {
        self.changing().state.discard(axis, count);
    }

    pub fn put(&mut self, operand: Operand) {
        self.put_on(Axis::Data, operand);
    }

    pub fn discard(&mut self, count: i64) {
        self.discard_on(Axis::Data, count);
    }

    /// This checks for room, so it must be the instruction's first change.
    pub fn push(&mut self, operand: Operand) {
        self.check_bounds(Axis::Data, 1);
        self.replace(0, operand);
    }

    pub fn replace(&mut self, count: i64, result: Operand) {
        self.replace_with_all(count, &[result]);
    }

    /// If this is the instruction's first change, it must be its only one to the stack.
    pub fn replace_with_all(&mut self, count: i64, results: &[Operand]) {
        self.begin_changes(Some((count, results)));
        if count > 0 {
            self.discard(count);
        }
        results.iter().for_each(|&result| self.put(result));
    }

    /// Moves a position whose bounds have been checked, and leaves the cells alone.
    pub fn move_by(&mut self, axis: Axis, distance: i64) {
        self.changing().state.position_mut(axis).offset += distance;
    }

    /// Counts the steps of the instructions that this one stands for. They must be among the checked steps.
    pub fn spend_steps(&mut self, steps: u32) {
        counting::spend_steps(self.changing(), steps);
    }

    /// Counts steps that have been [checked](Self::check_extra_steps) separately.
    pub fn spend_extra_steps(&mut self, extra: Value) {
        counting::spend_extra_steps(self.changing(), extra);
    }

    pub fn count_jump(&mut self, jump: Jump, times: Value) {
        counting::count_jump(self.changing(), jump, times);
    }

    /// Adds cells at the bottom of the stack or takes them away.
    pub fn move_base(&mut self, cells: i64) {
        locations::move_base(self.changing(), cells);
    }

    pub fn store(&mut self, access: Access, address: Value, offset: i32, value: Value) {
        self.changing().graph.store(access, address, offset, value);
    }

    pub fn store_cell(&mut self, buffer: Buffer, address: Value, offset: i32, operand: Operand) {
        locations::store_cell(self.changing(), buffer, address, offset, operand);
    }

    /// Calls a helper that takes the next random number.
    pub fn draw(&mut self, helper: Helper, facts: Facts) -> Value {
        self.changing().graph.call_with_context(helper, &[], facts)
    }

    /// Calls the interpreter for the whole instruction.
    pub fn interpret(&mut self) -> Flow {
        let result = faults::interpret(self.guarding());
        self.has_changed_state = true;
        result
    }
}
