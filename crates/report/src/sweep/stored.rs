//! A sweep as JSON Lines.

use std::io::{self, BufRead, BufReader, Read, Write};

use encoding_rs_io::DecodeReaderBytesBuilder;
use pagelab_kernel::Outcome;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::{Run, Sweep};

const MAX_LINE_BYTES: u64 = 256 << 20;
/// Every line starts so, which tells a line that a kill cut short from a foreign one.
const LINE_START: &[u8] = b"{\"format\":";

/// Why stored runs cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file could not be read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// A line is something else.
    #[error("line {line} is no result of a sweep ({cause}); name a file that `sweep --json` wrote")]
    Malformed {
        /// Its number, from 1.
        line: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// A later release wrote the file.
    #[error("it has format {0}, and this pagelab reads up to {known}; upgrade pagelab", known = Outcome::FORMAT)]
    Newer(u32),
    /// Runs of two sweeps have met.
    #[error(
        "it holds runs of another sweep, with other settings, programs, files or version of \
         pagelab; keep each sweep's files apart"
    )]
    OtherSweep,
    /// The same run is there twice, with different figures.
    #[error(
        "the run with {0} is there twice with different figures; give every shard the same input"
    )]
    Conflict(String),
}

#[derive(Deserialize)]
struct Version {
    format: u32,
}

impl Run {
    /// Writes the run's line in one piece.
    pub fn write(&self, stream: &mut dyn Write) -> io::Result<()> {
        let mut line = serde_json::to_vec(self)?;
        line.push(b'\n');
        stream.write_all(&line)
    }
}

impl Sweep {
    /// Writes a line for each run.
    pub fn write(&self, stream: &mut dyn Write) -> io::Result<()> {
        self.runs().try_for_each(|run| run.write(stream))
    }

    /// Adds the runs of a stored sweep. A last line that was cut short is passed over.
    pub fn read(&mut self, stream: impl BufRead) -> Result<(), ReadError> {
        // Windows PowerShell's `>` writes UTF-16, or UTF-8 with a byte-order mark.
        let mut decoder = DecodeReaderBytesBuilder::new();
        let mut stream = BufReader::new(decoder.utf8_passthru(true).strip_bom(true).build(stream));
        let mut text = Vec::new();
        for line in 1.. {
            text.clear();
            let length = stream
                .by_ref()
                .take(MAX_LINE_BYTES)
                .read_until(b'\n', &mut text)?;
            let malformed = |cause: String| ReadError::Malformed { line, cause };
            if length as u64 == MAX_LINE_BYTES {
                return Err(malformed("it is over 256M long".to_owned()));
            }
            let run = match serde_json::from_slice::<Version>(&text) {
                Ok(Version { format }) if format > Outcome::FORMAT => {
                    return Err(ReadError::Newer(format));
                }
                Err(_) if is_torn(&text) => break,
                Err(_) if text.trim_ascii().is_empty() => continue,
                version => version.and_then(|_| serde_json::from_slice::<Run>(&text)),
            };
            let run = run.map_err(|error| malformed(error.to_string().replace(" line 1 ", " ")))?;
            if run.sweep.index >= run.sweep.runs {
                return Err(malformed("its index is past the end".to_owned()));
            }
            self.add(run)?;
        }
        Ok(())
    }
}

/// Whether a line starts as ours do, and ends before its object does.
fn is_torn(text: &[u8]) -> bool {
    !text.ends_with(b"\n")
        && text.iter().zip(LINE_START).all(|(found, due)| found == due)
        && IgnoredAny::deserialize(&mut serde_json::Deserializer::from_slice(text)).is_err()
}
