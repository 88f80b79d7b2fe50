//! Round-robin scheduling on the one hart, with its timers and interrupts.

use pagelab_cpu::{Cpu, Trap};

use super::process::State;
use super::{Signal, Stall, System, Tid};
use crate::GuestClock;

/// How often working sets and load are looked at while a program runs, in cycles.
const SAMPLE_PERIOD: u64 = 4_000_000;
/// A turn is at most this part of the time that its process has run, but at least so many cycles.
const TURNS_IN_AGE: u64 = 16;
const FIRST_QUANTUM: u64 = 5000;
/// Short slices keep the log of references in the host's cache.
const LOGGED_SLICE: u64 = 16_384;
/// Ticks may take one part in this many of the time; when scanning takes long, they are put off.
const TICK_SHARE: u64 = 20;
/// The time of what is not due at all.
const NEVER: u64 = u64::MAX;
/// About 146 years, after which the machine stops.
const END_OF_TIME: u64 = 1 << 62;
/// A sleep that would end later never ends.
const LAST_ALARM: u64 = END_OF_TIME / 2;
/// Decoded code of all address spaces together; past it, all is dropped.
const MAX_DECODED_BYTES: usize = 256 << 20;

/// How far a thread runs before the caller looks again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stride {
    Instruction,
    Slice,
}

/// What the running thread needs next.
pub(crate) enum Work {
    /// Nothing from the Linux side this turn.
    None,
    Call,
    /// It is about to run user code.
    Resume,
}

impl System {
    /// Whether timers and interrupts may be served now.
    pub(crate) fn is_interruptible(&self) -> bool {
        self.interruptible || self.running.is_none()
    }

    /// Serves whatever is due: the disk, sleepers, the timer, load control, the quantum.
    #[inline(always)]
    pub(crate) fn attend(&mut self) {
        self.take_disk_interrupts();
        if !self.sleepers.is_empty() {
            self.wake_sleepers();
        }
        if self.pager.wants_ticks && self.now() >= self.next_tick {
            self.tick();
        }
        if self.now() >= self.next_sample {
            self.sample();
        }
        self.control_load();
        self.retry_frame_waiters();
        if !self.ready.is_empty() && self.now() >= self.quantum_ends {
            self.preempt();
        }
    }

    #[cold]
    fn wake_sleepers(&mut self) {
        while let Some(&(_, tid)) = self
            .sleepers
            .first()
            .filter(|&&(cycle, _)| cycle <= self.now())
        {
            if let State::Blocked(Some((_, guest_time))) = self.threads[tid].state {
                self.advance_guest_clock(tid, guest_time);
            }
            self.wake(tid);
        }
    }

    #[cold]
    fn tick(&mut self) {
        let began = self.now();
        self.pager.tick();
        let scanning = self.now() - began;
        self.pager.board.charge(self.pager.board.costs.interrupt);
        self.next_tick =
            (began + scanning.saturating_mul(TICK_SHARE)).max(self.now() + self.settings.tick);
    }

    #[cold]
    fn sample(&mut self) {
        self.next_sample = self.now() + SAMPLE_PERIOD;
        self.pager.settle();
        self.load.is_review_due = true;
        self.note_working_sets();
        self.note_progress();
        if self
            .pager
            .spaces
            .iter()
            .map(|(_, space)| space.code.bytes())
            .sum::<usize>()
            > MAX_DECODED_BYTES
        {
            self.pager
                .spaces
                .iter_mut()
                .for_each(|(_, space)| space.code = Default::default());
        }
    }

    fn preempt(&mut self) {
        self.account_kernel_time();
        self.ready.extend(self.running.take());
    }

    /// The thread to run: the running one, or else the next that is ready.
    #[inline(always)]
    pub(crate) fn dispatch(&mut self) -> Option<Tid> {
        loop {
            let is_new = self.running.is_none();
            let tid = self.running.or_else(|| self.ready.pop_front())?;
            let space = self.threads[tid].space;
            if !self.load.may_run(space) {
                self.park(tid);
                continue;
            }
            if is_new {
                self.account_kernel_time();
                self.running = Some(tid);
                self.pager.switch_to(space);
                if self.last_run.replace(tid).is_some_and(|last| last != tid) {
                    self.switches += 1;
                    self.pager.board.charge(self.pager.board.costs.switch);
                }
                self.quantum_ends = self.now() + self.quantum_of(tid);
            }
            return Some(tid);
        }
    }

