//! Pipes.

use std::cell::RefCell;
use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use super::open_file::Aftermath;
use crate::system::Tid;

pub(super) const PIPE_CAPACITY: usize = 65_536;
/// A write of up to this many bytes is never split (`PIPE_BUF`).
pub(super) const ATOMIC_WRITE: usize = 4096;

struct Pipe {
    inode: u64,
    bytes: VecDeque<u8>,
    is_broken: bool,
    /// Woken at any change. Each then looks again, so a stale entry does no harm.
    watchers: BTreeSet<Tid>,
    aftermath: Rc<Aftermath>,
}

impl Pipe {
    fn changed(&mut self) {
        self.aftermath
            .to_wake
            .borrow_mut()
            .extend(std::mem::take(&mut self.watchers));
    }
}

/// The reading or the writing end; the open file's flags say which.
pub(super) struct PipeEnd(Rc<RefCell<Pipe>>);

impl PipeEnd {
    pub(super) fn pair(inode: u64, aftermath: &Rc<Aftermath>) -> [PipeEnd; 2] {
        let pipe = Rc::new(RefCell::new(Pipe {
            inode,
            bytes: VecDeque::new(),
            is_broken: false,
            watchers: BTreeSet::new(),
            aftermath: Rc::clone(aftermath),
        }));
        [PipeEnd(Rc::clone(&pipe)), PipeEnd(pipe)]
    }

    pub(super) fn inode(&self) -> u64 {
        self.0.borrow().inode
    }

    /// The bytes waiting to be read.
    pub(super) fn available(&self) -> usize {
        self.0.borrow().bytes.len()
    }

    pub(super) fn room(&self) -> usize {
        PIPE_CAPACITY - self.available()
    }

    /// Whether the other end has been closed.
    pub(super) fn is_broken(&self) -> bool {
        self.0.borrow().is_broken
    }

    pub(super) fn watch(&self, tid: Tid) {
        self.0.borrow_mut().watchers.insert(tid);
    }

    /// Takes up to `len` bytes.
    pub(super) fn take(&self, len: usize) -> Vec<u8> {
        let mut pipe = self.0.borrow_mut();
        pipe.changed();
        let len = len.min(pipe.bytes.len());
        pipe.bytes.drain(..len).collect()
    }

    /// Adds bytes that there is room for.
    pub(super) fn add(&self, bytes: &[u8]) {
        let mut pipe = self.0.borrow_mut();
        // Or two writers that wait at a full pipe would wake each other for ever.
        if !bytes.is_empty() {
            pipe.changed();
        }
        pipe.bytes.extend(bytes);
    }
}

impl Drop for PipeEnd {
    fn drop(&mut self) {
        let mut pipe = self.0.borrow_mut();
        pipe.is_broken = true;
        pipe.changed();
    }
}
