//! The walker against the translation steps of the RISC-V privileged specification.

use pagelab_mmu::{
    Access, Attempt, Entry, Flags, Frame, Mmu, MmuConfig, PageSize, PageTable, PhysAddr, VirtAddr,
};

/// Indices 1, 2 and 3 from the root down.
const ADDRESS: VirtAddr = VirtAddr(1 << 30 | 2 << 21 | 3 << 12 | 0x45);

/// Maps [`ADDRESS`] to frame 7, with tables at 0, 0x1000 and 0x2000.
fn mapped(config: MmuConfig, flags: Flags) -> (Box<Mmu>, PageTable, PhysAddr) {
    let size = config.page_size;
    let mut mmu = Mmu::new(config).unwrap();
    let table = PageTable::new(&mut mmu.memory, PhysAddr(0), 1);
    let mut blocks = [0x1000, 0x2000].map(PhysAddr).into_iter();
    let slot = table
        .leaf_slot(&mut mmu.memory, size, size.page_of(ADDRESS), || {
            blocks.next()
        })
        .unwrap();
    mmu.memory
        .set_entry(slot, Entry::leaf(mmu.memory.address_of(Frame(7)), flags));
    mmu.switch_to(table);
    (mmu, table, slot)
}

#[test]
fn entries_have_the_specifications_layout() {
    let (mmu, table, _) = mapped(MmuConfig::default(), Flags::READ | Flags::WRITE);
    let mut steps = Vec::new();
    table.walk(&mmu.memory, ADDRESS, |step| {
        steps.push((step.slot.0, step.entry.0))
    });
    // User frames start at physical page 0x40000. The leaf has U, W, R and V.
    assert_eq!(
        steps,
        [
            (8, 1 << 10 | 1),
            (0x1010, 2 << 10 | 1),
            (0x2018, 0x40007 << 10 | 0b1_0111)
        ]
    );
}

#[test]
fn a_megapage_is_a_leaf_at_level_one() {
    let mut config = MmuConfig::default();
    config.page_size = PageSize::new(2 << 20).unwrap();
    let (mut mmu, _, slot) = mapped(config, Flags::READ);
    let location = mmu
        .translate(ADDRESS, Access::Read, 1, Attempt::First)
        .unwrap();
    assert_eq!(
        (slot, mmu.frame_of(location), mmu.counters().walk_cycles),
        (PhysAddr(0x1010), Frame(7), 20)
    );
}

#[test]
fn a_load_sets_accessed_and_a_store_dirty() {
    let (mut mmu, _, slot) = mapped(MmuConfig::default(), Flags::READ | Flags::WRITE);
    for (time, (access, marks, walks)) in (1..).zip([
        (Access::Read, 0x40, 1),
        (Access::Write, 0xc0, 2),
        (Access::Write, 0xc0, 2),
    ]) {
        mmu.translate(ADDRESS, access, time, Attempt::First)
            .unwrap();
        assert_eq!(
            (
                mmu.memory.entry(slot).0 & 0xc0,
                mmu.counters().walks,
                mmu.counters().data_misses
            ),
            (marks, walks, 1)
        );
    }
}

#[test]
fn each_access_needs_its_own_right_and_a_fault_sets_no_bit() {
    for (flags, allowed) in [
        (Flags::READ, Access::Read),
        (Flags::EXECUTE, Access::Execute),
    ] {
        for access in [Access::Read, Access::Write, Access::Execute] {
            let (mut mmu, _, slot) = mapped(MmuConfig::default(), flags);
            let succeeded = mmu.translate(ADDRESS, access, 1, Attempt::First).is_some();
            assert_eq!(
                (succeeded, mmu.memory.entry(slot).has(Flags::ACCESSED)),
                (access == allowed, access == allowed)
            );
        }
    }
}

#[test]
fn invalid_kernel_and_leafless_entries_fault() {
    for missing in [Flags::VALID, Flags::USER, Flags::READ] {
        let (mut mmu, _, slot) = mapped(MmuConfig::default(), Flags::READ);
        mmu.memory
            .set_entry(slot, mmu.memory.entry(slot).without(missing));
        assert_eq!(
            mmu.translate(ADDRESS, Access::Read, 1, Attempt::First),
            None
        );
    }
}

#[test]
fn an_address_beyond_39_bits_is_no_alias() {
    let (mut mmu, ..) = mapped(MmuConfig::default(), Flags::READ);
    mmu.translate(ADDRESS, Access::Read, 1, Attempt::First)
        .unwrap();
    for bit in 38..64 {
        let alias = VirtAddr(ADDRESS.0 | 1 << bit);
        assert_eq!(mmu.hit::<false>(alias, 1, Access::Read, 2), None);
        assert_eq!(mmu.translate(alias, Access::Read, 2, Attempt::First), None);
    }
}

#[test]
fn under_svade_a_missing_bit_faults_and_stays_clear() {
    let (accessed, dirty) = (Flags::ACCESSED, Flags::DIRTY);
    for (marks, access, succeeds) in [
        (Flags::empty(), Access::Read, false),
        (dirty, Access::Write, false),
        (accessed, Access::Read, true),
        (accessed, Access::Write, false),
        (accessed | dirty, Access::Write, true),
    ] {
        let mut config = MmuConfig::default();
        config.sets_accessed_and_dirty = false;
        let (mut mmu, _, slot) = mapped(config, Flags::READ | Flags::WRITE | marks);
        let before = mmu.memory.entry(slot);
        let location = mmu.translate(ADDRESS, access, 1, Attempt::First);
        assert_eq!(
            (location.is_some(), mmu.memory.entry(slot)),
            (succeeds, before)
        );
    }
}

#[test]
fn dirty_is_set_from_the_entry_in_memory_and_never_from_the_tlb() {
    let (mut mmu, _, slot) = mapped(MmuConfig::default(), Flags::READ | Flags::WRITE);
    mmu.translate(ADDRESS, Access::Read, 1, Attempt::First)
        .unwrap();
    let read_only = mmu.memory.entry(slot).without(Flags::WRITE);
    mmu.memory.set_entry(slot, read_only);
    let location = mmu.translate(ADDRESS, Access::Write, 2, Attempt::First);
    assert_eq!((location, mmu.memory.entry(slot)), (None, read_only));
}

#[test]
fn an_invalid_pointer_ends_the_walk_whatever_its_other_bits() {
    for (pointer, entries_read) in [(PhysAddr(8), 1), (PhysAddr(0x1010), 2)] {
        let (mut mmu, ..) = mapped(MmuConfig::default(), Flags::READ);
        mmu.memory.set_entry(pointer, Entry(!1));
        let location = mmu.translate(ADDRESS, Access::Read, 1, Attempt::First);
        assert_eq!(
            (location, mmu.counters().walk_cycles),
            (None, 10 * entries_read)
        );
    }
}

#[test]
fn a_translation_serves_only_its_own_address_space_and_until_a_fence() {
    let (mut mmu, table, slot) = mapped(MmuConfig::default(), Flags::READ);
    let read = |mmu: &mut Mmu, time| mmu.translate(ADDRESS, Access::Read, time, Attempt::First);
    assert!(read(&mut mmu, 1).is_some());
    let empty = PageTable::new(&mut mmu.memory, PhysAddr(0x3000), 2);
    mmu.switch_to(empty);
    assert_eq!(read(&mut mmu, 2), None);
    mmu.switch_to(table);
    mmu.memory.set_entry(slot, Entry::INVALID);
    mmu.invalidate(table, PageSize::BASE.page_of(ADDRESS));
    assert_eq!(read(&mut mmu, 3), None);
}
