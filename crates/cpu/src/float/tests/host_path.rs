//! With inexact clear the soft path answers; with it set, mostly the host. They must agree.

use super::operands::Operands;
use crate::float::*;

fn agree(name: &str, operands: [u64; 3], operation: impl Fn(&mut u8) -> u64) {
    let (mut soft_flags, mut host_flags) = (0, INEXACT);
    let (soft, host) = (operation(&mut soft_flags), operation(&mut host_flags));
    assert_eq!(
        (soft, soft_flags | INEXACT),
        (host, host_flags),
        "{name} {operands:x?}"
    );
}

fn paths_agree<F: Format>() {
    let mut source = Operands::new();
    let mode = Rounding::NearestEven;
    for _ in 0..200_000 {
        let operands @ [a, b, c] = source.triple::<F>();
        agree("add", operands, |flags| add::<F>(a, b, mode, flags));
        agree("sub", operands, |flags| sub::<F>(a, b, mode, flags));
        agree("mul", operands, |flags| mul::<F>(a, b, mode, flags));
        agree("div", operands, |flags| div::<F>(a, b, mode, flags));
        agree("sqrt", operands, |flags| sqrt::<F>(a, mode, flags));
        agree("mul_add", operands, |flags| {
            mul_add::<F>(a, b, c, false, false, mode, flags)
        });
        agree("narrow", operands, |flags| {
            convert::<Double, Single>(a, mode, flags)
        });
    }
}

#[test]
fn singles_agree() {
    paths_agree::<Single>();
}

#[test]
fn doubles_agree() {
    paths_agree::<Double>();
}
