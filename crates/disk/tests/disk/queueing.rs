use pagelab_disk::{Completion, Disk, Kind, Model, Order, Request};
use proptest::prelude::*;

use crate::{drain, page};

fn tags(disk: &mut Disk) -> Vec<u64> {
    drain(disk).iter().map(|done| done.tag).collect()
}

#[test]
fn each_order_serves_the_classic_queue_its_own_way() {
    let arrivals = [53, 98, 183, 37, 122, 14, 124, 65, 67];
    for (order, expected) in [
        (Order::Fcfs, arrivals),
        (Order::Sstf, [53, 65, 67, 37, 14, 98, 122, 124, 183]),
        (Order::CLook, [53, 65, 67, 98, 122, 124, 183, 14, 37]),
    ] {
        let mut disk = Disk::new(Model::Hdd, order);
        for cylinder in arrivals {
            disk.submit(0, page(cylinder, cylinder << 20, Kind::Read));
        }
        assert_eq!(tags(&mut disk), expected, "{order}");
    }
}

#[test]
fn background_writes_go_last_unless_expedited() {
    use Kind::{BackgroundWrite, Read, Write};
    let mut disk = Disk::new(Model::Fixed(10), Order::Fcfs);
    for (tag, kind) in (0..).zip([
        BackgroundWrite,
        BackgroundWrite,
        BackgroundWrite,
        Read,
        Write,
    ]) {
        disk.submit(0, page(tag, 0, kind));
    }
    disk.expedite(2);
    disk.expedite(0);
    assert_eq!((disk.queue_length(), disk.in_service()), (5, 1));
    assert!(disk.queue().map(|request| request.tag).eq([0, 2, 3, 4, 1]));
    assert_eq!(tags(&mut disk), [0, 2, 3, 4, 1]);
}

#[test]
fn the_disk_works_on_while_nobody_asks() {
    let mut disk = Disk::new(Model::Fixed(10), Order::Fcfs);
    disk.submit(5, page(1, 0, Kind::Read));
    disk.submit(6, page(2, 0, Kind::Write));
    assert_eq!(disk.complete(14), None);
    assert_eq!(
        [14, 20, 90].map(|now| disk.stats(now).busy_cycles),
        [9, 15, 20]
    );
    disk.submit(100, page(3, 0, Kind::Read));
    assert_eq!(
        drain(&mut disk),
        [(1, 15), (2, 25), (3, 110)].map(|(tag, at)| Completion { tag, at })
    );
    let stats = disk.stats(500);
    assert_eq!((stats.reads, stats.writes, stats.busy_cycles), (2, 1, 30));
    assert_eq!((stats.bytes_read, stats.bytes_written), (8192, 4096));
}

proptest! {
    #[test]
    fn every_request_finishes_once_and_in_time_order(
        model in prop::sample::select(&[Model::Hdd, Model::Ssd, Model::Nvme, Model::Fixed(0), Model::Fixed(9000)]),
        order in prop::sample::select(&[Order::Fcfs, Order::Sstf, Order::CLook]),
        arrivals in prop::collection::vec((0..20_000_u64, 0..1_u64 << 40, 1..64_u64, 0..3_usize), 1..200),
    ) {
        let mut disk = Disk::new(model, order);
        let (mut now, mut submitted) = (0, Vec::new());
        for (tag, (gap, offset, pages, kind)) in (0..).zip(arrivals) {
            now += gap;
            let kind = [Kind::Read, Kind::Write, Kind::BackgroundWrite][kind];
            disk.submit(now, Request { tag, offset, bytes: pages * 4096, kind });
            disk.expedite(offset % 200);
            submitted.push(Some(now));
            prop_assert!(disk.stats(now).busy_cycles <= now);
        }
        let finished = drain(&mut disk);
        prop_assert!(finished.is_sorted_by_key(|done| done.at));
        prop_assert_eq!(finished.len(), submitted.len());
        for done in finished {
            prop_assert!(submitted[done.tag as usize].take().is_some_and(|at| at <= done.at));
        }
    }
}
