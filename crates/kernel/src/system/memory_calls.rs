//! What the Linux memory calls ask of an address space, by process.

use std::ops::Range;

use pagelab_mmu::{BASE_PAGE_BYTES, Rights, VirtAddr};

use super::{Mapping, Pid, System, Tid};
use crate::file::Errno;
use crate::pager::user_range;
use crate::space::{STACK_BYTES, STACK_TOP, Segment, SpaceId};

const READ_WRITE: Rights = Rights::READ.union(Rights::WRITE);

fn mapped_range(address: u64, len: u64) -> Result<Range<u64>, Errno> {
    user_range(address, len).ok_or(Errno::ENOMEM)
}

impl System {
    /// The address space of `pid`, whose size may be about to change.
    fn resizing(&mut self, pid: Pid) -> SpaceId {
        self.load.is_review_due = true;
        self.space_of(pid)
    }

    pub(crate) fn map(&mut self, pid: Pid, mapping: Mapping) -> Result<u64, Errno> {
        let space = self.resizing(pid);
        self.pager.map(space, mapping)
    }

    pub(crate) fn unmap(&mut self, pid: Pid, address: u64, len: u64) -> Result<(), Errno> {
        let space = self.resizing(pid);
        self.pager.unmap(
            space,
            user_range(address, len)
                .filter(|range| !range.is_empty())
                .ok_or(Errno::EINVAL)?,
        )
    }

    pub(crate) fn protect(
        &mut self,
        pid: Pid,
        address: u64,
        len: u64,
        rights: Rights,
    ) -> Result<(), Errno> {
        let space = self.resizing(pid);
        if len == 0 {
            Ok(())
        } else {
            self.pager
                .protect(space, mapped_range(address, len)?, rights)
        }
    }

    pub(crate) fn discard(&mut self, pid: Pid, address: u64, len: u64) -> Result<(), Errno> {
        if len == 0 {
            Ok(())
        } else {
            self.pager
                .discard(self.space_of(pid), mapped_range(address, len)?)
        }
    }

    pub(crate) fn sync(&mut self, pid: Pid, address: u64, len: u64) -> Result<(), Errno> {
        let (space, range) = (self.space_of(pid), mapped_range(address, len)?);
        self.pager.require_mapped(space, &range)?;
        let segments = self.pager.spaces[space]
            .segments
            .overlapping(range)
            .filter(|segment| segment.shared);
        let files: Vec<u64> = segments
            .filter_map(|segment| Some(segment.file.as_ref()?.file.id()))
            .collect();
        files
            .into_iter()
            .for_each(|file| self.pager.flush_file(file));
        Ok(())
    }

    pub(crate) fn remap(
        &mut self,
        pid: Pid,
        old: u64,
        old_len: u64,
        new_len: u64,
        may_move: bool,
        fixed: Option<u64>,
    ) -> Result<u64, Errno> {
        let space = self.resizing(pid);
        self.pager.remap(
            space,
            user_range(old, old_len).ok_or(Errno::EFAULT)?,
            new_len,
            may_move,
            fixed,
        )
    }

    /// Maps the stack and returns its top. It counts as only as large as it has been used.
    pub(crate) fn map_stack(&mut self, pid: Pid, executable: bool) -> Result<u64, Errno> {
        let rights = if executable {
            Rights::all()
        } else {
            READ_WRITE
        };
        let (start, space) = (
            self.map(
                pid,
                Mapping::zeros(STACK_TOP - STACK_BYTES, STACK_BYTES, rights, "stack"),
            )?,
            self.space_of(pid),
        );
        if let Some(stack) = self.pager.spaces[space].segments.at_mut(start) {
            stack.asked.start = STACK_TOP;
        }
        Ok(STACK_TOP)
    }

    pub(crate) fn set_heap_start(&mut self, pid: Pid, address: u64) {
        let (start, space) = (
            address.next_multiple_of(BASE_PAGE_BYTES),
            self.space_of(pid),
        );
        self.pager.spaces[space].heap = start..start;
    }

