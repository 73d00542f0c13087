//! Checks what lowering takes for granted about a finished graph. Debug builds and checked code run it on every region.

use super::cfg::Cfg;
use super::{Access, Block, Graph, Node, Statement, Terminator, Type, Value};

type Verdict = Result<(), String>;

/// Describes the first flaw in `graph`, if it has one.
pub fn verify(graph: &Graph) -> Verdict {
    let cfg = Cfg::of(graph);
    let is_defined = vec![false; graph.value_count()];
    let mut is_ahead = vec![false; graph.block_count()];
    cfg.blocks.iter().flat_map(|&block| graph.block(block).exits()).for_each(|exit| is_ahead[exit.index()] = true);
    Walk { graph, is_defined, is_ahead }.run(&cfg)?;
    every_cycle_can_be_stopped(graph, &cfg)
}

/// Walks down the dominator tree, and so knows which definitions dominate each point.
struct Walk<'a> {
    graph: &'a Graph,
    is_defined: Vec<bool>,
    /// For each side exit, whether its guard has not been passed at this point.
    is_ahead: Vec<bool>,
}

enum Task {
    Enter(Block),
    Check(Block, Statement),
    CheckEnd(Block),
    Leave(Block),
}

impl Walk<'_> {
    fn run(mut self, cfg: &Cfg) -> Verdict {
        let mut children = vec![Vec::new(); self.graph.block_count()];
        cfg.blocks[1..].iter().for_each(|&block| children[cfg.dominator(block).index()].push(block));
        let mut tasks = vec![Task::Enter(Block::ENTRY)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Enter(block) => {
                    self.edge(block)?;
                    self.graph.block(block).params.iter().for_each(|param| self.is_defined[param.index()] = true);
                    tasks.extend(self.tasks_of(block, &children[block.index()]).into_iter().rev());
                }
                Task::Check(block, statement) => {
                    self.statement(block, statement).map_err(|flaw| format!("{block}: {flaw}"))?
                }
                Task::CheckEnd(block) => self.terminator(block).map_err(|flaw| format!("{block}: {flaw}"))?,
                Task::Leave(block) => self.forget_definitions(block),
            }
        }
        Ok(())
    }

    /// A guard leaves in the middle of its block, so its exit is visited from there.
    fn tasks_of(&self, block: Block, children: &[Block]) -> Vec<Task> {
        let mut unvisited: rustc_hash::FxHashSet<Block> = children.iter().copied().collect();
        let mut tasks = Vec::new();
        for &statement in &self.graph.block(block).statements {
            tasks.push(Task::Check(block, statement));
            if let Statement::Guard { exit, .. } = statement {
                tasks.extend(unvisited.take(&exit).map(Task::Enter));
            }
        }
        tasks.push(Task::CheckEnd(block));
        tasks.extend(children.iter().copied().filter(|child| unvisited.contains(child)).map(Task::Enter));
        tasks.push(Task::Leave(block));
        tasks
    }

    fn forget_definitions(&mut self, block: Block) {
        let data = self.graph.block(block);
        data.params.iter().for_each(|param| self.is_defined[param.index()] = false);
        for statement in &data.statements {
            match statement {
                Statement::Define(value) | Statement::Refine(value) => self.is_defined[value.index()] = false,
                Statement::Guard { exit, .. } => self.is_ahead[exit.index()] = true,
                _ => {}
            }
        }
    }

    /// The refinements in a branch's target rest on that branch, so it must still be there.
    fn edge(&self, block: Block) -> Verdict {
        let Some(parent) = self.graph.block(block).parent else { return Ok(()) };
        match self.graph.block(parent).terminator {
            Terminator::Branch { targets, .. } if targets.contains(&block) => Ok(()),
            _ => Err(format!("{block} has lost the branch that led to it")),
        }
    }

    fn refinement(&mut self, block: Block, value: Value) -> Verdict {
        let point = self.graph.point(value);
        if point.block != block {
            return Err(format!("the facts of {value} were established in {}", point.block));
        }
        if point.guard.is_some_and(|exit| self.is_ahead[exit.index()]) {
            return Err(format!("the facts of {value} come before their guard"));
        }
        self.is_defined[value.index()] = true;
        self.operand(self.graph.root(value), self.graph.type_of(value))
    }

    fn operand(&self, value: Value, expected: Type) -> Verdict {
        let is_root = self.graph.root(value) == value;
        let is_literal = is_root && matches!(self.graph.node(value), Node::Int(_) | Node::Float(_));
        if !is_literal && !self.is_defined[value.index()] {
            let what = if is_root { "definition" } else { "refinement" };
            return Err(format!("the {what} of {value} does not dominate its use"));
        }
        match self.graph.type_of(value) {
            found if found == expected => Ok(()),
            found => Err(format!("{value} is of type {found:?}, not {expected:?}")),
        }
    }

    fn operands(&self, values: &[Value], expected: &[Type]) -> Verdict {
        if values.len() != expected.len() {
            return Err(format!("{} values are passed in place of {}", values.len(), expected.len()));
        }
        values.iter().zip(expected).try_for_each(|(&value, &ty)| self.operand(value, ty))
    }

    fn statement(&mut self, block: Block, statement: Statement) -> Verdict {
        match statement {
            Statement::Define(value) => {
                let node = self.graph.node(value);
                let (params, result) = signature(node, self.graph.type_of(value))?;
                self.operands(&node.operands().collect::<Vec<_>>(), params)?;
                self.is_defined[value.index()] = true;
                self.operand(value, result)
            }
            Statement::Refine(value) => self.refinement(block, value),
            Statement::Store { access, address, value, .. } => {
                let stored = if access == Access::Scratch { self.graph.type_of(value) } else { access.value_type() };
                self.operands(&[address, value], &[Type::Int, stored])
            }
            Statement::Guard { holds, exit } => {
                self.is_ahead[exit.index()] = false;
                self.conditional_edges(holds, &[exit])
            }
            Statement::Reserved(_) => Err("a bounds check was never placed".into()),
            Statement::Finite(_) => Ok(()),
        }
    }

    fn conditional_edges(&self, condition: Value, targets: &[Block]) -> Verdict {
        if targets.iter().any(|&target| !self.graph.block(target).params.is_empty()) {
            return Err("a conditional edge leads to parameters".into());
        }
        self.operand(condition, Type::Int)
    }

    fn terminator(&self, block: Block) -> Verdict {
        match &self.graph.block(block).terminator {
            Terminator::Open => Err("it is not closed".into()),
            Terminator::Jump(target, args) => {
                let params = &self.graph.block(*target).params;
                self.operands(args, &params.iter().map(|&param| self.graph.type_of(param)).collect::<Vec<_>>())
            }
            Terminator::Branch { condition, targets, .. } => self.conditional_edges(*condition, targets),
            Terminator::Switch { table, targets, .. } if table.iter().any(|&case| case as usize >= targets.len()) => {
                Err("a case has no target".into())
            }
            Terminator::Switch { index, targets, .. } => self.conditional_edges(*index, targets),
            Terminator::Return(_) | Terminator::Link { .. } | Terminator::Call { .. } => {
                self.graph.block(block).control_operands().try_for_each(|value| self.operand(value, Type::Int))
            }
            Terminator::Leave(_) => Ok(()),
        }
    }
}

