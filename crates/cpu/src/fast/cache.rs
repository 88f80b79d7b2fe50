//! The decoded blocks of one address space.

use std::collections::BTreeSet;
use std::ops::Range;

use pagelab_mmu::BASE_PAGE_BYTES;
use rustc_hash::FxHashMap;

use super::block::{self, Op};
use crate::Costs;

/// Past this many ops (24 bytes each) the cache starts afresh.
const MAX_OPS: usize = 1 << 20;
const RECENT_TARGETS: usize = 4096;

/// A direct-mapped table of blocks, for jumps: address and first op.
pub(super) struct RecentBlocks([(u64, u32); RECENT_TARGETS]);

impl Default for RecentBlocks {
    fn default() -> Self {
        // No jump leads to an odd address.
        Self([(1, 0); RECENT_TARGETS])
    }
}

impl RecentBlocks {
    #[inline(always)]
    pub(super) fn find(&self, pc: u64) -> Option<usize> {
        let (address, start) = self.0[(pc / 2) as usize % RECENT_TARGETS];
        (address == pc).then_some(start as usize)
    }
}

/// Code decoded ahead, keyed by virtual address, so that paging it out and in costs no decoding.
#[derive(Default)]
pub struct CodeCache {
    pub(super) ops: Vec<Op>,
    pub(super) recent: Box<RecentBlocks>,
    blocks: FxHashMap<u64, u32>,
    /// The 4K parts that blocks were decoded from.
    parts: BTreeSet<u64>,
}

impl CodeCache {
    /// The contents or the rights of `addresses` are about to change.
    pub fn forget(&mut self, addresses: Range<u64>) {
        let parts = addresses.start / BASE_PAGE_BYTES..addresses.end.div_ceil(BASE_PAGE_BYTES);
        if !parts.is_empty() && self.parts.range(parts).next().is_some() {
            self.clear();
        }
    }

    /// Never inlined, as its callers would get a 64K stack frame.
    #[cold]
    #[inline(never)]
    fn clear(&mut self) {
        *self = Self::default();
    }

    /// About how much host memory the decoded blocks take.
    pub fn bytes(&self) -> usize {
        self.ops.len() * size_of::<Op>()
    }

    /// The first op of the block at `pc`, decoded from `bytes` if it is new. `branch`, if given,
    /// is the op that leads there, and is linked to it.
    #[inline(never)]
    pub(super) fn block_at<const LOGGED: bool>(
        &mut self,
        pc: u64,
        mut branch: Option<usize>,
        bytes: &[u8],
        costs: &Costs,
    ) -> usize {
        if self.ops.len() > MAX_OPS {
            self.clear();
            branch = None;
        }
        let start = *self.blocks.entry(pc).or_insert_with(|| {
            let start = self.ops.len() as u32;
            block::append::<LOGGED>(&mut self.ops, bytes, costs);
            self.parts.insert(pc / BASE_PAGE_BYTES);
            start
        });
        match branch {
            Some(branch) => self.ops[branch].instruction.imm = start as i32,
            None => self.recent.0[(pc / 2) as usize % RECENT_TARGETS] = (pc, start),
        }
        start as usize
    }
}
