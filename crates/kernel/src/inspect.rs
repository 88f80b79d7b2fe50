//! Looking inside a running machine, and following a fault stage by stage. Neither changes a figure.

use pagelab_disk::Kind;
use pagelab_mmu::Access;

use crate::system::Stride;
use crate::{FaultKind, Machine, RunError, Victim};

/// A search for the next stage gives way to its caller after this much work.
const SEARCH_TURNS: u32 = 10_000;
const SEARCH_INSTRUCTIONS: u64 = 1_000_000;

/// The machine at one moment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Snapshot {
    /// Simulated time.
    pub cycles: u64,
    /// Instructions retired.
    pub instructions: u64,
    /// References made.
    pub references: u64,
    /// What those references have cost; over their number, the effective access time.
    pub access_cycles: u64,
    /// Page faults served.
    pub faults: u64,
    /// References that missed a TLB.
    pub tlb_misses: u64,
    /// From frame 0 to the highest that has ever been used.
    pub frames: Vec<FrameState>,
    /// What the frames' notes are, such as "last use".
    pub note_meaning: Option<&'static str>,
    /// The instruction TLB's valid entries, then the data TLB's, set by set.
    pub tlb: Vec<TlbEntry>,
    /// The disk's unfinished requests, those in service first.
    pub disk: Vec<DiskRequest>,
    /// The live processes, oldest first.
    pub processes: Vec<ProcessState>,
    /// What the running thread does next; `None` while none runs.
    pub next: Option<Site>,
}

/// A frame of user memory.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FrameState {
    /// The first process that maps it, and the address of its page there.
    pub owner: Option<(u32, u64)>,
    /// Whether several pages map it.
    pub shared: bool,
    /// Whether it holds a page, mapped or not.
    pub occupied: bool,
    /// R, in any entry that maps it.
    pub referenced: bool,
    /// D.
    pub dirty: bool,
    /// Whether the disk is reading or writing it.
    pub in_transfer: bool,
    /// Whether a policy's hand points at it.
    pub under_hand: bool,
    /// The policy's counter or stamp; given only while at most 4,096 frames have been used.
    pub note: Option<String>,
}

/// A valid entry of a first-level TLB.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TlbEntry {
    /// Whether it is in the instruction TLB.
    pub for_instructions: bool,
    /// The process.
    pub pid: u32,
    /// The page's first address.
    pub address: u64,
    /// The frame.
    pub frame: u32,
}

/// A request in the disk's queue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DiskRequest {
    /// Its direction and urgency.
    pub kind: Kind,
    /// The frame that it fills or empties.
    pub frame: u32,
    /// Whether the disk has begun it.
    pub in_service: bool,
}

/// A live process.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProcessState {
    /// Its number.
    pub pid: u32,
    /// Its program and arguments.
    pub command: String,
    /// What its most active thread is doing.
    pub activity: Activity,
    /// Its pages that have a frame.
    pub resident: u64,
    /// Its page faults.
    pub faults: u64,
}

/// What a thread is doing, from the most active to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Activity {
    /// It has the CPU.
    Running,
    /// It waits for the CPU.
    Ready,
    /// It waits for the disk or a frame.
    Paging,
    /// It waits in a Linux call.
    Blocked,
    /// Load control keeps it out of memory.
    Suspended,
}

/// An instruction of a process.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Site {
    /// The process.
    pub pid: u32,
    /// The instruction's address.
    pub pc: u64,
    /// The function around it, if the program has symbols.
    pub function: Option<String>,
    /// It, disassembled; `None` while its page is not in memory.
    pub instruction: Option<String>,
    /// Whether the kernel is at work on a Linux call, of which this is the `ecall`.
    pub in_call: bool,
}

/// A stage in serving a fault. Each fault passes through only those that it needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The reference failed, and the kernel has been entered.
    Trap,
    /// A segment allows the reference.
    Check,
    /// No frame can be had yet, or the page is still on its way out.
    Wait,
    /// The page has its frame.
    Frame,
    /// The victim's write is queued.
    Write,
    /// The page's read is queued.
    Read,
    /// The frame has been zeroed, or has been given a copy.
    Fill,
    /// The page-table entry is set.
    Map,
    /// The instruction has been run again.
    Restart,
}

/// A fault at one of its stages, with the machine as it was then.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Moment {
    /// The stages so far; the last is this one.
    pub stages: Vec<Stage>,
    /// The faulting instruction.
    pub site: Site,
    /// The cycle of the trap.
    pub began: u64,
    /// The address that faulted.
    pub address: u64,
    /// What the reference was to do.
    pub access: Access,
    /// Whether the kernel made it, copying to or from the process's memory.
    pub by_kernel: bool,
    /// The segment around `address`.
    pub segment: String,
    /// Whether the page had a frame at the trap, and lacked only a right or an emulated bit.
    pub had_frame: bool,
    /// From [`Stage::Frame`] on: what has to be done; `None` if only an emulated bit is missing.
    pub kind: Option<FaultKind>,
    /// From [`Stage::Frame`] on: the page's frame.
    pub frame: Option<u32>,
    /// The page that made room, if one had to.
    pub victim: Option<Victim>,
    /// Whether the frame's last page was dirty.
    pub writeback: bool,
    /// At [`Stage::Restart`]: whether the instruction met another fault, which is followed next.
    pub faults_again: bool,
    /// The machine.
    pub snapshot: Snapshot,
}

impl Machine {
    /// The machine as it is now.
    pub fn snapshot(&mut self) -> Snapshot {
        self.kernel.system.pager.settle();
        self.kernel.system.snapshot()
    }

    /// Runs until a fault reaches another stage or, unless one is being followed, an instruction
    /// retires. Adds the stages passed to `moments`, and says whether more of the run remains.
    ///
    /// One fault is followed at a time, from its trap to its restart. While it waits, others may
    /// run for long, so this may return early: ask again if [`Machine::is_in_fault`].
    pub fn step_stages(&mut self, moments: &mut Vec<Moment>) -> Result<bool, RunError> {
        self.search(Stride::Instruction, moments)
    }

    /// As [`Machine::step_stages`], but runs for some milliseconds of the host's time if no fault
    /// comes.
    pub fn seek_stages(&mut self, moments: &mut Vec<Moment>) -> Result<bool, RunError> {
        self.search(Stride::Slice, moments)
    }

    /// Whether a fault is being followed. Running in any other way lets go of it.
    pub fn is_in_fault(&self) -> bool {
        self.kernel.system.is_following()
    }

    fn search(&mut self, stride: Stride, moments: &mut Vec<Moment>) -> Result<bool, RunError> {
        if self.progress().rehearsing {
            return self.advance();
        }
        let (stride, instructions) = if stride == Stride::Slice || self.is_in_fault() {
            (Stride::Slice, SEARCH_INSTRUCTIONS)
        } else {
            (Stride::Instruction, 1)
        };
        let until = self.progress().instructions + instructions;
        self.kernel.system.begin_witnessing();
        for _ in 0..SEARCH_TURNS {
            if self.kernel.ending().is_some()
                || self.kernel.system.has_moments()
                || self.progress().instructions >= until
            {
                break;
            }
            self.kernel.turn(stride);
            self.kernel.system.witness_restart();
        }
        moments.extend(self.kernel.system.end_witnessing());
        Ok(self.kernel.ending().is_none())
    }
}
