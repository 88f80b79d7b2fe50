//! Mistakes that other simulators have shipped.

use std::cell::RefCell;
use std::rc::Rc;

use pagelab_kernel::{Event, FaultStory, Program};

use crate::assembler::*;
use crate::harness::{builder, finish, guest, pass, policies, run, settings};

const KILLED_BY_SIGSEGV: u8 = 128 + 11;

fn stories(program: Program) -> Vec<FaultStory> {
    let stories = Rc::new(RefCell::new(Vec::new()));
    let seen = stories.clone();
    finish(
        builder(&settings(16, "lru"), &[program]).events(move |event| {
            if let Event::Fault(story) = event {
                seen.borrow_mut().push(story.clone());
            }
        }),
    );
    stories.take()
}

fn push_everything_out(code: &mut Assembler) -> &mut Assembler {
    (32..48).fold(code, |code, page| code.load(DATA + page * PAGE, 0))
}

#[test]
fn a_store_through_an_entry_that_a_load_filled_sets_dirty() {
    let program = push_everything_out(Assembler::default().load(DATA, 0).store(DATA, 7))
        .load(DATA, 7)
        .link();
    assert_eq!(pass(&settings(4, "lru"), &program).faults.swap, 1);
}

/// enhanced-clock clears D while the page stays mapped. A stale TLB entry would lose the next store.
#[test]
fn clearing_dirty_drops_the_tlb_entry() {
    let mut code = Assembler::default();
    for value in 1..60 {
        code.load(DATA, value - 1).store(DATA, value);
        for page in 0..value % 7 {
            code.store(DATA + (1 + (value + page) % 20) * PAGE, 1);
        }
    }
    let mut machine = settings(6, "enhanced-clock");
    machine.disk = "fixed:100us".parse().unwrap();
    assert!(pass(&machine, &code.link()).faults.swap > 0);
}

#[test]
fn clearing_accessed_drops_the_tlb_entry() {
    // The hand passes the code many times; it is never the victim only if R is set again each time.
    let mut code = Assembler::default();
    for page in 0..40 {
        code.load(DATA + page * PAGE, 0);
    }
    let mut machine = settings(8, "aging");
    machine.tick = 100;
    assert_eq!(pass(&machine, &code.link()).faults.file, 1);
}

#[test]
fn unmapping_and_protecting_drop_the_tlb_entry() {
    for page_size in [4096, 65_536] {
        let mut machine = settings(16, "clock");
        machine.page_size = page_size;
        for (call, arguments) in [(MUNMAP, [DATA, PAGE, 0]), (MPROTECT, [DATA, PAGE, READ])] {
            let program = Assembler::default()
                .store(DATA, 1)
                .call(call, &arguments)
                .store(DATA + PAGE, 2)
                .store(DATA, 3)
                .link();
            let outcome = run(&machine, &program);
            assert_eq!(outcome.exit_status, KILLED_BY_SIGSEGV);
            assert!(
                outcome.notices[0].contains("address 0x400000 "),
                "{:?}",
                outcome.notices
            );
        }
    }
}

#[test]
fn code_that_loses_its_right_to_run_stops_running() {
    let mut code = Assembler::default();
    code.skip_to(TEXT + PAGE)
        .call(MPROTECT, &[TEXT, PAGE, READ])
        .jump(TEXT);
    assert_eq!(
        run(&settings(16, "clock"), &code.link()).exit_status,
        KILLED_BY_SIGSEGV
    );
}

#[test]
fn an_access_across_an_edge_names_the_page_that_faulted() {
    let faults = stories(
        Assembler::default()
            .store(DATA, 1)
            .store(DATA + PAGE - 3, 2)
            .link(),
    );
    assert_eq!(
        faults.last().map(|story| (story.address, story.access)),
        Some((DATA + PAGE, "write"))
    );

    let faults = stories(
        Assembler::default()
            .skip_to(TEXT + PAGE - 2)
            .addi(T0, ZERO, 1)
            .link(),
    );
    assert_eq!(
        faults
            .last()
            .map(|story| (story.pc, story.address, story.access)),
        Some((TEXT + PAGE - 2, TEXT + PAGE, "fetch"))
    );
}

