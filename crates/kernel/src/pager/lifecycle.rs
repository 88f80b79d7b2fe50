//! Making, copying and ending address spaces.

use std::collections::{BTreeMap, BTreeSet};

use pagelab_cpu::CodeCache;
use pagelab_mmu::{Page, PageTable, PhysAddr, USER_END};
use pagelab_policy::allocation::{MIN_FRAMES, Scope};
use rustc_hash::FxHashSet;

use super::Pager;
use crate::file::Errno;
use crate::heap::Object;
use crate::space::{KnownPages, Segment, SegmentMap, Space, SpaceId, WorkingSet};

const GLOBAL_POOL: usize = 0;

impl Pager {
    pub(crate) fn create_space(&mut self, pid: u32, lineage: u64) -> Result<SpaceId, Errno> {
        let root = self.heap.allocate(Object::PageTable).ok_or(Errno::ENOMEM)?;
        let id = self.spaces.vacant_key();
        let pool = if self.scope == Scope::Global {
            GLOBAL_POOL
        } else {
            self.create_pool(Some(id), MIN_FRAMES)
        };
        if let Some(rehearsal) = &mut self.observers.rehearsal {
            rehearsal.space_began(id, lineage);
        }
        Ok(self.spaces.insert(Space {
            pid,
            lineage,
            descendants: 0,
            table: PageTable::new(&mut self.board.mmu.memory, PhysAddr(root), id as u32 + 1),
            table_blocks: vec![root],
            segments: SegmentMap::new(),
            heap: 0..0,
            highest_break: 0,
            pages: KnownPages::default(),
            cached: FxHashSet::default(),
            stale: BTreeMap::new(),
            locked: BTreeSet::new(),
            code: CodeCache::default(),
            pool,
            clock: 0,
            working_set: WorkingSet::new(self.window),
            resident: 0,
            peak_resident: 0,
        }))
    }

    /// The lineage of the next address space that `parent` forks or is replaced by.
    pub(crate) fn next_lineage(&mut self, parent: SpaceId) -> u64 {
        let parent = &mut self.spaces[parent];
        parent.descendants += 1;
        (parent.lineage.rotate_left(23) ^ parent.descendants).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            | 1 << 63
    }

    /// Gives the empty `child` the memory of `parent`, to be copied on a write by either.
    /// The child has no entries yet: its first touch of each page finds it in memory.
    pub(crate) fn fork(&mut self, parent: SpaceId, child: SpaceId) -> Result<(), Errno> {
        self.settle();
        if self.known_pages + self.spaces[parent].pages.len() as u64 > self.max_known_pages {
            return Err(Errno::ENOMEM);
        }
        let segments: Vec<Segment> = self.spaces[parent].segments.iter().cloned().collect();
        for segment in segments {
            self.insert_segment(child, segment)?;
        }
        for page in self.spaces[parent].all_pages() {
            self.add_page(child, page, self.spaces[parent].pages[page].content);
            self.refresh(parent, page);
        }
        let Space {
            heap,
            highest_break,
            stale,
            ..
        } = &self.spaces[parent];
        let inherited = (heap.clone(), *highest_break, stale.clone());
        let child = &mut self.spaces[child];
        (child.heap, child.highest_break, child.stale) = inherited;
        Ok(())
    }

    /// Frees everything that `id` holds.
    pub(crate) fn destroy_space(&mut self, id: SpaceId) {
        self.clear(id, 0..USER_END);
        self.running.take_if(|running| *running == id);
        let space = self.spaces.remove(id);
        if let Some(rehearsal) = &mut self.observers.rehearsal {
            rehearsal.space_ended(id, space.clock);
        }
        if let Some(future) = &mut self.observers.future {
            future.expect_end(space.lineage, space.clock);
        }
        if self.scope != Scope::Global {
            self.pools.remove(space.pool);
        }
        for block in space.table_blocks {
            self.heap.free(Object::PageTable, block);
        }
    }

    /// Forgets `page`, so that its next touch is a first touch.
    pub(super) fn drop_page(&mut self, id: SpaceId, page: Page) {
        self.detach(id, page);
        let space = &mut self.spaces[id];
        let Some(known) = space.pages.remove(page) else {
            return;
        };
        space.working_set.remove(known.last_use);
        space.cached.remove(&known.content);
        space.stale.remove(&page);
        self.observers.page_ended(id, page, space.clock, None);
        self.known_pages -= 1;
        self.release(known.content);
    }

    /// The bytes of `page`, if it has been touched, that the program did not ask for.
    pub(super) fn unasked_bytes_in(&self, space: &Space, page: Page) -> u64 {
        if space
            .pages
            .get(page)
            .is_none_or(|known| known.last_use == 0)
        {
            return 0;
        }
        let addresses = self.addresses_of(page);
        let asked = space
            .segments
            .overlapping(addresses.clone())
            .map(|segment| {
                segment
                    .asked
                    .end
                    .min(addresses.end)
                    .saturating_sub(segment.asked.start.max(addresses.start))
            });
        self.size.bytes() - asked.sum::<u64>()
    }

    /// Internal fragmentation, over every page touched so far.
    pub(crate) fn unasked_bytes(&self) -> u64 {
        let live = self.spaces.iter().flat_map(|(_, space)| {
            space
                .pages
                .iter()
                .map(move |(page, _)| self.unasked_bytes_in(space, page))
        });
        self.counts.unasked_bytes + live.sum::<u64>()
    }
}
