//! Decoding a block: straight-line code within one 4K, running on past conditional branches.

use pagelab_mmu::BASE_PAGE_BYTES;

use super::handler::{self, Handler};
use crate::Costs;
use crate::decode::{decode, length_of};
use crate::instruction::{Class, DISCARD, Instruction, Kind};

/// Keeps the totals of an [`Op`] within their bytes.
const MAX_INSTRUCTIONS: u8 = 100;

/// One step of a block.
///
/// Its totals run from the block's start through itself, as if it were the last and, if it can
/// be, taken. So only the op that leaves a block adds to the counters.
#[derive(Clone, Copy)]
pub(super) struct Op {
    /// In a branch, `imm` is the index of the op to go to.
    pub(super) instruction: Instruction,
    pub(super) cycles: u32,
    pub(super) handler: Handler,
    /// The instruction's address, from the start of its 4K. A stub's is where it leads.
    pub(super) offset: i16,
    pub(super) length: u8,
    pub(super) instructions: u8,
    pub(super) references: u8,
}

impl Op {
    fn empty(handler: Handler, offset: i16) -> Self {
        Self {
            instruction: Instruction::ILLEGAL,
            cycles: 0,
            handler,
            offset,
            length: 0,
            instructions: 0,
            references: 0,
        }
    }

    /// The cycles of the block through this op when execution goes on to the next.
    pub(super) fn cycles_if_passed(&self, costs: &Costs) -> u32 {
        self.cycles - taken_cycles(self.instruction.kind, costs)
    }
}

fn taken_cycles(kind: Kind, costs: &Costs) -> u32 {
    if matches!(kind.class(), Class::Branch | Class::Jump) {
        costs.taken_branch.into()
    } else {
        0
    }
}

/// Appends the block that starts with `bytes`, which run to the end of their 4K.
pub(super) fn append(ops: &mut Vec<Op>, mut bytes: &[u8], costs: &Costs, fused: bool) {
    let start = ops.len();
    let mut previous = Op::empty(
        handler::STUB,
        (BASE_PAGE_BYTES as usize - bytes.len()) as i16,
    );
    loop {
        let (instruction, length) = next_instruction(bytes);
        bytes = &bytes[length.into()..];
        let references = 1 + u8::from(instruction.kind.touches_data());
        let own_cycles = costs.of(instruction, previous.instruction.loaded())
            + u32::from(references) * u32::from(costs.memory)
            + taken_cycles(instruction.kind, costs);
        let op = Op {
            instruction,
            cycles: previous.cycles_if_passed(costs) + own_cycles,
            handler: handler::single(instruction.kind),
            offset: previous.offset + i16::from(previous.length),
            length,
            instructions: previous.instructions + 1,
            references: previous.references + references,
        };
        let is_last = bytes.is_empty() || op.instructions == MAX_INSTRUCTIONS;
        if is_last && instruction.kind.touches_data() {
            // The next block could know neither what this one loaded nor when it last fetched.
            ops.push(Op {
                handler: handler::single(Kind::Illegal),
                instruction: Instruction::ILLEGAL,
                ..op
            });
            break;
        }
        ops.push(op);
        if matches!(instruction.kind.class(), Class::Jump)
            || matches!(instruction.kind, Kind::Ecall | Kind::Ebreak | Kind::Illegal)
        {
            break;
        }
        if is_last {
            let (cycles, offset) = (op.cycles_if_passed(costs), op.offset + i16::from(length));
            ops.push(Op {
                handler: handler::CONTINUE,
                instruction: Instruction::ILLEGAL,
                cycles,
                offset,
                ..op
            });
            break;
        }
        previous = op;
    }
    let end = ops.len();
    add_stubs(ops, start);
    if fused {
        handler::fuse(&mut ops[start..end]);
    }
}

/// An instruction across the 4K edge counts as illegal here, which leaves it to the other engine.
fn next_instruction(bytes: &[u8]) -> (Instruction, u8) {
    match (length_of(bytes[0]), bytes) {
        (2, &[low, high, ..]) => (decode(u16::from_le_bytes([low, high]).into()), 2),
        (4, &[a, b, c, d, ..]) => (decode(u32::from_le_bytes([a, b, c, d])), 4),
        _ => (Instruction::ILLEGAL, 0),
    }
}

/// Points each branch at a stub that names its target. The first time a branch within the 4K is
/// taken, it is pointed straight at the target's block.
fn add_stubs(ops: &mut Vec<Op>, start: usize) {
    for index in start..ops.len() {
        let Op {
            instruction,
            offset,
            ..
        } = ops[index];
        let target = i32::from(offset).wrapping_add(instruction.imm);
        let is_near = (0..BASE_PAGE_BYTES as i32).contains(&target);
        if instruction.kind == Kind::J && !is_near {
            ops[index].instruction = Instruction {
                kind: Kind::Jal,
                rd: DISCARD,
                ..instruction
            };
            ops[index].handler = handler::single(Kind::Jal);
        } else if instruction.kind == Kind::J || instruction.kind.class() == Class::Branch {
            let mut stub = Op::empty(
                if is_near {
                    handler::STUB
                } else {
                    handler::CONTINUE
                },
                target as i16,
            );
            stub.instruction.imm = index as i32;
            ops[index].instruction.imm = ops.len() as i32;
            ops.push(stub);
        }
    }
}
