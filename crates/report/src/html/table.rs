//! Tables. A figure carries its place in the JSON, so that a reader or a test can find it there.

use askama::Template;

use super::page::name;
use super::unit::Unit;

/// The cell for a field, such as `figure!(outcome.faults.total, Number)`.
macro_rules! figure {
    ($root:ident $(.$field:ident)+, $unit:ident) => {
        $crate::html::table::Cell::figure(
            $root$(.$field)+ as f64,
            $crate::html::unit::Unit::$unit,
            concat!($("/", stringify!($field)),+),
        )
    };
}
pub(super) use figure;

#[derive(Clone, Default)]
pub(super) struct Cell {
    pub text: String,
    /// A JSON pointer, from the place of the cell's row; empty unless it is a figure.
    pub pointer: &'static str,
    is_words: bool,
    /// Said after the text, more quietly.
    aside: String,
    /// The length of a bar, in percent.
    bar: Option<f64>,
}

impl Cell {
    pub(super) fn words(text: impl AsRef<str>) -> Self {
        Self {
            text: name(text.as_ref()),
            is_words: true,
            ..Self::default()
        }
    }

    pub(super) fn figure(value: f64, unit: Unit, pointer: &'static str) -> Self {
        Self {
            text: unit.show(value),
            pointer,
            ..Self::default()
        }
    }

    /// A figure that the JSON may lack.
    pub(super) fn optional(value: Option<f64>, unit: Unit, pointer: &'static str) -> Self {
        match value {
            Some(value) => Self::figure(value, unit, pointer),
            None => Self::figure(f64::NAN, Unit::Number, ""),
        }
    }

    /// A share as a bar and a percentage.
    pub(super) fn share(share: f64) -> Self {
        Self::figure(share, Unit::Share, "").with_bar(share)
    }

    pub(super) fn with_aside(self, aside: &str) -> Self {
        let aside = name(aside);
        Self { aside, ..self }
    }

    pub(super) fn with_bar(self, share: f64) -> Self {
        let bar = Some((share.clamp(0.0, 1.0) * 1000.0).round() / 10.0);
        Self { bar, ..self }
    }
}

struct Row {
    /// A JSON pointer to what the row is about.
    place: String,
    cells: Vec<Cell>,
}

#[derive(Template)]
#[template(path = "table.html")]
pub(super) struct Table {
    caption: String,
    headings: Vec<String>,
    rows: Vec<Row>,
}

impl Table {
    pub(super) fn new(
        caption: impl Into<String>,
        headings: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let headings = headings.into_iter().map(|heading| name(heading.as_ref()));
        Self {
            caption: caption.into(),
            headings: headings.collect(),
            rows: Vec::new(),
        }
    }

    /// A table of figures from the top of the JSON, each with its name.
    pub(super) fn of_figures<'a>(
        caption: &str,
        figures: impl IntoIterator<Item = (&'a str, Cell)>,
    ) -> Self {
        let mut table = Self::new(caption, [""; 0]);
        for (label, figure) in figures {
            table.row("", [Cell::words(label), figure]);
        }
        table
    }

    pub(super) fn row(&mut self, place: impl Into<String>, cells: impl IntoIterator<Item = Cell>) {
        self.rows.push(Row {
            place: place.into(),
            cells: cells.into_iter().collect(),
        });
    }

    fn is_words(&self, column: usize) -> bool {
        let first = self.rows.first().and_then(|row| row.cells.get(column));
        first.is_none_or(|cell| cell.is_words)
    }

    /// Whether it needs a line of the page to itself.
    fn is_wide(&self) -> bool {
        self.headings.len() > 5
    }
}

/// At most `most` of `items`, evenly spread, with the first and the last.
pub(super) fn spread<T>(items: &[T], most: usize) -> impl Iterator<Item = (usize, &T)> {
    let kept = items.len().min(most);
    let places = (0..kept).map(move |rank| rank * (items.len() - 1) / (kept - 1).max(1));
    places.map(|place| (place, &items[place]))
}
