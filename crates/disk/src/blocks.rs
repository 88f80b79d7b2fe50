//! The bytes on the disk.

use memmap2::MmapMut;
use rustc_hash::FxHashMap;

/// Storage comes from the host in pieces of about this size, which it can back with huge pages.
const SHELF_BYTES: usize = 4 << 20;
/// With less than this left to ask for, the host counts as short of memory.
const HOST_RESERVE_BYTES: usize = 64 << 20;

/// Where a block is kept: which shelf, and how many blocks along it.
#[derive(Clone, Copy, Debug)]
struct Place {
    shelf: u32,
    position: u32,
}

/// Numbered blocks of one size. They take as much host memory as were ever held at once.
#[derive(Debug)]
pub struct Blocks {
    block_bytes: usize,
    held: FxHashMap<u32, Place>,
    shelves: Vec<MmapMut>,
    /// The last is used first, as it is the likeliest to be in the host's cache.
    vacant: Vec<Place>,
    is_host_short: bool,
}

impl Blocks {
    /// A blank disk.
    pub fn new(block_bytes: usize) -> Self {
        Self {
            block_bytes,
            held: FxHashMap::default(),
            shelves: Vec::new(),
            vacant: Vec::new(),
            is_host_short: false,
        }
    }

    /// Stores a block.
    ///
    /// # Panics
    /// If `bytes` is not one block long, or the host has no memory for it.
    pub fn write(&mut self, index: u32, bytes: &[u8]) {
        if self.vacant.is_empty() && !self.held.contains_key(&index) {
            self.add_shelf();
        }
        let take_vacant = || self.vacant.pop().expect("a new shelf has room");
        let place = *self.held.entry(index).or_insert_with(take_vacant);
        let start = place.position as usize * self.block_bytes;
        self.shelves[place.shelf as usize][start..][..self.block_bytes].copy_from_slice(bytes);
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
        let positions = (0..blocks as u32).rev();
        self.vacant
            .extend(positions.map(|position| Place { shelf, position }));
        // The reserve grows with the disk, as the tables that describe its blocks do.
        let reserve = HOST_RESERVE_BYTES + self.shelves.len() * (SHELF_BYTES / 16);
        self.is_host_short = MmapMut::map_anon(reserve).is_err();
    }

    /// Whether writing more blocks than were ever held may soon find the host without memory.
    #[inline]
    pub fn is_running_out(&self) -> bool {
        self.is_host_short && self.vacant.is_empty()
    }

    /// Copies a block out. A blank one reads as zeros.
    ///
    /// # Panics
    /// If `bytes` is not one block long.
    pub fn read(&self, index: u32, bytes: &mut [u8]) {
        assert_eq!(
            bytes.len(),
            self.block_bytes,
            "a read takes one whole block"
        );
        match self.held.get(&index) {
            Some(place) => {
                let start = place.position as usize * self.block_bytes;
                bytes.copy_from_slice(&self.shelves[place.shelf as usize][start..][..bytes.len()]);
            }
            None => bytes.fill(0),
        }
    }

    /// Makes a block blank.
    pub fn discard(&mut self, index: u32) {
        if let Some(place) = self.held.remove(&index) {
            self.vacant.push(place);
        }
    }

    /// How many blocks are not blank.
    pub fn held(&self) -> usize {
        self.held.len()
    }
}
