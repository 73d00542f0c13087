//! Lowers what passes between regions: their arguments and results, links and calls.
//!
//! Every argument and result has a register that depends only on its place in the list. So the two sides of a call need not
//! have the same signature, as long as the receiver uses no more values than it is given.

use super::{CHECKED, Lowering};
use crate::abi::{ARGUMENT_WORDS, Field, Outcome, RESULT_WORDS, word_offset};
use crate::ssa::{Block, Graph, LiveValues, Terminator, Value};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, AbiParam, BlockArg, InstBuilder, MemFlagsData, Signature};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

/// The convention has this many integer registers for arguments. The rest go in float registers, and so never on the stack.
const INTEGER_ARGUMENTS: usize = 6;

fn argument_type(index: usize) -> ir::Type {
    if index < INTEGER_ARGUMENTS { I64 } else { F64 }
}

/// The counts include the context and the outcome. The calling convention allows tail calls.
fn signature(arguments: usize, returns: usize) -> Signature {
    let params = (0..arguments).map(|index| AbiParam::new(argument_type(index))).collect();
    Signature { params, returns: vec![AbiParam::new(I64); returns], call_conv: CallConv::Tail }
}

pub fn signature_of(graph: &Graph, live: &LiveValues) -> Signature {
    let returns = live.blocks.iter().filter_map(|&block| match &graph.block(block).terminator {
        Terminator::Return(values) => Some(values.len()),
        _ => None,
    });
    signature(graph.block(Block::ENTRY).params.len(), returns.max().unwrap_or(1))
}

/// Keeps the value's bits.
fn convert(builder: &mut FunctionBuilder, value: ir::Value, ty: ir::Type) -> ir::Value {
    let has_type = builder.func.dfg.value_type(value) == ty;
    if has_type { value } else { builder.ins().bitcast(ty, MemFlagsData::new(), value) }
}

/// The offsets in the context of all that a region can take after the context itself.
fn argument_offsets() -> impl Iterator<Item = i32> {
    let boxes = ARGUMENT_WORDS.map(word_offset);
    [Field::StackDepth, Field::CallsDepth].map(Field::offset).into_iter().chain(boxes)
}

/// Makes a function of one block, whose `body` takes the parameters and gives the value to return.
fn build(
    function: &mut ir::Function,
    isa: &dyn TargetIsa,
    body: impl FnOnce(&mut FunctionBuilder, &[ir::Value]) -> ir::Value,
) {
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut scratch);
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    let params = builder.block_params(block).to_vec();
    let outcome = body(&mut builder, &params);
    builder.ins().return_(&[outcome]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
}

/// Makes the function through which Rust calls regions. It takes the context and a region's address, and returns the
/// outcome. The other arguments and results are in the context.
pub fn trampoline(function: &mut ir::Function, isa: &dyn TargetIsa) {
    function.signature = Signature { call_conv: isa.default_call_conv(), ..signature(2, 1) };
    build(function, isa, |builder, params| {
        let [context, address] = [params[0], params[1]];
        let mut arguments = vec![context];
        for offset in argument_offsets() {
            arguments.push(builder.ins().load(argument_type(arguments.len()), CHECKED, context, offset));
        }
        let signature = builder.import_signature(signature(arguments.len(), 1 + RESULT_WORDS.len()));
        let call = builder.ins().call_indirect(signature, address, &arguments);
        let returned = builder.inst_results(call).to_vec();
        for (&result, word) in returned[1..].iter().zip(RESULT_WORDS) {
            builder.ins().store(CHECKED, result, context, word_offset(word));
        }
        returned[0]
    });
}

/// Makes the stub that stands for a function with no code. It leaves its arguments in the context.
pub fn missing_function(function: &mut ir::Function, isa: &dyn TargetIsa) {
    function.signature = signature(1 + argument_offsets().count(), 1);
    build(function, isa, |builder, params| {
        for (&argument, offset) in params[1..].iter().zip(argument_offsets()) {
            builder.ins().store(CHECKED, argument, params[0], offset);
        }
        builder.ins().iconst(I64, Outcome::Called.encode())
    });
}

impl Lowering<'_> {
    pub(super) fn receive_arguments(&mut self) {
        let entry = self.target(Block::ENTRY);
        self.builder.append_block_params_for_function_params(entry);
        let received = self.builder.block_params(entry).to_vec();
        for (param, argument) in self.graph.block(Block::ENTRY).params.iter().zip(received) {
            self.values[param.index()] = Some(convert(&mut self.builder, argument, I64));
        }
    }

    /// Any results that are missing will not be looked at.
    pub(super) fn return_values(&mut self, mut values: Vec<ir::Value>) {
        values.resize(self.builder.func.signature.returns.len(), values[0]);
        self.builder.ins().return_(&values);
    }

    fn arguments(&mut self, arguments: &[Value]) -> Vec<ir::Value> {
        let lower = |(index, &argument): (usize, &Value)| {
            let value = self.value(argument);
            convert(&mut self.builder, value, argument_type(index))
        };
        [Value::CONTEXT].iter().chain(arguments).enumerate().map(lower).collect()
    }

    pub(super) fn link(&mut self, address: Value, arguments: &[Value]) {
        let address = self.value(address);
        let arguments = self.arguments(arguments);
        let returns = self.builder.func.signature.returns.len();
        let signature = self.builder.import_signature(signature(arguments.len(), returns));
        self.builder.ins().return_call_indirect(signature, address, &arguments);
    }

    pub(super) fn call_region(&mut self, address: Value, arguments: &[Value], targets: [Block; 2]) {
        let address = self.value(address);
        let arguments = self.arguments(arguments);
        let returns = self.graph.block(targets[0]).params.len();
        let signature = self.builder.import_signature(signature(arguments.len(), returns));
        let call = self.builder.ins().call_indirect(signature, address, &arguments);
        let returned = self.builder.inst_results(call).to_vec();
        let [results, outcome] = targets.map(|target| {
            let passed = self.graph.block(target).params.iter().zip(&returned);
            passed
                .filter(|&(&param, _)| self.live.is_live(param))
                .map(|(_, &value)| value.into())
                .collect::<Vec<BlockArg>>()
        });
        let unwinds = self.builder.ins().icmp_imm_u(IntCC::SignedLessThan, returned[0], 0);
        let [next, unwinding] = targets.map(|target| self.target(target));
        self.builder.ins().brif(unwinds, unwinding, &outcome, next, &results);
    }
}
