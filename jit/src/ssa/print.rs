//! The text of a graph, for `--emit graph` and for tests. It shows what will be compiled: dead values are left out.
//!
//! ```text
//! block1(v9, v10):  ; loop depth 1
//!     v12 = compare.below-or-equal v9, 2147483647  ; 0..=1
//!     guard v12 else block4
//! ```

use super::{Access, Block, Cfg, Facts, Graph, LiveValues, Node, Statement, Terminator, Value, loop_depths};
use crate::abi::CELL;
use std::fmt::{self, Display, Formatter};

impl Display for Graph {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let printer = Printer { graph: self, live: LiveValues::of(self) };
        let depths = loop_depths(&Cfg::of(self));
        let mut blocks = printer.live.blocks.clone();
        blocks.sort_by_key(|&block| self.block(block).cold);
        blocks.into_iter().try_for_each(|block| printer.block(f, block, depths[block.index()]))
    }
}

struct Printer<'a> {
    graph: &'a Graph,
    live: LiveValues,
}

impl Printer<'_> {
    fn block(&self, f: &mut Formatter<'_>, block: Block, loop_depth: u32) -> fmt::Result {
        let data = self.graph.block(block);
        write!(f, "{block}{}:", self.arguments(block, &data.params))?;
        if loop_depth > 0 {
            write!(f, "  ; loop depth {loop_depth}")?;
        }
        writeln!(f, "{}", if data.cold { "  ; cold" } else { "" })?;
        for text in data.statements.iter().filter_map(|&statement| self.statement(statement)) {
            writeln!(f, "    {text}")?;
        }
        writeln!(f, "    {}", self.terminator(&data.terminator))
    }

    /// Those of `values` that go to live parameters of `block`.
    fn arguments(&self, block: Block, values: &[Value]) -> String {
        let passed = self.graph.block(block).params.iter().zip(values).filter(|&(&param, _)| self.live.is_live(param));
        let list = self.list(passed.map(|(_, &value)| value));
        if list.is_empty() { list } else { format!("({list})") }
    }

    fn statement(&self, statement: Statement) -> Option<String> {
        Some(match statement {
            Statement::Define(value) if !self.live.is_live(value) => return None,
            Statement::Refine(_) => return None,
            Statement::Define(value) => {
                format!("{value} = {}{}", self.node(self.graph.node(value)), range(self.graph.facts(value)))
            }
            Statement::Store { access, address, offset, value } => {
                format!("store.{}, {}", self.location(access, address, offset), self.operand(value))
            }
            Statement::Guard { holds, exit } => format!("guard {} else {exit}", self.operand(holds)),
            Statement::Reserved(check) => format!("reserved {check}"),
            Statement::Finite(reason) => format!("finite {reason:?}"),
        })
    }

    fn terminator(&self, terminator: &Terminator) -> String {
        match terminator {
            Terminator::Open => "open".into(),
            Terminator::Jump(target, args) => format!("jump {target}{}", self.arguments(*target, args)),
            Terminator::Branch { condition, targets: [if_false, if_true], probability } => {
                format!(
                    "branch {} to {if_true} else {if_false}  ; probability {probability:.2}",
                    self.operand(*condition)
                )
            }
            Terminator::Switch { index, table, targets } => {
                let cases: Vec<String> = table.iter().map(|&case| targets[case as usize].to_string()).collect();
                format!("switch {} to {}", self.operand(*index), cases.join(", "))
            }
            Terminator::Return(values) => format!("return {}", self.list(values.iter().copied())),
            Terminator::Link { address, arguments } => format!("link {}", self.region(*address, arguments)),
            Terminator::Call { address, arguments, targets: [returned, unwinding] } => {
                format!("call.Region {} to {returned} else {unwinding}", self.region(*address, arguments))
            }
            Terminator::Leave(exit) => format!("leave {exit}"),
        }
    }

    fn region(&self, address: Value, arguments: &[Value]) -> String {
        format!("{}({})", self.operand(address), self.list(arguments.iter().copied()))
    }

    fn node(&self, node: Node) -> String {
        let name = match node {
            Node::Load { access, address, offset } => {
                return format!("load.{}", self.location(access, address, offset));
            }
            Node::Call { helper, .. } => format!("call.{helper:?}"),
            Node::Binary(op, ..) => name(op).into(),
            Node::Compare(comparison, ..) => format!("compare.{}", name(comparison)),
            Node::FloatBinary(op, ..) => format!("float.{}", name(op)),
            Node::FloatUnary(op, _) => format!("float.{}", name(op)),
            Node::FloatCompare(comparison, false, ..) => format!("float.{}", name(comparison)),
            Node::FloatCompare(comparison, true, ..) => format!("float.not-{}", name(comparison)),
            _ => name(node).into(),
        };
        format!("{name} {}", self.list(node.operands()))
    }

    fn location(&self, access: Access, address: Value, offset: i32) -> String {
        match access {
            Access::Field(field) => format!("field {field:?}"),
            Access::Scratch | Access::ViewBase | Access::ViewBound => {
                format!("{} {}", name(access), i64::from(offset) / CELL)
            }
            _ => format!("{} [{}{offset:+}]", name(access), self.operand(address)),
        }
    }

    fn list(&self, values: impl Iterator<Item = Value>) -> String {
        values.map(|value| self.operand(value)).collect::<Vec<_>>().join(", ")
    }

    fn operand(&self, value: Value) -> String {
        let value = self.graph.canonical(value);
        match self.graph.node(value) {
            Node::Int(constant) => constant.to_string(),
            Node::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            _ => value.to_string(),
        }
    }
}

fn name(named: impl Into<&'static str>) -> &'static str {
    named.into()
}

fn range(facts: Facts) -> String {
    let is_bounded = facts.min > i64::MIN || facts.max < i64::MAX;
    if is_bounded { format!("  ; {}..={}", facts.min, facts.max) } else { String::new() }
}
