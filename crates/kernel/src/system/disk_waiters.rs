//! The threads that wait for each transfer.

use super::Tid;
use crate::pager::TransferId;

#[derive(Default)]
pub(super) struct DiskWaiters {
    /// By [`TransferId::place`]. The lists keep their room, so that waiting allocates nothing.
    lists: Vec<Vec<Tid>>,
    count: usize,
}

impl DiskWaiters {
    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub(super) fn add(&mut self, transfer: TransferId, tid: Tid) {
        if self.lists.len() <= transfer.place() {
            self.lists.resize(transfer.place() + 1, Vec::new());
        }
        self.lists[transfer.place()].push(tid);
        self.count += 1;
    }

    pub(super) fn remove(&mut self, tid: Tid) {
        for list in &mut self.lists {
            self.count -= list.extract_if(.., |waiter| *waiter == tid).count();
        }
    }

    /// Moves those who wait for `transfer` into `woken`, in the order in which they came.
    pub(super) fn take(&mut self, transfer: TransferId, woken: &mut Vec<Tid>) {
        woken.clear();
        if let Some(list) = self.lists.get_mut(transfer.place()) {
            self.count -= list.len();
            std::mem::swap(list, woken);
        }
    }
}