    /// A young process gets short turns, so that jobs which start together grow together. With
    /// full turns, the first few would take all the memory before the others had begun.
    fn quantum_of(&self, tid: Tid) -> u64 {
        let used = self.processes[self.process_of(tid)].tally;
        let age = used.user_cycles + used.walk_cycles + used.kernel_cycles;
        (age / TURNS_IN_AGE)
            .max(FIRST_QUANTUM)
            .min(self.settings.quantum)
    }

    /// Does what the running thread owes the pager, and says what it needs next.
    #[inline(always)]
    pub(crate) fn prepare(&mut self, tid: Tid) -> Work {
        if self.threads[tid].fault.is_some() {
            self.continue_fault(tid);
            return Work::None;
        }
        if self.threads[tid].copies.has_writes() && self.finish_writes(tid).is_err() {
            Work::None
        } else if self.threads[tid].in_call {
            Work::Call
        } else {
            Work::Resume
        }
    }

    /// Whether `tid` is running and owes nothing before its next instruction.
    pub(crate) fn can_execute(&self, tid: Tid) -> bool {
        self.running == Some(tid)
            && !self.threads[tid].in_call
            && !self.threads[tid].copies.has_writes()
    }

    /// A Linux call has returned `result`. Unless it stalled on a page, it reads afresh next time.
    pub(crate) fn end_call(&mut self, tid: Tid, result: Result<(), Stall>) {
        if let Some(thread) = self
            .threads
            .get_mut(tid)
            .filter(|_| result != Err(Stall::Paging))
        {
            thread.in_call = result.is_err();
            thread.copies.clear_journal();
            self.interruptible = true;
        }
    }

    /// Runs user code of the running thread, at most until `alarm`. A trap that is the program's
    /// own mistake comes back as its signal.
    #[inline(always)]
    pub(crate) fn execute(
        &mut self,
        tid: Tid,
        stride: Stride,
        alarm: Option<u64>,
    ) -> Option<Signal> {
        let is_restart = self.threads[tid].hart.is_restarting();
        let is_step = stride == Stride::Instruction || is_restart;
        let budget = if is_step { None } else { self.budget(alarm) };
        let clock = self.guest_now(tid);

        let thread = self.threads.get_mut(tid)?;
        let (board, code) = (
            &mut self.pager.board,
            &mut self.pager.spaces[thread.space].code,
        );
        board.cpu.clock_offset = clock.wrapping_sub(board.cpu.counters.instructions);
        let stopped = match budget {
            None => board.cpu.step(&mut thread.hart, &mut board.mmu),
            Some(budget) => board
                .cpu
                .run(&mut thread.hart, &mut board.mmu, code, budget)
                .map(|()| true),
        };
        self.account();
        self.note_burst(tid);
        let has_faulted = matches!(stopped, Err(Trap::PageFault { .. }));
        if !has_faulted && !is_restart {
            self.pager.drain_log();
        }
        self.interruptible = is_restart || stopped != Ok(false);
        if is_restart && !has_faulted {
            self.retire_faulted_instruction(tid);
        }
        self.take_trap(tid, stopped.err()?)
    }

    /// The cycles that a thread may run for; `None` so near the limit that it must go by steps.
    #[inline(always)]
    fn budget(&self, alarm: Option<u64>) -> Option<u64> {
        let until = self.next_interrupt(alarm).min(self.next_interval());
        let mut budget = until.saturating_sub(self.now());
        if self.pager.board.mmu.logs_references() {
            budget = budget.min(LOGGED_SLICE);
        }
        // Every instruction takes a cycle at least, so a budget in cycles bounds instructions too.
        let allowed = self.instructions_left().saturating_sub(Cpu::OVERRUN);
        (allowed > 0).then_some(budget.min(allowed))
    }

    pub(crate) fn instructions_left(&self) -> u64 {
        self.settings.max_instructions.map_or(u64::MAX, |limit| {
            limit.saturating_sub(self.pager.board.cpu.counters.instructions)
        })
    }