#[test]
fn a_store_across_an_edge_changes_nothing_before_it_faults() {
    const SHARED: u64 = 0x100_0000;
    let mut code = Assembler::default();
    code.map(SHARED, 1, FIXED_SHARED).fork(11, |child| {
        child.store(SHARED + PAGE - 4, u64::MAX);
    });
    let outcome = run(
        &settings(16, "clock"),
        &code.load(SHARED + PAGE - 8, 0).link(),
    );
    assert_eq!(
        outcome
            .processes
            .iter()
            .map(|process| process.exit_status)
            .collect::<Vec<_>>(),
        [Some(0), Some(KILLED_BY_SIGSEGV)]
    );
}

#[test]
fn an_atomic_faults_as_a_store_and_lr_as_a_load() {
    let mut code = Assembler::default();
    // `rd` is the address too, so a restart after `rd` was written would go astray.
    code.li(T0, DATA)
        .li(T1, 5)
        .atomic(0, [T0, T0, T1])
        .expect(T0, 0)
        .load(DATA, 5);
    let program = code.li(T0, DATA + PAGE).atomic(2, [T1, T0, ZERO]).link();
    pass(&settings(16, "lru"), &program);
    let accesses: Vec<_> = stories(program)
        .iter()
        .skip(2)
        .map(|story| story.access)
        .collect();
    assert_eq!(accesses, ["write", "read"]);
}

#[test]
fn an_lr_sc_loop_ends_though_its_pages_keep_being_evicted() {
    let mut code = Assembler::default();
    let again = code.li(S0, DATA).skip_to(TEXT + PAGE - 6).here();
    push_everything_out(code.atomic(2, [A0, S0, ZERO]).addi(A0, A0, 1));
    let program = code
        .atomic(3, [A0, S0, A0])
        .branch(1, A0, ZERO, again)
        .load(DATA, 1)
        .link();
    for policy in policies() {
        pass(&settings(4, &policy), &program);
    }
}

#[test]
fn an_instruction_that_needs_four_pages_gets_them_in_four_frames() {
    let mut code = Assembler::default();
    code.li(T0, DATA + PAGE - 4)
        .li(T1, !7)
        .skip_to(TEXT + PAGE - 2)
        .sd(T1, T0);
    let program = push_everything_out(&mut code)
        .load(DATA + PAGE - 4, !7)
        .link();
    for policy in policies() {
        let mut machine = settings(4, &policy);
        machine.copies = 3;
        assert!(
            pass(&machine, &program)
                .processes
                .iter()
                .all(|process| process.exit_status == Some(0))
        );
    }
}

#[test]
fn a_restart_is_not_counted_again() {
    let empty = pass(&settings(4, "mru"), &Assembler::default().link());
    let outcome = pass(
        &settings(4, "mru"),
        &Assembler::default().store(DATA + PAGE - 4, 1).link(),
    );
    // Five fetches, and a store across an edge that misses and faults on both sides.
    assert_eq!(
        (
            outcome.references - empty.references,
            outcome.tlb.misses - empty.tlb.misses
        ),
        (7, 2)
    );
}

#[test]
fn a_kernel_copy_makes_one_reference_for_each_page() {
    let references = |bytes| {
        pass(
            &settings(4, "fifo"),
            &Assembler::default()
                .call(GETRANDOM, &[DATA + 1, bytes, 0])
                .link(),
        )
        .references
    };
    assert_eq!(references(10 * PAGE) - references(0), 11);
}

