//! If-conversion: turns a short diamond into straight-line code and selects.
//!
//! A branch that follows the data, such as odd against even, is mispredicted half the time, and each miss costs more
//! than both arms together. So both arms move to before the branch, without the facts that its test had shown.
//!
//! What an arm does is predicated on its being the chosen one. Otherwise its guards pass, its one rare exit is not
//! taken, and its stores change nothing.

use super::division::expand_divisions_in;
use crate::abi::Field;
use crate::config::Pass;
use crate::ssa::{Access, Binary, Block, Graph, Node, RARE, Statement, Terminator, Type, Value};
use smallvec::SmallVec;

/// The most operations in both arms of a diamond that is converted.
const MAX_COST: usize = 28;
/// Up to this cost, a diamond is converted however predictable its branch is.
const FREE_COST: usize = 3;
/// How many operations deep [`loads_by_choice`] searches.
const SEARCH_DEPTH: u32 = 4;

/// An arm is one block, or two if a rare exit leaves between them.
type Arm = SmallVec<[Block; 2]>;

struct Diamond {
    split: Block,
    arms: [Arm; 2],
    condition: Value,
    targets: [Block; 2],
}

impl Diamond {
    fn worth_converting(graph: &Graph, ends: [Block; 2], choices: &[[Value; 2]]) -> Option<Self> {
        if !graph.is_enabled(Pass::IfConversion) {
            return None;
        }
        let [first, second] = ends.map(|end| ancestors(graph, end));
        let split = *first.iter().find(|block| second.contains(block))?;
        let arms = [first, second].map(|chain| chain.into_iter().take_while(|&block| block != split).collect::<Arm>());
        let arms = arms.map(|arm| arm.into_iter().rev().collect::<Arm>());
        let Terminator::Branch { condition, targets, probability } = graph.block(split).terminator else { return None };
        let is_predictable = probability.min(1.0 - probability) < RARE;
        let free_cost = if loads_by_choice(graph, condition, choices) { 0 } else { FREE_COST };
        // x86-64 selects a float by way of the integer unit.
        let selects: usize = choices.iter().map(|&[a, _]| if graph.type_of(a) == Type::Float { 4 } else { 1 }).sum();
        let affordable = if is_predictable { free_cost } else { MAX_COST };
        if cost(graph, &arms[0])? + cost(graph, &arms[1])? + selects > affordable {
            return None;
        }

        Some(Self { split, arms, condition, targets })
    }
}

/// Whether the condition loads from an index that it also chooses, as in a search for a minimum. With a select, each
/// iteration's load would have to wait for the one before.
fn loads_by_choice(graph: &Graph, condition: Value, choices: &[[Value; 2]]) -> bool {
    let is_chosen = |value| choices.as_flattened().iter().any(|&choice| graph.same(choice, value));
    depends_on(graph, condition, SEARCH_DEPTH, &|value| match graph.node(value) {
        Node::Load { access: Access::Word(_), address, .. } => depends_on(graph, address, SEARCH_DEPTH, &is_chosen),
        _ => false,
    })
}

fn depends_on(graph: &Graph, value: Value, depth: u32, is_sought: &impl Fn(Value) -> bool) -> bool {
    let mut operands = graph.node(value).operands();
    is_sought(value) || (depth > 0 && operands.any(|operand| depends_on(graph, operand, depth - 1, is_sought)))
}

/// Whether the diamond would be converted, if that took one select of integers.
pub fn would_convert(graph: &Graph, ends: [Block; 2]) -> bool {
    Diamond::worth_converting(graph, ends, &[[Value::CONTEXT; 2]]).is_some()
}

/// Converts the diamond whose arms end in the open blocks `ends`, if that pays. The code then goes on in the current
/// block.
///
/// Each of `choices` has a value from each arm. Returns a select for each.
pub fn convert(graph: &mut Graph, ends: [Block; 2], choices: &[[Value; 2]]) -> Option<Vec<Value>> {
    let Diamond { split, arms, condition, targets } = Diamond::worth_converting(graph, ends, choices)?;
    arms.iter().flatten().for_each(|&block| expand_divisions_in(graph, block));
    let known = if arms.iter().all(|arm| has_store(graph, arm)) { Vec::new() } else { last_loads(graph, split) };
    graph.switch_to(split);
    graph.terminate(Terminator::Open);
    let opposite = graph.not(condition);
    let (in_first, in_second) = if arms[0][0] == targets[1] { (condition, opposite) } else { (opposite, condition) };
    let rare_exits = [run_always(graph, &arms[0], in_second, &known), run_always(graph, &arms[1], in_first, &known)];
    let is_in_arm = |block| arms.iter().any(|arm| arm.contains(&block));
    let select = |choice: &[Value; 2]| {
        // Whichever arm is chosen, that arm's facts are true of the result.
        let facts = graph.facts(choice[0]).join(graph.facts(choice[1]));
        let arms = choice.map(|value| graph.without_refinement(value, is_in_arm));
        graph.select_with_facts(in_first, arms, facts)
    };
    let selects = choices.iter().map(select).collect();
    // A rare exit is taken only from the chosen arm, so all that was known there still holds in it.
    rare_exits.into_iter().flatten().for_each(|(rare_exit, refinements)| graph.establish_in(rare_exit, &refinements));
    Some(selects)
}

/// The block and its nearest ancestors, which are enough to reach the branch at the top of a diamond.
fn ancestors(graph: &Graph, block: Block) -> SmallVec<[Block; 3]> {
    std::iter::successors(Some(block), |&block| graph.block(block).parent).take(3).collect()
}

