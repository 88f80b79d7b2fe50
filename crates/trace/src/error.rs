//! Why a trace could not be read or replayed.

use std::io;

use pagelab_policy::SpecError;

/// A trace or a plan that cannot be used. Each message names the cause and the mend.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes could not be read or decompressed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// A line does not fit the trace's form.
    #[error("line {number}: {problem}")]
    Line {
        /// Counted from 1.
        number: u64,
        /// The cause and the mend.
        problem: String,
    },
    /// The trace as a whole is unusable: empty, damaged, ambiguous or of no known form.
    #[error("{0}")]
    Content(String),
    /// A recording has no end marker.
    #[error("the recording is cut off after {references} references; record it again")]
    CutOff {
        /// How many could be read.
        references: u64,
    },
    /// A stated limit is passed.
    #[error("there are more than {most} {what}; {mend}")]
    Limit {
        /// The limit.
        most: u64,
        /// What it counts.
        what: &'static str,
        /// What to do instead.
        mend: &'static str,
    },
    /// The plan cannot be carried out.
    #[error("{0}")]
    Plan(String),
    /// A policy cannot be built.
    #[error(transparent)]
    Policy(#[from] SpecError),
}

/// The most of something that is accepted.
pub(crate) struct Limit {
    pub(crate) most: u64,
    pub(crate) what: &'static str,
    pub(crate) mend: &'static str,
}

impl Limit {
    pub(crate) fn check(&self, amount: u64) -> Result<(), Error> {
        if amount <= self.most {
            return Ok(());
        }
        Err(Error::Limit {
            most: self.most,
            what: self.what,
            mend: self.mend,
        })
    }
}

/// The start of `text`, in quotes and fit for a message.
pub(crate) fn quote(text: &[u8]) -> String {
    const LONGEST: usize = 48;
    let start = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]);
    format!(
        "{:?}{}",
        start.trim(),
        if text.len() > LONGEST { "..." } else { "" }
    )
}
