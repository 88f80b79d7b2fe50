//! The pieces of a line: fields, numbers, and the marks of reads and writes.

use super::digits::{digit, leading_digits};
use crate::Radix;
use crate::error::quote;

/// With this many addresses and no letter among them, they are not hexadecimal.
const ENOUGH_TO_TELL_RADIX: usize = 100;

/// Whether `byte` parts fields. Spreadsheets add the commas, semicolons and quotes.
#[inline]
pub(super) fn parts_fields(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r' | b',' | b';' | b'"')
}

#[inline]
pub(super) fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| parts_fields(byte))
        .filter(|field| !field.is_empty())
}

pub(super) fn is_blank_or_comment(line: &[u8]) -> bool {
    fields(line)
        .next()
        .is_none_or(|first| starts_comment(first) || first.starts_with(b"//"))
}

/// A `#` does, unless it is a spreadsheet's `#N/A` or `#REF!` in place of a value.
pub(super) fn starts_comment(text: &[u8]) -> bool {
    const ERRORS: [&str; 6] = ["#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!"];
    text.starts_with(b"#")
        && !ERRORS
            .iter()
            .any(|error| text.starts_with(error.as_bytes()))
}

/// Whether `text` holds a word of prose, which no number in any base does.
pub(super) fn has_word(text: &[u8]) -> bool {
    let mut runs = text.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic());
    runs.any(|run| {
        run.len() >= 3
            && !run
                .iter()
                .all(|&byte| byte.is_ascii_hexdigit() || byte | 0x20 == b'x')
    })
}

fn after_prefix(field: &[u8]) -> Option<&[u8]> {
    match field {
        [b'0', b'x' | b'X', digits @ ..] => Some(digits),
        _ => None,
    }
}

/// A whole number; `0x` overrides `radix`.
#[inline]
pub(super) fn number(field: &[u8], radix: Radix) -> Option<u64> {
    let (digits, base, (value, length)) = match (after_prefix(field), radix) {
        (Some(digits), _) => (digits, 16, leading_digits::<16>(digits)),
        (None, Radix::Hexadecimal) => (field, 16, leading_digits::<16>(field)),
        (None, Radix::Decimal) => (field, 10, leading_digits::<10>(field)),
    };
    digits[length..]
        .iter()
        .try_fold((length > 0).then_some(value)?, |value, &byte| {
            let digit = Some(u64::from(digit(byte))).filter(|&digit| digit < base)?;
            value.checked_mul(base)?.checked_add(digit)
        })
}

/// Whether `field` is a number in either base, of any size.
pub(super) fn is_numeral(field: &[u8]) -> bool {
    let digits = after_prefix(field).unwrap_or(field);
    !digits.is_empty() && digits.iter().all(u8::is_ascii_hexdigit)
}

pub(super) fn is_decimal(field: &[u8]) -> bool {
    !field.is_empty() && field.iter().all(u8::is_ascii_digit)
}

/// An address, or why `field` is none.
#[inline]
pub(super) fn address(field: &[u8], radix: Radix) -> Result<u64, String> {
    number(field, radix).ok_or_else(|| match number(field, Radix::Hexadecimal) {
        Some(_) => format!(
            "{} is not decimal, as the other numbers seemed to be; give --radix 16",
            quote(field)
        ),
        None => format!(
            "{} is no whole number below 2^64; mend or remove it",
            quote(field)
        ),
    })
}

/// The base of these addresses. A guess leaves a note.
pub(super) fn tell_radix<'a>(
    addresses: impl Iterator<Item = &'a [u8]>,
    notes: &mut Vec<String>,
) -> Radix {
    let numerals: Vec<_> = addresses.filter(|field| is_numeral(field)).collect();
    if !numerals.iter().all(|field| is_decimal(field)) {
        return Radix::Hexadecimal;
    }
    if numerals.len() >= ENOUGH_TO_TELL_RADIX {
        return Radix::Decimal;
    }
    let padded_like_hexadecimal = numerals.iter().all(|field| matches!(field.len(), 8 | 16))
        && numerals.iter().any(|field| field.starts_with(b"0"));
    let (radix, name) = if padded_like_hexadecimal {
        (Radix::Hexadecimal, "hexadecimal")
    } else {
        (Radix::Decimal, "decimal")
    };
    notes.push(format!(
        "the addresses could be decimal or hexadecimal, and were read as {name}; --radix 10 or \
         --radix 16 settles it"
    ));
    radix
}

/// Whether `field` marks a write, if it is one of `reads` or `writes`, in either case.
#[inline]
pub(super) fn marks_write(field: &[u8], reads: &[&str], writes: &[&str]) -> Option<bool> {
    let among = |marks: &[&str]| {
        marks
            .iter()
            .any(|mark| field.eq_ignore_ascii_case(mark.as_bytes()))
    };
    if among(reads) {
        Some(false)
    } else {
        among(writes).then_some(true)
    }
}
