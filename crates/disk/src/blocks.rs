//! The bytes on the disk.

use rustc_hash::FxHashMap;

/// How much discarded storage is kept for reuse, so that steady paging allocates nothing.
const SPARE_BYTES: usize = 8 << 20;

/// Numbered blocks of one size. Only those that hold something take host memory.
#[derive(Debug)]
pub struct Blocks {
    block_bytes: usize,
    held: FxHashMap<u32, Box<[u8]>>,
    spare: Vec<Box<[u8]>>,
}

impl Blocks {
    /// A blank disk.
    pub fn new(block_bytes: usize) -> Self {
        Self {
            block_bytes,
            held: FxHashMap::default(),
            spare: Vec::new(),
        }
    }

    /// Stores a block.
    ///
    /// # Panics
    /// If `bytes` is not one block long.
    pub fn write(&mut self, index: u32, bytes: &[u8]) {
        let fresh = || {
            self.spare
                .pop()
                .unwrap_or_else(|| vec![0; self.block_bytes].into())
        };
        self.held
            .entry(index)
            .or_insert_with(fresh)
            .copy_from_slice(bytes);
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
            Some(block) => bytes.copy_from_slice(block),
            None => bytes.fill(0),
        }
    }

    /// Makes a block blank.
    pub fn discard(&mut self, index: u32) {
        if let Some(block) = self.held.remove(&index)
            && self.spare.len() * self.block_bytes < SPARE_BYTES
        {
            self.spare.push(block);
        }
    }

    /// How many blocks are not blank.
    pub fn held(&self) -> usize {
        self.held.len()
    }
}
