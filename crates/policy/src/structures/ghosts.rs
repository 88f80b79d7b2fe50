//! A memory of pages that have been evicted.

use hashlink::LinkedHashMap;

use super::Nearby;
use crate::PageKey;

/// Evicted pages, oldest first, with what is remembered of each.
pub(crate) type Ghosts<T = ()> = LinkedHashMap<PageKey, T, Nearby>;

/// Forgets the oldest until at most `limit` are left.
pub(crate) fn trim<T>(ghosts: &mut Ghosts<T>, limit: usize) {
    while ghosts.len() > limit {
        ghosts.pop_front();
    }
}

/// `percent` of `whole`, rounded down.
pub(crate) fn share(whole: usize, percent: u64) -> usize {
    let (hundreds, rest) = (whole as u64 / 100, whole as u64 % 100);
    let share = hundreds
        .saturating_mul(percent)
        .saturating_add(rest * percent / 100);
    usize::try_from(share).unwrap_or(usize::MAX)
}
