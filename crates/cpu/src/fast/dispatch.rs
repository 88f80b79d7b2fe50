//! The loop in which the host spends its time.

use pagelab_mmu::{Access, Attempt, BASE_PAGE_BYTES, FetchWay, Location, Mmu, VirtAddr};

use super::CodeCache;
use super::block::Op;
use super::handler::{self, with_common_kinds};
use crate::execute::{Bus, Flow, execute};
use crate::instruction::Kind;
use crate::{Cpu, Hart, Trap};

/// Why the loop ended. The counters and `pc` are exact in each case.
pub(super) enum Exit {
    Deadline,
    /// The instruction at `pc` needs the one-step engine.
    Step,
    /// The block at `pc` must be looked up or decoded, and `branch` linked to it.
    Undecoded {
        branch: Option<usize>,
    },
}

/// Makes a reference that lies within a 4K and does not fault, or else changes nothing.
#[inline(always)]
pub(super) fn reach<const LOGGED: bool>(
    mmu: &mut Mmu,
    address: u64,
    bytes: u64,
    access: Access,
    time: u64,
) -> Option<Location> {
    // Not `or_else`: in a function as large as `run`, only `inline(always)` gets inlined.
    if let Some(location) = mmu.hit::<LOGGED>(VirtAddr(address), bytes, access, time) {
        return Some(location);
    }
    match access {
        Access::Execute => miss(mmu, address, bytes, time, || Access::Execute),
        Access::Read => miss(mmu, address, bytes, time, || Access::Read),
        Access::Write => miss(mmu, address, bytes, time, || Access::Write),
    }
}

/// `access` is a closure so that each kind of access gets its own copy, with no test on it.
#[cold]
#[inline(never)]
fn miss(
    mmu: &mut Mmu,
    address: u64,
    bytes: u64,
    time: u64,
    access: impl Fn() -> Access,
) -> Option<Location> {
    if address % BASE_PAGE_BYTES + bytes > BASE_PAGE_BYTES {
        return None;
    }
    mmu.translate(VirtAddr(address), access(), time, Attempt::Tentative)
}

/// Whatever stops an instruction here, the one-step engine will meet again and name.
struct Declined;

impl From<Trap> for Declined {
    fn from(_: Trap) -> Self {
        Self
    }
}

struct FastBus<'a, const LOGGED: bool> {
    mmu: &'a mut Mmu,
    op: &'a Op,
    /// The address of the 4K that the block lies in.
    part: u64,
    /// References made before the block.
    references: u64,
}

impl<const LOGGED: bool> FastBus<'_, LOGGED> {
    #[inline(always)]
    fn reach(&mut self, address: u64, bytes: usize, access: Access) -> Result<Location, Declined> {
        let time = self.references + u64::from(self.op.references);
        reach::<LOGGED>(self.mmu, address, bytes as u64, access, time).ok_or(Declined)
    }
}

#[inline(always)]
fn little_endian(bytes: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    u64::from_le_bytes(word)
}

impl<const LOGGED: bool> Bus for FastBus<'_, LOGGED> {
    type Stop = Declined;

    #[inline(always)]
    fn pc(&self) -> u64 {
        self.part.wrapping_add(self.op.offset as u64)
    }

    #[inline(always)]
    fn next_pc(&self) -> u64 {
        self.pc() + u64::from(self.op.length)
    }

    fn clock(&self) -> Result<u64, Declined> {
        Err(Declined)
    }

    #[inline(always)]
    fn load<const BYTES: usize>(&mut self, address: u64) -> Result<u64, Declined> {
        let location = self.reach(address, BYTES, Access::Read)?;
        Ok(little_endian(self.mmu.bytes(location, BYTES)))
    }

    #[inline(always)]
    fn update<const BYTES: usize>(
        &mut self,
        address: u64,
        change: impl FnOnce(u64) -> u64,
    ) -> Result<u64, Declined> {
        let location = self.reach(address, BYTES, Access::Write)?;
        let bytes = self.mmu.bytes_mut(location, BYTES);
        let old = little_endian(bytes);
        bytes.copy_from_slice(&change(old).to_le_bytes()[..BYTES]);
        Ok(old)
    }
}

/// No rare kind jumps, so this says only whether the op ran.
#[inline(never)]
fn run_rare<const LOGGED: bool>(
    hart: &mut Hart,
    mmu: &mut Mmu,
    op: &Op,
    part: u64,
    references: u64,
) -> bool {
    let mut bus = FastBus::<LOGGED> {
        mmu,
        op,
        part,
        references,
    };
    matches!(
        execute(op.instruction.kind, &op.instruction, hart, &mut bus),
        Ok(Flow::Next)
    )
}

/// Turns a constant expression into a pattern.
struct Constant<const VALUE: u16>;

impl<const VALUE: u16> Constant<VALUE> {
    const PATTERN: u16 = VALUE;
}

