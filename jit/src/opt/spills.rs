//! Spills the values that side exits need, with code that grows no faster than the region.
//!
//! A constant needs no code, and a value that only exits use is [rematerialised](Remat) from its operands. Each remaining
//! value gets a spill slot in the context. It is stored there either by every exit that needs it, or once at its
//! definition. The second is chosen where the definition runs less often than the guards, which also frees a register,
//! and where many exits would repeat the store.

use crate::abi::word_offset;
use crate::config::{Pass, Tuning};
use crate::deopt::{ExitTable, PendingExits, Remat, RematId, RematTable, SideExit, Write};
use crate::ssa::{Access, Block, Cfg, Graph, LiveValues, Node, Statement, Terminator, Value, loop_depths};
use rustc_hash::FxHashMap;

/// A rematerialised value is at most this many operations deep.
const REMAT_DEPTH: u32 = 3;

struct Spill {
    value: Value,
    word: u32,
    /// How many exits need the value.
    uses: usize,
    /// The loop depth of the deepest guard that needs it.
    loop_depth: u32,
    is_at_definition: bool,
    /// The epoch in which the value is defined.
    epoch: Block,
}

struct Planner<'a> {
    live: LiveValues,
    remats: RematTable,
    spills: Vec<Spill>,
    /// How each value is recovered, and the indexes of the spills that this reads.
    planned: FxHashMap<Value, (RematId, Vec<usize>)>,
    free_word: &'a mut u32,
}

/// Takes spill slots from `free_word` on. `is_resumable` says whether the run may go on after an interrupt.
pub fn insert(
    graph: &mut Graph,
    cfg: &Cfg,
    pending: PendingExits,
    free_word: &mut u32,
    is_resumable: bool,
    is_recursive: bool,
    tuning: &Tuning,
) -> ExitTable {
    let depths = loop_depths(cfg);
    let live = LiveValues::of(graph);
    let mut planner =
        Planner { live, remats: RematTable::default(), spills: Vec::new(), planned: FxHashMap::default(), free_word };
    let mut exits = Vec::new();
    let mut needs = Vec::new();
    for &block in &cfg.blocks {
        let Terminator::Leave(index) = graph.block(block).terminator else { continue };
        let exit = &pending.exits[index];
        let values = exit.writes(graph, is_resumable);
        let (writes, needed) = planner.plan_exit(graph, &values, depths[cfg.dominator(block).index()]);
        // Exits that have become unreachable get no entry, so the rest are numbered afresh.
        graph.block_mut(block).terminator = Terminator::Leave(exits.len());
        exits.push(SideExit {
            cause: exit.cause,
            pc: exit.frame_state.pc,
            is_computed: exit.computed_target.is_some(),
            deopt_sites: exit.deopt_sites.clone(),
            writes,
            min_steps: exit.frame_state.min_steps,
        });
        needs.push((block, needed));
    }
    let Planner { remats, mut spills, .. } = planner;
    spills.iter_mut().for_each(|spill| spill.is_at_definition = spill.uses > tuning.max_repeated_spills);
    let epochs = if is_recursive { epochs(graph, cfg) } else { vec![Block::ENTRY; cfg.block_count()] };
    store_at_definitions(graph, cfg, &depths, &epochs, &mut spills);
    for (block, needed) in needs {
        graph.switch_to(block);
        let late = needed
            .iter()
            .map(|&index| &spills[index])
            .filter(|spill| !spill.is_at_definition || spill.epoch != epochs[block.index()]);
        late.for_each(|spill| store(graph, spill));
    }
    ExitTable { exits, remats, assertions: Vec::new(), withheld_predicates: pending.withheld_predicates }
}

