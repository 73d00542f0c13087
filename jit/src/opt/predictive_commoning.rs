//! Predictive commoning: carries what one iteration stores to the next in a register, where the next would load it.
//!
//! Running sums and dynamic programming make each element from the one before. By way of memory, every iteration would
//! wait five cycles longer for its predecessor.

use crate::config::Pass;
use crate::ssa::induction::{CountedLoop, emit};
use crate::ssa::{Access, Binary, Block, Cfg, Comparison, Facts, Graph, Loop, Node, Statement, Terminator, Value};

/// A memory access whose address is an induction variable.
#[derive(Clone, Copy)]
struct Element {
    access: Access,
    address: Value,
    offset: i64,
    stride: i64,
}

impl Element {
    fn of(graph: &Graph, counted: &CountedLoop, access: Access, address: Value, offset: i32) -> Option<Self> {
        Some(Self { access, address, offset: offset.into(), stride: counted.strides.of(graph, address)? })
    }

    /// Whether the next iteration seems to load here what this one has `stored`. A loop predicate must confirm it.
    fn seems_to_follow(self, stored: Self, graph: &Graph, counted: &CountedLoop) -> bool {
        let [here, there] = [self, stored]
            .map(|element| counted.strides.fingerprint(graph, element.address).wrapping_add(element.offset));
        (self.access, self.stride) == (stored.access, stored.stride) && here.wrapping_add(self.stride) == there
    }

    fn emit_at(self, graph: &mut Graph, counted: &CountedLoop, counter: Value) -> Value {
        let address = counted.strides.emit_value_at(graph, self.address, counter);
        let offset = graph.int(self.offset);
        emit(graph, Node::Binary(Binary::Add, address, offset))
    }
}

pub struct Recurrence {
    block: Block,
    load: Value,
    loaded: Element,
    stored: Element,
    value: Value,
    /// The loop's other stores, all of which have invariant addresses.
    fixed: Vec<Element>,
}

impl Recurrence {
    pub fn find(graph: &Graph, cfg: &Cfg, loop_: &Loop, counted: &CountedLoop) -> Option<Self> {
        if !graph.is_enabled(Pass::PredictiveCommoning) {
            return None;
        }
        let mut moving = Vec::new();
        let mut fixed = Vec::new();
        for &block in &loop_.blocks {
            for &statement in &graph.block(block).statements {
                match statement {
                    Statement::Store {
                        access: access @ (Access::Word(_) | Access::Float(_)),
                        address,
                        offset,
                        value,
                    } => match Element::of(graph, counted, access, address, offset)? {
                        element @ Element { stride: 0, .. } => fixed.push(element),
                        element => moving.push((element, value, loop_.always_runs(block, cfg))),
                    },
                    Statement::Define(value) if matches!(graph.node(value), Node::Call { .. }) => return None,
                    _ => {}
                }
            }
        }
        let [(stored, value, true)] = moving[..] else { return None };
        let (block, load, loaded) = first_loads(graph, loop_).into_iter().find_map(|(block, load)| {
            let Node::Load { access, address, offset } = graph.node(load) else { return None };
            let loaded = Element::of(graph, counted, access, address, offset)?;
            loaded.seems_to_follow(stored, graph, counted).then_some((block, load, loaded))
        })?;
        Some(Self { block, load, loaded, stored, value, fixed })
    }

    /// Emits the conditions on which each iteration does load what its predecessor has stored.
    pub fn emit_conditions(&self, graph: &mut Graph, counted: &CountedLoop, ends: [Value; 2]) -> Vec<Value> {
        let next_loaded = Element { offset: self.loaded.offset + self.loaded.stride, ..self.loaded };
        let next_loaded = next_loaded.emit_at(graph, counted, ends[0]);
        let [first, last] = ends.map(|end| self.stored.emit_at(graph, counted, end));
        let mut conditions = vec![emit(graph, Node::Compare(Comparison::Equal, next_loaded, first))];
        let [low, high] = if self.stored.stride > 0 { [first, last] } else { [last, first] };
        let length = emit(graph, Node::Binary(Binary::Sub, high, low));
        for fixed in &self.fixed {
            let address = fixed.emit_at(graph, counted, ends[0]);
            let distance = emit(graph, Node::Binary(Binary::Sub, address, low));
            conditions.push(emit(graph, Node::Compare(Comparison::Below, length, distance)));
        }
        conditions
    }

    /// Loads the first iteration's value in the current block, and replaces the load in the loop with a parameter.
    pub fn carry(&self, graph: &mut Graph, loop_: &Loop, counted: &CountedLoop, first: Value) {
        let address = self.loaded.emit_at(graph, counted, first);
        let at_first = graph.load(self.loaded.access, address, 0, Facts::ANY);
        let param = graph.add_param(loop_.header(), graph.type_of(self.load), Facts::ANY);
        for (block, argument) in [(loop_.preheader, at_first), (loop_.latches[0], self.value)] {
            if let Terminator::Jump(_, arguments) = &mut graph.block_mut(block).terminator {
                arguments.push(argument);
            }
        }
        let refinement = graph.replace(self.load, param);
        let is_load = |statement: &&mut Statement| matches!(statement, Statement::Define(value) if *value == self.load);
        graph.block_mut(self.block).statements.iter_mut().filter(is_load).for_each(|load| *load = refinement);
    }
}

/// What an iteration defines before its first guard, branch or store. Only those loads are safe to move to the
/// preheader.
fn first_loads(graph: &Graph, loop_: &Loop) -> Vec<(Block, Value)> {
    let mut loads = Vec::new();
    let mut block = loop_.header();
    loop {
        for &statement in &graph.block(block).statements {
            match statement {
                Statement::Define(value) => loads.push((block, value)),
                Statement::Refine(_) => {}
                _ => return loads,
            }
        }
        match graph.block(block).terminator {
            Terminator::Jump(next, _) if next != loop_.header() => block = next,
            _ => return loads,
        }
    }
}
