//! The host memory behind the disk.

use memmap2::MmapMut;

/// Storage comes from the host in pieces of about this size, which it can back with huge pages.
const SHELF_BYTES: usize = 4 << 20;
/// With less than this left to ask for, the host counts as short of memory.
const HOST_RESERVE_BYTES: usize = 64 << 20;

/// Where a block lies in its [`Store`], until it is released.
#[derive(Clone, Copy, Debug)]
pub struct Stored {
    shelf: u32,
    start: u32,
}

/// Blocks of one size, found without a search. They take as much host memory as were ever held at
/// once.
#[derive(Debug)]
pub struct Store {
    block_bytes: usize,
    shelves: Vec<MmapMut>,
    /// The last is used first, as it is the likeliest to be in the host's cache.
    vacant: Vec<Stored>,
    is_host_short: bool,
}

impl Store {
    /// An empty store.
    pub fn new(block_bytes: usize) -> Self {
        Self {
            block_bytes,
            shelves: Vec::new(),
            vacant: Vec::new(),
            is_host_short: false,
        }
    }

    /// Keeps a copy of a block.
    ///
    /// # Panics
    /// If `bytes` is not one block long, or the host has no memory for it.
    #[inline]
    pub fn put(&mut self, bytes: &[u8]) -> Stored {
        if self.vacant.is_empty() {
            self.add_shelf();
        }
        let stored = self.vacant.pop().expect("a new shelf has room");
        self.get_mut(stored).copy_from_slice(bytes);
        stored
    }

    #[cold]
    fn add_shelf(&mut self) {
        let blocks = (SHELF_BYTES / self.block_bytes.max(4096)).max(1);
        let bytes =
            MmapMut::map_anon(blocks * self.block_bytes).expect("the host has memory for the disk");
        #[cfg(target_os = "linux")]
        let _ = bytes.advise(memmap2::Advice::HugePage);
        let shelf = self.shelves.len() as u32;
        self.shelves.push(bytes);
        let starts = (0..blocks)
            .rev()
            .map(|block| (block * self.block_bytes) as u32);
        self.vacant
            .extend(starts.map(|start| Stored { shelf, start }));
        // The reserve grows with the disk, as the tables that describe its blocks do.
        let reserve = HOST_RESERVE_BYTES + self.shelves.len() * (SHELF_BYTES / 16);
        self.is_host_short = MmapMut::map_anon(reserve).is_err();
    }

    /// The bytes of a block that this store holds.
    #[inline]
    pub fn get(&self, stored: Stored) -> &[u8] {
        &self.shelves[stored.shelf as usize][stored.start as usize..][..self.block_bytes]
    }

    /// The same, to change.
    #[inline]
    pub fn get_mut(&mut self, stored: Stored) -> &mut [u8] {
        &mut self.shelves[stored.shelf as usize][stored.start as usize..][..self.block_bytes]
    }

    /// Lets a later [`Store::put`] reuse the room of a block. Its bytes stay until then.
    #[inline]
    pub fn release(&mut self, stored: Stored) {
        self.vacant.push(stored);
    }

    /// Whether keeping more blocks than were ever held may soon find the host without memory.
    #[inline]
    pub fn is_running_out(&self) -> bool {
        self.is_host_short && self.vacant.is_empty()
    }
}
