//! The strict forms with one record a line. Each has a `shape`, which also tells the form.

use super::fields::{address, fields, is_decimal, is_numeral, marks_write, number};
use super::lines::{Line, LineForm};
use crate::error::quote;
use crate::read::Sink;
use crate::{Radix, Source, ThirdColumn};

/// The most blocks in one request of an ARC trace.
const MOST_BLOCKS: u64 = 1 << 20;

/// An access as it is written.
pub(super) struct Access<'a> {
    pub(super) address: &'a [u8],
    pub(super) write: bool,
}

fn read_or_write(field: &[u8]) -> Option<bool> {
    marks_write(field, &["r", "read"], &["w", "write"])
}

/// The fields before any comment.
#[inline]
fn data_fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    fields(line).take_while(|field| field[0] != b'#')
}

pub(super) struct AddressRw(pub(super) Radix);

impl AddressRw {
    #[inline]
    pub(super) fn shape(line: &[u8]) -> Option<Access<'_>> {
        let mut fields = data_fields(line);
        let (first, second) = (fields.next()?, fields.next()?);
        let access = |address, mark| {
            Some(Access {
                address,
                write: read_or_write(mark)?,
            })
        };
        let access = access(first, second).or_else(|| access(second, first))?;
        (is_numeral(access.address) && fields.next().is_none()).then_some(access)
    }
}

impl LineForm for AddressRw {
    const EXAMPLE: &str = "0041f7a0 R";

    #[inline]
    fn line(&mut self, line: &[u8], sink: &mut Sink) -> Result<Line, String> {
        let Some(access) = Self::shape(line) else {
            return Ok(Line::Foreign);
        };
        sink.byte(0, address(access.address, self.0)?, access.write);
        Ok(Line::Read)
    }
}

pub(super) struct LoadStore(pub(super) Radix, pub(super) ThirdColumn);

impl LoadStore {
    /// The access and its third column.
    #[inline]
    pub(super) fn shape(line: &[u8]) -> Option<(Access<'_>, Option<&[u8]>)> {
        let mut fields = data_fields(line);
        let write = marks_write(fields.next()?, &["l", "load"], &["s", "store"])?;
        let (address, third) = (fields.next()?, fields.next());
        let fits = is_numeral(address) && third.is_none_or(is_decimal) && fields.next().is_none();
        fits.then_some((Access { address, write }, third))
    }
}

impl LineForm for LoadStore {
    const EXAMPLE: &str = "s 0x1fffff50";

    #[inline]
    fn line(&mut self, line: &[u8], sink: &mut Sink) -> Result<Line, String> {
        let Some((access, third)) = Self::shape(line) else {
            return Ok(Line::Foreign);
        };
        let process = match self.1 {
            ThirdColumn::Process => process_id(third.unwrap_or_default())?,
            ThirdColumn::Gap => 0,
        };
        sink.byte(process, address(access.address, self.0)?, access.write);
        Ok(Line::Read)
    }
}

pub(super) fn process_id(field: &[u8]) -> Result<u32, String> {
    let id = number(field, Radix::Decimal).and_then(|id| i32::try_from(id).ok());
    id.map(i32::unsigned_abs).ok_or_else(|| {
        format!(
            "{} is no process id below 2^31; mend the line",
            quote(field)
        )
    })
}

#[derive(Default)]
pub(super) struct Pin {
    ended: bool,
}

impl Pin {
    /// Some versions of the tool add the size and the value, which do not matter here.
    #[inline]
    pub(super) fn shape(line: &[u8]) -> Option<Access<'_>> {
        let mut fields = fields(line);
        let instruction = fields.next()?.strip_suffix(b":")?;
        let (write, address) = (read_or_write(fields.next()?)?, fields.next()?);
        // That is how C prints a null pointer.
        let address = if address.eq_ignore_ascii_case(b"(nil)") {
            b"0"
        } else {
            address
        };
        (is_numeral(instruction) && is_numeral(address)).then_some(Access { address, write })
    }
}

impl LineForm for Pin {
    const EXAMPLE: &str = "0x7f3a1c2b: R 0x7ffd5e38";

    #[inline]
    fn line(&mut self, line: &[u8], sink: &mut Sink) -> Result<Line, String> {
        let Some(access) = Self::shape(line) else {
            self.ended |= line.trim_ascii().eq_ignore_ascii_case(b"#eof");
            return Ok(Line::Foreign);
        };
        self.ended = false;
        sink.byte(
            0,
            address(access.address, Radix::Hexadecimal)?,
            access.write,
        );
        Ok(Line::Read)
    }

    fn finish(&self, source: &mut Source) -> Result<(), String> {
        if !self.ended {
            source
                .notes
                .push("the trace does not end with #eof, so it may be cut off".to_owned());
        }
        Ok(())
    }
}

pub(super) struct Dinero(pub(super) Radix);

impl Dinero {
    /// The label and the address; the rest of the line is a comment.
    #[inline]
    pub(super) fn shape(line: &[u8]) -> Option<(u8, &[u8])> {
        let mut fields = fields(line);
        match (fields.next()?, fields.next()?) {
            (&[label @ b'0'..=b'4'], address) if is_numeral(address) => Some((label, address)),
            _ => None,
        }
    }
}

impl LineForm for Dinero {
    const EXAMPLE: &str = "2 408ed4";

    #[inline]
    fn line(&mut self, line: &[u8], sink: &mut Sink) -> Result<Line, String> {
        Ok(match Self::shape(line) {
            None => Line::Foreign,
            Some((b'3' | b'4', _)) => Line::PassedOver,
            Some((label, field)) => {
                sink.byte(0, address(field, self.0)?, label == b'1');
                Line::Read
            }
        })
    }
}

pub(super) struct Arc;

impl Arc {
    /// The first block, the number of blocks, and two fields that are ignored.
    #[inline]
    pub(super) fn shape(line: &[u8]) -> Option<[&[u8]; 4]> {
        let mut fields = data_fields(line);
        let record = [
            fields.next()?,
            fields.next()?,
            fields.next()?,
            fields.next()?,
        ];
        (is_decimal(record[0]) && is_decimal(record[1]) && fields.next().is_none())
            .then_some(record)
    }
}

impl LineForm for Arc {
    const EXAMPLE: &str = "230027 8 0 1";

    #[inline]
    fn line(&mut self, line: &[u8], sink: &mut Sink) -> Result<Line, String> {
        let Some([start, count, ..]) = Self::shape(line) else {
            return Ok(Line::Foreign);
        };
        let (start, count) = (
            address(start, Radix::Decimal)?,
            address(count, Radix::Decimal)?,
        );
        let end = start
            .checked_add(count)
            .filter(|_| count <= MOST_BLOCKS)
            .ok_or_else(|| {
                format!("a request has at most {MOST_BLOCKS} blocks, all below 2^64; mend the line")
            })?;
        for block in start..end {
            sink.page((0, block), false, 1);
        }
        Ok(if count == 0 {
            Line::PassedOver
        } else {
            Line::Read
        })
    }
}
