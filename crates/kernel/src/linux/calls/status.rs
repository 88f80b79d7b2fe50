//! Reading and changing a file's size, mode, owner and time.

use std::rc::Rc;

use super::open::{AT_EMPTY_PATH, AT_FDCWD, AT_SYMLINK_NOFOLLOW, Found, MAY_WRITE, check_access};
use crate::file::{Errno, MappedFile};
use crate::fs::{Device, FileHandle, Kind, Node, START_TIME, Timestamp};
use crate::linux::call::{Call, Reply, require};
use crate::linux::open_file::Opened;
use crate::linux::record::{NANOSECONDS_PER_SECOND, Record};
use crate::linux::{PAGE, USER_ID};
use crate::system::CallError;

const S_IFIFO: u32 = 0o010_000;
const S_IFCHR: u32 = 0o020_000;
const S_IFDIR: u32 = 0o040_000;
const S_IFREG: u32 = 0o100_000;
const S_IFLNK: u32 = 0o120_000;
/// Also AT_NO_AUTOMOUNT and the two AT_STATX flags, which mean nothing here.
const STAT_FLAGS: u32 = AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | 0x6800;
const AT_EACCESS: u32 = 0x200;

pub(super) fn type_bits(node: &Node) -> u32 {
    match node.kind {
        Kind::Directory(_) => S_IFDIR,
        Kind::File(_) | Kind::Generated(_) => S_IFREG,
        Kind::Link(_) | Kind::Proc(_) => S_IFLNK,
        Kind::Device(_) => S_IFCHR,
    }
}

/// What the stat family reports. One time serves for access, change and modification.
struct Status {
    /// The minor number of the file system that holds it.
    device: u32,
    inode: u64,
    mode: u32,
    links: u32,
    /// The major and minor number of a device.
    special: [u32; 2],
    size: u64,
    time: Timestamp,
}

impl Status {
    fn of(found: &Found) -> Status {
        match found {
            Found::Node(node) => Status {
                device: 1 + u32::from(node.kept.get()),
                inode: node.inode,
                mode: type_bits(node) | node.mode.get(),
                links: node.links.get(),
                special: match node.kind {
                    Kind::Device(Device::Null) => [1, 3],
                    Kind::Device(Device::Zero) => [1, 5],
                    Kind::Device(Device::Full) => [1, 7],
                    Kind::Device(Device::Random) => [1, 9],
                    _ => [0, 0],
                },
                size: node.size(),
                time: node.modified.get(),
            },
            Found::Stream(file) => Status {
                device: 3,
                inode: file.inode(),
                mode: 0o600 | if file.is_terminal() { S_IFCHR } else { S_IFIFO },
                links: 1,
                special: if file.is_terminal() { [136, 0] } else { [0, 0] },
                size: 0,
                time: START_TIME,
            },
        }
    }

    fn blocks(&self) -> u64 {
        self.size.next_multiple_of(PAGE) / 512
    }

    /// A `struct stat`.
    fn stat(&self) -> Record {
        let [major, minor] = self.special;
        let record = Record::new()
            .u64(self.device.into())
            .u64(self.inode)
            .u32(self.mode)
            .u32(self.links);
        let record = record
            .u32(USER_ID)
            .u32(USER_ID)
            .u64((major << 8 | minor).into())
            .u64(0);
        let record = record.u64(self.size).u32(PAGE as u32).u64(self.blocks());
        record
            .timestamp(self.time)
            .timestamp(self.time)
            .timestamp(self.time)
            .pad_to(128)
    }

