//! pagelab's own trace format, described in `docs/trace-formats.md`.
//!
//! ```text
//! header   MAGIC, version (u32), page size (u64), little-endian; then one zlib stream of records
//! 0..240   a run of references to the page in that slot:  count × 2 + write
//! DEFINE   slot (one byte), space, page                   puts a page in a slot
//! UNMAP    space, page
//! REMAP    space, page, new page
//! END      the number of references in the whole recording
//! ```
//!
//! Numbers in records are LEB128. Each `page` is given as its distance from the previous one, which
//! is mostly small.

mod reader;
mod writer;

pub(crate) use reader::{read_header, read_records, recognizes};
pub use writer::Recorder;

const MAGIC: &[u8; 12] = b"\x89pagelab\r\n\x1a\n";
const VERSION: u32 = 1;
const SLOTS: usize = 240;
const DEFINE: u8 = 240;
const UNMAP: u8 = 241;
const REMAP: u8 = 242;
const END: u8 = 255;
/// Longer runs take several records.
const LONGEST_RUN: u64 = u32::MAX as u64;

/// Folds a signed distance so that small ones of either sign are small numbers.
fn zigzag(distance: u64) -> u64 {
    (distance << 1) ^ ((distance as i64 >> 63) as u64)
}

fn unzigzag(folded: u64) -> u64 {
    (folded >> 1) ^ (folded & 1).wrapping_neg()
}
