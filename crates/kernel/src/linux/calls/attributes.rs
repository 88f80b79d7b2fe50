//! Checking and changing a file's mode, owner and time.

use super::paths::{AT_EMPTY_PATH, AT_SYMLINK_NOFOLLOW, Found, check_access};
use crate::file::Errno;
use crate::fs::Timestamp;
use crate::linux::call::{Call, Reply, require};
use crate::linux::record::NANOSECONDS_PER_SECOND;

const AT_EACCESS: u32 = 0x200;

impl Call<'_> {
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
}
