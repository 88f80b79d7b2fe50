//! Recording a [`Timeline`]. It only looks on, and when it is off each hook is one test.
//!
//! An interval ends at the first turn of the kernel after its time is up. When there are too many,
//! neighbours are joined and the later ones last twice as long.

use std::collections::BTreeMap;

use super::process::State;
use super::{Pid, System, Tid};
use crate::pager::PageMap;
use crate::timeline::{join_last, join_pairs};
use crate::{Activity, Burst, Interval, ProcessTimeline, Timeline};

/// Even, so that all have a neighbour to join.
const MAX_INTERVALS: usize = 768;
const FIRST_INTERVAL_CYCLES: u64 = 256;
const MAX_FOLLOWED: usize = 32;
const MAX_BURSTS: usize = 100_000;

/// A process that is followed.
#[derive(Clone, Default)]
struct Lane {
    activity: Vec<Activity>,
    /// Its totals when the last interval ended.
    credited: Activity,
    /// When that was, or when the process began.
    since: u64,
}

#[derive(Clone, Default)]
pub(super) struct TimelineLog {
    intervals: Vec<Interval>,
    length: u64,
    /// The interval under way. `to` is when it was last looked at.
    open: Interval,
    ends_at: u64,
    /// The counts of all the intervals before it.
    earlier: Interval,
    queue_length: u64,
    lanes: BTreeMap<Pid, Lane>,
    /// Ids up to this one have been considered for a lane.
    last_id: u32,
    bursts: Vec<Burst>,
    bursts_cut_short: bool,
    executed: u64,
}

impl System {
    pub(crate) fn start_timeline(&mut self) {
        self.pager.observers.map = Some(Box::new(PageMap::default()));
        self.timeline = Some(Box::new(TimelineLog {
            length: FIRST_INTERVAL_CYCLES,
            ends_at: FIRST_INTERVAL_CYCLES,
            ..TimelineLog::default()
        }));
    }

    /// When the timeline next wants a turn of the kernel.
    pub(super) fn next_interval(&self) -> u64 {
        self.timeline.as_ref().map_or(u64::MAX, |log| log.ends_at)
    }

    /// Brings the timeline up to now.
    #[inline]
    pub(crate) fn observe(&mut self) {
        if self.timeline.is_some() {
            self.update_timeline();
        }
    }

    #[inline(never)]
    fn update_timeline(&mut self) {
        if let Some(mut log) = self.timeline.take() {
            self.read_gauges(&mut log);
            self.follow_newcomers(&mut log);
            if self.now() >= log.ends_at {
                self.end_interval(&mut log);
                self.begin_interval(&mut log);
            }
            self.timeline = Some(log);
        }
    }

    /// The clock is about to leap to `wake`: stops it at the end of each interval on the way.
    pub(super) fn observe_idling(&mut self, wake: u64) {
        let idle_cycles = self.pager.board.idle_cycles;
        self.observe();
        while self.next_interval() <= wake {
            self.pager.board.idle_cycles += self.next_interval() - self.now();
            self.observe();
        }
        self.pager.board.idle_cycles = idle_cycles;
    }

    /// `tid` has just stopped executing.
    #[inline]
    pub(super) fn note_burst(&mut self, tid: Tid) {
        let Some(log) = &mut self.timeline else {
            return;
        };
        let (pid, to) = (self.threads[tid].pid, self.pager.board.now());
        let executed = self.pager.board.executed();
        let from = to - (executed - std::mem::replace(&mut log.executed, executed));
        let is_full = log.bursts.len() == MAX_BURSTS;
        match log.bursts.last_mut() {
            _ if from == to => {}
            Some(last) if last.pid == pid && last.to == from => last.to = to,
            _ if is_full => log.bursts_cut_short = true,
            _ => log.bursts.push(Burst { pid, from, to }),
        }
    }

    fn read_gauges(&self, log: &mut TimelineLog) {
        let (open, now) = (&mut log.open, self.now());
        let queued = log.queue_length.saturating_mul(now - open.to);
        (open.queued, open.to) = (open.queued.saturating_add(queued), now);
        log.queue_length = self.pager.board.disk.queue_length() as u64;
        open.peak_queue = open.peak_queue.max(log.queue_length);
        open.frames = open.frames.max(self.pager.frames_in_use());
    }

    /// Gives each new process a lane, if need be that of the ended one which did least.
    fn follow_newcomers(&mut self, log: &mut TimelineLog) {
        let Some(map) = &mut self.pager.observers.map else {
            return;
        };
        if log.last_id == self.last_id {
            return;
        }
        let first_new = std::mem::replace(&mut log.last_id, self.last_id) + 1;
        for (pid, _) in self.processes.iter_from(first_new) {
            if log.lanes.len() == MAX_FOLLOWED {
                let followed = log.lanes.keys().map(|pid| (*pid, &self.processes[*pid]));
                let least = followed
                    .filter(|(_, process)| process.ended_at.is_some())
                    .min_by_key(|(_, process)| process.tally.user_cycles + process.blocked_cycles);
                let Some((least, _)) = least else { continue };
                log.lanes.remove(&least);
                map.forget(least);
            }
            log.lanes.entry(pid).or_default().since = log.open.to;
            map.follow(pid);
        }
    }

