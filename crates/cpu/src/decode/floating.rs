//! The encodings of F and D arithmetic.

use super::Bits;
use crate::instruction::Kind::{self, *};
use crate::instruction::{FLOAT_REGISTERS, Instruction};

/// Picks the single or the double form.
fn by_format(bits: Bits, kinds: [Kind; 2]) -> Option<Kind> {
    kinds.get(bits.field(26, 25) as usize).copied()
}

fn rounding_and(bits: Bits, extra: u8) -> i32 {
    i32::from(extra) << 8 | bits.field(14, 12) as i32
}

pub(super) fn fused(bits: Bits, kinds: [Kind; 2]) -> Option<Instruction> {
    let [rd, rs1, rs2, rs3] = [7, 15, 20, 27].map(|low| FLOAT_REGISTERS + bits.register(low));
    Some(Instruction::new(
        by_format(bits, kinds)?,
        rd,
        rs1,
        rs2,
        rounding_and(bits, rs3),
    ))
}

pub(super) fn operation(bits: Bits) -> Option<Instruction> {
    let [xd, x1, selector] = [7, 15, 20].map(|low| bits.register(low));
    let [fd, f1, f2] = [xd, x1, selector].map(|number| FLOAT_REGISTERS + number);
    let (kinds, rd, rs1, rs2) = match (bits.field(31, 27), bits.field(14, 12), selector) {
        (0b00000, ..) => ([FaddS, FaddD], fd, f1, f2),
        (0b00001, ..) => ([FsubS, FsubD], fd, f1, f2),
        (0b00010, ..) => ([FmulS, FmulD], fd, f1, f2),
        (0b00011, ..) => ([FdivS, FdivD], fd, f1, f2),
        (0b01011, _, 0) => ([FsqrtS, FsqrtD], fd, f1, 0),
        (0b00100, 0, _) => ([FsgnjS, FsgnjD], fd, f1, f2),
        (0b00100, 1, _) => ([FsgnjnS, FsgnjnD], fd, f1, f2),
        (0b00100, 2, _) => ([FsgnjxS, FsgnjxD], fd, f1, f2),
        (0b00101, 0, _) => ([FminS, FminD], fd, f1, f2),
        (0b00101, 1, _) => ([FmaxS, FmaxD], fd, f1, f2),
        (0b01000, _, 0) => ([Illegal, FcvtDS], fd, f1, 0),
        (0b01000, _, 1) => ([FcvtSD, Illegal], fd, f1, 0),
        (0b10100, 0, _) => ([FleS, FleD], xd, f1, f2),
        (0b10100, 1, _) => ([FltS, FltD], xd, f1, f2),
        (0b10100, 2, _) => ([FeqS, FeqD], xd, f1, f2),
        (0b11000, _, 0..4) => ([FcvtIntS, FcvtIntD], xd, f1, 0),
        (0b11010, _, 0..4) => ([FcvtSInt, FcvtDInt], fd, x1, 0),
        (0b11100, 0, 0) => ([FmvXW, FmvXD], xd, f1, 0),
        (0b11100, 1, 0) => ([FclassS, FclassD], xd, f1, 0),
        (0b11110, 0, 0) => ([FmvWX, FmvDX], fd, x1, 0),
        _ => return None,
    };
    let kind = by_format(bits, kinds).filter(|&kind| kind != Illegal)?;
    Some(Instruction::new(
        kind,
        rd,
        rs1,
        rs2,
        rounding_and(bits, selector),
    ))
}
