//! The pager. Start reading at `fault.rs`.
//!
//! Three things are kept apart. A *page* is a range of addresses in one address space. A
//! *content* is the bytes that one or more pages show, wherever they are now. A *frame* holds a
//! content while it is in memory, and lists the pages that map it: the reverse map.
//!
//! The pager knows nothing of threads: when a fault cannot go on, it says what to wait for.

mod audit;
mod content;
mod copy_on_write;
mod evict;
mod fault;
mod file_changes;
mod frame;
mod inspect;
mod lifecycle;
mod locking;
mod mapping;
mod page_bytes;
mod page_map;
mod pool;
mod prefetch;
mod remap;
mod reverse_map;
mod seat_set;
mod swap;
mod transfer;
mod uses;
mod warming;

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;

use pagelab_mmu::{Frame, Page, PageSize, PhysicalMemory, VirtAddr};
use pagelab_policy::Policy;
use pagelab_policy::allocation::{Allocator, Scope};
use slab::Slab;

pub(crate) use content::ContentId;
pub(crate) use fault::{Denial, Fault, Progress};
pub(crate) use mapping::user_range;
pub(crate) use page_map::PageMap;
pub(crate) use pool::PoolId;
pub(crate) use transfer::{Interrupt, TransferId};
pub(crate) use uses::Observers;

use crate::board::Board;
use crate::heap::KernelHeap;
use crate::space::{Space, SpaceId};
use crate::{FreePool, Settings, SettingsError};
use content::Contents;
use frame::FrameTable;
use page_bytes::LateCopy;
use pool::Pool;
use swap::Swap;
use transfer::Transfer;

/// Makes the policy for a pool of so many frames.
pub(crate) type PolicyMaker = Rc<dyn Fn(usize) -> Box<dyn Policy>>;

/// What the pager has done.
#[derive(Default)]
pub(crate) struct PagerCounts {
    pub evictions: u64,
    pub writebacks: u64,
    /// Transfers that faults waited for while memory was full.
    pub contended_transfers: u64,
    pub prefetched: u64,
    pub prefetched_and_used: u64,
    pub pages_touched: u64,
    /// Of pages that are gone; see `Pager::unasked_bytes` for the others.
    pub unasked_bytes: u64,
    /// The fewest pages that a policy has had to choose a victim from.
    pub smallest_choice: Option<u64>,
}

pub(crate) struct Pager {
    pub board: Board,
    pub heap: KernelHeap,
    pub spaces: Slab<Space>,
    pub counts: PagerCounts,
    pub observers: Observers,
    /// A fault that waits for a frame may now find one.
    pub frames_changed: bool,
    /// A fault can go on only if a process dies, for this reason.
    exhausted: Option<&'static str>,
    size: PageSize,
    frames: FrameTable,
    contents: Contents,
    pools: Slab<Pool>,
    swap: Swap,
    late_copy: Option<LateCopy>,
    /// A guess at the next victims.
    candidates: [Option<Frame>; 2],
    transfers: Slab<Transfer>,
    transfers_begun: u32,
    /// Background writes, oldest first; some may be done.
    background: VecDeque<TransferId>,
    make_policy: PolicyMaker,
    scope: Scope,
    window: u64,
    free_pool: Option<FreePool>,
    read_ahead: u64,
    emulates_marks: bool,
    /// Whether the policy acts on the timer.
    pub wants_ticks: bool,
    /// The address space that the MMU translates for.
    running: Option<SpaceId>,
    /// References up to here have been reported to policies and working sets.
    settled_at: u64,
    last_uses: Vec<(u64, Frame)>,
    locked_pages: u64,
    known_pages: u64,
    max_known_pages: u64,
    segment_count: usize,
}

impl Pager {
    pub(crate) fn new(
        settings: &Settings,
        allocator: &dyn Allocator,
        make_policy: PolicyMaker,
        observers: Observers,
    ) -> Result<Self, SettingsError> {
        let board = Board::new(settings)?;
        let size = board.mmu.page_size();
        let swap_slots = settings.swap / size.bytes();
        let mut pager = Self {
            board,
            heap: KernelHeap::new(PhysicalMemory::KERNEL_POOL_BYTES),
            spaces: Slab::new(),
            counts: PagerCounts::default(),
            observers,
            frames_changed: false,
            exhausted: None,
            size,
            frames: FrameTable::new(settings.frames),
            contents: Contents::default(),
            pools: Slab::new(),
            swap: Swap::new(swap_slots as u32, size.bytes(), settings.frames),
            late_copy: None,
            candidates: [None; 2],
            transfers: Slab::new(),
            transfers_begun: 0,
            background: VecDeque::new(),
            make_policy,
            scope: allocator.scope(),
            window: allocator.window(),
            free_pool: settings.free_pool,
            read_ahead: settings.read_ahead.into(),
            emulates_marks: settings.emulate_ad,
            wants_ticks: false,
            running: None,
            settled_at: 0,
            last_uses: Vec::new(),
            locked_pages: 0,
            known_pages: 0,
            // Pages that are only read, or only inherited, take neither frames nor swap for long,
            // but their records take host memory.
            max_known_pages: 2 * (u64::from(settings.frames) + swap_slots) + (4 << 20),
            segment_count: 0,
        };
        if pager.observers.want_every_reference() {
            pager.board.mmu.log_references();
        }
        if pager.scope == Scope::Global {
            pager.create_pool(None, pager.frames_to_divide());
        }
        Ok(pager)
    }

    /// Why a process must die, if one must.
    pub(crate) fn take_exhaustion(&mut self) -> Option<&'static str> {
        if std::mem::take(&mut self.swap.has_outgrown_host) {
            self.exhausted = Some("the host has no memory for more swap");
        }
        self.exhausted.take()
    }

    /// Does work that nothing waits on, so that its failure to find a frame kills nobody.
    fn optionally<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let exhausted = self.exhausted;
        let result = work(self);
        self.exhausted = exhausted;
        result
    }

    pub(crate) fn page_size(&self) -> PageSize {
        self.size
    }

    /// The frames that allocators share out: not the free pool, and not locked pages.
    pub(crate) fn frames_to_divide(&self) -> u64 {
        u64::from(self.frames.capacity() - self.free_pool.map_or(0, |marks| marks.high))
            - self.locked_pages
    }

    pub(crate) fn frames_in_use(&self) -> u64 {
        u64::from(self.frames.capacity()) - self.frames.free()
    }

    pub(crate) fn peak_frames(&self) -> u64 {
        self.frames.peak_in_use()
    }

    pub(crate) fn peak_swap_pages(&self) -> u64 {
        self.swap.peak_in_use()
    }

    pub(crate) fn is_disk_busy(&self) -> bool {
        !self.transfers.is_empty()
    }

    fn addresses_of(&self, page: Page) -> Range<u64> {
        let start = self.size.start_of(page).0;
        start..start + self.size.bytes()
    }

    /// The pages that `addresses` overlap.
    fn pages_of(&self, addresses: &Range<u64>) -> Range<Page> {
        self.size.page_of(VirtAddr(addresses.start))
            ..Page(addresses.end.div_ceil(self.size.bytes()))
    }
}
