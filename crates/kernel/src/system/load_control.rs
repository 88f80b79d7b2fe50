//! Carrying out the allocator's decisions: quotas, suspensions and resumptions.
//!
//! The allocator says *whether*; who goes is the same under every allocator. The process that
//! has waited longest is the next to come in. The first to go out is one that is blocked anyway,
//! or else the one that came in last.

use std::collections::VecDeque;

use pagelab_mmu::Page;
use pagelab_policy::allocation::{Allocator, Pressure, Scope, Tenant};

use super::id_map::IdMap;
use super::process::State;
use super::{Pid, System, Tid};
use crate::Event;
use crate::space::SpaceId;

/// So that none starves: when nobody has come in for this many cycles, the next in line does.
const PATIENCE: u64 = 1_000_000_000;

enum Standing {
    /// Out of memory, or not let in yet, since this cycle.
    Waiting(u64),
    /// Its working set is being read; these pages have no frame yet.
    SwappingIn(Vec<Page>),
    Active,
}

/// An address space, which is what load control moves: usually one process.
struct Resident {
    tenant: Tenant,
    pids: Vec<Pid>,
    standing: Standing,
    /// The highest goes out first.
    rank: i64,
    suspended_cycles: u64,
}

pub(super) struct LoadControl {
    allocator: Box<dyn Allocator>,
    residents: IdMap<SpaceId, Resident>,
    /// Those that are out, longest first.
    line: VecDeque<SpaceId>,
    swapping_in: Vec<SpaceId>,
    admissions: i64,
    last_admission: u64,
    pub is_review_due: bool,
    pub suspensions: u64,
    pub peak_working_sets: u64,
    pub has_had_company: bool,
}

impl LoadControl {
    pub(super) fn new(allocator: Box<dyn Allocator>) -> Self {
        Self {
            allocator,
            residents: IdMap::new(),
            line: VecDeque::new(),
            swapping_in: Vec::new(),
            admissions: 0,
            last_admission: 0,
            is_review_due: false,
            suspensions: 0,
            peak_working_sets: 0,
            has_had_company: false,
        }
    }

    pub(super) fn allocator(&self) -> &dyn Allocator {
        self.allocator.as_ref()
    }

    /// A new address space joins the line.
    pub(super) fn arrive(&mut self, space: SpaceId, weight: u64, now: u64) {
        let mut tenant = Tenant::default();
        tenant.weight = weight;
        self.has_had_company |= self.residents.len() > 0;
        self.residents.insert(
            space,
            Resident {
                tenant,
                pids: Vec::new(),
                standing: Standing::Waiting(now),
                rank: 0,
                suspended_cycles: 0,
            },
        );
        self.line.push_back(space);
        self.is_review_due = true;
    }

    /// `execve` puts `new` in the place of `old`, unless that lives on after a `vfork`.
    pub(super) fn succeed(&mut self, old: SpaceId, new: SpaceId, pid: Pid, now: u64) {
        let (
            had_company,
            Resident {
                tenant, pids, rank, ..
            },
        ) = (self.has_had_company, &self.residents[old]);
        let (is_alone, rank) = (pids.len() == 1, *rank);
        self.arrive(new, tenant.weight, now);
        self.join(new, pid);
        if is_alone {
            self.line.pop_back();
            self.has_had_company = had_company;
            let resident = &mut self.residents[new];
            (resident.standing, resident.rank) = (Standing::Active, rank);
        }
    }

    pub(super) fn join(&mut self, space: SpaceId, pid: Pid) {
        self.residents[space].pids.push(pid);
    }

    /// True if `pid` was the last user of `space`.
    pub(super) fn leave(&mut self, space: SpaceId, pid: Pid) -> bool {
        let pids = &mut self.residents[space].pids;
        pids.retain(|&other| other != pid);
        let was_last = pids.is_empty();
        if was_last {
            self.residents.remove(space);
            self.line.retain(|&other| other != space);
            self.swapping_in.retain(|&other| other != space);
            self.is_review_due = true;
        }
        was_last
    }

    pub(super) fn credit(&mut self, space: SpaceId, cycles: u64) {
        self.residents[space].tenant.own_time += cycles;
    }

    pub(super) fn may_run(&self, space: SpaceId) -> bool {
        matches!(self.residents[space].standing, Standing::Active)
    }

