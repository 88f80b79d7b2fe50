//! The threads that wait for each transfer.

use super::Tid;
use crate::few::Few;
use crate::pager::TransferId;

#[derive(Default)]
pub(super) struct DiskWaiters {
    /// By [`TransferId::place`].
    lists: Vec<Few<Tid>>,
    count: usize,
}

impl DiskWaiters {
    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }

    #[inline(always)]
    pub(super) fn add(&mut self, transfer: TransferId, tid: Tid) {
        if self.lists.len() <= transfer.place() {
            self.lists.resize_with(transfer.place() + 1, Few::default);
        }
        self.lists[transfer.place()].push(tid);
        self.count += 1;
    }

    pub(super) fn remove(&mut self, tid: Tid) {
        for list in &mut self.lists {
            self.count -= list.len();
            list.remove(|waiter| waiter == tid);
            self.count += list.len();
        }
    }

    /// The thread that waits for `transfer`, if just one does.
    #[inline(always)]
    pub(super) fn only_one(&self, transfer: TransferId) -> Option<Tid> {
        self.lists.get(transfer.place())?.only()
    }

    /// Takes out those who wait for `transfer`, in the order in which they came.
    #[inline(always)]
    pub(super) fn take(&mut self, transfer: TransferId) -> Few<Tid> {
        let list = self.lists.get_mut(transfer.place());
        let waiters = list.map(std::mem::take).unwrap_or_default();
        self.count -= waiters.len();
        waiters
    }
}
