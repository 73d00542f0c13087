//! Turns a short two-way branch into straight code and selects.
//!
//! A branch that follows the data, such as odd against even, is mispredicted half the time, and each miss costs more
//! than both arms together. So both arms run. An *arm* is the chain of blocks from the branch to the join. Its guards,
//! and its rare ways out, are made to pass whenever the other arm is the chosen one, and its stores then change nothing.

use crate::field::Field;
use crate::graph::{Access, Binary, Block, Facts, Graph, Node, Statement, Terminator, Type, Value};
use crate::tuning::Tuning;

/// The longest arm, in blocks.
const ARM_BLOCKS: usize = 6;
/// How many operations back a condition is searched for a load, and the load's address for a chosen value.
const SEARCH_DEPTH: u32 = 4;

struct Diamond {
    split: Block,
    arms: [Vec<Block>; 2],
    condition: Value,
    ways: [Block; 2],
}

impl Diamond {
    fn worth_flattening(graph: &Graph, ends: [Block; 2], choices: &[[Value; 2]], tuning: &Tuning) -> Option<Self> {
        let [first, second] = ends.map(|end| ancestors(graph, end));
        let split = *first.iter().find(|block| second.contains(block))?;
        let arms = [first, second].map(|mut chain| {
            chain.truncate(chain.iter().position(|&block| block == split).unwrap_or(0));
            chain.reverse();
            chain
        });
        let Terminator::Branch { condition, ways, odds } = graph.block(split).terminator else { return None };
        let is_predictable = odds.min(1.0 - odds) < tuning.rare;
        let free_cost = if loads_by_choice(graph, condition, choices) { 0 } else { tuning.free_select_cost };
        // x86-64 selects a float by way of the integer unit.
        let selects: usize = choices.iter().map(|&[a, _]| if graph.type_of(a) == Type::Float { 4 } else { 1 }).sum();
        let affordable = if is_predictable { free_cost } else { tuning.select_cost };
        if cost(graph, &arms[0], tuning)? + cost(graph, &arms[1], tuning)? + selects > affordable {
            return None;
        }

        Some(Self { split, arms, condition, ways })
    }
}

/// Whether the condition reads memory at an index that it also chooses, as in a search for the least. With a select,
/// each round's load would wait for the last round's.
fn loads_by_choice(graph: &Graph, condition: Value, choices: &[[Value; 2]]) -> bool {
    let is_chosen = |value| choices.as_flattened().iter().any(|&choice| graph.same(choice, value));
    depends_on(graph, condition, SEARCH_DEPTH, &|value| match graph.node(value) {
        Node::Load { access: Access::Word, address, .. } => depends_on(graph, address, SEARCH_DEPTH, &is_chosen),
        _ => false,
    })
}

fn depends_on(graph: &Graph, value: Value, depth: u32, is_sought: &impl Fn(Value) -> bool) -> bool {
    let mut operands = graph.node(value).operands();
    is_sought(value) || (depth > 0 && operands.any(|operand| depends_on(graph, operand, depth - 1, is_sought)))
}

/// Whether the branch would go, if that took one select of integers.
pub fn would_flatten(graph: &Graph, ends: [Block; 2], tuning: &Tuning) -> bool {
    Diamond::worth_flattening(graph, ends, &[[Graph::CONTEXT; 2]], tuning).is_some()
}

/// If the open blocks `ends` close the two arms of a branch that is better without, runs one after the other.
/// That takes a select for each of `choices`. Returns the condition under which `ends[0]` would have been reached; the code goes
/// on in the current block.
pub fn flatten(graph: &mut Graph, ends: [Block; 2], choices: &[[Value; 2]], tuning: &Tuning) -> Option<Value> {
    let Diamond { split, arms, condition, ways } = Diamond::worth_flattening(graph, ends, choices, tuning)?;
    graph.switch_to(split);
    let opposite = graph.not(condition);
    let (in_first, in_second) = if arms[0][0] == ways[1] { (condition, opposite) } else { (opposite, condition) };
    let known = if arms.iter().all(|arm| has_store(graph, arm)) { Vec::new() } else { last_loads(graph, split) };
    excuse(graph, &arms[0], in_second, &known);
    excuse(graph, &arms[1], in_first, &known);
    for (from, to) in [(split, arms[0][0]), (ends[0], arms[1][0])] {
        graph.block_mut(from).terminator = Terminator::Jump(to, Vec::new());
        graph.block_mut(to).parent = Some(from);
    }
    graph.switch_to(ends[1]);
    Some(in_first)
}

