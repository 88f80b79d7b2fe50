//! Counts worked out by hand. Every program has one page of code and one of stack besides.

use pagelab_kernel::{Ending, FreePool, Machine, Streams, Workload};

use crate::assembler::*;
use crate::harness::{guest, pass, run, settings};

#[test]
fn the_textbook_string_in_three_frames() {
    for (policy, faults) in [("lru", 12), ("opt", 9)] {
        assert_eq!(
            pass(&settings(4, policy), &guest("touch")).faults.total,
            faults + 2,
            "{policy}"
        );
    }
}

#[test]
fn lru_misses_every_page_of_a_sweep_that_is_one_too_long() {
    let mut code = Assembler::default();
    for _ in 0..3 {
        for page in 0..8 {
            code.store(DATA + page * PAGE, page);
        }
    }
    let program = code.link();

    // Seven frames are left for eight pages. 26 pages come in, so 18 go out: the stack and 17 more.
    let tight = pass(&settings(8, "lru"), &program);
    assert_eq!(
        (tight.faults.zero_fill, tight.faults.file, tight.faults.swap),
        (9, 1, 16)
    );
    assert_eq!(
        (tight.evictions, tight.writebacks, tight.disk.reads),
        (18, 18, 17)
    );

    let roomy = pass(&settings(9, "lru"), &program);
    assert_eq!((roomy.faults.total, roomy.evictions), (10, 1));
}

#[test]
fn a_clean_page_is_not_written_again() {
    let mut code = Assembler::default();
    for page in 0..8 {
        code.store(DATA + page * PAGE, page);
    }
    for _ in 0..3 {
        for page in 0..8 {
            code.load(DATA + page * PAGE, page);
        }
    }
    let outcome = pass(&settings(5, "lru"), &code.link());
    assert_eq!((outcome.faults.swap, outcome.writebacks), (24, 8 + 1));
}

/// Above 32M, the host keeps only one copy of a page that is both in memory and in swap.
#[test]
fn clean_pages_survive_in_a_large_memory() {
    for policy in ["lru", "enhanced-clock"] {
        let mut machine = settings(20, policy);
        machine.page_size = 2 << 20;
        let outcome = pass(&machine, &guest("scan read 15360 3 1"));
        assert!(outcome.faults.swap > outcome.writebacks, "{policy}");
    }
}

#[test]
fn a_page_that_was_only_read_is_zero_filled_again() {
    let mut code = Assembler::default();
    for visit in 0..16 {
        code.load(DATA + visit % 8 * PAGE, 0);
    }
    let outcome = pass(&settings(5, "lru"), &code.link());
    assert_eq!(
        (
            outcome.faults.zero_fill,
            outcome.faults.swap,
            outcome.writebacks
        ),
        (16 + 1, 0, 1)
    );
}

#[test]
fn each_penalty_is_charged_once() {
    let mut code = Assembler::default();
    code.li(T0, DATA)
        .ld(T1, T0)
        .addi(T1, T1, 1)
        .ld(T1, T0)
        .addi(T2, T0, 1);
    code.r_type(0x33, 0, 1, [T1, T1, T1])
        .r_type(0x33, 4, 1, [T1, T1, T1]);
    code.r_type(0x53, 0, 0x01, [1, 1, 1])
        .r_type(0x53, 0, 0x0d, [1, 1, 1]);
    let next = code.here() + 4;
    code.branch(0, ZERO, ZERO, next).branch(1, ZERO, ZERO, next);

    let mut machine = settings(16, "clock");
    let costs = &mut machine.cpu_costs;
    (costs.base, costs.memory, costs.load_use, costs.taken_branch) = (1, 100, 3, 5);
    (
        costs.multiply,
        costs.divide,
        costs.float,
        costs.float_divide,
    ) = (7, 11, 13, 17);
    let outcome = pass(&machine, &code.link());
    // Twelve instructions and the five of exit; 17 fetches and two loads.
    assert_eq!(outcome.instructions, 17);
    assert_eq!(
        outcome.cycles.user,
        17 + 19 * 100 + 3 + 5 + 7 + 11 + 13 + 17
    );
}

#[test]
fn the_effective_access_time_of_an_empty_program() {
    let mut machine = settings(16, "fifo");
    machine.disk = "fixed:10ms".parse().unwrap();
    let outcome = pass(&machine, &Assembler::default().link());
    // The kernel writes the stack, and the code is read from the disk.
    assert_eq!(
        (
            outcome.faults.zero_fill,
            outcome.faults.file,
            outcome.cycles.idle
        ),
        (1, 1, 10_000_000)
    );
    // Each fault follows a walk that stops at the root, and its restart walks three levels.
    assert_eq!(
        (outcome.tlb.misses, outcome.cycles.walk),
        (2, 2 * (10 + 30))
    );
    // Two faults, 4K zeroed, one disk request; the wait ends with the interrupt.
    let (handling, blocked) = (2 * 1000 + 512 + 500, 10_000_000 + 300);
    assert_eq!(
        (
            outcome.access_time.handling_cycles,
            outcome.access_time.blocked_cycles
        ),
        (handling, blocked)
    );
    assert_eq!(
        outcome.eat_ns,
        (outcome.references + 80 + handling + blocked) as f64 / outcome.references as f64
    );
}

