//! Pools: the frames that one replacement policy chooses among.
//!
//! Global replacement has one pool; local replacement has one for each address space. There a
//! shared frame has a seat in the pool of each sharer, so that no process's faults depend on
//! another's.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pagelab_disk::Kind;
use pagelab_mmu::{Flags, Frame};
use pagelab_policy::{Frames, Needs, Policy};

use super::Pager;
use super::frame::Mapper;
use super::seat_set::SeatSet;
use crate::space::SpaceId;

pub(crate) type PoolId = usize;

/// A frame's number within a pool, which is all that its policy knows it by.
pub(super) type Seat = pagelab_policy::Frame;

pub(super) struct Pool {
    /// Away only while it is being consulted.
    policy: Option<Box<dyn Policy>>,
    pub needs: Needs,
    work_charged: u64,
    /// The one address space of a local pool.
    pub owner: Option<SpaceId>,
    pub seated: Vec<Option<Frame>>,
    vacant: BinaryHeap<Reverse<Seat>>,
    /// A victim's seat is taken again at once, so while no other is vacant it skips the heap.
    only_vacancy: Option<Seat>,
    /// The seats whose writes the policy has started, until those end.
    pub cleaning: SeatSet,
    pub quota: u64,
}

impl Pool {
    pub(super) fn len(&self) -> u64 {
        (self.seated.len() - self.vacant.len()) as u64 - u64::from(self.only_vacancy.is_some())
    }

    /// Gives `frame` the lowest vacant seat.
    #[inline(always)]
    fn seat(&mut self, frame: Frame) -> Seat {
        let seat = self
            .only_vacancy
            .take()
            .unwrap_or_else(|| self.find_vacancy());
        self.seated[seat.index()] = Some(frame);
        seat
    }

    #[inline(never)]
    fn find_vacancy(&mut self) -> Seat {
        if let Some(Reverse(seat)) = self.vacant.pop() {
            return seat;
        }
        self.seated.push(None);
        pagelab_policy::Frame(self.seated.len() as u32 - 1)
    }

    #[inline(always)]
    fn vacate(&mut self, seat: Seat) {
        self.seated[seat.index()] = None;
        self.cleaning.remove(seat);
        match self.only_vacancy.take() {
            None if self.vacant.is_empty() => self.only_vacancy = Some(seat),
            other => self
                .vacant
                .extend(other.into_iter().chain([seat]).map(Reverse)),
        }
    }

    pub(super) fn peek(&self) -> Option<&dyn Policy> {
        self.policy.as_deref()
    }

    pub(super) fn policy(&mut self) -> &mut dyn Policy {
        self.policy
            .as_deref_mut()
            .expect("a policy is not told anything while it is consulted")
    }
}

impl Pager {
    pub(super) fn create_pool(&mut self, owner: Option<SpaceId>, quota: u64) -> PoolId {
        let policy = (self.make_policy)(quota as usize);
        if policy.needs() == Needs::EveryUse {
            self.board.mmu.log_references();
        }
        self.wants_ticks = policy.wants_ticks();
        self.pools.insert(Pool {
            needs: policy.needs(),
            policy: Some(policy),
            work_charged: 0,
            owner,
            seated: Vec::new(),
            vacant: BinaryHeap::new(),
            only_vacancy: None,
            cleaning: SeatSet::default(),
            quota,
        })
    }

    /// Gives `space` room for `frames` pages besides its locked ones, under local replacement.
    pub(crate) fn set_quota(&mut self, space: SpaceId, frames: u64) {
        let quota = frames + self.spaces[space].locked.len() as u64;
        let pool = &mut self.pools[self.spaces[space].pool];
        if pool.owner.is_some() && pool.quota != quota {
            pool.quota = quota;
            pool.policy().resized(quota.max(1) as usize);
            self.frames_changed = true;
        }
    }

    pub(super) fn seat_of(&self, frame: Frame, pool: PoolId) -> Option<Seat> {
        self.frames[frame].seat_in(pool)
    }

    /// Tells the policy that `mapper` has just been linked to `frame`.
    #[inline(always)]
    pub(super) fn take_seat(&mut self, frame: Frame, mapper: Mapper) {
        let id = self.spaces[mapper.space].pool;
        let now = self.spaces[mapper.space].clock;
        if self.seat_of(frame, id).is_some() {
            return self.report_use(frame, mapper.space, mapper.page, now);
        }
        let first = self.describe_use(mapper.space, mapper.page, now);
        let record = &mut self.frames[frame];
        let key = self.contents[record
            .content
            .expect("only a frame with a content is mapped")]
        .key;
        let pool = &mut self.pools[id];
        let seat = pool.seat(frame);
        record.seats.push((id, seat));
        pool.policy().loaded(seat, key, first);
    }

    /// Frees the seat of `frame`, which the policy has already forgotten.
    #[inline(always)]
    pub(super) fn vacate_seat(&mut self, frame: Frame, id: PoolId, seat: Seat) {
        self.frames[frame]
            .seats
            .remove(|(held_in, _)| held_in == id);
        self.pools[id].vacate(seat);
    }