/// The work in an arm. It is `None` if the arm cannot be predicated.
fn cost(graph: &Graph, arm: &[Block]) -> Option<usize> {
    let of_statement = |statement: &Statement| match *statement {
        Statement::Define(value) => match graph.node(value) {
            Node::Load { access: Access::Field(_) | Access::ViewBase | Access::ViewBound | Access::Count, .. } => {
                Some(1)
            }
            node => (node.is_pure() && !graph.can_trap(node)).then_some(1),
        },
        Statement::Guard { .. } => Some(2),
        Statement::Store { access: Access::Word(_) | Access::Float(_), .. } => Some(4),
        Statement::Refine(_) | Statement::Store { access: Access::Count, .. } => Some(0),
        Statement::Store { .. } | Statement::Reserved(_) | Statement::Finite(_) => None,
    };
    let rare_exit = match graph.block(*arm.first()?).terminator {
        Terminator::Branch { targets, probability, .. } => {
            (arm.get(1) == Some(&targets[0]) && probability < RARE).then_some(2)?
        }
        _ => 0,
    };
    Some(rare_exit + statements(graph, arm).map(of_statement).sum::<Option<usize>>()?)
}

fn statements<'a>(graph: &'a Graph, arm: &'a [Block]) -> impl Iterator<Item = &'a Statement> {
    arm.iter().flat_map(|&block| &graph.block(block).statements)
}

fn has_store(graph: &Graph, arm: &[Block]) -> bool {
    statements(graph, arm).any(|statement| matches!(statement, Statement::Store { .. }))
}

/// The loads that no store follows in `block`.
fn last_loads(graph: &Graph, block: Block) -> Vec<Value> {
    let mut loads = Vec::new();
    for statement in graph.block(block).statements.iter().rev() {
        match *statement {
            Statement::Define(value) if matches!(graph.node(value), Node::Load { .. }) => loads.push(value),
            Statement::Define(value) if graph.node(value).is_pure() => {}
            Statement::Refine(_) | Statement::Guard { .. } | Statement::Reserved(_) => {}
            _ => break,
        }
    }
    loads
}

/// The one of `loads` that read the word at this address.
fn load_of(graph: &Graph, loads: &[Value], address: Value, offset: i32) -> Option<Value> {
    loads.iter().copied().find(|&load| match graph.node(load) {
        Node::Load { access: Access::Word(_), address: read_address, offset: read_offset, .. } => {
            read_offset == offset && graph.are_equivalent(read_address, address)
        }
        _ => false,
    })
}

/// Moves an arm's code to the current block, predicated so that it neither leaves nor changes memory when `idle` holds.
/// Memory must still hold what the `known` loads have read.
///
/// Returns the arm's rare exit, if it has one, with the refinements that led up to it.
fn run_always(graph: &mut Graph, arm: &[Block], idle: Value, known: &[Value]) -> Option<(Block, Vec<Value>)> {
    let is_arm = |block| arm.contains(&block);
    let left_behind = move_statements(graph, arm[0], is_arm, idle, known);
    let Terminator::Branch { condition, targets: [rest, rare_exit], probability } = graph.block(arm[0]).terminator
    else {
        return None;
    };
    let condition = graph.without_refinement(condition, is_arm);
    let is_chosen = graph.not(idle);
    let condition = graph.binary(Binary::And, condition, is_chosen);
    let from = graph.current();
    let next = graph.new_block(Some(from));
    graph.terminate(Terminator::Branch { condition, targets: [next, rare_exit], probability });
    graph.switch_to(next);
    move_statements(graph, rest, is_arm, idle, known);
    graph.block_mut(rare_exit).parent = Some(from);
    Some((rare_exit, left_behind))
}

/// Returns the refinements that stay behind.
fn move_statements(
    graph: &mut Graph,
    block: Block,
    is_arm: impl Fn(Block) -> bool + Copy,
    idle: Value,
    known: &[Value],
) -> Vec<Value> {
    let mut left_behind = Vec::new();
    for statement in std::mem::take(&mut graph.block_mut(block).statements) {
        match statement {
            Statement::Define(value) => left_behind.extend(graph.hoist_definition(value, is_arm).map(|_| value)),
            Statement::Refine(value) => left_behind.push(value),
            Statement::Guard { holds, exit } => {
                let holds = graph.without_refinement(holds, is_arm);
                let holds = graph.binary(Binary::Or, holds, idle);
                graph.append(Statement::Guard { holds, exit });
            }
            Statement::Store { access, address, offset, value } => {
                let [address, value] = [address, value].map(|operand| graph.without_refinement(operand, is_arm));
                let [address, value] = harmless_when(graph, idle, access, [address, value], offset, known);
                graph.store(access, address, offset, value);
            }
            Statement::Reserved(_) | Statement::Finite(_) => unreachable!("such an arm has no cost"),
        }
    }
    left_behind
}

/// Predicates a store: returns an address and a value with which it changes nothing when `idle` holds.
fn harmless_when(
    graph: &mut Graph,
    idle: Value,
    access: Access,
    [address, value]: [Value; 2],
    offset: i32,
    known: &[Value],
) -> [Value; 2] {
    match access {
        Access::Count => {
            let Node::Binary(Binary::Add, before, times) = graph.node(value) else {
                unreachable!("a count is only added to")
            };
            let zero = graph.int(0);
            let times = graph.select(idle, zero, times);
            [address, graph.compute(Node::Binary(Binary::Add, before, times))]
        }
        // Storing the old value again is better, since later loads would have to wait for an address that is selected.
        Access::Word(_) if let Some(old) = load_of(graph, known, address, offset) => {
            [address, graph.select(idle, old, value)]
        }
        _ => {
            let nowhere = graph.binary_with(Binary::Add, Value::CONTEXT, (Field::Nowhere.offset() - offset).into());
            [graph.select(idle, nowhere, address), value]
        }
    }
}