/// The types of the operands and of the result, for a node whose value is said to be of type `stated`.
fn signature(node: Node, stated: Type) -> Result<(&'static [Type], Type), String> {
    use Type::{Float, Int};
    Ok(match node {
        Node::Int(_) | Node::Float(_) | Node::Param | Node::Refine(_) => {
            return Err(format!("{node:?} is a statement"));
        }
        Node::Binary(..) | Node::Compare(..) | Node::ProductFits(..) => (&[Int, Int], Int),
        Node::StackPointer => (&[], Int),
        Node::Wrap32(_) => (&[Int], Int),
        Node::Select(..) if stated == Float => (&[Int, Float, Float], Float),
        Node::Select(..) => (&[Int, Int, Int], Int),
        Node::FloatBinary(..) => (&[Float, Float], Float),
        Node::FloatUnary(..) => (&[Float], Float),
        Node::FloatCompare(..) => (&[Float, Float], Int),
        Node::IntToFloat(_) | Node::FloatFromBits(_) => (&[Int], Float),
        Node::FloatToInt(_) | Node::FloatBits(_) => (&[Float], Int),
        Node::Load { access, .. } => (&[Int], access.value_type()),
        Node::Call { helper, .. } => (helper.signature().params, helper.signature().result),
    })
}

/// Removes the blocks that can stop a cycle, and then every block with no predecessor left. Any remainder holds a
/// cycle.
fn every_cycle_can_be_stopped(graph: &Graph, cfg: &Cfg) -> Verdict {
    let mut edges_in = vec![0; graph.block_count()];
    let mut removed = Vec::new();
    for &block in &cfg.blocks {
        if block == Block::ENTRY || stops_cycles(graph, block) {
            removed.push(block);
        } else {
            edges_in[block.index()] = cfg.predecessors(block).len();
        }
    }
    while let Some(block) = removed.pop() {
        for successor in graph.block(block).successors() {
            let targets = &mut edges_in[successor.index()];
            removed.extend((*targets == 1).then_some(successor));
            *targets = targets.saturating_sub(1);
        }
    }
    match cfg.blocks.iter().find(|block| edges_in[block.index()] > 0) {
        Some(block) => Err(format!("{block} is on a cycle that cannot be stopped")),
        None => Ok(()),
    }
}

