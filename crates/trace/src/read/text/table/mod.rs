//! CSV, and its cousins with tabs or semicolons.

mod layout;
mod splitter;

pub(super) use self::layout::Layout;
use self::layout::{
    ADDRESS_HEADINGS, OFFSET_HEADINGS, PROCESS_HEADINGS, WRITE_HEADINGS, find, page_column,
    simplified,
};
use self::splitter::{Row, Splitter};
use super::chunks::CHUNK_BYTES;
use super::fields::{address, is_blank_or_comment, marks_write, number, tell_radix};
use super::lines::{Line, LineForm};
use super::records::process_id;
use crate::error::quote;
use crate::read::Sink;
use crate::{Error, Radix, ReadOptions, Source};

const READS: &[&str] = &[
    "r", "read", "l", "load", "i", "fetch", "get", "0", "false", "no",
];
const WRITES: &[&str] = &[
    "w", "write", "s", "store", "m", "modify", "set", "put", "1", "true", "yes",
];

pub(super) struct Table {
    splitter: Splitter,
    rows_to_skip: usize,
    header: Option<Row>,
    page_column: usize,
    write_column: Option<usize>,
    process_column: Option<usize>,
    /// Whether only writes are marked.
    blank_is_read: bool,
    /// Whether the ids are numbers, so that a word among them is a mistake.
    numbers: bool,
    radix: Radix,
}

impl Table {
    pub(super) fn new(
        layout: &Layout,
        options: &ReadOptions,
        source: &mut Source,
    ) -> Result<Self, Error> {
        let header = layout.header.as_ref();
        let heading = |column: usize| header.and_then(|header| header.get(column));
        let width = header.or(layout.rows.first()).map_or(1, Vec::len);
        let page_column = match &options.column {
            Some(choice) => layout.chosen("--column", choice)?,
            None => header.and_then(page_column).or((width == 1).then_some(0)).ok_or_else(|| {
                Error::Content(format!(
                    "this looks like a table, but no column is named as the page; give --column \
                     {}, or --format pages if every cell is a page",
                    layout.choices(width)
                ))
            })?,
        };
        let mostly_marks = |&column: &usize| {
            2 * layout
                .column(column)
                .filter(|cell| cell.is_empty() || marks_write(cell, READS, WRITES).is_some())
                .count()
                >= layout.rows.len()
        };
        let only_letters = |&column: &usize| {
            column != page_column
                && layout
                    .column(column)
                    .all(|cell| marks_write(cell, &READS[..2], &WRITES[..2]).is_some())
        };
        let named_write_column = header.and_then(|header| find(header, WRITE_HEADINGS));
        let write_column = match &options.write_column {
            Some(choice) => Some(layout.chosen("--write-column", choice)?),
            None => named_write_column
                .filter(mostly_marks)
                .or_else(|| (0..width).find(only_letters)),
        };

        let addresses = options.page_size.is_some()
            || heading(page_column).is_some_and(|name| {
                [ADDRESS_HEADINGS, OFFSET_HEADINGS]
                    .concat()
                    .contains(&simplified(name).as_str())
            });
        let numerals = layout
            .column(page_column)
            .filter(|cell| number(cell, Radix::Decimal).is_some());
        let numbers = addresses || 10 * numerals.count() >= 9 * layout.rows.len();
        let process_column = header
            .and_then(|header| find(header, PROCESS_HEADINGS))
            .filter(|&column| numbers && column != page_column);
        let radix = options.radix.unwrap_or_else(|| match addresses {
            true => tell_radix(layout.column(page_column), &mut source.notes),
            false => Radix::Decimal,
        });
        if addresses {
            source.page_size = Some(options.page_size.unwrap_or(super::DEFAULT_PAGE_SIZE));
        }
        source.radix = Some(radix);

        let describe =
            |column: usize| heading(column).map_or((column + 1).to_string(), |name| quote(name));
        if width > 1 && (options.column.is_none() || options.write_column.is_none()) {
            source.notes.push(format!(
                "{} were taken from column {}{}, and {}; --column and --write-column choose others",
                if addresses { "addresses" } else { "pages" },
                describe(page_column),
                process_column.map_or(String::new(), |column| format!(
                    " for each process in {}",
                    describe(column)
                )),
                write_column.map_or("all as reads".to_owned(), |column| format!(
                    "writes from {}",
                    describe(column)
                )),
            ));
        }
        Ok(Self {
            splitter: Splitter::new(layout.delimiter),
            rows_to_skip: layout.rows_above,
            header: layout.header.clone(),
            page_column,
            write_column,
            process_column,
            blank_is_read: write_column.is_some_and(|column| {
                layout
                    .column(column)
                    .all(|cell| marks_write(cell, READS, WRITES) != Some(false))
            }),
            numbers,
            radix,
        })
    }

    fn cell(&self, column: usize) -> Result<&[u8], String> {
        self.splitter
            .cell(column)
            .ok_or_else(|| format!("it has no column {}; mend or remove it", column + 1))
    }

    fn record(&self, sink: &mut Sink) -> Result<Line, String> {
        let page = self.cell(self.page_column)?;
        // Files that were joined repeat their header.
        if self.header.as_ref().is_some_and(|header| {
            header
                .get(self.page_column)
                .is_some_and(|name| name == page)
                && *header == self.splitter.row()
        }) {
            return Ok(Line::PassedOver);
        }
        let write = match self
            .write_column
            .map(|column| self.cell(column))
            .transpose()?
        {
            Some([]) if self.blank_is_read => false,
            Some(mark) => marks_write(mark, READS, WRITES).ok_or_else(|| {
                format!(
                    "{} marks neither a read nor a write; write R or W",
                    quote(mark)
                )
            })?,
            None => false,
        };
        let process = self
            .process_column
            .map_or(Ok(0), |column| process_id(self.cell(column)?))?;
        if page.is_empty() {
            return Err(format!(
                "column {} is empty; mend or remove the line",
                self.page_column + 1
            ));
        } else if self.numbers || number(page, self.radix).is_some() {
            sink.byte(process, address(page, self.radix)?, write);
        } else {
            sink.named_page(page, write);
        }
        Ok(Line::Read)
    }
}

impl LineForm for Table {
    const EXAMPLE: &str = "17,W";

    fn line(&mut self, line: &[u8], sink: &mut Sink) -> Result<Line, String> {
        if !self.splitter.unfinished && is_blank_or_comment(line) {
            return Ok(Line::PassedOver);
        }
        if !self.splitter.feed(line) {
            return match self.splitter.filled.0.max(self.splitter.filled.1) {
                ..CHUNK_BYTES => Ok(Line::Read),
                _ => Err(format!(
                    "a quote has been open for over {CHUNK_BYTES} bytes; close it"
                )),
            };
        }
        if self.rows_to_skip > 0 {
            self.rows_to_skip -= 1;
            return Ok(Line::PassedOver);
        }
        self.record(sink)
    }

    fn finish(&self, _source: &mut Source) -> Result<(), String> {
        match self.splitter.unfinished {
            true => Err("the file ends inside a quoted cell; close the quote".to_owned()),
            false => Ok(()),
        }
    }
}