#[test]
fn a_break_that_shrinks_and_grows_again_gives_zeros() {
    let mut code = Assembler::default();
    code.call(BRK, &[HEAP + 3 * PAGE])
        .store(HEAP + 8, 1)
        .store(HEAP + 200, 2)
        .store(HEAP + 2 * PAGE, 3);
    code.call(BRK, &[HEAP + 100]).call(BRK, &[HEAP + 3 * PAGE]);
    let program = code
        .load(HEAP + 8, 1)
        .load(HEAP + 200, 0)
        .load(HEAP + 2 * PAGE, 0)
        .link();
    for page_size in [4096, 16_384, 2 << 20] {
        let mut machine = settings(4, "clock");
        machine.page_size = page_size;
        pass(&machine, &program);
    }
}

#[test]
fn unmapping_frees_frames_and_swap_slots() {
    const REGION: u64 = 0x100_0000;
    let mut code = Assembler::default();
    for round in 0..10 {
        let start = REGION + round * 16 * PAGE;
        (0..10).fold(code.map(start, 10, FIXED_PRIVATE), |code, page| {
            code.store(start + page * PAGE, 1)
        });
        code.call(MUNMAP, &[start, 10 * PAGE]);
    }
    let program = code.link();
    assert_eq!(pass(&settings(13, "lru"), &program).evictions, 0);
    let mut small = settings(4, "lru");
    small.swap = 10 * PAGE;
    assert!(pass(&small, &program).writebacks > 60);
}

#[test]
fn a_locked_page_is_never_evicted_and_four_frames_stay_unlocked() {
    const ENOMEM: u64 = -12_i64 as u64;
    let mut code = Assembler::default();
    code.call(MLOCK, &[DATA, 3 * PAGE])
        .expect(A0, ENOMEM)
        .call(MLOCK, &[DATA, 2 * PAGE])
        .expect(A0, 0);
    let program = push_everything_out(code.store(DATA, 7))
        .load(DATA, 7)
        .link();
    for alloc in ["global", "equal", "ws"] {
        let mut machine = settings(6, "lru");
        machine.alloc = alloc.to_owned();
        assert_eq!(pass(&machine, &program).faults.swap, 0, "{alloc}");
    }
}

#[test]
fn page_zero_is_never_mapped() {
    const EPERM: u64 = -1_i64 as u64;
    let mut machine = settings(16, "clock");
    // The code lies in the same 2M page as address 0.
    machine.page_size = 2 << 20;
    let mut code = Assembler::default();
    code.call(MMAP, &[0, PAGE, READ, FIXED_PRIVATE, u64::MAX, 0])
        .expect(A0, EPERM)
        .load(0, 0);
    assert_eq!(run(&machine, &code.link()).exit_status, KILLED_BY_SIGSEGV);
}

#[test]
fn a_deep_stack_ends_in_a_signal_that_names_the_stack() {
    let outcome = run(&settings(16, "clock"), &guest("crash stack"));
    assert_eq!(outcome.exit_status, KILLED_BY_SIGSEGV);
    assert!(
        outcome.notices[0].contains("in recurse+")
            && outcome.notices[0].contains("below the nearest segment, stack")
    );
}

#[test]
fn an_unknown_call_is_not_a_success() {
    const ENOSYS: u64 = -38_i64 as u64;
    let [rseq, hwprobe, unassigned] = [293, 258, 9999];
    let mut code = Assembler::default();
    for number in [rseq, hwprobe, unassigned] {
        code.call(number, &[]).expect(A0, ENOSYS);
    }
    pass(&settings(16, "clock"), &code.link());
}

#[test]
fn a_bad_address_is_the_guests_own_signal() {
    for address in [8, 0x7fff_0000, u64::MAX, u64::MAX - 3, -4096_i64 as u64] {
        let [load, store, jump] = [0x0002_b303, 0x0062_b023, 0x0002_8067];
        for through_t0 in [load, store, jump] {
            let mut code = Assembler::default();
            code.li(T0, address).word(through_t0);
            let outcome = run(&settings(16, "clock"), &code.link());
            assert_eq!(outcome.exit_status, KILLED_BY_SIGSEGV);
            assert!(
                outcome.notices[0].contains("SIGSEGV at pc 0x"),
                "{:?}",
                outcome.notices
            );
        }
    }
}
