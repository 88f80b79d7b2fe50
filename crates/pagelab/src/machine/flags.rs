//! The flags that set up the machine. Each is named after its key in the settings file.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::{Args, Command};
use pagelab_kernel::Settings;

use super::draft::Draft;
use super::{Grid, file};

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Machine")]
pub(crate) struct MachineFlags {
    /// Frames for user pages
    #[arg(long, value_name = "N", conflicts_with = "memory")]
    frames: Option<String>,
    /// Memory for user pages, such as 512K or 2M [default: 64M]
    #[arg(long, value_name = "SIZE")]
    memory: Option<String>,
    /// Replacement, such as lru or aging:bits=16; see `pagelab policies` [default: clock]
    #[arg(long, value_name = "SPEC")]
    policy: Option<String>,
    /// Frame allocation and load control: global, equal, proportional, priority, ws, pff,
    /// balanced or greedy [default: global]
    #[arg(long, value_name = "SPEC")]
    alloc: Option<String>,
    /// How many times the first program is started [default: 1]
    #[arg(long, value_name = "N")]
    copies: Option<String>,
    /// The paging disk: hdd, ssd, nvme or fixed:TIME, such as fixed:10ms [default: ssd]
    #[arg(long, value_name = "DISK")]
    disk: Option<String>,
    /// Bytes in a page: a power of two from 4K to 2M [default: 4K]
    #[arg(long, value_name = "SIZE")]
    page_size: Option<String>,
    /// Each of the instruction and data TLBs [default: 64x4]
    #[arg(long, value_name = "ENTRIES[xWAYS]")]
    tlb: Option<String>,
    /// Bytes of swap; when it is full, the largest process is killed [default: 4G]
    #[arg(long, value_name = "SIZE")]
    swap: Option<String>,
    /// Page buffering: a daemon keeps from LOW to HIGH frames free [default: off]
    #[arg(long, value_name = "LOW:HIGH")]
    free_pool: Option<String>,
    /// Prefetching: pages read beyond a faulting one [default: 0]
    #[arg(long, value_name = "N")]
    read_ahead: Option<String>,
    /// Seeds the guest's random bytes and every random choice [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<String>,
    /// Stop after this many instructions in all, with status 124
    #[arg(long, value_name = "N")]
    max_instructions: Option<String>,
    /// Take the settings from a file such as `pagelab machine` prints; flags win
    #[arg(long, value_name = "FILE")]
    machine: Option<PathBuf>,
    /// Change any setting that `pagelab machine` prints, such as cpu_costs.memory=100; repeats
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    details: DetailFlags,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Machine details")]
struct DetailFlags {
    /// The weight of each job in turn under priority allocation; 1 for those not listed
    #[arg(long, value_name = "A,B,...")]
    weights: Option<String>,
    /// The order in which the disk serves its queue: fcfs, sstf or c-look [default: fcfs]
    #[arg(long, value_name = "ORDER")]
    disk_order: Option<String>,
    /// A second-level TLB behind the other two [default: off]
    #[arg(long, value_name = "ENTRIES[xWAYS]")]
    l2_tlb: Option<String>,
    /// Replacement within a TLB set: lru, fifo or random [default: lru]
    #[arg(long, value_name = "RULE")]
    tlb_replacement: Option<String>,
    /// Empty the TLBs at each switch of process, in place of tagging their entries
    #[arg(long)]
    tlb_flush: bool,
    /// The hardware has no A and D bits: the kernel emulates them with faults
    #[arg(long)]
    emulate_ad: bool,
    /// The time between ticks, for the policies that act on them; a bare number is cycles
    #[arg(long, value_name = "TIME")]
    tick: Option<String>,
    /// How long a thread may run while others are ready; a bare number is cycles
    #[arg(long, value_name = "TIME")]
    quantum: Option<String>,
    /// What the guest's clock follows: instructions, or machine to let it time its own faults
    /// [default: instructions]
    #[arg(long, value_name = "CLOCK")]
    guest_clock: Option<String>,
    /// Let sysinfo tell the guest how much memory the machine has
    #[arg(long)]
    report_memory: bool,
    /// How instructions are run: fast, or step for the plain engine; no figure depends on it
    /// [default: fast]
    #[arg(long, value_name = "ENGINE")]
    engine: Option<String>,
}

/// The flags that take lists in a sweep. The last varies fastest.
const LISTED: [&str; 8] = [
    "policy",
    "alloc",
    "disk",
    "tlb",
    "page_size",
    "frames",
    "memory",
    "copies",
];

impl MachineFlags {
    /// The settings of a single run.
    pub(crate) fn settings(&self) -> Result<Settings> {
        let grid = self.grid(&[])?;
        if let Some(key) = grid.point(0).keys().next() {
            bail!(
                "{} has several values; give one, or use `pagelab sweep`",
                flag(key)
            );
        }
        grid.settings(0)
    }

