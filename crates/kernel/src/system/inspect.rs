//! The processes' part of a [`Snapshot`], and the witness who follows one fault through its stages.

use pagelab_cpu::disassemble;
use pagelab_mmu::VirtAddr;

use super::attribution::function_at;
use super::process::State;
use super::{System, Tid};
use crate::FaultKind;
use crate::inspect::{Activity, Moment, ProcessState, Site, Snapshot, Stage};
use crate::pager::{Fault, Progress};

const ECALL_BYTES: u64 = 4;
/// One turn of a Linux call may take any number of faults; past this many stages they go unseen.
const MAX_MOMENTS: usize = 40;

#[derive(Default)]
pub(super) struct Witness {
    is_looking: bool,
    /// The cycle at which it last looked away. If time has passed since, it has lost the thread.
    looked_away_at: u64,
    /// The thread whose fault is followed, and what is known of that fault.
    followed: Option<(Tid, Moment)>,
    about_to_wait: Option<Tid>,
    moments: Vec<Moment>,
}

impl System {
    pub(crate) fn snapshot(&self) -> Snapshot {
        let (counters, mmu) = (self.pager.board.cpu.counters, &self.pager.board.mmu);
        let blocked = self
            .processes
            .iter()
            .map(|(pid, process)| process.blocked_cycles + self.unfinished_waits(pid));
        let unblocked = counters.references * u64::from(self.settings.cpu_costs.memory)
            + mmu.counters().walk_cycles
            + self.handling_cycles;
        let processes = self.live_pids().map(|pid| {
            let activities = self.threads_of(pid).iter().map(|&tid| self.activity(tid));
            ProcessState {
                pid,
                command: self.processes[pid].command.clone(),
                activity: activities.min().unwrap_or(Activity::Blocked),
                resident: self.pager.spaces[self.space_of(pid)].resident,
                faults: self.processes[pid].faults,
            }
        });
        Snapshot {
            cycles: self.now(),
            instructions: counters.instructions,
            references: counters.references,
            access_cycles: blocked.fold(unblocked, u64::saturating_add),
            faults: self.faults.total,
            tlb_misses: mmu.counters().instruction_misses + mmu.counters().data_misses,
            processes: processes.collect(),
            next: self.running.map(|tid| self.site_of(tid)),
            ..self.pager.snapshot()
        }
    }

    fn activity(&self, tid: Tid) -> Activity {
        let thread = &self.threads[tid];
        // The witness hears that a thread must wait just before the scheduler does.
        let is_about_to_wait = self.witness.about_to_wait == Some(tid);
        match thread.state {
            // Before the first turn, load control has yet to let anyone in.
            _ if self.now() > 0 && !self.load.may_run(thread.space) => Activity::Suspended,
            _ if is_about_to_wait => Activity::Paging,
            State::Ready if self.running == Some(tid) => Activity::Running,
            State::Ready | State::Parked => Activity::Ready,
            State::Paging => Activity::Paging,
            State::Blocked(_) => Activity::Blocked,
        }
    }

    fn site_of(&self, tid: Tid) -> Site {
        let thread = &self.threads[tid];
        let past = if thread.in_call { ECALL_BYTES } else { 0 };
        let pc = thread.hart.pc.wrapping_sub(past) & !1;
        let segments = &self.pager.spaces[thread.space].segments;
        Site {
            pid: thread.pid,
            pc,
            function: function_at(segments, pc).map(|(name, _)| name.to_owned()),
            instruction: self.instruction_at(tid, pc),
            in_call: thread.in_call,
        }
    }

    fn instruction_at(&self, tid: Tid, pc: u64) -> Option<String> {
        let half = |address| self.pager.peek(self.threads[tid].space, VirtAddr(address));
        let low = half(pc)?;
        let is_compressed = low & 0b11 != 0b11;
        let high = if is_compressed { 0 } else { half(pc + 2)? };
        Some(disassemble(u32::from(high) << 16 | u32::from(low), pc))
    }

    pub(crate) fn is_following(&self) -> bool {
        self.witness.followed.is_some() && self.witness.looked_away_at == self.now()
    }

    pub(crate) fn begin_witnessing(&mut self) {
        if !self.is_following() {
            self.witness.followed = None;
        }
        self.witness.is_looking = true;
    }

    pub(crate) fn has_moments(&self) -> bool {
        !self.witness.moments.is_empty()
    }

    pub(crate) fn end_witnessing(&mut self) -> Vec<Moment> {
        self.witness.is_looking = false;
        self.witness.looked_away_at = self.now();
        std::mem::take(&mut self.witness.moments)
    }