impl Planner<'_> {
    /// Also returns the indexes of the spills that the exit needs.
    fn plan_exit(
        &mut self,
        graph: &Graph,
        values: &[Write<Value>],
        loop_depth: u32,
    ) -> (Vec<Write<RematId>>, Vec<usize>) {
        let mut needed = Vec::new();
        let depth = if graph.is_enabled(Pass::Rematerialisation) { REMAT_DEPTH } else { 0 };
        let plan_write = |&Write { target, encoding, source }| Write {
            target,
            encoding,
            source: self.plan(graph, source, depth, &mut needed),
        };
        let writes = values.iter().map(plan_write).collect();
        needed.sort_unstable();
        needed.dedup();
        for &index in &needed {
            let spill = &mut self.spills[index];
            spill.uses += 1;
            spill.loop_depth = spill.loop_depth.max(loop_depth);
        }
        (writes, needed)
    }

    fn plan(&mut self, graph: &Graph, value: Value, depth: u32, needed: &mut Vec<usize>) -> RematId {
        let value = graph.canonical(value);
        if let Some((id, spills)) = self.planned.get(&value) {
            needed.extend(spills);
            return *id;
        }
        let mut spills = Vec::new();
        let remat = self.rematerialise(graph, value, depth, &mut spills);
        let remat = remat.unwrap_or_else(|| self.spill(value, &mut spills));
        let id = self.remats.add(remat);
        needed.extend(&spills);
        self.planned.insert(value, (id, spills));
        id
    }

    fn rematerialise(&mut self, graph: &Graph, value: Value, depth: u32, needed: &mut Vec<usize>) -> Option<Remat> {
        let node = graph.node(value);
        // The depth of what is planned already counts too, or a chain could grow without end.
        let is_shallow = |operand| {
            let planned = self.planned.get(&graph.canonical(operand));
            planned.is_none_or(|(id, _)| self.remats.depth(*id) < depth)
        };
        let is_wanted = depth > 0 && !self.live.may_be_live(value) && node.operands().all(is_shallow);
        let mut of = |operand| self.plan(graph, operand, depth - 1, needed);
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

    fn spill(&mut self, value: Value, needed: &mut Vec<usize>) -> Remat {
        let word = *self.free_word;
        *self.free_word += 1;
        needed.push(self.spills.len());
        self.spills.push(Spill { value, word, uses: 0, loop_depth: 0, is_at_definition: false, epoch: Block::ENTRY });
        Remat::Spilled(word)
    }
}

/// A recursive call overwrites the region's spill slots. This gives each block an *epoch*, named by the block at which it
/// starts, so that no call lies between a definition and a use in the same epoch.
fn epochs(graph: &Graph, cfg: &Cfg) -> Vec<Block> {
    let mut epochs = vec![None; cfg.block_count()];
    epochs[Block::ENTRY.index()] = Some(Block::ENTRY);
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &block in &cfg.blocks[1..] {
            let after =
                |&from: &Block| if graph.block(from).ends_in_call() { Some(block) } else { epochs[from.index()] };
            let incoming = cfg.predecessors(block).iter().filter_map(after);
            let epoch = incoming.reduce(|a, b| if a == b { a } else { block });
            if epochs[block.index()] != Some(block) {
                has_changed |= std::mem::replace(&mut epochs[block.index()], epoch) != epoch;
            }
        }
    }
    epochs.into_iter().map(|epoch| epoch.unwrap_or(Block::ENTRY)).collect()
}

/// Stores the spills that are marked for it, and those that are defined outside the loop of a guard that needs them.
fn store_at_definitions(graph: &mut Graph, cfg: &Cfg, depths: &[u32], epochs: &[Block], spills: &mut [Spill]) {
    let mut by_value: FxHashMap<Value, &mut Spill> = spills.iter_mut().map(|spill| (spill.value, spill)).collect();
    let mut after_definition = |graph: &mut Graph, block: Block, value: Value| {
        let Some(spill) = by_value.get_mut(&value) else { return };
        spill.is_at_definition |= depths[block.index()] < spill.loop_depth;
        spill.epoch = epochs[block.index()];
        if spill.is_at_definition {
            store(graph, spill);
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

fn store(graph: &mut Graph, spill: &Spill) {
    graph.store(Access::Scratch, Value::CONTEXT, word_offset(spill.word), spill.value);
}
