//! The requests that wait for a channel, and the choice of the next.

use rustc_hash::FxHashMap;

use crate::Order;
use crate::line::{Line, Place};

/// What a request does, and whether anyone waits for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A read.
    Read,
    /// A write that someone waits for.
    Write,
    /// A write that starts only when no read or other write is waiting.
    BackgroundWrite,
}

/// One transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    /// The caller's name for it. Unfinished background writes need different tags.
    pub tag: u64,
    /// Where it starts on the disk, in bytes.
    pub offset: u64,
    /// Its length.
    pub bytes: u64,
    /// Its direction and urgency.
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub(crate) struct Queue {
    urgent: Line,
    background: Line,
    background_places: FxHashMap<u64, Place>,
    arrivals: u64,
}

impl Queue {
    pub(crate) fn new(order: Order) -> Self {
        Self {
            urgent: Line::new(order),
            background: Line::new(order),
            background_places: FxHashMap::default(),
            arrivals: 0,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.urgent.len() + self.background.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Request> {
        self.urgent.iter().chain(self.background.iter())
    }

    pub(crate) fn push(&mut self, request: Request) {
        self.arrivals += 1;
        if request.kind == Kind::BackgroundWrite {
            let place = (request.offset, self.arrivals);
            self.background_places.insert(request.tag, place);
            self.background.insert(self.arrivals, request);
        } else {
            self.urgent.insert(self.arrivals, request);
        }
    }

    pub(crate) fn expedite(&mut self, tag: u64) {
        if let Some(place @ (_, arrival)) = self.background_places.remove(&tag)
            && let Some(request) = self.background.remove(place)
        {
            let kind = Kind::Write;
            self.urgent.insert(arrival, Request { kind, ..request });
        }
    }

    pub(crate) fn pop(&mut self, head: u64) -> Option<Request> {
        if let Some(request) = self.urgent.take_next(head) {
            return Some(request);
        }
        let request = self.background.take_next(head)?;
        self.background_places.remove(&request.tag);
        Some(request)
    }
}
