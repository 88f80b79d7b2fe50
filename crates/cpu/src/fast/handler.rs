//! Which piece of the dispatch loop runs an op.
//!
//! Common kinds have a handler of their own, and so has each pair of the commonest: one dispatch
//! then runs two ops, which stay apart in every other way. All other kinds share one handler.

use super::block::Op;
use crate::instruction::Kind;

pub(super) type Handler = u16;

/// Calls `$then!` with the kinds that have handlers: those alone, then each first of a pair
/// with its seconds. Every pair lengthens the build, so these are the ones that compilers emit most.
macro_rules! with_common_kinds {
    ($then:ident) => {
        $then! {
            [Lui Auipc Addi Slti Sltiu Xori Ori Andi Slli Srli Srai Addiw Slliw Srliw Sraiw
             Add Sub Sll Slt Sltu Xor Srl Sra Or And Addw Subw Sllw Srlw Sraw
             Mul Mulhu Mulw Div Divu Rem Remu Divw Divuw Remw Remuw
             Lb Lh Lw Ld Lbu Lhu Lwu Flw Sb Sh Sw Sd Beq Bne Blt Bge Bltu Bgeu J Jal Jalr
             FaddD FsubD FmulD FdivD FsqrtD FmaddD FmsubD FnmsubD FsgnjD FeqD FltD FleD
             FaddS FsubS FmulS FmaddS]
            Addi [Addi Add Ld Sd Lw Sw Lbu Sb Slli Addiw Andi Auipc Lui Sub Beq Bne Blt Bge Bltu Bgeu J Jal Jalr]
            Add [Addi Add Ld Sd Lw Sw Lbu Sb Slli Beq Bne Bltu Bgeu]
            Ld [Addi Add Ld Sd Lw Lbu Slli Andi Beq Bne Bltu Jalr FmaddD FmulD]
            Sd [Addi Add Ld Sd Sw Auipc Beq Bne J Jal]
            Lw [Addi Add Ld Lw Sw Addiw Andi Slli Beq Bne Blt]
            Sw [Addi Ld Lw Sw Bne]
            Lbu [Addi Ld Lbu Sb Slli Andi Beq Bne]
            Sb [Addi Add Lbu Sb Bne]
            Slli [Addi Add Slli Srli Or Xor]
            Srli [Add Slli Andi Xor]
            Addiw [Addi Addiw Sw Andi Slli Bne]
            Andi [Addi Beq Bne]
            Auipc [Addi Ld]
            Lui [Addi Addiw]
            Sub [Addi Add]
            Xor [Slli Srli]
            Beq [Addi Add Ld Sd Lw Lbu Beq]
            Bne [Addi Ld Sd Lw Lbu]
        }
    };
}
pub(super) use with_common_kinds;

macro_rules! kind_lists {
    ([$($single:ident)*] $($first:ident [$($second:ident)*])*) => {
        const SINGLES: &[Kind] = &[$(Kind::$single),*];
        const FIRSTS: &[Kind] = &[$(Kind::$first),*];
        const SECONDS: &[&[Kind]] = &[$(&[$(Kind::$second),*]),*];
    };
}
with_common_kinds!(kind_lists);

/// Runs a kind that has no handler of its own.
const RARE: Handler = 0;
/// Goes on at the op's offset, in another block.
pub(super) const CONTINUE: Handler = 1;
/// Stands for a branch's target that has not been linked yet.
pub(super) const STUB: Handler = 2;
const FIRST_SINGLE: usize = 3;

const fn position(kinds: &[Kind], kind: Kind) -> Option<usize> {
    let mut index = 0;
    while index < kinds.len() {
        if kinds[index] as u8 == kind as u8 {
            return Some(index);
        }
        index += 1;
    }
    None
}

pub(super) const fn single(kind: Kind) -> Handler {
    match position(SINGLES, kind) {
        Some(index) => (FIRST_SINGLE + index) as Handler,
        None => RARE,
    }
}

pub(super) const fn pair(first: Kind, second: Kind) -> Option<Handler> {
    let Some(mut row) = position(FIRSTS, first) else {
        return None;
    };
    let Some(mut index) = position(SECONDS[row], second) else {
        return None;
    };
    while row > 0 {
        row -= 1;
        index += SECONDS[row].len();
    }
    Some((FIRST_SINGLE + SINGLES.len() + index) as Handler)
}

/// Pairs up the ops of a block, from its start.
pub(super) fn fuse(mut ops: &mut [Op]) {
    while let [first, second, ..] = ops {
        let fused = pair(first.instruction.kind, second.instruction.kind);
        first.handler = fused.unwrap_or(first.handler);
        ops = &mut ops[if fused.is_some() { 2 } else { 1 }..];
    }
}
