//! `explain`, against the textbook's worked answers and others from paper.

use serde_json::{Value, json};

use crate::harness::pagelab;

fn answer(problem: &str) -> Value {
    let answer = pagelab(&format!("explain --json - {problem}"))
        .succeeds()
        .json();
    assert_eq!(
        (&answer["format"], answer["topic"].as_str()),
        (&json!(1), problem.split(' ').next())
    );
    answer
}

#[track_caller]
fn shows(problem: &str, lines: &[&str]) {
    let text = pagelab(&format!("explain {problem}")).succeeds().stdout;
    for line in lines {
        assert!(text.contains(line), "no {line:?} in\n{text}");
    }
}

/// One field of each object in a list.
fn column(list: &Value, key: &str) -> Value {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[key].clone())
        .collect()
}

#[test]
fn paging_maps_through_the_table() {
    let problem = "paging --page-size 4 --table 5,6,1,2 0 3 4 13";
    assert_eq!(
        column(&answer(problem)["addresses"], "physical"),
        json!([20, 23, 24, 9])
    );
    shows(problem, &["13 div 4 = 3", "table[3] = 2", "2 × 4 + 1 = 9"]);

    let problem = "paging --address-bits 16 --table 5:-,9:0xc,3 0x9abc 0x5000 0xa001";
    let sparse = answer(problem);
    assert_eq!(sparse["pages"], 16);
    assert_eq!(
        column(&sparse["addresses"], "physical"),
        json!([0xcabc, null, 0x3001])
    );
    shows(
        problem,
        &["0101 | 000000000000", "= 0xcabc", "a page fault"],
    );
}

#[test]
fn segments_trap_at_the_limit() {
    let problem = "segments --table 1400:1000,6300:400,4300:400 2:53 0:999 0:1000";
    assert_eq!(
        column(&answer(problem)["addresses"], "physical"),
        json!([4353, 2399, null])
    );
    shows(
        problem,
        &[
            "4300 + 53 = 4353",
            "1000 is not below the limit 1000: a trap",
        ],
    );
}

#[test]
fn segments_of_a_program_are_those_that_it_was_linked_with() {
    let found = answer("segments --program guest:touch 0x407008 0x200010 0x47e000");
    assert_eq!(column(&found["segments"], "rights"), json!(["r-x", "rw-"]));
    assert_eq!(found["segments"][1]["limit"], 126 * 4096);
    assert_eq!(column(&found["addresses"], "segment"), json!([1, 0, null]));
    assert_eq!(
        column(&found["addresses"], "offset"),
        json!([0x7008, 0x10, null])
    );
    assert_eq!(
        column(&found["addresses"], "file_offset"),
        json!([null, 0x10, null])
    );
}

#[test]
fn walk_reads_the_tables_that_the_program_left() {
    let walked =
        answer("walk --address 0x401008,0x402000,0x403000,0x40000000,0x200100 guest:touch 1* 2");
    let flags = |which: usize| column(&walked["addresses"][which]["steps"], "flags");
    assert_eq!(walked["addresses"][0]["indexes"], json!([0, 2, 1]));
    assert_eq!(flags(0), json!(["V", "V", "VRWUAD"]));
    assert_eq!(flags(1), json!(["V", "V", "VRWUA"]));
    assert_eq!(flags(2), json!(["V", "V", ""]));
    assert_eq!(flags(3), json!([""]));
    assert_eq!(flags(4), json!(["V", "V", "VRXUA"]));
    // Frames fill from 1 GiB: the stack, which the loader writes, then the code, and pages 1 and 2.
    assert_eq!(
        column(&walked["addresses"], "physical"),
        json!([0x4000_2008, 0x4000_3000, null, null, 0x4000_1100])
    );
}

#[test]
fn a_walk_to_a_megapage_has_two_levels() {
    let walked = answer("walk --page-size 2M --max-instructions 1 --address 0x312345 guest:scan");
    assert_eq!(walked["instructions"], 1);
    assert_eq!(
        column(&walked["addresses"][0]["steps"], "level"),
        json!([2, 1])
    );
    assert_eq!(walked["addresses"][0]["physical"], 0x4031_2345);
}

