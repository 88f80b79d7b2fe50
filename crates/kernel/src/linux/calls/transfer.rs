//! Reading, writing and seeking.

use std::rc::Rc;

use crate::file::{Errno, MappedFile};
use crate::fs::{Device, FileHandle};
use crate::linux::call::{Call, OnSignal, Reply, require};
use crate::linux::delivery::Recipient;
use crate::linux::open_file::{OpenFile, OpenFlags, Opened};
use crate::linux::pipe::{ATOMIC_WRITE, PipeEnd};
use crate::linux::process::Wait;
use crate::linux::record;
use crate::linux::signal::{SI_USER, SIGPIPE, SignalInfo};
use crate::system::CallError;

/// A larger transfer goes in pieces of this size.
pub(super) const PIECE: u64 = 256 << 10;
/// Linux's limits on the bytes and on the buffers of one call.
const MAX_TRANSFER: u64 = 0x7fff_f000;
const MAX_BUFFERS: u32 = 1024;

/// An address and a length, as in `struct iovec`.
type Buffer = [u64; 2];

impl Call<'_> {
    pub(in crate::linux) fn read(&mut self, descriptor: i32, address: u64, len: u64) -> Reply {
        self.read_into(descriptor, &[[address, len]], None)
    }

    pub(in crate::linux) fn write(&mut self, descriptor: i32, address: u64, len: u64) -> Reply {
        self.write_from(descriptor, &[[address, len]], None)
    }

    pub(in crate::linux) fn pread64(
        &mut self,
        descriptor: i32,
        address: u64,
        len: u64,
        offset: i64,
    ) -> Reply {
        self.read_into(descriptor, &[[address, len]], Some(offset))
    }

    pub(in crate::linux) fn pwrite64(
        &mut self,
        descriptor: i32,
        address: u64,
        len: u64,
        offset: i64,
    ) -> Reply {
        self.write_from(descriptor, &[[address, len]], Some(offset))
    }

    pub(in crate::linux) fn readv(&mut self, descriptor: i32, list: u64, count: u32) -> Reply {
        let buffers = self.read_buffer_list(list, count)?;
        self.read_into(descriptor, &buffers, None)
    }

    pub(in crate::linux) fn writev(&mut self, descriptor: i32, list: u64, count: u32) -> Reply {
        let buffers = self.read_buffer_list(list, count)?;
        self.write_from(descriptor, &buffers, None)
    }

    pub(in crate::linux) fn preadv(
        &mut self,
        descriptor: i32,
        list: u64,
        count: u32,
        offset: i64,
    ) -> Reply {
        let buffers = self.read_buffer_list(list, count)?;
        self.read_into(descriptor, &buffers, Some(offset))
    }

    pub(in crate::linux) fn pwritev(
        &mut self,
        descriptor: i32,
        list: u64,
        count: u32,
        offset: i64,
    ) -> Reply {
        let buffers = self.read_buffer_list(list, count)?;
        self.write_from(descriptor, &buffers, Some(offset))
    }

    pub(in crate::linux) fn getrandom(&mut self, address: u64, len: u64, flags: u32) -> Reply {
        require(flags < 6, Errno::EINVAL)?;
        let bytes = self.job().random_bytes(len.min(PIECE) as usize);
        let len = bytes.len() as u64;
        self.put(address, bytes).map(|_| len)
    }

    pub(in crate::linux) fn lseek(&mut self, descriptor: i32, offset: i64, whence: u32) -> Reply {
        const SEEK_DATA: u32 = 3;
        const SEEK_HOLE: u32 = 4;
        let file = self.file(descriptor)?;
        let len = file.node().ok_or(Errno::ESPIPE)?.size();
        let position = match whence {
            // Every file looks dense: all data, then the hole at its end.
            SEEK_DATA | SEEK_HOLE if offset as u64 >= len => return Err(Errno::ENXIO.into()),
            SEEK_DATA => offset as u64,
            SEEK_HOLE => len,
            _ => file.position(whence, offset)?,
        };
        match &file.target {
            Opened::Device(..) => return Ok(0),
            Opened::Directory(..) => self.seek_directory(&file, position)?,
            _ => {}
        }
        file.offset.set(position);
        Ok(position)
    }

    fn read_buffer_list(&mut self, address: u64, count: u32) -> Result<Vec<Buffer>, CallError> {
        require(count <= MAX_BUFFERS, Errno::EINVAL)?;
        let words: Vec<u64> =
            record::words(&self.read_bytes(address, count as usize * 16)?).collect();
        let buffers = words.as_chunks().0.to_vec();
        require(
            buffers.iter().all(|[_, len]| *len as i64 >= 0),
            Errno::EINVAL,
        )?;
        Ok(buffers)
    }

    /// The file, and the position to use in it if the call gave one.
    fn transfer_at(
        &mut self,
        descriptor: i32,
        offset: Option<i64>,
    ) -> Result<(Rc<OpenFile>, Option<u64>), Errno> {
        let file = self.file(descriptor)?;
        let Some(offset) = offset else {
            return Ok((file, None));
        };
        require(offset >= 0, Errno::EINVAL)?;
        require(file.is_seekable(), Errno::ESPIPE)?;
        Ok((file, Some(offset as u64 + self.progress().done)))
    }

    /// A transfer that fails after some bytes reports those bytes instead.
    fn keeping_progress(&mut self, reply: Reply) -> Reply {
        let done = self
            .linux
            .threads
            .get(&self.tid)
            .map_or(0, |thread| thread.progress.done);
        match reply {
            Err(CallError::Errno(_)) if done > 0 => Ok(done),
            other => other,
        }
    }

    fn read_into(&mut self, descriptor: i32, buffers: &[Buffer], offset: Option<i64>) -> Reply {
        let reply = self.read_piece(descriptor, buffers, offset);
        self.keeping_progress(reply)
    }

    fn read_piece(&mut self, descriptor: i32, buffers: &[Buffer], offset: Option<i64>) -> Reply {
        let (file, position) = self.transfer_at(descriptor, offset)?;
        require(file.flags.get().reads(), Errno::EBADF)?;
        let done = self.progress().done;
        let piece = next_piece(buffers, done);
        let Some(&[first_address, _]) = piece.first() else {
            return Ok(done);
        };
        // What is taken from a stream cannot be put back.
        require(
            file.is_seekable() || self.system.can_write(self.tid, first_address, 1),
            Errno::EFAULT,
        )?;
        let start = position.unwrap_or(file.offset.get());
        let bytes = self.take_bytes(&file, start, total_len(&piece) as usize)?;
        let mut rest = &bytes[..];
        for [address, len] in piece {
            let part = rest
                .split_off(..rest.len().min(len as usize))
                .unwrap_or_default();
            self.put(address, part)?;
        }
        let len = bytes.len() as u64;
        if position.is_none() {
            file.offset.set(start.saturating_add(len));
        }
        self.progress().done += len;
        if len == PIECE && file.is_seekable() && done + len < total_len(buffers) {
            return Err(self.continue_later());
        }
        Ok(done + len)
    }

    pub(super) fn take_bytes(
        &mut self,
        file: &OpenFile,
        position: u64,
        len: usize,
    ) -> Result<Vec<u8>, CallError> {
        Ok(match &file.target {
            Opened::File(handle) => {
                self.system.flush_file(handle.id());
                handle.read(position, len)?
            }
            Opened::Counter(counter) => self.read_counter(file, counter, len)?,
            Opened::Interests(_) => return Err(Errno::EINVAL.into()),
            Opened::Device(_, Device::Zero | Device::Full) => vec![0; len],
            Opened::Device(_, Device::Random) => self.job().random_bytes(len),
            Opened::Device(..) => Vec::new(),
            Opened::Input(_, reader) => reader.borrow_mut().read(len).map_err(Errno::from)?,
            Opened::Pipe(pipe) if pipe.available() > 0 || pipe.is_broken() => pipe.take(len),
            Opened::Pipe(_) => return Err(self.wait_for_change(file, Wait::PipeData)),
            Opened::Directory(..) => return Err(Errno::EISDIR.into()),
            Opened::Output(..) | Opened::PathOnly(_) => return Err(Errno::EBADF.into()),
        })
    }

    fn write_from(&mut self, descriptor: i32, buffers: &[Buffer], offset: Option<i64>) -> Reply {
        let reply = self.write_piece(descriptor, buffers, offset);
        let reply = self.signalling_broken_pipe(reply);
        self.keeping_progress(reply)
    }

    /// The caller may be gone afterwards.
    pub(super) fn signalling_broken_pipe(&mut self, reply: Reply) -> Reply {
        if reply == Err(Errno::EPIPE.into()) {
            let info = SignalInfo::sent_by(self.pid, SIGPIPE, SI_USER);
            self.linux
                .send(self.system, Recipient::Thread(self.tid), info, None)?;
        }
        reply
    }

    fn write_piece(&mut self, descriptor: i32, buffers: &[Buffer], offset: Option<i64>) -> Reply {
        let (file, position) = self.transfer_at(descriptor, offset)?;
        require(file.flags.get().writes(), Errno::EBADF)?;
        let total = total_len(buffers);
        if total == 0 {
            return Ok(0);
        }
        let mut bytes = std::mem::take(&mut self.progress().unwritten);
        if bytes.is_empty() {
            for [address, len] in next_piece(buffers, self.progress().done) {
                bytes.append(&mut self.read_bytes(address, len as usize)?);
            }
        }
        let len = self.give_bytes(&file, position, bytes, total)?;
        self.progress().done += len;
        match self.progress().done {
            done if done < total && len > 0 => Err(self.continue_later()),
            done => Ok(done),
        }
    }

    /// Writes all of `bytes`, which are part of a write of `total`, and returns their number.
    pub(super) fn give_bytes(
        &mut self,
        file: &OpenFile,
        position: Option<u64>,
        bytes: Vec<u8>,
        total: u64,
    ) -> Reply {
        let len = bytes.len() as u64;
        match &file.target {
            Opened::File(handle) => {
                let start = match position {
                    _ if file.has(OpenFlags::APPEND) => handle.len(),
                    Some(position) => position,
                    None => file.offset.get(),
                };
                self.change_file(handle, start, len, || handle.write(start, &bytes))?;
                if position.is_none() {
                    file.offset.set(start + len);
                }
            }
            Opened::Output(_, output) => output.write(&bytes).map_err(Errno::from)?,
            Opened::Device(_, Device::Full) => return Err(Errno::ENOSPC.into()),
            Opened::Device(..) => {}
            Opened::Pipe(pipe) => self.fill_pipe(file, pipe, bytes, total)?,
            Opened::Counter(counter) => self.write_counter(file, counter, &bytes)?,
            _ => return Err(Errno::EINVAL.into()),
        }
        Ok(len)
    }

    /// Unless all the bytes go in, notes what is left, and waits.
    fn fill_pipe(
        &mut self,
        file: &OpenFile,
        pipe: &PipeEnd,
        mut bytes: Vec<u8>,
        total: u64,
    ) -> Result<(), CallError> {
        require(!pipe.is_broken(), Errno::EPIPE)?;
        if bytes.len() <= pipe.room() {
            pipe.add(&bytes);
            return Ok(());
        }
        let accepted = if total <= ATOMIC_WRITE as u64 {
            0
        } else {
            pipe.room()
        };
        self.progress().unwritten = bytes.split_off(accepted);
        self.progress().done += accepted as u64;
        pipe.add(&bytes);
        Err(self.wait_for_change(file, Wait::PipeRoom))
    }

    pub(super) fn wait_for_change(&mut self, file: &OpenFile, wait: Wait) -> CallError {
        if file.has(OpenFlags::NONBLOCK) {
            return Errno::EAGAIN.into();
        }
        file.watch(self.tid);
        self.wait(wait, OnSignal::MayRestart)
    }

    /// Changes `len` bytes of a file from `start`, keeping its shared mappings in step.
    pub(super) fn change_file(
        &mut self,
        file: &FileHandle,
        start: u64,
        len: u64,
        change: impl FnOnce() -> Result<(), Errno>,
    ) -> Result<(), Errno> {
        self.system.flush_file(file.id());
        change()?;
        self.system.file_changed(file.id(), start, len);
        file.node().modified.set(self.date());
        Ok(())
    }
}

fn total_len(buffers: &[Buffer]) -> u64 {
    buffers
        .iter()
        .map(|[_, len]| MAX_TRANSFER.min(*len))
        .sum::<u64>()
        .min(MAX_TRANSFER)
}

/// The parts of `buffers` that make up one piece, starting `done` bytes in.
fn next_piece(buffers: &[Buffer], done: u64) -> Vec<Buffer> {
    let (mut to_skip, mut wanted) = (done, PIECE.min(MAX_TRANSFER.saturating_sub(done)));
    let parts = buffers.iter().map(|&[address, len]| {
        let skipped = to_skip.min(len);
        let taken = wanted.min(len - skipped);
        to_skip -= skipped;
        wanted -= taken;
        [address.wrapping_add(skipped), taken]
    });
    parts.filter(|[_, len]| *len > 0).collect()
}
