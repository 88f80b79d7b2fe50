//! libCacheSim's oracleGeneral: little-endian records of time (u32), id (u64), size (u32) and
//! next use (i64). Each id is one page, whatever its size.

use std::io::Read;

use super::{Input, Sink};
use crate::Error;

const RECORD_BYTES: usize = 24;
const ID_AT: usize = 4;
const NEXT_USE_AT: usize = 16;
const RECORDS_AT_ONCE: usize = 4096;

fn field(record: &[u8; RECORD_BYTES], at: usize) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|byte| record[at + byte]))
}

/// The form has no magic number, but a next use is a modest count or a way to say "never".
pub(super) fn recognizes(head: &[u8]) -> bool {
    let records = head.as_chunks().0;
    let plausible = |record| {
        matches!(
            field(record, NEXT_USE_AT) as i64,
            -2..0x100_0000_0000 | i64::MAX
        )
    };
    records.iter().any(|record| *record != [0; RECORD_BYTES]) && records.iter().all(plausible)
}

pub(super) fn read(mut input: Input, sink: &mut Sink) -> Result<(), Error> {
    let mut bytes = Vec::new();
    loop {
        bytes.clear();
        if input
            .by_ref()
            .take((RECORD_BYTES * RECORDS_AT_ONCE) as u64)
            .read_to_end(&mut bytes)?
            == 0
        {
            return Ok(());
        }
        let (records, rest) = bytes.as_chunks();
        if !rest.is_empty() {
            return Err(Error::Content(format!(
                "read as oracleGeneral, the last record has {} of its {RECORD_BYTES} bytes; get \
                 the whole file",
                rest.len()
            )));
        }
        for record in records {
            sink.page((0, field(record, ID_AT)), false, 1);
        }
        sink.check()?;
    }
}
