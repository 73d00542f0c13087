//! Gets the values that exits need into the context, with code that grows no faster than the region.
//!
//! A constant needs no code. Nor does a value that only exits use: its recipe computes it from its operands. What is
//! left is stored, in a word of its own, either by each exit that needs it or once where it is defined. The second is
//! chosen where it runs less often than the guards do, which also frees a register, and where many exits would all
//! repeat the store.

use crate::config::Pass;
use crate::config::Tuning;
use crate::deopt::{Remat, RematId, RematTable};
use crate::ssa::{Access, Block, Cfg, Graph, LiveValues, Node, Statement, Terminator, Value};
use rustc_hash::FxHashMap;

/// How many operations deep a recipe goes.
const REMAT_DEPTH: u32 = 3;

pub struct Spills {
    pub remats: RematTable,
    /// For each exit that can be reached, the recipes of the values that it kept.
    pub exits: Vec<(usize, Vec<RematId>)>,
    /// The first word of the context that is still free.
    pub free_word: u32,
}

/// A value that is stored.
struct Spill {
    value: Value,
    word: u32,
    /// How many exits need it, and the loop depth of the deepest guard among them.
    exits: usize,
    depth: u32,
    is_spilled_early: bool,
}

struct Planner<'a> {
    graph: &'a Graph,
    live: LiveValues,
    spills: Spills,
    leaves: Vec<Spill>,
    /// Each value's recipe, and the leaves that it reads.
    planned: FxHashMap<Value, (RematId, Vec<usize>)>,
}

pub fn insert_spills(graph: &mut Graph, cfg: &Cfg, free_word: u32, tuning: &Tuning) -> Spills {
    let depths = cfg.loop_depths();
    let spills = Spills { remats: RematTable::default(), exits: Vec::new(), free_word };
    let live = LiveValues::of(graph);
    let mut planner = Planner { graph, live, spills, leaves: Vec::new(), planned: FxHashMap::default() };
    let mut needs = Vec::new();
    for &block in &cfg.blocks {
        if let Terminator::Leave { exit, kept } = &graph.block(block).terminator {
            needs.push((block, planner.plan_exit(*exit, kept, depths[cfg.dominator(block).index()])));
        }
    }
    let Planner { spills, mut leaves, .. } = planner;
    leaves.iter_mut().for_each(|leaf| leaf.is_spilled_early = leaf.exits > tuning.max_repeated_spills);
    store_at_definitions(graph, cfg, &depths, &mut leaves);
    for (block, needed) in needs {
        graph.switch_to(block);
        let late = needed.iter().map(|&leaf| &leaves[leaf]).filter(|leaf| !leaf.is_spilled_early);
        late.for_each(|leaf| store(graph, leaf));
        if let Terminator::Leave { kept, .. } = &mut graph.block_mut(block).terminator {
            *kept = Vec::new();
        }
    }
    spills
}

impl Planner<'_> {
    /// Returns the leaves that the exit needs.
    fn plan_exit(&mut self, exit: usize, kept: &[Value], depth: u32) -> Vec<usize> {
        let mut needed = Vec::new();
        let remat_depth = if self.graph.is_enabled(Pass::Rematerialisation) { REMAT_DEPTH } else { 0 };
        let remats = kept.iter().map(|&value| self.plan(value, remat_depth, &mut needed)).collect();
        self.spills.exits.push((exit, remats));
        needed.sort_unstable();
        needed.dedup();
        for &leaf in &needed {
            let leaf = &mut self.leaves[leaf];
            leaf.exits += 1;
            leaf.depth = leaf.depth.max(depth);
        }
        needed
    }

    fn plan(&mut self, value: Value, depth: u32, needed: &mut Vec<usize>) -> RematId {
        let value = self.graph.canonical(value);
        if let Some((remat, leaves)) = self.planned.get(&value) {
            needed.extend(leaves);
            return *remat;
        }
        let mut leaves = Vec::new();
        let remat = self.computed(value, depth, &mut leaves).unwrap_or_else(|| self.spilled(value, &mut leaves));
        let remat = self.spills.remats.add(remat);
        needed.extend(&leaves);
        self.planned.insert(value, (remat, leaves));
        remat
    }

    fn computed(&mut self, value: Value, depth: u32, leaves: &mut Vec<usize>) -> Option<Remat> {
        let node = self.graph.node(value);
        // Recipes that are planned already count too, or a chain of them could grow without end.
        let is_shallow = |operand| {
            let planned = self.planned.get(&self.graph.canonical(operand));
            planned.is_none_or(|(remat, _)| self.spills.remats.depth(*remat) < depth)
        };
        let is_wanted = depth > 0 && !self.live.is_live(value) && node.operands().all(is_shallow);
        let mut of = |operand| self.plan(operand, depth - 1, leaves);
        Some(match node {
            Node::Int(constant) => Remat::Constant(constant),
            Node::Float(bits) => Remat::Constant(bits as i64),
            _ if !is_wanted => return None,
            Node::Binary(op, a, b) => Remat::Binary(op, of(a), of(b)),
            Node::Compare(comparison, a, b) => Remat::Compare(comparison, of(a), of(b)),
            Node::Wrap32(a) => Remat::Wrap32(of(a)),
            Node::IntToFloat(a) => Remat::IntToFloat(of(a)),
            Node::FloatBinary(op, a, b) => Remat::FloatBinary(op, of(a), of(b)),
            _ => return None,
        })
    }

    fn spilled(&mut self, value: Value, leaves: &mut Vec<usize>) -> Remat {
        let word = self.spills.free_word;
        self.spills.free_word += 1;
        leaves.push(self.leaves.len());
        self.leaves.push(Spill { value, word, exits: 0, depth: 0, is_spilled_early: false });
        Remat::Spilled(word)
    }
}

/// Stores the leaves that are to be saved early, and those that are defined outside the loop of a guard that needs them.
fn store_at_definitions(graph: &mut Graph, cfg: &Cfg, depths: &[u32], leaves: &mut [Spill]) {
    let mut by_value: FxHashMap<Value, &mut Spill> = leaves.iter_mut().map(|leaf| (leaf.value, leaf)).collect();
    let mut after_definition = |graph: &mut Graph, block: Block, value: Value| {
        let Some(leaf) = by_value.get_mut(&value) else { return };
        leaf.is_spilled_early |= depths[block.index()] < leaf.depth;
        if leaf.is_spilled_early {
            store(graph, leaf);
        }
    };
    for &block in &cfg.blocks {
        let statements = graph.rewrite(block);
        graph.block(block).params.clone().into_iter().for_each(|param| after_definition(graph, block, param));
        for statement in statements {
            graph.append(statement);
            if let Statement::Define(value) = statement {
                after_definition(graph, block, value);
            }
        }
    }
}

fn store(graph: &mut Graph, leaf: &Spill) {
    graph.store(Access::Scratch, Graph::CONTEXT, Graph::word_offset(leaf.word), leaf.value);
}
