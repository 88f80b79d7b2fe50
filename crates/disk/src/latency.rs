//! How long a request takes. docs/disk.md says where the figures come from.

use crate::{Kind, Model, Request};

const REVOLUTION: u64 = 8_333_333;
const TRACK_BYTES: u64 = 512 << 10;
const TRACKS: u64 = 320_000_000_000 / TRACK_BYTES;
const SHORTEST_SEEK: u64 = 1_000_000;
const LONGEST_SEEK: u64 = 20_000_000;
/// Paging moves the arm about within the swap area, not across the whole disk.
const TYPICAL_SEEK_TRACKS: u64 = (1 << 30) / TRACK_BYTES;

/// A flash drive: requests take turns on one link, and overlap their time in the chips.
struct Flash {
    channels: usize,
    read: Speed,
    write: Speed,
}

struct Speed {
    /// The time in the chips: the rated time of a lone 4K request, less its transfer.
    access: u64,
    megabytes_a_second: u64,
}

impl Speed {
    const fn rated(requests_a_second: u64, megabytes_a_second: u64) -> Self {
        let access = 1_000_000_000 / requests_a_second - 4096 * 1000 / megabytes_a_second;
        Self {
            access,
            megabytes_a_second,
        }
    }

    #[inline(always)]
    fn transfer(&self, bytes: u64) -> u64 {
        bytes.saturating_mul(1000) / self.megabytes_a_second
    }
}

const SSD: Flash = Flash {
    channels: 10,
    read: Speed::rated(10_000, 540),
    write: Speed::rated(40_000, 520),
};
const NVME: Flash = Flash {
    channels: 32,
    read: Speed::rated(19_000, 3500),
    write: Speed::rated(60_000, 3300),
};

impl Model {
    /// The time that a lone read usually takes: the service time of the textbook formula.
    pub fn typical_read(self, bytes: u64) -> u64 {
        match self {
            Self::Hdd => seek(TYPICAL_SEEK_TRACKS) + REVOLUTION / 2 + time_under_head(bytes),
            _ => Mechanism::new(self).serve(
                0,
                &Request {
                    tag: 0,
                    offset: 0,
                    bytes,
                    kind: Kind::Read,
                },
            ),
        }
    }

    /// How many requests can be in service at once.
    #[inline]
    pub fn channels(self) -> usize {
        match self {
            Self::Hdd | Self::Fixed(_) => 1,
            Self::Ssd => SSD.channels,
            Self::Nvme => NVME.channels,
        }
    }
}

/// The state that one request leaves for the next.
#[derive(Clone, Debug)]
pub(crate) struct Mechanism {
    pub(crate) model: Model,
    /// The offset just past the latest request.
    pub(crate) head: u64,
    link_free_at: u64,
}

impl Mechanism {
    pub(crate) fn new(model: Model) -> Self {
        Self {
            model,
            head: 0,
            link_free_at: 0,
        }
    }

    /// Starts a request on a free channel and tells when it will finish.
    #[inline]
    pub(crate) fn serve(&mut self, start: u64, request: &Request) -> u64 {
        let finish = match self.model {
            Model::Hdd => start.saturating_add(
                self.positioning(start, request.offset) + time_under_head(request.bytes),
            ),
            Model::Ssd => self.serve_flash(&SSD, start, request),
            Model::Nvme => self.serve_flash(&NVME, start, request),
            Model::Fixed(time) => start.saturating_add(time),
        };
        self.head = request.offset.saturating_add(request.bytes);
        finish
    }

    /// Seek, then wait for the platter, which never stops turning, to bring `offset` round.
    fn positioning(&self, start: u64, offset: u64) -> u64 {
        // The drive's buffer reads ahead, so a request that continues the last one misses no turn.
        if offset == self.head {
            return 0;
        }
        let seek = seek((offset / TRACK_BYTES).abs_diff(self.head / TRACK_BYTES));
        let angle_on_arrival = (start % REVOLUTION + seek) % REVOLUTION;
        let angle_wanted = time_under_head(offset % TRACK_BYTES);
        seek + (angle_wanted + REVOLUTION - angle_on_arrival) % REVOLUTION
    }

    #[inline(always)]
    fn serve_flash(&mut self, flash: &Flash, start: u64, request: &Request) -> u64 {
        let (transfer, access) = if request.kind == Kind::Read {
            (flash.read.transfer(request.bytes), flash.read.access)
        } else {
            (flash.write.transfer(request.bytes), flash.write.access)
        };
        self.link_free_at = self.link_free_at.max(start).saturating_add(transfer);
        self.link_free_at.saturating_add(access)
    }
}

/// An arm that speeds up and then brakes takes a time that grows as the root of the distance.
fn seek(tracks: u64) -> u64 {
    if tracks == 0 {
        return 0;
    }
    let span = LONGEST_SEEK - SHORTEST_SEEK;
    SHORTEST_SEEK + (span * span / TRACKS * (tracks - 1).min(TRACKS)).isqrt()
}

fn time_under_head(bytes: u64) -> u64 {
    bytes.saturating_mul(REVOLUTION) / TRACK_BYTES
}