    /// A `struct statx`.
    fn statx(&self) -> Record {
        const STATX_BASIC_STATS: u32 = 0x7ff;
        let record = Record::new().u32(STATX_BASIC_STATS).u32(PAGE as u32).u64(0);
        let record = record
            .u32(self.links)
            .u32(USER_ID)
            .u32(USER_ID)
            .u16(self.mode as u16);
        let record = record
            .u64(self.inode)
            .u64(self.size)
            .u64(self.blocks())
            .u64(0);
        let record = [self.time; 4].into_iter().fold(record, Record::timestamp);
        record
            .u32(self.special[0])
            .u32(self.special[1])
            .u32(0)
            .u32(self.device)
            .pad_to(256)
    }
}

impl Call<'_> {
    /// Reads a path and finds it. With `AT_EMPTY_PATH`, a null path counts as empty.
    fn find_at(&mut self, folder: i32, path: u64, flags: u32) -> Result<Found, CallError> {
        let path = if path == 0 && flags & AT_EMPTY_PATH != 0 {
            Vec::new()
        } else {
            self.read_path(path)?
        };
        Ok(self.find(folder, &path, flags)?)
    }

    pub(in crate::linux) fn fstat(&mut self, descriptor: i32, address: u64) -> Reply {
        let found = Found::of(self.any_file(descriptor)?);
        self.put(address, Status::of(&found).stat())
    }

    pub(in crate::linux) fn newfstatat(
        &mut self,
        folder: i32,
        path: u64,
        address: u64,
        flags: u32,
    ) -> Reply {
        require(flags & !STAT_FLAGS == 0, Errno::EINVAL)?;
        let found = self.find_at(folder, path, flags)?;
        self.put(address, Status::of(&found).stat())
    }

    pub(in crate::linux) fn statx(
        &mut self,
        folder: i32,
        path: u64,
        flags: u32,
        _wanted: u32,
        address: u64,
    ) -> Reply {
        require(flags & !STAT_FLAGS == 0, Errno::EINVAL)?;
        let found = self.find_at(folder, path, flags)?;
        self.put(address, Status::of(&found).statx())
    }

    pub(in crate::linux) fn statfs(&mut self, path: u64, address: u64) -> Reply {
        self.find_at(AT_FDCWD, path, 0)?;
        self.put(address, file_system_status())
    }

    pub(in crate::linux) fn fstatfs(&mut self, descriptor: i32, address: u64) -> Reply {
        self.any_file(descriptor)?;
        self.put(address, file_system_status())
    }

    pub(in crate::linux) fn faccessat(&mut self, folder: i32, path: u64, wanted: u32) -> Reply {
        self.faccessat2(folder, path, wanted, 0)
    }

    pub(in crate::linux) fn faccessat2(
        &mut self,
        folder: i32,
        path: u64,
        wanted: u32,
        flags: u32,
    ) -> Reply {
        require(
            wanted < 8 && flags & !(AT_EACCESS | AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH) == 0,
            Errno::EINVAL,
        )?;
        if let Found::Node(node) = self.find_at(folder, path, flags)? {
            check_access(&node, wanted)?;
        }
        Ok(0)
    }

    pub(in crate::linux) fn fchmod(&mut self, descriptor: i32, mode: u32) -> Reply {
        let found = Found::of(self.file(descriptor)?);
        self.change_mode(found, mode)
    }

    pub(in crate::linux) fn fchmodat(&mut self, folder: i32, path: u64, mode: u32) -> Reply {
        let found = self.find_at(folder, path, 0)?;
        self.change_mode(found, mode)
    }

    fn change_mode(&self, found: Found, mode: u32) -> Reply {
        let node = found.node(Errno::EPERM)?;
        self.linux.files.set_mode(&node, mode)?;
        Ok(0)
    }

    pub(in crate::linux) fn fchown(&mut self, descriptor: i32, user: u32, group: u32) -> Reply {
        self.file(descriptor)?;
        self.setreuid(user, group)
    }

    pub(in crate::linux) fn fchownat(
        &mut self,
        folder: i32,
        path: u64,
        user: u32,
        group: u32,
        flags: u32,
    ) -> Reply {
        self.find_at(folder, path, flags)?;
        self.setreuid(user, group)
    }

    pub(in crate::linux) fn utimensat(
        &mut self,
        folder: i32,
        path: u64,
        times: u64,
        flags: u32,
    ) -> Reply {
        const UTIME_NOW: u64 = (1 << 30) - 1;
        const UTIME_OMIT: u64 = (1 << 30) - 2;
        let [_, _, seconds, fraction] = self.read_optional(times)?.unwrap_or([UTIME_NOW; 4]);
        let found = self.find_at(folder, path, if path == 0 { AT_EMPTY_PATH } else { flags })?;
        let time = match fraction {
            UTIME_OMIT => return Ok(0),
            UTIME_NOW => self.date(),
            0..NANOSECONDS_PER_SECOND => Timestamp {
                seconds: seconds as i64,
                nanoseconds: fraction as u32,
            },
            _ => return Err(Errno::EINVAL.into()),
        };
        if let Found::Node(node) = found {
            node.modified.set(time);
        }
        Ok(0)
    }

    pub(in crate::linux) fn truncate(&mut self, path: u64, len: i64) -> Reply {
        let node = self.find_at(AT_FDCWD, path, 0)?.node(Errno::EINVAL)?;
        check_access(&node, MAY_WRITE)?;
        let handle = FileHandle::open(&node, true)?;
        Ok(self.resize(&handle, len)?)
    }

    pub(in crate::linux) fn ftruncate(&mut self, descriptor: i32, len: i64) -> Reply {
        let handle = self.writable_file(descriptor, Errno::EINVAL)?;
        Ok(self.resize(&handle, len)?)
    }

    /// Makes the file long enough. It reserves nothing: holes cost nothing until written.
    pub(in crate::linux) fn fallocate(
        &mut self,
        descriptor: i32,
        mode: u32,
        offset: i64,
        len: i64,
    ) -> Reply {
        let handle = self.writable_file(descriptor, Errno::EBADF)?;
        require(offset >= 0 && len > 0, Errno::EINVAL)?;
        require(mode == 0, Errno::EOPNOTSUPP)?;
        Ok(self.resize(&handle, offset.saturating_add(len).max(handle.len() as i64))?)
    }

    fn writable_file(
        &mut self,
        descriptor: i32,
        otherwise: Errno,
    ) -> Result<Rc<FileHandle>, Errno> {
        let file = self.file(descriptor)?;
        match &file.target {
            Opened::File(handle) if file.flags.get().writes() => Ok(Rc::clone(handle)),
            _ => Err(otherwise),
        }
    }

    pub(super) fn resize(&mut self, file: &FileHandle, len: i64) -> Result<u64, Errno> {
        let len = u64::try_from(len).or(Err(Errno::EINVAL))?;
        self.change_file(file, len.min(file.len()), len.abs_diff(file.len()), || {
            file.set_len(len)
        })?;
        Ok(0)
    }

    pub(in crate::linux) fn fsync(&mut self, descriptor: i32) -> Reply {
        match &self.file(descriptor)?.target {
            Opened::File(handle) => {
                self.system.flush_file(handle.id());
                handle.sync()?;
            }
            Opened::Directory(..) => {}
            _ => return Err(Errno::EINVAL.into()),
        }
        Ok(0)
    }

    pub(in crate::linux) fn fdatasync(&mut self, descriptor: i32) -> Reply {
        self.fsync(descriptor)
    }
}

/// A `struct statfs`: an empty tmpfs of the overlay's size.
fn file_system_status() -> Record {
    const TMPFS_MAGIC: u64 = 0x0102_1994;
    const BLOCKS: u64 = 1 << 18;
    Record::new()
        .words([
            TMPFS_MAGIC,
            PAGE,
            BLOCKS,
            BLOCKS,
            BLOCKS,
            BLOCKS,
            BLOCKS,
            0,
            255,
            PAGE,
        ])
        .pad_to(120)
}
