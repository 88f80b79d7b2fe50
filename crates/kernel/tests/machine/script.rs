//! Random programs that know what their memory must hold, and exit with 0 only if it does.

use std::collections::BTreeMap;

use pagelab_kernel::Program;
use proptest::prelude::*;

use crate::assembler::*;

/// The pages that a script maps and unmaps at will.
const ARENA: u64 = 0x100_0000;
const ARENA_PAGES: u64 = 48;
/// Shared with children, and so far off that no page size puts anything else in its pages.
const SHARED: u64 = 0x200_0000;
const SHARED_PAGES: u64 = 6;
/// Where a piece of the arena is moved to and back from.
const ELSEWHERE: u64 = 0x300_0000;

#[derive(Clone, Debug)]
pub(crate) enum Step {
    Store {
        page: u64,
        at_edge: bool,
    },
    Load {
        page: u64,
        at_edge: bool,
    },
    StoreShared(u64),
    LoadShared(u64),
    Remap(u64, u64),
    Unmap(u64, u64),
    Discard(u64, u64),
    ProtectAndRestore(u64, u64),
    MoveAndReturn(u64, u64),
    /// Arithmetic, loads and short branches in a loop, made from these bits.
    Churn(Vec<u32>),
    Fork(Vec<Step>),
}

fn plain_step() -> impl Strategy<Value = Step> {
    let place = || (0..ARENA_PAGES - 1, any::<bool>());
    let range = || (0..ARENA_PAGES - 8, 1..8u64);
    prop_oneof![
        10 => place().prop_map(|(page, at_edge)| Step::Store { page, at_edge }),
        10 => place().prop_map(|(page, at_edge)| Step::Load { page, at_edge }),
        2 => (0..SHARED_PAGES).prop_map(Step::StoreShared),
        2 => (0..SHARED_PAGES).prop_map(Step::LoadShared),
        2 => range().prop_map(|(page, count)| Step::Remap(page, count)),
        1 => range().prop_map(|(page, count)| Step::Unmap(page, count)),
        1 => range().prop_map(|(page, count)| Step::Discard(page, count)),
        1 => range().prop_map(|(page, count)| Step::ProtectAndRestore(page, count)),
        1 => range().prop_map(|(page, count)| Step::MoveAndReturn(page, count)),
        2 => prop::collection::vec(any::<u32>(), 1..150).prop_map(Step::Churn),
    ]
}

pub(crate) fn one_process() -> impl Strategy<Value = Vec<Step>> {
    prop::collection::vec(plain_step(), 20..150)
}

pub(crate) fn with_children() -> impl Strategy<Value = Vec<Step>> {
    let child = prop::collection::vec(plain_step(), 1..30).prop_map(Step::Fork);
    prop::collection::vec(prop_oneof![30 => plain_step(), 1 => child], 20..150)
}

/// What memory must hold; bytes that it lacks are zero.
#[derive(Clone, Default)]
struct Model {
    bytes: BTreeMap<u64, u8>,
    unmapped: Vec<u64>,
    /// Pages that differ here may lie in different segments, which `mremap` cannot span.
    generation: BTreeMap<u64, u64>,
    stores: u64,
}

impl Model {
    fn is_mapped(&self, mut pages: std::ops::Range<u64>) -> bool {
        pages.all(|page| !self.unmapped.contains(&page))
    }

    fn is_one_segment(&self, mut pages: std::ops::Range<u64>) -> bool {
        let first = self.generation.get(&pages.start);
        self.is_mapped(pages.clone()) && pages.all(|page| self.generation.get(&page) == first)
    }

    fn zero(&mut self, page: u64, count: u64) {
        let addresses = ARENA + page * PAGE..ARENA + (page + count) * PAGE;
        self.bytes.retain(|address, _| !addresses.contains(address));
    }

    /// Gives the pages a segment of their own, and cuts the one that they were in.
    fn set_apart(&mut self, page: u64, count: u64) {
        self.stores += 1;
        self.generation
            .extend((page..page + count).map(|page| (page, self.stores)));
    }

    fn store(&mut self, code: &mut Assembler, address: u64) {
        self.stores += 1;
        // Negative, so that both halves of a doubleword across an edge matter.
        let value = !(self.stores * 0x10101);
        self.bytes.extend((address..).zip(value.to_le_bytes()));
        code.store(address, value);
    }

