//! pagelab's own format.

use std::io::{self, Write};

use pagelab_trace::{Error, ReadOptions, Recorder};

use crate::support::{Call, options, plan, read, record, refusal, run, try_replay};

/// A header, and then the records in one uncompressed zlib block.
const VERSION_1: &[u8] = b"\x89pagelab\r\n\x1a\n\x01\0\0\0\0\x10\0\0\0\0\0\0\
    \x78\x01\x01\x1b\x00\xe4\xff\
    \xf0\x00\x00\x20\x00\x04\
    \xf0\x01\x07\x01\x01\x03\
    \xf2\x00\x02\x04\
    \xf0\x00\x00\x00\x00\x02\
    \xf1\x07\x05\
    \xff\x04\
    \x51\x15\x05\xfc";

#[test]
fn version_1_is_read() {
    let (references, outcome) = read(VERSION_1);
    assert_eq!(references, "0x10 0x10 7:0xf* 0x10");
    // The dirty page is evicted before it is unmapped, and 0x12 is 0x10 under a new number.
    assert_eq!(
        (
            outcome.pages,
            outcome.results[0].writebacks,
            outcome.source.page_size
        ),
        (2, 1, Some(4096))
    );
}

#[test]
fn newer_versions_and_other_page_sizes_are_refused() {
    let mut newer = VERSION_1.to_vec();
    newer[12] = 2;
    assert!(refusal(newer).contains("version 2"));
    let other_size = options(|options| options.page_size = Some(8192));
    assert!(matches!(
        try_replay(VERSION_1, &other_size, &plan("lru", &[1])),
        Err(Error::Plan(_))
    ));
}

fn touch(page: u64) -> Call {
    Call::Reference {
        page,
        write: true,
        count: 1,
    }
}

#[test]
fn any_page_number_comes_back() {
    let calls = [0, u64::MAX, 240, 0, 1 << 63].map(touch);
    assert_eq!(
        read(record(&calls)).0,
        "0x0* 0xffffffffffffffff* 0xf0* 0x0* 0x8000000000000000*"
    );
}

#[test]
fn unmapping_frees_a_frame_and_remapping_keeps_one() {
    let counts = |calls: &[Call]| {
        let result = run(record(calls), &plan("lru", &[2])).results.remove(0);
        (result.faults, result.writebacks)
    };
    assert_eq!(
        counts(&[touch(1), touch(2), Call::Unmap(2), touch(3), touch(1)]),
        (3, 0)
    );
    assert_eq!(counts(&[touch(1), Call::Unmap(1), touch(1)]), (2, 0));
    assert_eq!(
        counts(&[touch(1), touch(2), Call::Remap(1, 2), touch(2), touch(1)]),
        (3, 0)
    );
}

#[test]
fn a_recording_cut_anywhere_says_so() {
    let whole = record(&(0..50).map(touch).collect::<Vec<_>>());
    for length in 1..whole.len() {
        let outcome = try_replay(
            &whole[..length],
            &ReadOptions::default(),
            &plan("lru", &[1]),
        );
        assert!(
            matches!(outcome, Err(Error::CutOff { .. })),
            "{length} of {}: {outcome:?}",
            whole.len()
        );
    }
}

#[test]
fn damage_is_noticed() {
    for position in 24..VERSION_1.len() {
        let mut damaged = VERSION_1.to_vec();
        damaged[position] ^= 1;
        assert!(refusal(damaged).contains("recording is"), "byte {position}");
    }
    assert!(refusal([VERSION_1, VERSION_1].concat()).contains("follows the end"));
}

#[test]
fn a_loop_takes_a_small_part_of_a_byte_for_each_reference() {
    let calls: Vec<_> = (0..300_000)
        .flat_map(|turn| [touch(0x10), touch(0x3ff_fff0 + turn / 512)])
        .collect();
    assert!(record(&calls).len() < calls.len() / 10);
}

#[derive(Debug)]
struct FullAfter(usize);

impl Write for FullAfter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 = self
            .0
            .checked_sub(bytes.len())
            .ok_or(io::ErrorKind::StorageFull)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_full_disk_is_reported() {
    let mut recorder = Recorder::new(FullAfter(100), 4096).unwrap();
    (0..200_000_u64).for_each(|turn| recorder.reference(0, turn * turn, false, 1));
    assert!(recorder.failed());
    assert_eq!(
        recorder.finish().unwrap_err().kind(),
        io::ErrorKind::StorageFull
    );
}
