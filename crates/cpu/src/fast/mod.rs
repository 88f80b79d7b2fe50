//! The fast engine: runs blocks that were decoded ahead, and counts once a block.
//!
//! It handles only what goes well. Before anything that would trap, or that crosses a 4K edge, it
//! stops with exact counters, and the one-step engine runs that instruction.

mod block;
mod cache;
mod dispatch;
mod handler;

pub use cache::CodeCache;

use pagelab_mmu::{Access, BASE_PAGE_BYTES, Mmu, VirtAddr};

use crate::{Cpu, Hart};
use dispatch::{Exit, reach};

impl Cpu {
    /// Runs from between two instructions. True if it stopped for the deadline; false if the
    /// next instruction needs the one-step engine.
    pub(crate) fn run_blocks(
        &mut self,
        hart: &mut Hart,
        mmu: &mut Mmu,
        code: &mut CodeCache,
        deadline: u64,
    ) -> bool {
        if mmu.logs_references() {
            self.run_blocks_logged::<true>(hart, mmu, code, deadline)
        } else {
            self.run_blocks_logged::<false>(hart, mmu, code, deadline)
        }
    }

    fn run_blocks_logged<const LOGGED: bool>(
        &mut self,
        hart: &mut Hart,
        mmu: &mut Mmu,
        code: &mut CodeCache,
        deadline: u64,
    ) -> bool {
        let mut unlinked = None;
        hart.pc &= !1;
        loop {
            let part = hart.pc - hart.pc % BASE_PAGE_BYTES;
            let Some(fetched) = reach::<LOGGED>(
                mmu,
                hart.pc,
                2,
                Access::Execute,
                self.counters.references + 1,
            ) else {
                return false;
            };
            let way = mmu.fetch_way(VirtAddr(hart.pc));
            if !mmu.is_fixed_code(way) {
                return false;
            }
            let start = code.block_at::<LOGGED>(
                hart.pc,
                unlinked.take(),
                mmu.bytes_to_edge(fetched),
                &self.costs,
            );
            match dispatch::run::<LOGGED>(self, hart, mmu, code, (part, way, start), deadline) {
                Exit::Deadline => return true,
                Exit::Step => return false,
                Exit::Undecoded { branch } => unlinked = branch,
            }
        }
    }
}
