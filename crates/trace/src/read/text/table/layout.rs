//! Finds a table's delimiter, header and columns from its first rows.

use super::splitter::{Row, Splitter};
use crate::error::quote;
use crate::read::text::fields::{has_word, is_decimal, number};
use crate::read::text::lines::MOST_TITLE_LINES;
use crate::{Error, Radix, ReadOptions};

// Headings, the most telling first, in lower case and without punctuation.
const PAGE_HEADINGS: &[&str] = &["page", "pagenumber", "pageno", "pagenum", "pageid", "vpn"];
pub(super) const ADDRESS_HEADINGS: &[&str] = &["address", "addr", "virtualaddress", "vaddr", "va"];
const OBJECT_HEADINGS: &[&str] = &[
    "objid", "objectid", "object", "key", "block", "blockid", "lba", "lbn", "id",
];
pub(super) const OFFSET_HEADINGS: &[&str] = &["offset"];
pub(super) const WRITE_HEADINGS: &[&str] = &[
    "write",
    "iswrite",
    "rw",
    "readwrite",
    "op",
    "operation",
    "access",
    "accesstype",
    "type",
    "mode",
    "dirty",
];
pub(super) const PROCESS_HEADINGS: &[&str] = &["pid", "processid"];

/// The start of a text, seen as a table.
pub(crate) struct Layout {
    pub(super) delimiter: u8,
    /// Titles and the header.
    pub(super) rows_above: usize,
    pub(super) header: Option<Row>,
    pub(super) rows: Vec<Row>,
}

impl Layout {
    /// `comment` is the last one above the lines, which some tools use for the header.
    pub(crate) fn of(lines: &[&[u8]], comment: Option<&[u8]>, options: &ReadOptions) -> Self {
        let lines_with =
            |delimiter: &u8| lines.iter().filter(|line| line.contains(delimiter)).count();
        let delimiter = b",|;\t"
            .iter()
            .copied()
            .max_by_key(lines_with)
            .filter(|delimiter| lines_with(delimiter) > 0);
        let delimiter = delimiter.unwrap_or(b',');
        let mut splitter = Splitter::new(delimiter);
        let mut rows = Vec::new();
        for line in lines {
            if splitter.feed(line) {
                rows.push(splitter.row());
            }
        }

        let filled = |row: &Row| row.iter().filter(|cell| !cell.is_empty()).count();
        let width = rows.get(rows.len() / 2).map_or(0, filled);
        let is_title = |row: &&Row| filled(row) == 1 && width > 1 && has_word(&row[0]);
        let titles = rows
            .iter()
            .take(MOST_TITLE_LINES)
            .take_while(is_title)
            .count();
        let names_a_column = |row: &Row| {
            let no_numbers = !row.iter().any(|cell| is_decimal(cell));
            let asked = options
                .column
                .as_ref()
                .is_some_and(|name| find(row, &[&simplified(name.as_bytes())]).is_some());
            no_numbers && (asked || page_column(row).is_some())
        };
        let words_above_numbers = |at: &usize| {
            let (Some(first), Some(second)) = (rows.get(*at), rows.get(at + 1)) else {
                return false;
            };
            filled(first) > 1
                && first.len() == second.len()
                && !first.iter().any(|cell| is_decimal(cell))
                && first.iter().zip(second).any(|(above, below)| {
                    has_word(above) && number(below, Radix::Decimal).is_some()
                })
        };
        let header_at = rows
            .iter()
            .take(titles.max(1) + 1)
            .position(names_a_column)
            .or(Some(titles).filter(words_above_numbers));
        let rows_above = header_at.map_or(titles, |at| at + 1);
        let header = rows
            .drain(..rows_above)
            .next_back()
            .filter(|_| header_at.is_some());
        let header = header.or_else(|| {
            let mut splitter = Splitter::new(delimiter);
            let row = splitter.feed(comment?).then(|| splitter.row())?;
            (width > 1 && row.len() == width && names_a_column(&row)).then_some(row)
        });
        Self {
            delimiter,
            rows_above,
            header,
            rows,
        }
    }

    pub(crate) fn names_its_pages(&self) -> bool {
        self.header
            .as_ref()
            .is_some_and(|header| page_column(header).is_some())
    }

    /// Whether there are several rows, all with the same several cells.
    pub(crate) fn is_rectangular(&self) -> bool {
        let width = self.rows.first().map_or(0, Vec::len);
        let full =
            |row: &Row| row.len() == width && row.last().is_some_and(|cell| !cell.is_empty());
        self.rows.len() > 1 && width > 1 && self.rows.iter().all(full)
    }

    /// Whether the columns differ in kind, as those of a wrapped page list do not.
    pub(crate) fn has_distinct_columns(&self) -> bool {
        const ROWS_TO_SEE_A_TREND: usize = 8;
        if self.header.is_some() || !self.is_rectangular() {
            return self.header.is_some();
        }
        let kind = |column: usize| {
            let numbers: Option<Vec<u64>> = self
                .column(column)
                .map(|cell| number(cell, Radix::Decimal))
                .collect();
            numbers.map(|numbers| numbers.len() >= ROWS_TO_SEE_A_TREND && numbers.is_sorted())
        };
        self.rows.len() > 2 && (1..self.rows[0].len()).any(|column| kind(column) != kind(0))
    }

    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = &[u8]> {
        self.rows
            .iter()
            .filter_map(move |row| Some(row.get(column)?.as_slice()))
    }

    /// The column that `flag` chose, by name or by number.
    pub(super) fn chosen(&self, flag: &str, choice: &str) -> Result<usize, Error> {
        let by_name = self
            .header
            .as_ref()
            .and_then(|header| find(header, &[&simplified(choice.as_bytes())]));
        let width = self
            .header
            .iter()
            .chain(&self.rows)
            .map(Vec::len)
            .max()
            .unwrap_or(0);
        let by_number = || {
            choice
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|&column| column < width)
        };
        by_name.or_else(by_number).ok_or_else(|| {
            Error::Content(format!(
                "there is no column {}; give {flag} {}",
                quote(choice.as_bytes()),
                self.choices(width)
            ))
        })
    }

    pub(super) fn choices(&self, width: usize) -> String {
        let names = self
            .header
            .iter()
            .flatten()
            .take(12)
            .map(|name| quote(name) + ", ");
        let names: String = names.collect();
        format!(
            "{names}{}a number from 1 to {width}",
            if names.is_empty() { "" } else { "or " }
        )
    }
}

pub(super) fn simplified(heading: &[u8]) -> String {
    String::from_utf8_lossy(heading)
        .to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}

pub(super) fn find(header: &Row, headings: &[&str]) -> Option<usize> {
    let header: Vec<_> = header.iter().map(|cell| simplified(cell)).collect();
    headings
        .iter()
        .find_map(|heading| header.iter().position(|cell| cell == heading))
}

pub(super) fn page_column(header: &Row) -> Option<usize> {
    find(
        header,
        &[
            PAGE_HEADINGS,
            ADDRESS_HEADINGS,
            OBJECT_HEADINGS,
            OFFSET_HEADINGS,
        ]
        .concat(),
    )
}