    /// The settings of a sweep, where `varied` holds more lists as `KEY=LIST`.
    pub(crate) fn grid(&self, varied: &[String]) -> Result<Grid> {
        let mut draft = Draft::new()?;
        if let Some(path) = &self.machine {
            file::apply(path, &mut draft)
                .with_context(|| format!("--machine {}", path.display()))?;
        }
        for assignment in &self.set {
            split(assignment)
                .and_then(|(key, text)| draft.set(&key, text.into()))
                .with_context(|| format!("--set {assignment}"))?;
        }
        let (mut lists, singles): (Vec<_>, Vec<_>) =
            self.given().partition(|(key, _)| LISTED.contains(key));
        for (key, text) in singles {
            draft.set(key, text.into()).with_context(|| flag(key))?;
        }

        let mut named_lists = Vec::new();
        for assignment in varied {
            let name = format!("--vary {assignment}");
            let (key, list) = split(assignment).context(name.clone())?;
            named_lists.push((name, key, list));
        }
        lists.sort_by_key(|(key, _)| LISTED.iter().position(|listed| listed == key));
        named_lists.extend((lists.into_iter()).map(|(key, list)| (flag(key), key.into(), list)));

        let mut grid = Grid::new(draft);
        for (name, key, list) in &named_lists {
            grid.vary(key, list).context(name.clone())?;
        }
        for (name, key, _) in named_lists {
            grid.check(&key).context(name)?;
        }
        Ok(grid)
    }

    /// The settings file, which no output may replace.
    pub(crate) fn file(&self) -> Option<&Path> {
        self.machine.as_deref()
    }

    /// Shows in a command's help which flags take lists.
    pub(crate) fn show_lists(command: Command) -> Command {
        command.mut_args(|flag| match LISTED.contains(&flag.get_id().as_str()) {
            true => flag.value_name("LIST"),
            false => flag,
        })
    }

    /// Each flag that was given, as its key and its text.
    fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let details = &self.details;
        let valued = [
            ("frames", &self.frames),
            ("memory", &self.memory),
            ("policy", &self.policy),
            ("alloc", &self.alloc),
            ("copies", &self.copies),
            ("disk", &self.disk),
            ("page_size", &self.page_size),
            ("tlb", &self.tlb),
            ("swap", &self.swap),
            ("free_pool", &self.free_pool),
            ("read_ahead", &self.read_ahead),
            ("seed", &self.seed),
            ("max_instructions", &self.max_instructions),
            ("weights", &details.weights),
            ("disk_order", &details.disk_order),
            ("l2_tlb", &details.l2_tlb),
            ("tlb_replacement", &details.tlb_replacement),
            ("tick", &details.tick),
            ("quantum", &details.quantum),
            ("guest_clock", &details.guest_clock),
            ("engine", &details.engine),
        ];
        let switches = [
            ("tlb_flush", details.tlb_flush),
            ("emulate_ad", details.emulate_ad),
            ("report_memory", details.report_memory),
        ];
        let valued = valued
            .into_iter()
            .filter_map(|(key, text)| Some((key, text.as_deref()?)));
        valued.chain(
            switches
                .into_iter()
                .filter_map(|(key, on)| on.then_some((key, "true"))),
        )
    }
}

fn flag(key: &str) -> String {
    format!("--{}", key.replace('_', "-"))
}

fn split(assignment: &str) -> Result<(String, &str)> {
    let (key, text) = (assignment.split_once('='))
        .context("the = is missing; write a key of `pagelab machine`, as in read_ahead=4")?;
    Ok((key.trim().replace('-', "_"), text))
}
