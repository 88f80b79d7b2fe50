//! Writes a recording.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::{DEFINE, END, LONGEST_RUN, MAGIC, REMAP, SLOTS, UNMAP, VERSION, zigzag};
use crate::page_ids::Address;

const BUFFER_BYTES: usize = 1 << 16;

/// Writes references in pagelab's compact trace format.
///
/// So that the calls for each reference stay cheap, a write error is kept until
/// [`Recorder::finish`]; [`Recorder::failed`] tells of it sooner.
#[derive(Debug)]
pub struct Recorder<W: Write> {
    output: ZlibEncoder<W>,
    buffer: Vec<u8>,
    slots: Box<[Option<Address>; SLOTS]>,
    previous_page: u64,
    references: u64,
    error: Option<io::Error>,
}

impl<W: Write> Recorder<W> {
    /// Starts a recording of pages of `page_size` bytes. `output` needs no buffer of its own.
    pub fn new(mut output: W, page_size: u64) -> io::Result<Self> {
        output
            .write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &page_size.to_le_bytes()].concat())?;
        Ok(Self {
            output: ZlibEncoder::new(output, Compression::fast()),
            buffer: Vec::with_capacity(2 * BUFFER_BYTES),
            slots: Box::new([None; SLOTS]),
            previous_page: 0,
            references: 0,
            error: None,
        })
    }

    /// Records `count` references in a row to `page` of the address space `space`.
    #[inline]
    pub fn reference(&mut self, space: u32, page: u64, write: bool, mut count: u64) {
        // Neighbouring pages take neighbouring slots; the high bits spread the segments apart.
        let slot = (page
            .wrapping_add((page >> 12).wrapping_mul(97))
            .wrapping_add(u64::from(space) * 61)
            % SLOTS as u64) as u8;
        if self.slots[usize::from(slot)] != Some((space, page)) {
            self.slots[usize::from(slot)] = Some((space, page));
            self.buffer.extend([DEFINE, slot]);
            self.put_address(space, page);
        }
        self.references += count;
        while count > 0 {
            let run = count.min(LONGEST_RUN);
            self.buffer.push(slot);
            self.put_number(run << 1 | u64::from(write));
            count -= run;
        }
        self.drain_if_full();
    }

    /// Records that `page` was unmapped: its frame is free, and its contents are not written back.
    pub fn unmap(&mut self, space: u32, page: u64) {
        self.buffer.push(UNMAP);
        self.put_address(space, page);
        self.drain_if_full();
    }

    /// Records that `from_page` became `to_page`, keeping its frame and its history.
    pub fn remap(&mut self, space: u32, from_page: u64, to_page: u64) {
        self.buffer.push(REMAP);
        self.put_address(space, from_page);
        self.put_page(to_page);
        self.drain_if_full();
    }

    /// Whether a write has failed, so that [`Recorder::finish`] will.
    pub fn failed(&self) -> bool {
        self.error.is_some()
    }

    /// Writes the end marker, without which the recording reads as cut off. Gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        self.buffer.push(END);
        self.put_number(self.references);
        self.drain();
        if let Some(error) = self.error {
            return Err(error);
        }
        let mut output = self.output.finish()?;
        output.flush()?;
        Ok(output)
    }

    fn put_address(&mut self, space: u32, page: u64) {
        self.put_number(space.into());
        self.put_page(page);
    }

    fn put_page(&mut self, page: u64) {
        self.put_number(zigzag(page.wrapping_sub(self.previous_page)));
        self.previous_page = page;
    }

    #[inline]
    fn put_number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.buffer.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.buffer.push(number as u8);
    }

    #[inline]
    fn drain_if_full(&mut self) {
        if self.buffer.len() >= BUFFER_BYTES {
            self.drain();
        }
    }

    #[cold]
    fn drain(&mut self) {
        if self.error.is_none() {
            self.error = self.output.write_all(&self.buffer).err();
        }
        self.buffer.clear();
    }
}
