//! Faults a host second while thrashing, in a small and a large memory.
//!
//! A shared host's speed drifts, so the machines of one row take short turns, and each figure is
//! the median of its turns. Arguments name the policies; the default is all that need no scan.

use std::time::Instant;

use anyhow::{Result, ensure};
use pagelab_kernel::{Machine, Program, Settings, Streams, Workload};

const POLICIES: &str = "fifo lifo random lru mru clock second-chance two-handed-clock \
    enhanced-clock lfu mfu arc 2q lirs s3-fifo sieve clock-pro linux mglru opt";
const SIZES: [u64; 2] = [1000, 100_000];
const TURNS: usize = 41;
/// In a turn, first to refill the host's caches and then to be timed.
const UNTIMED_FAULTS: u64 = 3000;
const TIMED_FAULTS: u64 = 10_000;
/// Enough for every turn, even if only one visit in six faults.
const VISITS: u64 = 6_000_000;

/// Writes to the pages in turn.
fn in_turn(pages: u64) -> Program {
    let arguments = format!("write {pages} {} 1", VISITS / pages);
    Program::new("guest:scan").with_arguments(arguments.split(' '))
}

/// Writes to the pages at random.
fn at_random(pages: u64) -> Program {
    let arguments = format!("{pages} 1 {pages} {VISITS}");
    Program::new("guest:phases").with_arguments(arguments.split(' '))
}

/// A machine whose guest uses twice its memory, and has filled it.
struct Thrashing {
    machine: Machine,
    /// What the first pass of `opt` took for each instruction; it counts as part of every turn.
    rehearsal_seconds: f64,
}

impl Thrashing {
    fn new(policy: &str, frames: u64, guest: fn(u64) -> Program) -> Result<Self> {
        let mut settings = Settings::default();
        (settings.frames, settings.policy) = (frames as u32, policy.to_owned());
        let workload = Workload::new(guest(2 * frames));
        let mut machine = Machine::builder(&settings, &workload, Streams::discarded()).build()?;
        let (began, mut rehearsal_seconds) = (Instant::now(), 0.0);
        while machine.progress().rehearsing {
            let instructions = machine.progress().instructions.max(1);
            rehearsal_seconds = began.elapsed().as_secs_f64() / instructions as f64;
            machine.advance()?;
        }
        let mut thrashing = Self {
            machine,
            rehearsal_seconds,
        };
        thrashing.rate_over(4 * frames)?;
        Ok(thrashing)
    }

    /// Runs for so many faults at least, and gives their rate.
    fn rate_over(&mut self, faults: u64) -> Result<f64> {
        let (began, before) = (Instant::now(), self.machine.progress());
        while self.machine.progress().faults < before.faults + faults {
            ensure!(self.machine.advance()?, "the guest ended early");
        }
        let after = self.machine.progress();
        let rehearsal = (after.instructions - before.instructions) as f64 * self.rehearsal_seconds;
        Ok((after.faults - before.faults) as f64 / (began.elapsed().as_secs_f64() + rehearsal))
    }
}

/// The median rate in each of the `SIZES`.
fn compare(policy: &str, guest: fn(u64) -> Program) -> Result<[f64; 2]> {
    let [small, large] = SIZES.map(|frames| Thrashing::new(policy, frames, guest));
    let mut contestants = [(small?, Vec::new()), (large?, Vec::new())];
    for _ in 0..TURNS {
        for (thrashing, rates) in &mut contestants {
            thrashing.rate_over(UNTIMED_FAULTS)?;
            rates.push(thrashing.rate_over(TIMED_FAULTS)?);
        }
    }
    Ok(contestants.map(|(_, mut rates)| {
        rates.sort_by(f64::total_cmp);
        rates[TURNS / 2]
    }))
}

fn main() -> Result<()> {
    let arguments = std::env::args().skip(1);
    let mut policies: Vec<String> = arguments.filter(|word| word != "--bench").collect();
    if policies.is_empty() {
        policies.extend(POLICIES.split(' ').map(str::to_owned));
    }
    println!("Thousands of faults a host second, writing over twice the memory");
    println!("  {:17} {:>21} {:>21}", "", "in turn", "at random");
    let columns = format!(" {:7} {:7}  fall", SIZES[0], SIZES[1]);
    println!("  {:17}{columns}{columns}", "frames");
    for policy in policies {
        print!("  {policy:17}");
        for guest in [in_turn, at_random] {
            let [small, large] = compare(&policy, guest)?.map(|rate| rate / 1000.0);
            print!(
                " {small:7.0} {large:7.0} {:4.0}%",
                100.0 * (1.0 - large / small)
            );
        }
        println!();
    }
    Ok(())
}
