//! What every reader produces and every simulation consumes.

use crate::page_ids::PageId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// `count` references in a row, at least one.
    Reference {
        page: PageId,
        write: bool,
        count: u32,
    },
    Unmap(PageId),
    /// A `|` in a reference string.
    Tick,
}
