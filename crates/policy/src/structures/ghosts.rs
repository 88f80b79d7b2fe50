//! A memory of pages that have been evicted.

use hashlink::LinkedHashMap;
use rustc_hash::FxBuildHasher;

use crate::PageKey;

/// Evicted pages, oldest first, with what is remembered of each.
pub(crate) type Ghosts<T = ()> = LinkedHashMap<PageKey, T, FxBuildHasher>;

/// Forgets the oldest until at most `limit` are left.
pub(crate) fn trim<T>(ghosts: &mut Ghosts<T>, limit: usize) {
    while ghosts.len() > limit {
        ghosts.pop_front();
    }
}

/// `percent` of `whole`, rounded down.
pub(crate) fn share(whole: usize, percent: u64) -> usize {
    usize::try_from(whole as u128 * u128::from(percent) / 100).unwrap_or(usize::MAX)
}
