//! Priorities, scheduling classes and the one processor.

use crate::file::Errno;
use crate::linux::call::{Call, Reply, require};
use crate::linux::record::Record;
use crate::system::{Pid, Tid};

impl Call<'_> {
    /// The call returns 20 minus the nice value, so that it is never negative.
    pub(in crate::linux) fn getpriority(&mut self, which: u32, pid: Pid) -> Reply {
        require(which < 3, Errno::EINVAL)?;
        Ok((20 - self.peer(pid)?.inherited.nice) as u64)
    }

    /// The value is kept for the guest to read; the scheduler is round-robin regardless.
    pub(in crate::linux) fn setpriority(&mut self, which: u32, pid: Pid, nice: i32) -> Reply {
        require(which < 3, Errno::EINVAL)?;
        let current = &mut self.peer(pid)?.inherited.nice;
        require(nice >= *current, Errno::EACCES)?;
        *current = nice.min(19);
        Ok(0)
    }

    pub(in crate::linux) fn sched_yield(&mut self) -> Reply {
        self.system.yield_now();
        Ok(0)
    }

    pub(in crate::linux) fn sched_getparam(&mut self, tid: Tid, address: u64) -> Reply {
        self.check_thread(tid)?;
        self.put(address, Record::new().u32(0))
    }

    pub(in crate::linux) fn sched_getaffinity(
        &mut self,
        tid: Tid,
        len: u32,
        address: u64,
    ) -> Reply {
        require(len != 0 && len.is_multiple_of(8), Errno::EINVAL)?;
        self.check_thread(tid)?;
        self.put(address, Record::new().u64(1)).map(|_| 8)
    }

    pub(in crate::linux) fn sched_setaffinity(
        &mut self,
        tid: Tid,
        len: u32,
        address: u64,
    ) -> Reply {
        self.check_thread(tid)?;
        let mask = self.read_bytes(address, len.min(1) as usize)?;
        require(
            mask.first().is_some_and(|byte| byte & 1 != 0),
            Errno::EINVAL,
        )?;
        Ok(0)
    }

    pub(in crate::linux) fn getcpu(&mut self, processor: u64, node: u64) -> Reply {
        self.put_optional(processor, Record::new().u32(0))?;
        self.put_optional(node, Record::new().u32(0))
    }

    fn check_thread(&self, tid: Tid) -> Result<(), Errno> {
        require(
            tid == 0 || self.linux.threads.contains_key(&tid),
            Errno::ESRCH,
        )
    }
}
