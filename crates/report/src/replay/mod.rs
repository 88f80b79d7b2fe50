//! The outcome of a replay, and the list of policies, for people and for spreadsheets.

mod listing;
mod sheet;
mod steps;
mod summary;

pub use listing::{allocator_list, policy_list};
pub use sheet::write_csv;
pub(crate) use summary::{anomalies, footnote, source};
pub use summary::{notes, text};