    fn end_interval(&mut self, log: &mut TimelineLog) {
        self.pager.settle();
        let interval = Interval {
            executing: self.pager.board.executed() - log.earlier.executing,
            faults: self.faults.total - log.earlier.faults,
            major_faults: self.faults.major - log.earlier.major_faults,
            working_sets: log.open.working_sets.max(self.working_sets()),
            ..log.open
        };
        for (&pid, lane) in &mut log.lanes {
            lane.activity
                .resize(log.intervals.len(), Activity::default());
            let activity = self.activity_since(pid, lane);
            lane.activity.push(activity);
        }
        log.earlier.absorb(interval);
        log.intervals.push(interval);
    }

    fn begin_interval(&mut self, log: &mut TimelineLog) {
        let (now, Some(map)) = (self.now(), &mut self.pager.observers.map) else {
            return;
        };
        if log.intervals.len() == MAX_INTERVALS {
            join_pairs(&mut log.intervals, Interval::absorb);
            for lane in log.lanes.values_mut() {
                join_pairs(&mut lane.activity, Activity::absorb);
            }
            map.join_columns();
            log.length = now / log.intervals.len() as u64;
        }
        map.column = log.intervals.len();
        log.ends_at = now + log.length;
        log.open = Interval {
            from: now,
            to: now,
            working_sets: self.working_sets(),
            ..Interval::default()
        };
        self.read_gauges(log);
    }

    fn working_sets(&self) -> u64 {
        let spaces = self.pager.spaces.iter();
        spaces.map(|(_, space)| space.working_set.size()).sum()
    }

    fn activity_since(&self, pid: Pid, lane: &mut Lane) -> Activity {
        let (process, now) = (&self.processes[pid], self.now());
        let (tally, credited) = (process.tally, &mut lane.credited);
        let gain = |credited: &mut u64, total: u64| {
            let gained = total.saturating_sub(*credited);
            *credited += gained;
            gained
        };
        let still_out = (process.space).map_or(0, |space| self.load.suspended_for(space, now));
        // Settling the accounts here would change what the guest's `getrusage` sees.
        let unaccounted = match self.running {
            Some(tid) if self.threads[tid].pid == pid => {
                self.pager.board.kernel_cycles - self.accounted.kernel_cycles
            }
            _ => 0,
        };
        let running = gain(
            &mut credited.running,
            tally.user_cycles + tally.walk_cycles + tally.kernel_cycles + unaccounted,
        );
        let paging = gain(
            &mut credited.paging,
            process.blocked_cycles + self.unfinished_waits(pid),
        );
        let suspended = gain(
            &mut credited.suspended,
            process.suspended_cycles + still_out,
        );

        let since = std::mem::replace(&mut lane.since, now);
        let lived = process.ended_at.unwrap_or(now).saturating_sub(since);
        let rest = lived.saturating_sub(running + paging + suspended);
        let is_blocked = |&tid: &Tid| matches!(self.threads[tid].state, State::Blocked(_));
        let sleeps = !process.threads.is_empty() && process.threads.iter().all(is_blocked);
        Activity {
            running,
            paging,
            suspended,
            ready: if sleeps { 0 } else { rest },
            asleep: if sleeps { rest } else { 0 },
        }
    }

    /// The timeline up to now. Recording goes on as if nobody had looked.
    pub(crate) fn timeline(&mut self) -> Option<Timeline> {
        let mut log = self.timeline.clone()?;
        self.read_gauges(&mut log);
        self.end_interval(&mut log);
        // The rates of a mere sliver would stand out as spikes, so it joins the interval before.
        if log.intervals.len() > 1 && log.open.to - log.open.from < log.length / 2 {
            join_last(&mut log.intervals, Interval::absorb);
            for lane in log.lanes.values_mut() {
                join_last(&mut lane.activity, Activity::absorb);
            }
        }
        let (map, columns) = (self.pager.observers.map.as_ref()?, log.intervals.len());
        let processes = log.lanes.into_iter().map(|(pid, lane)| ProcessTimeline {
            pid,
            activity: lane.activity,
            bands: map.bands(pid, self.settings.page_size, columns),
        });
        Some(Timeline {
            processes: processes.collect(),
            intervals: log.intervals,
            bursts: log.bursts,
            bursts_cut_short: log.bursts_cut_short,
        })
    }
}