    /// Checks a doubleword as two words, each of which fits an immediate.
    fn load(&self, code: &mut Assembler, address: u64) {
        let word = |from: u64| {
            i32::from_le_bytes(
                [0, 1, 2, 3].map(|byte| *self.bytes.get(&(from + byte)).unwrap_or(&0)),
            ) as u64
        };
        code.li(T0, address)
            .ld(T1, T0)
            .i_type(0x1b, 0, T0, T1, 0)
            .expect(T0, word(address));
        code.i_type(0x13, 5, T0, T1, 0x400 | 32)
            .expect(T0, word(address + 4));
    }

    fn emit(&mut self, code: &mut Assembler, step: &Step, may_move: bool) {
        let start = |page| ARENA + page * PAGE;
        let spot = |page, at_edge| start(page) + if at_edge { PAGE - 4 } else { 64 };
        match *step {
            Step::Store { page, at_edge } if self.is_mapped(page..page + 2) => {
                self.store(code, spot(page, at_edge))
            }
            Step::Load { page, at_edge } if self.is_mapped(page..page + 2) => {
                self.load(code, spot(page, at_edge))
            }
            Step::StoreShared(page) => self.store(code, SHARED + page * PAGE),
            Step::LoadShared(page) => self.load(code, SHARED + page * PAGE),
            Step::Remap(page, count) => {
                code.map(start(page), count, FIXED_PRIVATE);
                self.unmapped
                    .retain(|other| !(page..page + count).contains(other));
                self.zero(page, count);
                self.set_apart(page, count);
            }
            Step::Unmap(page, count) => {
                code.call(MUNMAP, &[start(page), count * PAGE])
                    .expect(A0, 0);
                self.unmapped.extend(page..page + count);
            }
            Step::Discard(page, count) if self.is_mapped(page..page + count) => {
                code.call(MADVISE, &[start(page), count * PAGE, 4])
                    .expect(A0, 0);
                self.zero(page, count);
            }
            Step::ProtectAndRestore(page, count) if self.is_mapped(page..page + count) => {
                for rights in [0, READ_WRITE] {
                    code.call(MPROTECT, &[start(page), count * PAGE, rights])
                        .expect(A0, 0);
                }
            }
            Step::MoveAndReturn(page, count)
                if may_move && self.is_one_segment(page..page + count) =>
            {
                for (from, to) in [(start(page), ELSEWHERE), (ELSEWHERE, start(page))] {
                    code.call(MREMAP, &[from, count * PAGE, count * PAGE, 3, to])
                        .expect(A0, to);
                }
                self.set_apart(page, count);
            }
            Step::Churn(ref bits) => churn(code, bits),
            Step::Fork(ref steps) => {
                let mut child = self.clone();
                code.fork(0, |code| {
                    steps
                        .iter()
                        .for_each(|step| child.emit(code, step, may_move))
                });
                self.bytes.extend(child.bytes.range(SHARED..));
                self.stores = child.stores;
            }
            _ => {}
        }
    }
}

fn churn(code: &mut Assembler, bits: &[u32]) {
    let start = code.li(S0, 5).here();
    for &bits in bits {
        let registers @ [rd, rs1, rs2] = [8, 12, 16].map(|shift| 18 + (bits >> shift & 3));
        let address = DATA
            + u64::from(bits >> 20 & 15) * PAGE
            + [0, 8, PAGE - 8, PAGE - 3][(bits >> 24 & 3) as usize];
        let past_next = code.here() + 8;
        match bits % 8 {
            0 => code.half(1),
            1 => code.addi(rd, rs1, bits as i32 >> 21),
            2 | 3 => code.r_type(0x33, bits >> 28 & 7, bits & 1, registers),
            4 => code.li(T0, address).ld(rd, T0),
            5 => code.li(T0, address).sd(rs2, T0),
            6 => code.li(T0, address & !7).atomic(0, [rd, T0, rs2]),
            _ => code.branch(bits >> 31, rs1, rs2, past_next).addi(rd, rd, 1),
        };
    }
    code.addi(S0, S0, -1).branch(1, S0, ZERO, start);
}

/// Pages larger than 4K cannot be moved to a fixed address within another's page.
pub(crate) fn assemble(steps: &[Step], page_size: u64) -> Program {
    let (mut code, mut model) = (Assembler::default(), Model::default());
    code.map(ARENA, ARENA_PAGES, FIXED_PRIVATE)
        .map(SHARED, SHARED_PAGES, FIXED_SHARED);
    let last_look = (0..ARENA_PAGES - 1)
        .flat_map(|page| [false, true].map(|at_edge| Step::Load { page, at_edge }));
    for step in steps
        .iter()
        .cloned()
        .chain(last_look)
        .chain((0..SHARED_PAGES).map(Step::LoadShared))
    {
        model.emit(&mut code, &step, page_size == PAGE);
    }
    code.link()
}
