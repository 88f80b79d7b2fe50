//! What a number measures, and so how it is written. `format.js` does the same for the script.

use serde::Serialize;

use crate::number;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Unit {
    Number,
    /// Nanoseconds, or cycles.
    Time,
    Bytes,
    /// 1 is the whole.
    Share,
}

impl Unit {
    pub(super) fn show(self, value: f64) -> String {
        match self {
            Self::Number => number::significant(value, 3),
            Self::Time => number::time(value),
            Self::Bytes => number::bytes(value as u64),
            Self::Share => number::percent(value),
        }
    }

    /// As [`show`](Self::show), but short enough for the side of a chart.
    pub(super) fn label(self, value: f64) -> String {
        let (value, unit) = match self {
            Self::Number => (value, ""),
            Self::Share => (value * 100.0, "%"),
            _ => return self.show(value),
        };
        let (divisor, prefix) = match value {
            1e9.. => (1e9, "G"),
            1e6.. => (1e6, "M"),
            1e3.. => (1e3, "k"),
            _ => (1.0, ""),
        };
        format!("{}{prefix}{unit}", number::significant(value / divisor, 3))
    }
}