    pub(super) fn leave_seat_if_unmapped(&mut self, frame: Frame, id: PoolId) {
        let is_mapped = self.frames[frame]
            .mappers
            .iter()
            .any(|mapper| self.spaces[mapper.space].pool == id);
        if let Some(seat) = self.seat_of(frame, id).filter(|_| !is_mapped) {
            self.pools[id].policy().removed(seat);
            self.vacate_seat(frame, id, seat);
            self.frames_changed = true;
        }
    }

    /// Lets the policy of a pool look at its frames, and charges for what it has done.
    /// `spares_working_set` shows it the owner's working set as pinned.
    #[inline(always)]
    pub(super) fn consult<T>(
        &mut self,
        id: PoolId,
        spares_working_set: bool,
        ask: impl FnOnce(&mut dyn Policy, &mut PoolView) -> T,
    ) -> T {
        self.settle();
        let mut policy = self.pools[id]
            .policy
            .take()
            .expect("a policy is consulted once at a time");
        let owner = self.pools[id].owner;
        let mut view = PoolView {
            pager: self,
            id,
            owner,
            spares_working_set,
            steps: 0.into(),
            met_full_swap: false,
        };
        let answer = ask(policy.as_mut(), &mut view);
        let (looks, work) = (view.steps.get(), policy.work());
        let pool = &mut self.pools[id];
        let steps = looks + work.saturating_sub(std::mem::replace(&mut pool.work_charged, work));
        pool.policy = Some(policy);
        self.board
            .charge(steps * u64::from(self.board.costs.policy_step));
        answer
    }

    /// The timer ticks for every pool in use.
    pub(crate) fn tick(&mut self) {
        let in_use: Vec<PoolId> = self
            .pools
            .iter()
            .filter(|(_, pool)| pool.len() > 0)
            .map(|(id, _)| id)
            .collect();
        for id in in_use {
            self.consult(id, false, |policy, frames| policy.tick(frames));
        }
    }
}

/// A pool's frames, as its policy sees them. An empty seat looks pinned.
pub(super) struct PoolView<'a> {
    pager: &'a mut Pager,
    id: PoolId,
    owner: Option<SpaceId>,
    spares_working_set: bool,
    steps: std::cell::Cell<u64>,
    /// A write could not start. From then on, frames that swap has no room for look pinned.
    pub met_full_swap: bool,
}

impl PoolView<'_> {
    pub(super) fn frame(&self, seat: Seat) -> Option<Frame> {
        *self.pager.pools[self.id].seated.get(seat.index())?
    }

    /// The first page in this pool that maps the frame at `seat`.
    fn mapper(&self, seat: Seat) -> Option<Mapper> {
        self.pager.mapper_in(self.frame(seat)?, self.owner)
    }

    #[inline(never)]
    fn is_held_back(&self, frame: Frame) -> bool {
        let is_spared =
            |mapper: Mapper| self.pager.spaces[mapper.space].is_in_working_set(mapper.page);
        (self.met_full_swap && !self.pager.has_room_for(frame))
            || (self.spares_working_set
                && self
                    .pager
                    .mapper_in(frame, self.owner)
                    .is_some_and(is_spared))
    }
}

impl Frames for PoolView<'_> {
    fn now(&self, seat: Seat) -> u64 {
        self.mapper(seat)
            .map_or(0, |mapper| self.pager.spaces[mapper.space].clock)
    }

    fn referenced(&self, seat: Seat) -> bool {
        self.steps.update(|steps| steps + 1);
        self.frame(seat)
            .is_some_and(|frame| self.pager.is_marked(frame, Flags::ACCESSED, self.owner))
    }

    fn take_referenced(&mut self, seat: Seat) -> bool {
        self.steps.update(|steps| steps + 1);
        self.frame(seat)
            .is_some_and(|frame| self.pager.take_mark(frame, Flags::ACCESSED, self.owner))
    }

    fn dirty(&self, seat: Seat) -> bool {
        self.frame(seat)
            .is_some_and(|frame| self.pager.is_dirty(frame))
    }

    fn pinned(&self, seat: Seat) -> bool {
        let Some(frame) = self.frame(seat) else {
            return true;
        };
        let record = &self.pager.frames[frame];
        record.pins > 0
            || record.transfer.is_some()
            || ((self.met_full_swap || self.spares_working_set) && self.is_held_back(frame))
    }

    fn pinned_in_a_row(&self, seat: Seat) -> usize {
        match self.pager.pools[self.id].cleaning.in_a_row(seat) {
            0 => self.pinned(seat).into(),
            cleaning => cleaning,
        }
    }

    fn start_write(&mut self, seat: Seat) {
        let Some(frame) = self.frame(seat).filter(|_| !self.pinned(seat)) else {
            return;
        };
        if self.pager.make_room_for(frame) {
            self.pager.start_cleaning(frame, Kind::BackgroundWrite);
            if self.pager.frames[frame].transfer.is_some() {
                self.pager.pools[self.id].cleaning.insert(seat);
            }
        } else {
            self.met_full_swap = true;
        }
    }
}