    pub(super) fn is_swapping_in(&self) -> bool {
        !self.swapping_in.is_empty()
    }

    pub(super) fn suspended_for(&self, space: SpaceId, now: u64) -> u64 {
        let resident = &self.residents[space];
        resident.suspended_cycles
            + if let Standing::Waiting(since) = resident.standing {
                now - since
            } else {
                0
            }
    }

    fn admitted(&self) -> impl Iterator<Item = (SpaceId, &Resident)> {
        let residents = self.residents.iter();
        residents.filter(|(_, resident)| !matches!(resident.standing, Standing::Waiting(_)))
    }
}

impl System {
    #[inline(always)]
    pub(super) fn control_load(&mut self) {
        if self.load.is_review_due || self.load.is_swapping_in() {
            self.review_and_swap_in();
        }
    }

    #[cold]
    fn review_and_swap_in(&mut self) {
        if self.load.is_review_due {
            self.measure_sizes();
            self.review();
        }
        for space in self.load.swapping_in.clone() {
            self.swap_in(space);
        }
    }

    /// `space` is about to need a frame.
    pub(super) fn review_on_fault(&mut self, space: SpaceId) {
        if self.load.allocator.watches_faults() {
            let mut tenant = self.tenant(space);
            self.load.allocator.faulted(&mut tenant);
            self.load.residents[space].tenant = tenant;
            self.review();
        }
    }

    #[cold]
    fn measure_sizes(&mut self) {
        self.load.is_review_due = false;
        if self.load.allocator.scope() == Scope::Fixed && self.load.residents.len() > 1 {
            for (space, resident) in self.load.residents.iter_mut() {
                resident.tenant.size = self.pager.spaces[space]
                    .segments
                    .usable_bytes()
                    .div_ceil(self.settings.page_size);
            }
        }
    }

    #[cold]
    fn review(&mut self) {
        self.pager.settle();
        if self.now() - self.load.last_admission >= PATIENCE {
            self.admit_out_of_turn();
        }
        let pressure = self.pressure();
        let mut active = self.divide_frames();
        while active.len() > 1 && self.load.allocator.is_overloaded(&active, &pressure) {
            self.suspend_one();
            active = self.divide_frames();
        }
        while let Some(space) = self.next_in_line() {
            let candidate = self.tenant(space);
            if !active.is_empty() && !self.load.allocator.admits(&candidate, &active, &pressure) {
                break;
            }
            self.admit(space, 1);
            active = self.divide_frames();
        }
    }

    fn tenant(&self, id: SpaceId) -> Tenant {
        let (mut tenant, space) = (self.load.residents[id].tenant, &self.pager.spaces[id]);
        (tenant.resident, tenant.working_set) = (
            space.resident.saturating_sub(space.locked.len() as u64),
            space.working_set.size(),
        );
        tenant
    }

    fn pressure(&self) -> Pressure {
        let mut pressure = Pressure::default();
        pressure.frames = self.pager.frames_to_divide();
        (pressure.now, pressure.executed) = (self.now(), self.pager.board.executed());
        pressure.transfer_time = self.settings.disk.typical_read(self.settings.page_size);
        pressure.contended_transfers = self.pager.counts.contended_transfers;
        pressure
    }

    /// Sets the quotas of those that are in, and returns them as the allocator sees them.
    fn divide_frames(&mut self) -> Vec<Tenant> {
        let spaces: Vec<SpaceId> = self.load.admitted().map(|(space, _)| space).collect();
        let mut tenants: Vec<Tenant> = spaces.iter().map(|&space| self.tenant(space)).collect();
        if self.load.allocator.scope() != Scope::Global && !tenants.is_empty() {
            self.load
                .allocator
                .divide(&mut tenants, self.pager.frames_to_divide());
            for (&space, tenant) in spaces.iter().zip(&tenants) {
                self.load.residents[space].tenant = *tenant;
                self.pager.set_quota(space, tenant.quota);
            }
        }
        tenants
    }

    fn threads_in(&self, space: SpaceId) -> impl Iterator<Item = Tid> {
        self.load.residents[space]
            .pids
            .iter()
            .flat_map(|&pid| self.threads_of(pid))
            .copied()
    }

