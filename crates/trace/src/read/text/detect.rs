//! Tells a text's form from its first lines.
//!
//! A strict form is taken when most lines have its shape, so that a broken line is later named and
//! does not turn the whole file into a list of odd page names.

use super::fields::{fields, is_decimal, is_numeral};
use super::lackey::Lackey;
use super::lines::{MOST_TITLE_LINES, could_be_title};
use super::records::{AddressRw, Arc, Dinero, LoadStore, Pin};
use super::table::Layout;
use crate::Format;

/// With this many lines alike, their shape is no accident.
const CONVINCING_LINES: usize = 100;

/// `lines` holds no blank line and no comment.
pub(super) fn form(lines: &[&[u8]], layout: &Layout, notes: &mut Vec<String>) -> Format {
    let is_title = |line: &&&[u8]| {
        could_be_title(line)
            && AddressRw::shape(line).is_none()
            && LoadStore::shape(line).is_none()
            && Dinero::shape(line).is_none()
    };
    let body = &lines[lines
        .iter()
        .take(MOST_TITLE_LINES)
        .take_while(is_title)
        .count()..];
    let count = |fits: fn(&[u8]) -> bool| body.iter().filter(|line| fits(line)).count();
    let most = |fits| !body.is_empty() && 2 * count(fits) >= body.len();

    let is_lackey: fn(&[u8]) -> bool = |line| Lackey::shape(line).is_some();
    if lines.iter().any(|line| Lackey::is_message(line))
        || most(is_lackey)
        || count(is_lackey) >= CONVINCING_LINES
    {
        return Format::Lackey;
    }
    if layout.names_its_pages() {
        return Format::Csv;
    }
    if most(|line| Pin::shape(line).is_some()) {
        return Format::Pin;
    }
    if most(|line| AddressRw::shape(line).is_some()) {
        return Format::AddressRw;
    }
    if most(|line| LoadStore::shape(line).is_some()) {
        return Format::LoadStore;
    }

    // From here on, the lines would also do as rows of a page list.
    let spaced = |line: &[u8]| !line.contains(&b',') && !line.contains(&b';');
    let mut rivals = Vec::new();
    let mut taken = None;
    for (format, flag, fits, likely) in [
        (
            Format::Arc,
            "--format arc",
            most(|line| Arc::shape(line).is_some()),
            ends_like_arc(body),
        ),
        (
            Format::Dinero,
            "--format dinero",
            most(|line| Dinero::shape(line).is_some()),
            has_dinero_addresses(body),
        ),
    ] {
        if !fits || 2 * body.iter().filter(|line| spaced(line)).count() < body.len() {
            continue;
        } else if likely {
            taken = taken.or(Some(format));
        } else if format == Format::Arc || body.len() > 1 && most(|line| fields(line).count() == 2)
        {
            rivals.push(flag);
        }
    }
    if let Some(format) = taken {
        if body.len() < CONVINCING_LINES && body.iter().all(|line| fields(line).all(is_decimal)) {
            notes.push(format!(
                "this was read as {format}; if every number is a page, give --format pages"
            ));
        }
        return format;
    }
    if layout.has_distinct_columns() {
        return Format::Csv;
    }
    if most(is_access_with_extras) {
        return Format::AddressRw;
    }
    if layout.is_rectangular() {
        rivals.push("--column NUMBER");
    }
    if !rivals.is_empty() {
        notes.push(format!(
            "every field was read as a page; if the lines are records, give {} (--format pages \
             confirms the list)",
            rivals.join(" or ")
        ));
    }
    Format::Pages
}

/// Such a line is to be refused by its number, and not read as pages named R and W.
fn is_access_with_extras(line: &[u8]) -> bool {
    fields(line).any(|field| matches!(field, b"R" | b"W" | b"r" | b"w"))
        && fields(line).any(|field| field.len() >= 4 && is_numeral(field))
}

/// In the published traces the third field never changes, and the fourth may count the requests.
fn ends_like_arc(lines: &[&[u8]]) -> bool {
    let records: Vec<_> = lines.iter().filter_map(|line| Arc::shape(line)).collect();
    let third_is_constant = records.windows(2).all(|pair| pair[0][2] == pair[1][2]);
    let counts_blocks =
        2 * records.iter().filter(|record| record[1] != b"0").count() > records.len();
    let is_filler = |field: &[u8]| field == b"0" || field.eq_ignore_ascii_case(b"x");
    counts_blocks
        && third_is_constant
        && (records.len() > 3
            || records.first().is_some_and(|record| {
                is_filler(record[2]) && (records.len() > 1 || is_filler(record[3]))
            }))
}

/// Whether what follows the labels is longer than a page number that someone typed.
fn has_dinero_addresses(lines: &[&[u8]]) -> bool {
    let addresses = lines
        .iter()
        .filter_map(|line| Dinero::shape(line))
        .map(|(_, address)| address);
    let long = addresses
        .filter(|address| address.len() >= 4 || (address.len() > 1 && !is_decimal(address)));
    let wide_lists = lines
        .iter()
        .filter(|line| fields(line).count() > 2 && fields(line).all(is_decimal));
    long.count() > 0 && 2 * wide_lists.count() <= lines.len()
}