    fn fault_of(&self, tid: Tid) -> Option<&Fault> {
        Some(&self.threads.get(tid)?.fault.as_ref()?.fault)
    }

    /// `tid` has trapped, and nothing has been done about it yet.
    #[inline]
    pub(super) fn witness_trap(&mut self, tid: Tid) {
        if self.witness.is_looking {
            self.follow_trap(tid);
        }
    }

    #[cold]
    fn follow_trap(&mut self, tid: Tid) {
        let site = self.site_of(tid);
        match &mut self.witness.followed {
            Some((followed, _)) if *followed != tid => return,
            Some((_, moment)) => {
                moment.faults_again = !moment.by_kernel && moment.site.pc == site.pc;
                self.close_with_restart();
            }
            None => {}
        }
        let has_room = self.witness.moments.len() < MAX_MOMENTS;
        let Some(fault) = self.fault_of(tid).filter(|_| has_room) else {
            return;
        };
        let segment = self.pager.spaces[fault.space].segments.at(fault.address.0);
        let moment = Moment {
            stages: Vec::new(),
            site,
            began: self.now(),
            address: fault.address.0,
            access: fault.access,
            segment: segment.map_or_else(String::new, |segment| segment.label.to_string()),
            by_kernel: !self.hart(tid).is_restarting(),
            had_frame: !fault.lacks_frame,
            kind: None,
            frame: None,
            victim: None,
            writeback: false,
            faults_again: false,
            snapshot: Snapshot::default(),
        };
        self.witness.followed = Some((tid, moment));
        self.note_stage(Stage::Trap);
        self.note_stage(Stage::Check);
    }

    /// The pager has taken the fault of `tid` as far as `progress`.
    #[inline]
    pub(super) fn witness_progress(&mut self, tid: Tid, progress: Progress) {
        if self.witness.is_looking {
            self.follow_progress(tid, progress);
        }
    }

    #[cold]
    fn follow_progress(&mut self, tid: Tid, progress: Progress) {
        let is_followed = matches!(self.witness.followed, Some((followed, _)) if followed == tid);
        if !is_followed || progress == Progress::Void {
            return;
        }
        let Some(fault) = self.fault_of(tid) else {
            return;
        };
        let found = self.pager.frame_for(fault);
        let Some((frame, is_writing)) = found.filter(|_| progress != Progress::AwaitsFrame) else {
            return self.note_stage(Stage::Wait);
        };
        let kind = (!fault.lacks_only_marks).then_some(fault.kind);
        let (victim, writeback) = (fault.victim.clone(), fault.wrote_back);
        if let Some((_, moment)) = &mut self.witness.followed {
            (moment.kind, moment.frame) = (kind, Some(frame.0));
            (moment.victim, moment.writeback) = (victim, writeback);
        }
        self.note_stage(Stage::Frame);
        match progress {
            Progress::Served(_) => {
                if matches!(kind, Some(FaultKind::ZeroFill | FaultKind::Cow)) {
                    self.note_stage(Stage::Fill);
                }
                self.note_stage(Stage::Map);
            }
            _ if is_writing => self.note_stage(Stage::Write),
            _ => self.note_stage(Stage::Read),
        }
    }

    /// After a turn: a thread loses its place in the line for frames once its instruction is done.
    pub(crate) fn witness_restart(&mut self) {
        let Some((tid, _)) = &self.witness.followed else {
            return;
        };
        match self.threads.get(*tid) {
            Some(thread) if thread.age.is_some() => {}
            Some(_) => self.close_with_restart(),
            None => self.witness.followed = None,
        }
    }

    fn close_with_restart(&mut self) {
        self.note_stage(Stage::Restart);
        self.witness.followed = None;
    }

    /// Keeps the machine's state, if the followed fault is new to `stage`.
    fn note_stage(&mut self, stage: Stage) {
        let Some((tid, mut moment)) = self.witness.followed.take() else {
            return;
        };
        if !moment.stages.contains(&stage) {
            moment.stages.push(stage);
            if moment.site.instruction.is_none() {
                moment.site.instruction = self.instruction_at(tid, moment.site.pc);
            }
            self.pager.settle();
            let waits = matches!(stage, Stage::Wait | Stage::Write | Stage::Read);
            self.witness.about_to_wait = waits.then_some(tid);
            let snapshot = self.snapshot();
            self.witness.about_to_wait = None;
            self.witness.moments.push(Moment {
                snapshot,
                ..moment.clone()
            });
        }
        self.witness.followed = Some((tid, moment));
    }
}