    fn wants_to_run(&self, space: SpaceId) -> bool {
        self.threads_in(space)
            .any(|tid| !matches!(self.threads[tid].state, State::Blocked(_)))
    }

    fn next_in_line(&self) -> Option<SpaceId> {
        self.load
            .line
            .iter()
            .copied()
            .find(|&space| self.wants_to_run(space))
    }

    fn suspend_one(&mut self) {
        let admitted = self.load.admitted();
        let Some((space, _)) =
            admitted.max_by_key(|&(space, resident)| (!self.wants_to_run(space), resident.rank))
        else {
            return;
        };
        let time = self.now();
        self.load.residents[space].standing = Standing::Waiting(time);
        self.load.swapping_in.retain(|&other| other != space);
        self.load.line.push_back(space);
        self.load.suspensions += 1;
        for tid in self.threads_in(space).collect::<Vec<_>>() {
            if !matches!(self.threads[tid].state, State::Blocked(_)) {
                self.park(tid);
            }
        }
        self.pager.set_quota(space, 0);
        self.pager.swap_out(space);
        self.announce(|system| Event::Suspend {
            time,
            pid: system.pager.spaces[space].pid,
        });
    }

    /// Holds `tid` until its process is let in.
    pub(super) fn park(&mut self, tid: Tid) {
        if self.threads[tid].state == State::Paging {
            self.disk_waiters.remove(tid);
        }
        self.stop_waiting(tid);
        self.release_pins(tid);
        self.unschedule(tid);
        self.threads[tid].state = State::Parked;
    }

    /// Lets `space` in. With `order` 1 it will be the first to go out again; with -1, the last.
    fn admit(&mut self, space: SpaceId, order: i64) {
        let time = self.now();
        self.load.line.retain(|&other| other != space);
        self.load.admissions += 1;
        self.load.last_admission = time;
        let (rank, suspended_cycles) = (
            order * self.load.admissions,
            self.load.suspended_for(space, time),
        );
        let resident = &mut self.load.residents[space];
        let has_waited = suspended_cycles > resident.suspended_cycles;
        (resident.rank, resident.suspended_cycles, resident.standing) =
            (rank, suspended_cycles, Standing::Active);
        self.divide_frames();
        self.load.residents[space].standing =
            Standing::SwappingIn(self.pager.working_set_on_disk(space));
        self.load.swapping_in.push(space);
        if has_waited {
            self.announce(|system| Event::Resume {
                time,
                pid: system.pager.spaces[space].pid,
            });
        }
    }

    fn admit_out_of_turn(&mut self) -> bool {
        self.load.last_admission = self.now();
        self.next_in_line()
            .map(|space| self.admit(space, -1))
            .is_some()
    }

    /// When the CPU idles and all that are in are blocked, one that is out may be what they wait
    /// for. True if that has given the machine something to do.
    #[inline(always)]
    pub(super) fn admit_if_stalled(&mut self) -> bool {
        if self.load.is_swapping_in() {
            return !self.pager.is_disk_busy();
        }
        !self.load.line.is_empty() && self.admit_if_all_are_blocked()
    }

    #[cold]
    fn admit_if_all_are_blocked(&mut self) -> bool {
        let is_stalled = !self
            .load
            .admitted()
            .any(|(space, _)| self.wants_to_run(space));
        self.load.is_review_due = is_stalled && self.admit_out_of_turn();
        self.load.is_review_due
    }

    /// Reads more of a resuming working set. Once all of it is on its way, the threads may run.
    #[cold]
    fn swap_in(&mut self, space: SpaceId) {
        let Standing::SwappingIn(pages) = &mut self.load.residents[space].standing else {
            return;
        };
        self.pager.page_in(space, pages);
        if pages.is_empty() {
            self.load.residents[space].standing = Standing::Active;
            self.load.swapping_in.retain(|&other| other != space);
            let parked: Vec<Tid> = self
                .threads_in(space)
                .filter(|tid| self.threads[*tid].state == State::Parked)
                .collect();
            parked.into_iter().for_each(|tid| self.make_ready(tid));
        }
    }

    pub(super) fn note_working_sets(&mut self) {
        let sum = self
            .pager
            .spaces
            .iter()
            .map(|(_, space)| space.working_set.size())
            .sum();
        self.load.peak_working_sets = self.load.peak_working_sets.max(sum);
    }
}