    /// Moves the break if it can be moved there, and returns where it is.
    pub(crate) fn brk(&mut self, tid: Tid, address: u64) -> u64 {
        let space = self.resizing(self.process_of(tid));
        let heap = self.pager.spaces[space].heap.clone();
        if address < heap.start || self.resize_heap(space, heap.end, address).is_err() {
            return heap.end;
        }
        let space = &mut self.pager.spaces[space];
        space.heap.end = address;
        if let Some(last) = space
            .segments
            .at_mut(address - 1)
            .filter(|_| address > heap.start)
        {
            last.asked.end = address;
        }
        // What is regained of a page that was given up in part must read as zeros too.
        let regained = address
            .min(space.highest_break)
            .min(heap.end.next_multiple_of(BASE_PAGE_BYTES))
            .saturating_sub(heap.end);
        space.highest_break = space.highest_break.max(address);
        if regained > 0 {
            // If the program has protected that page, it keeps what it had.
            let _ = self.write_user(tid, heap.end, vec![0; regained as usize]);
        }
        address
    }

    fn resize_heap(&mut self, space: SpaceId, old_break: u64, new_break: u64) -> Result<(), Errno> {
        let (old_end, new_end) = (
            mapped_range(old_break, 0)?.end,
            mapped_range(new_break, 0)?.end,
        );
        if new_end < old_end {
            self.pager.unmap(space, new_end..old_end)?;
        } else if new_end > old_end {
            self.pager.map(
                space,
                Mapping::zeros(old_end, new_end - old_end, READ_WRITE, "heap"),
            )?;
            self.pager.join_at(space, old_end);
        }
        Ok(())
    }

    pub(crate) fn lock(
        &mut self,
        tid: Tid,
        address: u64,
        len: u64,
        locked: bool,
    ) -> Result<(), Errno> {
        let (space, range) = (
            self.resizing(self.process_of(tid)),
            mapped_range(address, len)?,
        );
        self.pager.require_mapped(space, &range)?;
        if locked && len > 0 {
            self.pager.lock(space, &range)?;
            self.touch_later(tid, range);
        } else if len > 0 {
            self.pager.unlock(space, &range);
        }
        Ok(())
    }

    /// `mincore`: a byte for each 4K.
    pub(crate) fn resident(&self, pid: Pid, address: u64, len: u64) -> Result<Vec<u8>, Errno> {
        let (space, range) = (self.space_of(pid), mapped_range(address, len)?);
        self.pager.require_mapped(space, &range)?;
        let parts = range.step_by(BASE_PAGE_BYTES as usize);
        Ok(parts
            .map(|part| self.pager.is_resident(space, VirtAddr(part)).into())
            .collect())
    }

    pub(crate) fn segments(&self, pid: Pid) -> impl DoubleEndedIterator<Item = &Segment> {
        self.pager.spaces[self.space_of(pid)].segments.iter()
    }

    /// Names a futex alike in every process that shares it.
    pub(crate) fn futex_key(&self, pid: Pid, address: u64) -> Result<(u64, u64), Errno> {
        const PRIVATE: u64 = 1 << 62;
        let space = self.space_of(pid);
        let segment = self.pager.spaces[space]
            .segments
            .at(address)
            .ok_or(Errno::EFAULT)?;
        Ok(segment
            .shared_place(address)
            .unwrap_or((PRIVATE | space as u64, address)))
    }

    pub(crate) fn flush_file(&mut self, file: u64) {
        self.pager.flush_file(file);
    }

    pub(crate) fn file_shrank(&mut self, file: u64) {
        self.pager.file_shrank(file);
    }

    pub(crate) fn file_changed(&mut self, file: u64, offset: u64, len: u64) {
        self.pager
            .file_changed(file, offset..offset.saturating_add(len));
    }
}