#[test]
fn a_set_of_the_tlb_holds_as_many_pages_as_it_has_ways() {
    let misses_over = |pages: u64, replacement: &str, second_level: Option<&str>| {
        let mut code = Assembler::default();
        for visit in 0..10 * pages {
            code.load(DATA + visit % pages * 4 * PAGE, 0);
        }
        let mut machine = settings(64, "fifo");
        (machine.tlb, machine.tlb_replacement) =
            ("8x2".parse().unwrap(), replacement.parse().unwrap());
        machine.l2_tlb = second_level.map(|shape| shape.parse().unwrap());
        let tlb = pass(&machine, &code.link()).tlb;
        (tlb.data_misses - 1, tlb.l2_hits)
    };
    assert_eq!(misses_over(2, "lru", None), (2, 0));
    assert_eq!(misses_over(3, "lru", None), (30, 0));
    assert_eq!(misses_over(3, "fifo", Some("16")), (30, 27));
    assert!(misses_over(3, "random", None).0 < 30);
}

#[test]
fn emulated_bits_cost_a_fault_for_the_first_write_after_a_read() {
    let program = Assembler::default()
        .load(DATA, 0)
        .store(DATA, 1)
        .store(DATA, 2)
        .store(DATA + PAGE, 3)
        .link();
    let mut machine = settings(16, "clock");
    machine.emulate_ad = true;
    let faults = pass(&machine, &program).faults;
    assert_eq!((faults.total, faults.emulated), (4, 1));
}

#[test]
fn larger_pages_trade_faults_for_bytes() {
    let mut code = Assembler::default();
    for page in 0..64 {
        code.store(DATA + page * PAGE, 1);
    }
    let program = code.link();
    // Below the root, 4K and 64K pages need two tables for the stack and three for the rest.
    for (page_size, faults, tables) in [(4096, 66, 6), (65_536, 6, 6), (2 << 20, 3, 3)] {
        let mut machine = settings(100, "clock");
        machine.page_size = page_size;
        let outcome = pass(&machine, &program);
        assert_eq!(
            (outcome.faults.total, outcome.memory.page_table_bytes),
            (faults, tables * 4096),
            "{page_size}"
        );
        assert_eq!(outcome.disk.bytes_moved, page_size);
        // All is unasked for but the data, some 1,300 bytes of code and the start of the stack.
        let unasked = faults * page_size - 64 * PAGE;
        assert!(
            (unasked - 2500..unasked - 1300).contains(&outcome.memory.internal_fragmentation_bytes),
            "{page_size}"
        );
    }
}

#[test]
fn a_page_in_the_free_pool_comes_back_without_the_disk() {
    let mut code = Assembler::default();
    for visit in 0..30 {
        code.load(DATA + visit % 6 * PAGE, 0);
    }
    let mut machine = settings(10, "lru");
    machine.free_pool = Some(FreePool { low: 4, high: 4 });
    // Six frames stay mapped, one too few for the code and the data; but nothing needs the pool's.
    let faults = pass(&machine, &code.link()).faults;
    assert_eq!((faults.zero_fill, faults.swap, faults.reclaim), (7, 0, 24));
}

#[test]
fn reading_ahead_counts_the_pages_that_were_used() {
    let mut code = Assembler::default();
    code.skip_to(TEXT + PAGE).skip_to(TEXT + 3 * PAGE);
    let mut machine = settings(32, "clock");
    machine.read_ahead = 8;
    let outcome = pass(&machine, &code.link());
    // The first of four pages brings in the other three, of which the middle one is jumped over.
    assert_eq!(
        (
            outcome.faults.major,
            outcome.prefetch.pages,
            outcome.prefetch.used
        ),
        (1, 3, 2)
    );
}

#[test]
fn the_instruction_limit_is_exact() {
    for limit in [0, 1, 4097, 123_457] {
        let mut machine = settings(16, "opt");
        machine.max_instructions = Some(limit);
        let outcome = run(&machine, &guest("sort"));
        assert_eq!(
            (outcome.instructions, outcome.ending, outcome.exit_status),
            (limit, Ending::InstructionLimit, 124)
        );
    }
}

#[test]
fn a_cost_that_could_overflow_the_clock_is_refused() {
    let mut machine = settings(16, "lru");
    machine.system_costs.walk_step = u32::MAX;
    assert!(
        machine
            .check()
            .unwrap_err()
            .to_string()
            .contains("system_costs")
    );
}

#[test]
fn three_frames_are_refused_with_the_reason() {
    let refusal = Machine::builder(
        &settings(3, "lru"),
        &Workload::new(guest("touch")),
        Streams::discarded(),
    )
    .build()
    .err()
    .unwrap();
    assert!(
        refusal
            .to_string()
            .contains("the minimum is 4, because one instruction")
    );
}