#[test]
fn shares_lose_no_frame() {
    assert_eq!(
        answer("share --frames 128 --kernel 35 --pool 3 --processes 5")["equal"],
        json!([18, 18, 18, 18, 18])
    );
    // 4.53 and 57.47: the spare frame goes to the larger fraction.
    assert_eq!(
        answer("share --frames 62 10 127")["proportional"],
        json!([5, 57])
    );
    assert_eq!(
        answer("share --frames 62 --least 4 1 127")["proportional"],
        json!([4, 58])
    );
    shows(
        "share --frames 93 --processes 5",
        &["93 div 5 = 18 frames each", "the first 3 get 19"],
    );
}

#[test]
fn fit_counts_the_waste() {
    let fitted = answer("fit --page-size 2048 72,766 4K");
    assert_eq!(column(&fitted["sizes"], "frames"), json!([36, 2]));
    assert_eq!(fitted["wasted_bytes"], 962);
    shows(
        "fit --page-size 2K 72766",
        &["35 × 2,048 + 1,086", "962 bytes"],
    );
}

#[test]
fn pages_reduces_addresses() {
    let reduced = answer(
        "pages --page-size 100 --frames 3,1 0100 0432 0101 0612 0102 0103 0104 0101 0611 0102 0103",
    );
    assert_eq!(reduced["string"], json!([1, 4, 1, 6, 1, 6, 1]));
    assert_eq!(column(&reduced["results"], "faults"), json!([3, 7]));
}

#[test]
fn eat_goes_both_ways() {
    for (problem, key, expected) in [
        ("--tlb-hit-rate 80% --tlb-time 20ns", "eat_ns", 140.0),
        (
            "--tlb-hit-rate 0.98 --tlb-time 20 --levels 4",
            "eat_ns",
            128.0,
        ),
        (
            "--memory 200ns --fault-time 8ms --fault-rate 1/1000",
            "eat_ns",
            8199.8,
        ),
        (
            "--memory 200ns --fault-time 8ms --slowdown 10%",
            "fault_rate",
            1.0 / 399_990.0,
        ),
        (
            "--memory 200ns --fault-time 8ms --slowdown 1.1x",
            "fault_rate",
            1.0 / 399_990.0,
        ),
        (
            "--fault-time 8ms --dirty-rate 70% --dirty-fault-time 20ms --target 200ns",
            "fault_rate",
            100.0 / 16_399_900.0,
        ),
        (
            "--disk ssd --dirty-rate 0.5 --fault-rate 1e-2",
            "eat_ns",
            1599.0,
        ),
    ] {
        let found = answer(&format!("eat {problem}"))[key].as_f64().unwrap();
        assert!((found / expected - 1.0).abs() < 1e-9, "{problem}: {found}");
    }
    shows(
        "eat --memory 200ns --fault-time 8ms --slowdown 10%",
        &["one reference in 399,990"],
    );
}

#[test]
fn aging_shifts_the_bits_in() {
    let counters =
        "10000000 01000000 10100000 11010000 01101000 00110100 10011010 11001101 01100110";
    assert_eq!(
        answer("aging 1 0 1 1 0 0 1 1 0")["pages"][0]["counters"],
        json!(Vec::from_iter(counters.split(' ')))
    );
    // The oldest bit has fallen out, which leaves 1001, 0110 and 0111.
    assert_eq!(answer("aging --bits 4 01001 10110 01110")["victim"], 1);
}

#[test]
fn working_sets_hold_the_window() {
    let followed = answer("working-set --window 10 '2 6 1 5 7 7 7 7 5 1' 3,4,4,4,3,4,3,4,4,4");
    assert_eq!(
        followed["steps"][9]["set"],
        json!(["1", "2", "5", "6", "7"])
    );
    assert_eq!(followed["set"], json!(["3", "4"]));
    // A page that comes back just as it would leave is a hit.
    let followed = answer("working-set --window 2 a b* a c b");
    assert_eq!(
        column(&followed["steps"], "left"),
        json!([null, null, null, "b", "a"])
    );
    assert_eq!(followed["faults"], 4);
}