fn ancestors(graph: &Graph, block: Block) -> Vec<Block> {
    std::iter::successors(Some(block), |&block| graph.block(block).parent).take(ARM_BLOCKS + 1).collect()
}

/// The work in an arm; `None` if it must not run unless it is chosen.
fn cost(graph: &Graph, arm: &[Block], tuning: &Tuning) -> Option<usize> {
    let mut total = 0;
    for (index, &block) in arm.iter().enumerate() {
        let data = graph.block(block);
        for statement in &data.statements {
            total += match *statement {
                Statement::Define(value) => match graph.node(value) {
                    Node::Load {
                        access: Access::Field(_) | Access::Window | Access::Follower | Access::Count, ..
                    } => 1,
                    node if graph.can_trap(node) => return None,
                    node => node.is_pure().then_some(1)?,
                },
                Statement::Guard { .. } => 2,
                Statement::Store { access: Access::Word | Access::Float, .. } => 4,
                Statement::Store { access: Access::Count, .. } => 0,
                Statement::Store { .. } | Statement::Reserved(_) | Statement::Finite(_) => return None,
            };
        }
        if let Terminator::Branch { ways, odds, .. } = data.terminator {
            let rarely_leaves = Some(&ways[0]) == arm.get(index + 1) && odds < tuning.rare;
            total += rarely_leaves.then_some(2)?;
        }
    }
    (!arm.is_empty()).then_some(total)
}

fn has_store(graph: &Graph, arm: &[Block]) -> bool {
    let mut statements = arm.iter().flat_map(|&block| &graph.block(block).statements);
    statements.any(|statement| matches!(statement, Statement::Store { .. }))
}

/// The loads whose values are still in memory at the end of `block`.
fn last_loads(graph: &Graph, block: Block) -> Vec<Value> {
    let mut loads = Vec::new();
    for statement in graph.block(block).statements.iter().rev() {
        match *statement {
            Statement::Define(value) if matches!(graph.node(value), Node::Load { .. }) => loads.push(value),
            Statement::Define(value) if graph.node(value).is_pure() => {}
            Statement::Guard { .. } | Statement::Reserved(_) => {}
            _ => break,
        }
    }
    loads
}

/// The one of `loads` that read the word at this address.
fn load_of(graph: &Graph, loads: &[Value], address: Value, offset: i32) -> Option<Value> {
    loads.iter().copied().find(|&load| match graph.node(load) {
        Node::Load { access: Access::Word, address: read_address, offset: read_offset, .. } => {
            read_offset == offset && graph.are_equivalent(read_address, address)
        }
        _ => false,
    })
}

/// Keeps control inside `arm`, and memory as it is, whenever `idle` holds. Memory has what the `known` loads read.
fn excuse(graph: &mut Graph, arm: &[Block], idle: Value, known: &[Value]) {
    for &block in arm {
        for mut statement in graph.rewrite(block) {
            match &mut statement {
                Statement::Guard { holds, .. } => *holds = graph.binary(Binary::Or, *holds, idle),
                Statement::Store { access: Access::Count, value, .. } => {
                    let Node::Binary(Binary::Add, before, times) = graph.node(*value) else {
                        unreachable!("a count is only added to")
                    };
                    let zero = graph.int(0);
                    let times = graph.select(idle, zero, times);
                    *value = graph.define(Node::Binary(Binary::Add, before, times), Type::Int, Facts::ANY);
                }
                // Later loads would have to wait for an address that is selected.
                Statement::Store { access: Access::Word, address, offset, value }
                    if let Some(old) = load_of(graph, known, *address, *offset) =>
                {
                    *value = graph.select(idle, old, *value);
                }
                Statement::Store { address, offset, .. } => {
                    let nowhere =
                        graph.binary_with(Binary::Add, Graph::CONTEXT, (Field::Nowhere.offset() - *offset).into());
                    *address = graph.select(idle, nowhere, *address);
                }
                _ => {}
            }
            graph.append(statement);
        }
        if let Terminator::Branch { condition, ways, odds } = graph.block(block).terminator {
            let is_chosen = graph.not(idle);
            let condition = graph.binary(Binary::And, condition, is_chosen);
            graph.terminate(Terminator::Branch { condition, ways, odds });
        }
    }
}
