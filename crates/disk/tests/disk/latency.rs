use pagelab_disk::{Disk, Kind, Model, Order};

use crate::{drain, page};

const REVOLUTION: u64 = 60_000_000_000 / 7200;
const TRACK: u64 = 512 << 10;
const PAGE_TRANSFER: u64 = REVOLUTION / 128;

fn time_for(model: Model, kind: Kind, offsets: impl IntoIterator<Item = u64>) -> u64 {
    let mut disk = Disk::new(model, Order::Fcfs);
    for offset in offsets {
        disk.submit(0, page(offset, offset, kind));
    }
    drain(&mut disk).last().unwrap().at
}

#[test]
fn the_platter_turns_while_the_arm_moves() {
    let read_at = |offset| time_for(Model::Hdd, Kind::Read, [offset]) - PAGE_TRANSFER;
    assert_eq!(read_at(TRACK / 2), REVOLUTION / 2);
    // The 1 ms seek to the next track is in time for its middle, but too late for its start.
    assert_eq!(read_at(TRACK + TRACK / 2), REVOLUTION / 2);
    assert_eq!(read_at(TRACK), REVOLUTION);
    // A full stroke of 20 ms is 2.4 turns.
    assert_eq!(
        read_at(610_000 * TRACK + TRACK / 2),
        2 * REVOLUTION + REVOLUTION / 2
    );
    assert_eq!(
        read_at(610_000 * TRACK + TRACK / 4),
        3 * REVOLUTION + REVOLUTION / 4
    );
}

#[test]
fn sequential_reads_pay_only_the_transfer() {
    assert_eq!(
        time_for(Model::Hdd, Kind::Read, (0..1000).map(|n| n * 4096)),
        1000 * PAGE_TRANSFER
    );
}

#[test]
fn a_typical_hdd_read_is_a_short_seek_and_half_a_turn() {
    // 1 + 19 × √(1.074 / 320) + 4.167 + 0.065 ms
    assert_eq!(Model::Hdd.typical_read(4096) / 10_000, 633);
}

#[test]
fn flash_meets_its_ratings() {
    for (model, lone_reads, lone_writes, queued_reads) in [
        (Model::Ssd, 10_000, 40_000, 98_000),
        (Model::Nvme, 19_000, 60_000, 600_000),
    ] {
        assert_eq!(model.typical_read(4096), 1_000_000_000 / lone_reads);
        assert_eq!(
            time_for(model, Kind::Write, [0]),
            1_000_000_000 / lone_writes
        );
        let tenth_of_a_second = time_for(model, Kind::Read, 0..queued_reads / 10);
        assert!(
            tenth_of_a_second.abs_diff(100_000_000) < 3_000_000,
            "{model}: {tenth_of_a_second}"
        );
    }
}

#[test]
fn channels_share_one_link() {
    // 5,200 pages at 520 MB/s take 40.96 ms, though ten channels alone would manage 13 ms.
    assert_eq!(time_for(Model::Ssd, Kind::Write, 0..5200) / 100_000, 409);
}
