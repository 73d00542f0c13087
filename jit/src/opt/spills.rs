//! Gets the values that exits need into the context, with code that grows no faster than the region.
//!
//! A constant needs no code. Nor does a value that only exits use: its recipe computes it from its operands. What is
//! left is stored, in a word of its own, either by each exit that needs it or once where it is defined. The second is
//! chosen where it runs less often than the guards do, which also frees a register, and where many exits would all
//! repeat the store.

use crate::config::Pass;
use crate::config::Tuning;
use crate::deopt::{Recipe, RecipeId, Recipes};
use crate::ssa::{Access, Block, Flow, Graph, Liveness, Node, Statement, Terminator, Value};
use rustc_hash::FxHashMap;

/// How many operations deep a recipe goes.
const RECIPE_DEPTH: u32 = 3;

pub struct Saves {
    pub recipes: Recipes,
    /// For each exit that can be reached, the recipes of the values that it kept.
    pub exits: Vec<(usize, Vec<RecipeId>)>,
    /// The first word of the context that is still free.
    pub free_word: u32,
}

/// A value that is stored.
struct Leaf {
    value: Value,
    word: u32,
    /// How many exits need it, and the loop depth of the deepest guard among them.
    exits: usize,
    depth: u32,
    is_saved_early: bool,
}

struct Planner<'a> {
    graph: &'a Graph,
    live: Liveness,
    saves: Saves,
    leaves: Vec<Leaf>,
    /// Each value's recipe, and the leaves that it reads.
    planned: FxHashMap<Value, (RecipeId, Vec<usize>)>,
}

pub fn save_kept_values(graph: &mut Graph, flow: &Flow, free_word: u32, tuning: &Tuning) -> Saves {
    let depths = flow.loop_depths();
    let saves = Saves { recipes: Recipes::default(), exits: Vec::new(), free_word };
    let live = Liveness::of(graph);
    let mut planner = Planner { graph, live, saves, leaves: Vec::new(), planned: FxHashMap::default() };
    let mut needs = Vec::new();
    for &block in &flow.blocks {
        if let Terminator::Leave { exit, kept } = &graph.block(block).terminator {
            needs.push((block, planner.plan_exit(*exit, kept, depths[flow.dominator(block).index()])));
        }
    }
    let Planner { saves, mut leaves, .. } = planner;
    leaves.iter_mut().for_each(|leaf| leaf.is_saved_early = leaf.exits > tuning.repeated_stores);
    store_at_definitions(graph, flow, &depths, &mut leaves);
    for (block, needed) in needs {
        graph.switch_to(block);
        let late = needed.iter().map(|&leaf| &leaves[leaf]).filter(|leaf| !leaf.is_saved_early);
        late.for_each(|leaf| store(graph, leaf));
        if let Terminator::Leave { kept, .. } = &mut graph.block_mut(block).terminator {
            *kept = Vec::new();
        }
    }
    saves
}

impl Planner<'_> {
    /// Returns the leaves that the exit needs.
    fn plan_exit(&mut self, exit: usize, kept: &[Value], depth: u32) -> Vec<usize> {
        let mut needed = Vec::new();
        let recipe_depth = if self.graph.runs(Pass::Rematerialisation) { RECIPE_DEPTH } else { 0 };
        let recipes = kept.iter().map(|&value| self.plan(value, recipe_depth, &mut needed)).collect();
        self.saves.exits.push((exit, recipes));
        needed.sort_unstable();
        needed.dedup();
        for &leaf in &needed {
            let leaf = &mut self.leaves[leaf];
            leaf.exits += 1;
            leaf.depth = leaf.depth.max(depth);
        }
        needed
    }

    fn plan(&mut self, value: Value, depth: u32, needed: &mut Vec<usize>) -> RecipeId {
        let value = self.graph.canonical(value);
        if let Some((recipe, leaves)) = self.planned.get(&value) {
            needed.extend(leaves);
            return *recipe;
        }
        let mut leaves = Vec::new();
        let recipe = self.computed(value, depth, &mut leaves).unwrap_or_else(|| self.saved(value, &mut leaves));
        let recipe = self.saves.recipes.add(recipe);
        needed.extend(&leaves);
        self.planned.insert(value, (recipe, leaves));
        recipe
    }

    fn computed(&mut self, value: Value, depth: u32, leaves: &mut Vec<usize>) -> Option<Recipe> {
        let node = self.graph.node(value);
        // Recipes that are planned already count too, or a chain of them could grow without end.
        let is_shallow = |operand| {
            let planned = self.planned.get(&self.graph.canonical(operand));
            planned.is_none_or(|(recipe, _)| self.saves.recipes.depth(*recipe) < depth)
        };
        let is_wanted = depth > 0 && !self.live.is_live(value) && node.operands().all(is_shallow);
        let mut of = |operand| self.plan(operand, depth - 1, leaves);
        Some(match node {
            Node::Int(constant) => Recipe::Constant(constant),
            Node::Float(bits) => Recipe::Constant(bits as i64),
            _ if !is_wanted => return None,
            Node::Binary(op, a, b) => Recipe::Binary(op, of(a), of(b)),
            Node::Compare(comparison, a, b) => Recipe::Compare(comparison, of(a), of(b)),
            Node::Wrap32(a) => Recipe::Wrap32(of(a)),
            Node::IntToFloat(a) => Recipe::IntToFloat(of(a)),
            Node::FloatBinary(op, a, b) => Recipe::FloatBinary(op, of(a), of(b)),
            _ => return None,
        })
    }

    fn saved(&mut self, value: Value, leaves: &mut Vec<usize>) -> Recipe {
        let word = self.saves.free_word;
        self.saves.free_word += 1;
        leaves.push(self.leaves.len());
        self.leaves.push(Leaf { value, word, exits: 0, depth: 0, is_saved_early: false });
        Recipe::Saved(word)
    }
}

/// Stores the leaves that are to be saved early, and those that are defined outside the loop of a guard that needs them.
fn store_at_definitions(graph: &mut Graph, flow: &Flow, depths: &[u32], leaves: &mut [Leaf]) {
    let mut by_value: FxHashMap<Value, &mut Leaf> = leaves.iter_mut().map(|leaf| (leaf.value, leaf)).collect();
    let mut after_definition = |graph: &mut Graph, block: Block, value: Value| {
        let Some(leaf) = by_value.get_mut(&value) else { return };
        leaf.is_saved_early |= depths[block.index()] < leaf.depth;
        if leaf.is_saved_early {
            store(graph, leaf);
        }
    };
    for &block in &flow.blocks {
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

fn store(graph: &mut Graph, leaf: &Leaf) {
    graph.store(Access::Own, Graph::CONTEXT, Graph::word_offset(leaf.word), leaf.value);
}
