//! The disk as the kernel sees it: submit a request, and later take its completion.

use std::collections::VecDeque;

use crate::latency::Mechanism;
use crate::queue::Queue;
use crate::{Kind, Model, Order, Request};

/// A finished request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Completion {
    /// The request's tag.
    pub tag: u64,
    /// When it finished.
    pub at: u64,
}

/// What the disk has been asked to do. Requests count from their submission.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Read requests.
    pub reads: u64,
    /// Write requests, of both kinds.
    pub writes: u64,
    /// The total length of the reads.
    pub bytes_read: u64,
    /// The total length of the writes.
    pub bytes_written: u64,
    /// The time with at least one request in service.
    pub busy_cycles: u64,
}

/// The timing of a disk. The `now` of successive calls must not go back.
#[derive(Clone, Debug)]
pub struct Disk {
    mechanism: Mechanism,
    waiting: Queue,
    /// With their finishing times, latest first.
    in_service: Vec<(u64, Request)>,
    /// Finished, but not yet taken by `complete`.
    finished: VecDeque<Completion>,
    /// The earliest time in those two, which the kernel asks for at every turn.
    next_completion: Option<u64>,
    busy_since: u64,
    stats: Stats,
}

impl Disk {
    /// An idle disk with its head at offset 0.
    pub fn new(model: Model, order: Order) -> Self {
        Self {
            mechanism: Mechanism::new(model),
            waiting: Queue::new(order),
            in_service: Vec::new(),
            finished: VecDeque::new(),
            next_completion: None,
            busy_since: 0,
            stats: Stats::default(),
        }
    }

    /// Starts a request, or queues it if every channel is taken.
    #[inline(always)]
    pub fn submit(&mut self, now: u64, request: Request) {
        self.advance(now);
        let (count, bytes) = match request.kind {
            Kind::Read => (&mut self.stats.reads, &mut self.stats.bytes_read),
            Kind::Write | Kind::BackgroundWrite => {
                (&mut self.stats.writes, &mut self.stats.bytes_written)
            }
        };
        *count += 1;
        *bytes = bytes.saturating_add(request.bytes);
        if self.in_service.is_empty() {
            self.busy_since = now;
        }
        if self.in_service.len() < self.mechanism.model.channels() {
            self.start(now, request);
        } else {
            self.waiting.push(request);
        }
        self.note_next_completion();
    }

    /// Makes a waiting background write urgent. Any other tag is left alone.
    pub fn expedite(&mut self, tag: u64) {
        self.waiting.expedite(tag);
    }

    /// The time of the next completion; `None` if there is nothing to wait for.
    #[inline]
    pub fn next_completion(&self) -> Option<u64> {
        self.next_completion
    }

    #[inline]
    fn note_next_completion(&mut self) {
        let finished = self.finished.front().map(|completion| completion.at);
        self.next_completion = finished.or_else(|| self.in_service.last().map(|&(at, _)| at));
    }

    /// Takes the earliest request that has finished by `now`.
    #[inline(always)]
    pub fn complete(&mut self, now: u64) -> Option<Completion> {
        let completion = self.finished.pop_front().or_else(|| self.finish_one(now))?;
        self.advance(now);
        self.note_next_completion();
        Some(completion)
    }

    /// The figures up to `now`.
    pub fn stats(&self, now: u64) -> Stats {
        match self.in_service.last() {
            None => self.stats,
            Some(&(at, _)) if at <= now => {
                let mut caught_up = self.clone();
                caught_up.advance(now);
                caught_up.stats(now)
            }
            Some(_) => Stats {
                busy_cycles: self.stats.busy_cycles + now.saturating_sub(self.busy_since),
                ..self.stats
            },
        }
    }

    /// The unfinished requests: those in service, then the urgent, then the background writes.
    pub fn queue(&self) -> impl Iterator<Item = &Request> {
        self.in_service
            .iter()
            .rev()
            .map(|(_, request)| request)
            .chain(self.waiting.iter())
    }

    /// How many requests [`queue`](Self::queue) gives.
    pub fn queue_length(&self) -> usize {
        self.in_service.len() + self.waiting.len()
    }

    /// How many of the first requests of [`queue`](Self::queue) are in service.
    pub fn in_service(&self) -> usize {
        self.in_service.len()
    }

    /// The disk works on its own: each channel takes its next request the moment it comes free.
    #[inline]
    fn advance(&mut self, now: u64) {
        if self.in_service.last().is_some_and(|&(at, _)| at <= now) {
            self.catch_up(now);
        }
    }

    fn catch_up(&mut self, now: u64) {
        while let Some(completion) = self.finish_one(now) {
            self.finished.push_back(completion);
        }
    }

    #[inline(always)]
    fn finish_one(&mut self, now: u64) -> Option<Completion> {
        let (at, Request { tag, .. }) = self.in_service.pop_if(|(at, _)| *at <= now)?;
        if self.waiting.len() > 0 {
            self.start_next(at);
        } else if self.in_service.is_empty() {
            self.stats.busy_cycles += at.saturating_sub(self.busy_since);
        }
        Some(Completion { tag, at })
    }

    fn start_next(&mut self, now: u64) {
        if let Some(next) = self.waiting.pop(self.mechanism.head) {
            self.start(now, next);
        }
    }

    #[inline(always)]
    fn start(&mut self, now: u64, request: Request) {
        let finish = self.mechanism.serve(now, &request);
        if self.in_service.is_empty() {
            self.in_service.push((finish, request));
        } else {
            self.insert_in_service(finish, request);
        }
    }

    fn insert_in_service(&mut self, finish: u64, request: Request) {
        let position = self.in_service.partition_point(|&(at, _)| at > finish);
        self.in_service.insert(position, (finish, request));
    }
}
