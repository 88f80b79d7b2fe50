//! Reads a recording.

use std::io::{BufRead, BufReader, Bytes, ErrorKind, Read};

use flate2::bufread::ZlibDecoder;

use super::{DEFINE, END, MAGIC, REMAP, SLOTS, UNMAP, VERSION, unzigzag};
use crate::Error;
use crate::page_ids::Address;
use crate::read::Sink;

const BUFFER_BYTES: usize = 1 << 16;

/// Whether `head` begins a recording, even one cut off within its magic number.
pub(crate) fn recognizes(head: &[u8]) -> bool {
    head.starts_with(MAGIC) || (!head.is_empty() && MAGIC.starts_with(head))
}

/// Reads the header and gives the page size, which must be the one `wanted`, if any is.
pub(crate) fn read_header(input: &mut impl Read, wanted: Option<u64>) -> Result<u64, Error> {
    if header_field(input)? != *MAGIC {
        return Err(Error::Content(
            "this is not a pagelab recording; drop --format".to_owned(),
        ));
    }
    let version = u32::from_le_bytes(header_field(input)?);
    if version > VERSION {
        return Err(Error::Content(format!(
            "the recording has version {version}, and this pagelab reads up to {VERSION}; use a \
             newer pagelab"
        )));
    }
    match u64::from_le_bytes(header_field(input)?) {
        size if size == 0 || version == 0 => Err(damaged()),
        size if wanted.is_some_and(|wanted| wanted != size) => Err(Error::Plan(format!(
            "the recording has pages of {size} bytes; drop --page-size, or record again \
             with that size"
        ))),
        size => Ok(size),
    }
}

fn header_field<const LENGTH: usize>(input: &mut impl Read) -> Result<[u8; LENGTH], Error> {
    let mut field = [0; LENGTH];
    match input.read_exact(&mut field) {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
            Err(Error::CutOff { references: 0 })
        }
        result => Ok(result.map(|()| field)?),
    }
}

pub(crate) fn read_records(input: impl Read, sink: &mut Sink) -> Result<(), Error> {
    let mut compressed = BufReader::with_capacity(BUFFER_BYTES, input);
    let bytes = BufReader::with_capacity(BUFFER_BYTES, ZlibDecoder::new(&mut compressed)).bytes();
    match (Records {
        bytes,
        previous_page: 0,
    })
    .read(sink)
    {
        Err(Error::Io(error)) => match error.kind() {
            ErrorKind::UnexpectedEof => Err(Error::CutOff {
                references: sink.references(),
            }),
            ErrorKind::InvalidInput | ErrorKind::InvalidData => Err(damaged()),
            _ => Err(error.into()),
        },
        Ok(()) if !compressed.fill_buf()?.is_empty() => Err(Error::Content(
            "more data follows the end of the recording; replay one recording at a time".to_owned(),
        )),
        result => result,
    }
}

fn damaged() -> Error {
    Error::Content("the recording is damaged; record it again".to_owned())
}

struct Records<R> {
    bytes: Bytes<BufReader<R>>,
    previous_page: u64,
}

impl<R: Read> Records<R> {
    fn read(mut self, sink: &mut Sink) -> Result<(), Error> {
        let mut slots = [None; SLOTS];
        loop {
            match self.byte()? {
                DEFINE => {
                    let slot = slots
                        .get_mut(usize::from(self.byte()?))
                        .ok_or_else(damaged)?;
                    *slot = Some(self.address()?);
                }
                UNMAP => sink.unmap(self.address()?),
                REMAP => {
                    let from = self.address()?;
                    sink.remap(from, (from.0, self.page()?));
                }
                END => {
                    // Reading on to the end of the stream checks its checksum.
                    let whole = self.number()? == sink.references()
                        && self.bytes.next().transpose()?.is_none();
                    return if whole { Ok(()) } else { Err(damaged()) };
                }
                slot => {
                    let address = slots
                        .get(usize::from(slot))
                        .copied()
                        .flatten()
                        .ok_or_else(damaged)?;
                    let run = self.number()?;
                    let count = u32::try_from(run >> 1)
                        .ok()
                        .filter(|&count| count > 0)
                        .ok_or_else(damaged)?;
                    sink.page(address, run & 1 == 1, count);
                }
            }
            sink.check()?;
        }
    }

    #[inline]
    fn byte(&mut self) -> Result<u8, Error> {
        Ok(self
            .bytes
            .next()
            .unwrap_or_else(|| Err(ErrorKind::UnexpectedEof.into()))?)
    }

    #[inline]
    fn number(&mut self) -> Result<u64, Error> {
        let mut number = 0;
        for group in 0..u64::BITS.div_ceil(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << (7 * group);
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(damaged())
    }

    fn address(&mut self) -> Result<Address, Error> {
        Ok((
            u32::try_from(self.number()?).map_err(|_| damaged())?,
            self.page()?,
        ))
    }

    fn page(&mut self) -> Result<u64, Error> {
        self.previous_page = self.previous_page.wrapping_add(unzigzag(self.number()?));
        Ok(self.previous_page)
    }
}