/// Runs from op `start`, whose first fetch from the 4K at `part` went through the way `fetched`.
#[inline(never)]
pub(super) fn run<const LOGGED: bool>(
    cpu: &mut Cpu,
    hart: &mut Hart,
    mmu: &mut Mmu,
    code: &CodeCache,
    (mut part, mut fetched, start): (u64, FetchWay, usize),
    deadline: u64,
) -> Exit {
    let ops = code.ops.as_slice();
    let mut cursor = ops[start..].iter();
    let (mut instructions, mut references) = (cpu.counters.instructions, cpu.counters.references);
    // Time is up when the MMU's walk cycles reach this.
    let mut cycles_left = deadline as i64 - cpu.counters.cycles as i64;

    let (exit, pc) = 'run: loop {
        macro_rules! next_op {
            () => {
                cursor.next().expect("a block ends in an op that leaves it")
            };
        }
        macro_rules! leave_block {
            ($op:expr) => {{
                instructions += u64::from($op.instructions);
                references += u64::from($op.references);
                cycles_left -= i64::from($op.cycles);
                cycles_left <= mmu.counters().walk_cycles as i64
            }};
        }
        macro_rules! go_to {
            ($target:expr, $interrupted:expr) => {{
                let target: u64 = $target;
                let (false, Some(start)) = ($interrupted, code.recent_block(target)) else {
                    break 'run (
                        if $interrupted {
                            Exit::Deadline
                        } else {
                            Exit::Undecoded { branch: None }
                        },
                        target,
                    );
                };
                if target ^ part >= BASE_PAGE_BYTES {
                    mmu.fetched_until(fetched, references);
                    let Some(_) = reach::<LOGGED>(mmu, target, 1, Access::Execute, references + 1)
                    else {
                        break 'run (Exit::Step, target);
                    };
                    (part, fetched) = (
                        target - target % BASE_PAGE_BYTES,
                        mmu.fetch_way(VirtAddr(target)),
                    );
                }
                cursor = ops[start..].iter();
                continue 'run;
            }};
        }

        'declined: {
            macro_rules! run_op {
                ($kind:ident, $op:expr) => {{
                    let op = $op;
                    let mut bus = FastBus::<LOGGED> {
                        mmu,
                        op,
                        part,
                        references,
                    };
                    match execute(Kind::$kind, &op.instruction, hart, &mut bus) {
                        Ok(Flow::Next) => {}
                        Ok(Flow::Taken) => {
                            cursor = ops[op.instruction.imm as u32 as usize..].iter();
                            if leave_block!(op) {
                                break 'run (
                                    Exit::Deadline,
                                    part.wrapping_add(next_op!().offset as u64),
                                );
                            }
                            continue 'run;
                        }
                        Ok(Flow::Jump(target)) => {
                            let interrupted = leave_block!(op);
                            go_to!(target, interrupted)
                        }
                        Ok(Flow::SystemCall) | Err(Declined) => break 'declined,
                    }
                }};
            }

            macro_rules! run_group {
                ($op:expr, $first:ident $($rest:ident)*) => {{
                    run_op!($first, $op);
                    $(run_op!($rest, next_op!());)*
                }};
            }

            let op = next_op!();
            macro_rules! dispatch {
                ([$($single:ident)*] $($first:ident [$($second:ident)*])*; $(($($third:ident)*))*) => {
                    match op.handler {
                        $(Constant::<{ handler::single(Kind::$single) }>::PATTERN => run_op!($single, op),)*
                        $($(Constant::<{ handler::pair(Kind::$first, Kind::$second).unwrap() }>::PATTERN => {
                            // Logging is rarer and slower anyway; leaving its groups out halves the build.
                            if !LOGGED {
                                run_group!(op, $first $second);
                            }
                        })*)*
                        $(Constant::<{ handler::triple([$(Kind::$third),*]).unwrap() }>::PATTERN => {
                            if !LOGGED {
                                run_group!(op, $($third)*);
                            }
                        })*
                        handler::CONTINUE => {
                            let interrupted = leave_block!(op) && op.offset == BASE_PAGE_BYTES as i16 && op.instructions > 0;
                            go_to!(part.wrapping_add(op.offset as u64), interrupted)
                        }
                        handler::STUB => {
                            let branch = Some(op.instruction.imm as usize);
                            break 'run (Exit::Undecoded { branch }, part + op.offset as u64);
                        }
                        _ => {
                            if !run_rare::<LOGGED>(hart, mmu, op, part, references) {
                                break 'declined;
                            }
                        }
                    }
                };
            }
            with_common_kinds!(dispatch);
            continue 'run;
        }

        // Count the block up to the op that declined, which is the one just taken.
        let index = ops.len() - cursor.len() - 1;
        if ops[index].instructions > 1 {
            let passed = Op {
                cycles: ops[index - 1].cycles_if_passed(&cpu.costs),
                ..ops[index - 1]
            };
            let _ = leave_block!(passed);
            hart.loaded = passed.instruction.loaded();
        }
        break (Exit::Step, part + ops[index].offset as u64);
    };

    mmu.fetched_until(fetched, references);
    (cpu.counters.instructions, cpu.counters.references) = (instructions, references);
    cpu.counters.cycles = (deadline as i64 - cycles_left) as u64;
    hart.pc = pc;
    exit
}
