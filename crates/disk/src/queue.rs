//! The requests that wait for a channel, and the choice of the next.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::Order;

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

/// (offset, arrival number). First come, first served takes every offset as 0.
type Place = (u64, u64);

#[derive(Clone, Debug, Default)]
pub(crate) struct Queue {
    order: Order,
    urgent: BTreeMap<Place, Request>,
    background: BTreeMap<Place, Request>,
    background_places: FxHashMap<u64, Place>,
    arrivals: u64,
}

impl Queue {
    pub(crate) fn new(order: Order) -> Self {
        Self {
            order,
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.urgent.len() + self.background.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Request> {
        self.urgent.values().chain(self.background.values())
    }

    pub(crate) fn push(&mut self, request: Request) {
        self.arrivals += 1;
        let place = (
            if self.order == Order::Fcfs {
                0
            } else {
                request.offset
            },
            self.arrivals,
        );
        if request.kind == Kind::BackgroundWrite {
            self.background_places.insert(request.tag, place);
            self.background.insert(place, request);
        } else {
            self.urgent.insert(place, request);
        }
    }

    pub(crate) fn expedite(&mut self, tag: u64) {
        if let Some(place) = self.background_places.remove(&tag)
            && let Some(request) = self.background.remove(&place)
        {
            self.urgent.insert(
                place,
                Request {
                    kind: Kind::Write,
                    ..request
                },
            );
        }
    }

    pub(crate) fn pop(&mut self, head: u64) -> Option<Request> {
        if let Some(request) = take_next(&mut self.urgent, self.order, head) {
            return Some(request);
        }
        let request = take_next(&mut self.background, self.order, head)?;
        self.background_places.remove(&request.tag);
        Some(request)
    }
}

fn take_next(waiting: &mut BTreeMap<Place, Request>, order: Order, head: u64) -> Option<Request> {
    let first_from = |offset| waiting.range((offset, 0)..).next().map(|(&place, _)| place);
    let place = match order {
        Order::Fcfs => return waiting.pop_first().map(|(_, request)| request),
        Order::CLook => first_from(head).or_else(|| first_from(0)),
        Order::Sstf => {
            let below = waiting
                .range(..(head, 0))
                .next_back()
                .and_then(|(&(offset, _), _)| first_from(offset));
            let neighbours = below.into_iter().chain(first_from(head));
            neighbours.min_by_key(|&(offset, arrival)| (offset.abs_diff(head), arrival))
        }
    };
    waiting.remove(&place?)
}
