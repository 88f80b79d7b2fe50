//! Which piece of the dispatch loop runs an op.
//!
//! Common kinds have a handler of their own, and so has each common pair or triple: one dispatch
//! then runs several ops, which stay apart in every other way. All other kinds share one handler.

use super::block::Op;
use crate::instruction::Kind;

pub(super) type Handler = u16;

/// Calls `$then!` with the kinds that have handlers: those alone, then each first of a pair
/// with its seconds, then triples. Each lengthens the build, so these are the ones that compilers emit most.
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
            Bne [Addi Ld Sd Lw Lbu];
            (Addi Addi Addi) (Addi Addi Bne) (Addi Addi Jal) (Addi Addi Jalr) (Addi Addi J) (Addi Addi Ld)
            (Addi Sd Sd) (Addi Sb Bne) (Addi Sd Bne) (Addi Ld Addi) (Addi Ld Ld)
            (Add Lbu Bne) (Add Lbu Beq) (Add Sb Add) (Add Addi Beq) (Slli Add Ld) (Slli Add Lw) (Slli Srli Add)
            (Ld Ld Ld) (Ld Ld Addi) (Ld Addi Jalr) (Ld Addi Sd) (Ld Addi Addi) (Lw Addiw Sw)
            (Sd Sd Sd) (Sd Sd Addi) (Sd Addi Addi) (Lbu Lbu Lbu) (Lbu Addi Beq) (Lbu Addi Bne)
            (Sb Add Bltu) (Sb Add Bgeu) (Sb Sb Sb) (Auipc Ld Ld) (Auipc Ld Jalr) (Auipc Addi Addi)
        }
    };
}
pub(super) use with_common_kinds;

macro_rules! kind_lists {
    ([$($single:ident)*] $($first:ident [$($second:ident)*])*; $(($($third:ident)*))*) => {
        const TRIPLES: &[[Kind; 3]] = &[$([$(Kind::$third),*]),*];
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
const FIRST_TRIPLE: usize = FIRST_SINGLE + SINGLES.len();
const FIRST_PAIR: usize = FIRST_TRIPLE + TRIPLES.len();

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
    Some((FIRST_PAIR + index) as Handler)
}

pub(super) const fn triple(kinds: [Kind; 3]) -> Option<Handler> {
    let mut index = 0;
    while index < TRIPLES.len() {
        let [first, second, third] = TRIPLES[index];
        if first as u8 == kinds[0] as u8
            && second as u8 == kinds[1] as u8
            && third as u8 == kinds[2] as u8
        {
            return Some((FIRST_TRIPLE + index) as Handler);
        }
        index += 1;
    }
    None
}

/// Groups the ops of a block, from its start.
pub(super) fn fuse(ops: &mut [Op]) {
    let mut start = 0;
    while start < ops.len() {
        let kinds = [0, 1, 2].map(|ahead| {
            ops.get(start + ahead)
                .map_or(Kind::Illegal, |op| op.instruction.kind)
        });
        let (handler, length) = match (triple(kinds), pair(kinds[0], kinds[1])) {
            (Some(handler), _) => (handler, 3),
            (None, Some(handler)) => (handler, 2),
            (None, None) => (ops[start].handler, 1),
        };
        ops[start].handler = handler;
        start += length;
    }
}