#[test]
fn buddy_splits_and_joins() {
    assert_eq!(answer("buddy 11K")["steps"][0]["block"], 16_384);
    shows(
        "buddy --memory 64K 11K 5K 20K free:A 24K free:B",
        &[
            "64K → 32K → 16K",
            "| A: 16K | B: 8K | 8K free | 32K free |",
            "The buddy at 16K is in use",
            "Refused: 24K is free.",
            "The buddy at 24K is free: join them into 16K.\n  The buddy at 0 is free: join them into 32K.",
            "12K is internal fragmentation",
        ],
    );
    shows(
        "buddy --memory 4 1 1 1 1 free:B free:C 2",
        &["external fragmentation"],
    );
}

#[test]
fn slabs_fill_and_go_back() {
    let problem = "slab 1500 1500 1500 free:A 1500 700 free:C";
    let worked = answer(problem);
    assert_eq!(
        column(&worked["steps"], "offset"),
        json!([0, 1500, 4096, 0, 0, 8192, 4096])
    );
    assert_eq!(worked["steps"][6]["slab_returned"], true);
    assert_eq!(
        column(&worked["caches"], "wasted_bytes"),
        json!([3396, 1096])
    );
    shows(
        problem,
        &[
            "| slab at 0, full | D | B |",
            "| slab at 8,192, partial | E | 4 free |",
        ],
    );
}

#[test]
fn impossible_input_gets_the_reason() {
    for (problem, reason) in [
        (
            "paging --page-size 4 --table 5,6,1,2 16",
            "page 4, which is outside the table",
        ),
        ("paging --page-size 0 1", "a size of 0"),
        ("paging --table 0xffffffffffffffff 1", "past 2^64"),
        ("paging --table 1,0:2 1", "page 0 twice"),
        ("paging --address-bits 16 65536", "more than 16 bits"),
        ("paging --address-bits 8 1", "more than 8 bits"),
        ("paging 1f", "no whole number"),
        (
            "segments --table 0:10 1:0",
            "segment 1 is outside the table",
        ),
        ("segments --table 0xffffffffffffffff:9 0:5", "past 2^64"),
        ("segments --table 5 0:5", "no BASE:LIMIT"),
        ("segments --program missing", "cannot read"),
        ("fit 18446744073709551615", "more than 2^64"),
        ("walk --address 0x4000000000 guest:scan", "outside Sv39"),
        (
            "share --frames 4 --kernel 5 1",
            "more frames than there are",
        ),
        ("share --frames 4 --processes 5", "cannot each have 1 frame"),
        ("share --frames 4 18446744073709551615 1", "more than 2^64"),
        ("fit 1,5", "no size"),
        ("pages --frames 0 1", "0 frames"),
        ("pages ,", "no addresses"),
        ("eat", "nothing to work out"),
        ("eat --tlb-hit-rate 80", "from 0 to 1"),
        ("eat --fault-time 8ms --fault-rate 0/0", "from 0 to 1"),
        ("eat --fault-time 8ms --slowdown 10", "10%"),
        ("eat --fault-time 8ms --target 50ns", "no fault rate gives"),
        ("eat --fault-time 8 --slowdown 2x", "any rate"),
        ("aging 102", "no run of R bits"),
        ("aging 10 101", "page 1 has 3"),
        ("working-set --window 3 '|'", "no references"),
        ("buddy --memory 100 1", "power of two"),
        ("buddy 2M", "more than the whole pool"),
        ("buddy 1K free:B", "frees nothing"),
        ("buddy A=1 A=2", "allocated already"),
        ("slab 5K", "must hold 1 to"),
        ("slab --slab-size 3000 8", "power of two"),
    ] {
        pagelab(&format!("explain {problem}")).is_refused(reason);
    }
    pagelab(&format!("explain paging {}", "1 ".repeat(1001))).is_refused("at most 1000");
    pagelab(&format!("explain buddy {}", "1 ".repeat(201))).is_refused("at most 200");
}

#[cfg(target_os = "linux")]
#[test]
fn only_the_headers_of_a_huge_program_are_read() {
    let touch = pagelab_kernel::guests()
        .iter()
        .find(|guest| guest.name == "touch");
    let scratch = crate::harness::Scratch::new();
    scratch.write("huge", touch.unwrap().elf);
    let script = "truncate -s 8G huge && $0 explain segments --program huge --json -";
    let found = scratch.run_in_kilobytes(400_000, script).succeeds().json();
    assert_eq!(column(&found["segments"], "rights"), json!(["r-x", "rw-"]));
}