fn stops_cycles(graph: &Graph, block: Block) -> bool {
    let is_flag = |value| matches!(graph.node(value), Node::Load { access: Access::Flag, .. });
    graph.block(block).statements.iter().any(|statement| match *statement {
        Statement::Guard { holds, .. } => graph.node(holds).operands().any(is_flag),
        Statement::Finite(_) => true,
        _ => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ssa::{Buffer, Facts, Finite};

    fn flaw(build: impl FnOnce(&mut Graph)) -> String {
        let mut graph = Graph::new(Default::default());
        build(&mut graph);
        verify(&graph).err().unwrap_or_default()
    }

    fn word(graph: &mut Graph) -> Value {
        graph.load(Access::Scratch, Value::CONTEXT, 0, Facts::ANY)
    }

    fn store_and_leave(graph: &mut Graph, block: Block, value: Value) {
        graph.switch_to(block);
        graph.store(Access::Word(Buffer::Stack), Value::CONTEXT, 0, value);
        graph.terminate(Terminator::Leave(0));
    }

    #[test]
    fn a_block_must_be_closed() {
        assert!(flaw(|_| {}).contains("not closed"));
        assert_eq!(flaw(|graph| graph.terminate(Terminator::Leave(0))), "");
    }

    #[test]
    fn one_edge_cannot_use_what_the_other_defines() {
        let flaw = flaw(|graph| {
            let targets = [graph.new_block(None), graph.new_block(None)];
            graph.terminate(Terminator::Branch { condition: Value::CONTEXT, targets, probability: 0.5 });
            graph.switch_to(targets[0]);
            let value = word(graph);
            targets.into_iter().for_each(|edge| store_and_leave(graph, edge, value));
        });
        assert!(flaw.contains("does not dominate"), "{flaw}");
    }

    #[test]
    fn an_exit_sees_only_what_comes_before_its_guard() {
        let flaws = [0, 1].map(|used| {
            flaw(|graph| {
                let exit = graph.new_block(None);
                let before = word(graph);
                graph.append(Statement::Guard { holds: before, exit });
                let after = word(graph);
                graph.terminate(Terminator::Leave(0));
                store_and_leave(graph, exit, [before, after][used]);
            })
        });
        assert!(flaws[0].is_empty() && flaws[1].contains("does not dominate"), "{flaws:?}");
    }

    /// Branches on a word. Returns the targets, and a refinement of the word in the second.
    fn refined_on_an_edge(graph: &mut Graph) -> ([Block; 2], Value) {
        let tested = word(graph);
        let targets = [(); 2].map(|()| graph.new_block(Some(Block::ENTRY)));
        graph.terminate(Terminator::Branch { condition: tested, targets, probability: 0.5 });
        graph.switch_to(targets[1]);
        (targets, graph.refine(tested, Facts::BYTE))
    }

    #[test]
    fn a_fact_cannot_be_used_beside_its_edge() {
        let flaw = flaw(|graph| {
            let (targets, refined) = refined_on_an_edge(graph);
            targets.into_iter().for_each(|edge| store_and_leave(graph, edge, refined));
        });
        assert!(flaw.contains("refinement of v2 does not dominate"), "{flaw}");
    }

    #[test]
    fn a_fact_cannot_outlive_its_edge() {
        let [kept, moved] = [false, true].map(|moves| {
            flaw(|graph| {
                let ([_, edge], refined) = refined_on_an_edge(graph);
                graph.block_mut(Block::ENTRY).terminator = Terminator::Jump(edge, Vec::new());
                if moves {
                    graph.switch_to(Block::ENTRY);
                    graph.append(Statement::Refine(refined));
                }
                store_and_leave(graph, if moves { Block::ENTRY } else { edge }, refined);
            })
        });
        assert!(kept.contains("has lost the branch") && moved.contains("established in block2"), "{kept}; {moved}");
    }

    #[test]
    fn a_fact_cannot_come_before_its_guard() {
        let flaws = [false, true].map(|is_swapped| {
            flaw(|graph| {
                let exit = graph.new_block(None);
                let tested = word(graph);
                graph.append(Statement::Guard { holds: tested, exit });
                let refined = graph.refine(tested, Facts::BYTE);
                if is_swapped {
                    graph.block_mut(Block::ENTRY).statements.swap(1, 2);
                }
                store_and_leave(graph, Block::ENTRY, refined);
                store_and_leave(graph, exit, tested);
            })
        });
        assert_eq!(flaws, ["", "block0: the facts of v2 come before their guard"]);
    }

    #[test]
    fn types_and_arguments_must_fit() {
        let stored = flaw(|graph| {
            let float = graph.float(0.5);
            store_and_leave(graph, Block::ENTRY, float);
        });
        assert!(stored.contains("of type Float, not Int"), "{stored}");
        let passed = flaw(|graph| {
            let target = graph.new_block(None);
            let param = graph.add_param(target, Type::Int, Facts::ANY);
            graph.terminate(Terminator::Jump(target, Vec::new()));
            store_and_leave(graph, target, param);
        });
        assert!(passed.contains("0 values are passed in place of 1"), "{passed}");
    }

    #[test]
    fn a_cycle_needs_a_safepoint_or_a_reason_to_end() {
        let flaws = [None, Some(Statement::Finite(Finite::Search))].map(|statement| {
            flaw(|graph| {
                let header = graph.new_block(None);
                graph.terminate(Terminator::Jump(header, Vec::new()));
                graph.switch_to(header);
                statement.into_iter().for_each(|statement| graph.append(statement));
                graph.terminate(Terminator::Jump(header, Vec::new()));
            })
        });
        assert_eq!(flaws, ["block1 is on a cycle that cannot be stopped", ""]);
    }
}
