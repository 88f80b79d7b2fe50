//! From lines to cells.

use csv_core::{ReadRecordResult, ReaderBuilder};

pub(super) type Row = Vec<Vec<u8>>;

/// Splits lines into cells. A quoted cell may go on over several lines.
pub(super) struct Splitter {
    reader: csv_core::Reader,
    text: Vec<u8>,
    ends: Vec<usize>,
    /// How much of `text` and of `ends` the current row fills.
    pub(super) filled: (usize, usize),
    pub(super) unfinished: bool,
}

impl Splitter {
    pub(super) fn new(delimiter: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(delimiter).build();
        Self {
            reader,
            text: Vec::new(),
            ends: Vec::new(),
            filled: (0, 0),
            unfinished: false,
        }
    }

    /// Takes a line that is not empty, and says whether it completes a row.
    pub(super) fn feed(&mut self, line: &[u8]) -> bool {
        let (mut bytes, mut cells) = if self.unfinished { self.filled } else { (0, 0) };
        self.text
            .resize(self.text.len().max(bytes + line.len() + 2), 0);
        self.ends
            .resize(self.ends.len().max(cells + line.len() + 2), 0);
        for input in [line, b"\n"].into_iter().filter(|input| !input.is_empty()) {
            let (result, _, written, ended) =
                self.reader
                    .read_record(input, &mut self.text[bytes..], &mut self.ends[cells..]);
            (bytes, cells) = (bytes + written, cells + ended);
            self.unfinished = result != ReadRecordResult::Record;
        }
        self.filled = (bytes, cells);
        !self.unfinished
    }

    pub(super) fn cell(&self, column: usize) -> Option<&[u8]> {
        let ends = &self.ends[..self.filled.1];
        let end = *ends.get(column)?;
        Some(self.text[column.checked_sub(1).map_or(0, |before| ends[before])..end].trim_ascii())
    }

    pub(super) fn row(&self) -> Row {
        (0..)
            .map_while(|column| self.cell(column))
            .map(<[u8]>::to_vec)
            .collect()
    }
}