    /// When something is next due that can make a thread ready.
    #[inline(always)]
    fn next_wake(&self, alarm: Option<u64>) -> u64 {
        let mut next = self.pager.board.disk.next_completion().unwrap_or(NEVER);
        if !self.sleepers.is_empty() || alarm.is_some() {
            let sleeper = self.sleepers.first().map(|&(cycle, _)| cycle);
            let alarm = alarm.filter(|&cycle| cycle < LAST_ALARM);
            next = sleeper.into_iter().chain(alarm).fold(next, u64::min);
        }
        next
    }

    fn next_interrupt(&self, alarm: Option<u64>) -> u64 {
        if self.load.is_review_due || self.has_frames_to_retry() {
            return 0;
        }
        let mut next = self.next_wake(alarm).min(self.next_sample);
        if !self.ready.is_empty() {
            next = next.min(self.quantum_ends);
        }
        if self.pager.wants_ticks {
            next = next.min(self.next_tick);
        }
        next
    }

    /// With no thread ready, lets time pass until one may be. False if none ever will.
    #[inline(always)]
    pub(crate) fn idle(&mut self, alarm: Option<u64>) -> bool {
        if self.has_frames_to_retry() || self.load.is_review_due || self.admit_if_stalled() {
            return true;
        }
        let (wake, now) = (self.next_wake(alarm), self.now());
        if wake == NEVER || now >= END_OF_TIME {
            return false;
        }
        let idle = wake.saturating_sub(now);
        self.observe_idling(wake);
        self.pager.board.idle_cycles += idle;
        if !self.disk_waiters.is_empty()
            || !self.frame_waiters.is_empty()
            || self.load.is_swapping_in()
        {
            self.thrashing.waited_for_pages += idle;
        }
        self.note_progress();
        true
    }

    /// Takes `tid` off the CPU, the ready queue and the sleepers.
    #[inline(always)]
    pub(super) fn unschedule(&mut self, tid: Tid) {
        if self.running == Some(tid) {
            self.account_kernel_time();
            self.running = None;
            return;
        }
        match self.threads[tid].state {
            State::Ready => self.ready.retain(|&other| other != tid),
            State::Blocked(Some((cycle, _))) => drop(self.sleepers.remove(&(cycle, tid))),
            _ => {}
        }
    }

    #[inline(always)]
    pub(super) fn make_ready(&mut self, tid: Tid) {
        if std::mem::replace(&mut self.threads[tid].state, State::Ready) != State::Ready {
            self.ready.push_back(tid);
        }
    }

    /// Blocks `tid` until it is woken, or until its guest clock would show `until`.
    pub(crate) fn block(&mut self, tid: Tid, until: Option<u64>) {
        self.unschedule(tid);
        let limit = until.map(|time| {
            (
                self.now()
                    .saturating_add(time.saturating_sub(self.guest_now(tid))),
                time,
            )
        });
        let limit = limit.filter(|&(cycle, _)| cycle < LAST_ALARM);
        self.sleepers.extend(limit.map(|(cycle, _)| (cycle, tid)));
        self.threads[tid].state = State::Blocked(limit);
    }

    pub(crate) fn wake(&mut self, tid: Tid) {
        if self
            .threads
            .get(tid)
            .is_some_and(|thread| matches!(thread.state, State::Blocked(_)))
        {
            self.unschedule(tid);
            self.make_ready(tid);
        }
    }

    /// Ends the quantum of the running thread.
    pub(crate) fn yield_now(&mut self) {
        self.quantum_ends = 0;
    }

    /// The time that the job of `tid` sees, in nanoseconds.
    #[inline(always)]
    pub(crate) fn guest_now(&self, tid: Tid) -> u64 {
        match self.settings.guest_clock {
            GuestClock::Instructions => self.jobs[self.processes[self.process_of(tid)].job].clock,
            GuestClock::Machine => self.now(),
        }
    }

    pub(crate) fn advance_guest_clock(&mut self, tid: Tid, to: u64) {
        let job = &mut self.jobs[self.processes[self.threads[tid].pid].job];
        job.clock = job.clock.max(to.min(END_OF_TIME));
    }
}
