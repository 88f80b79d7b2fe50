//! Waiting requests of one urgency, kept as their [`Order`] needs them.

use std::collections::{BTreeMap, VecDeque};

use crate::{Order, Request};

/// A request's offset, and its number by arrival.
pub(crate) type Place = (u64, u64);

#[derive(Clone, Debug)]
pub(crate) struct Line {
    order: Order,
    /// For first come, first served.
    by_arrival: VecDeque<(u64, Request)>,
    /// For the other orders.
    by_offset: BTreeMap<Place, Request>,
}

impl Line {
    pub(crate) fn new(order: Order) -> Self {
        Self {
            order,
            by_arrival: VecDeque::new(),
            by_offset: BTreeMap::new(),
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.by_arrival.len() + self.by_offset.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Request> {
        let by_arrival = self.by_arrival.iter().map(|(_, request)| request);
        by_arrival.chain(self.by_offset.values())
    }

    pub(crate) fn insert(&mut self, arrival: u64, request: Request) {
        if self.order != Order::Fcfs {
            self.by_offset.insert((request.offset, arrival), request);
        } else if self
            .by_arrival
            .back()
            .is_none_or(|&(last, _)| last < arrival)
        {
            self.by_arrival.push_back((arrival, request));
        } else {
            self.by_arrival
                .insert(self.arrived_before(arrival), (arrival, request));
        }
    }

    /// Takes out the request at `place`, which must be here.
    pub(crate) fn remove(&mut self, place @ (_, arrival): Place) -> Option<Request> {
        if self.order != Order::Fcfs {
            return self.by_offset.remove(&place);
        }
        let (_, request) = self.by_arrival.remove(self.arrived_before(arrival))?;
        Some(request)
    }

    fn arrived_before(&self, arrival: u64) -> usize {
        self.by_arrival
            .partition_point(|&(other, _)| other < arrival)
    }

    /// Takes out the request to serve next, with the head at the offset `head`.
    pub(crate) fn take_next(&mut self, head: u64) -> Option<Request> {
        let waiting = &self.by_offset;
        let first_from = |offset| waiting.range((offset, 0)..).next().map(|(&place, _)| place);
        let place = match self.order {
            Order::Fcfs => return self.by_arrival.pop_front().map(|(_, request)| request),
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
        self.remove(place?)
    }
}
