//! Aligned columns of text.

use std::fmt;

use console::{Alignment, measure_text_width, pad_str};

use crate::safe;

/// Columns under a line of headings. Every cell is made safe for the terminal.
#[derive(Clone, Debug)]
pub struct Table {
    alignments: Vec<Alignment>,
    /// The headings come first.
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table whose columns are aligned to the right, as suits figures.
    pub fn new(headings: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut table = Self {
            alignments: Vec::new(),
            rows: Vec::new(),
        };
        table.row(headings);
        table.alignments = vec![Alignment::Right; table.rows[0].len()];
        table
    }

    /// Aligns these columns, counted from 0, to the left, as suits words.
    #[must_use]
    pub fn left(mut self, columns: impl IntoIterator<Item = usize>) -> Self {
        for column in columns {
            if let Some(alignment) = self.alignments.get_mut(column) {
                *alignment = Alignment::Left;
            }
        }
        self
    }

    /// Adds a row, with at most one cell for each heading.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        self.rows.push(
            cells
                .into_iter()
                .map(|cell| safe::terminal(cell.as_ref()))
                .collect(),
        );
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut widths = vec![0; self.alignments.len()];
        for row in &self.rows {
            for (width, cell) in widths.iter_mut().zip(row) {
                *width = measure_text_width(cell).max(*width);
            }
        }
        for row in &self.rows {
            let cells: Vec<_> = (row.iter().zip(&widths).zip(&self.alignments))
                .map(|((cell, &width), &alignment)| pad_str(cell, width, alignment, None))
                .collect();
            writeln!(formatter, "{}", cells.join("  ").trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_align_by_the_width_shown() {
        let mut table = Table::new(["name", "n"]).left([0]);
        table.row(["頁", "100"]);
        table.row(["a\nb"]);
        assert_eq!(table.to_string(), "name    n\n頁    100\na\\nb\n");
    }
}
