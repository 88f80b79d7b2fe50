//! What a user chooses about the disk, and how it is spelt.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{format_duration, parse_duration};

/// Keeps the simulated clock far from overflow: 1.8 billion such requests fit in it.
const LONGEST_FIXED: u64 = 10_000_000_000;

/// Why a disk, an order or a time could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseError {
    /// No disk has this name.
    #[error("there is no disk {0:?}; use hdd, ssd, nvme or fixed:TIME, such as fixed:10ms")]
    Model(String),
    /// No order has this name.
    #[error("there is no disk order {0:?}; use fcfs, sstf or c-look")]
    Order(String),
    /// The text is not a number with a unit.
    #[error("{0:?} is not a time; write a number and ns, us, ms or s, such as 10ms")]
    Duration(String),
    /// The time has a fraction of a nanosecond.
    #[error("{0:?} is finer than the clock; use whole nanoseconds")]
    TooFine(String),
    /// The time does not fit in 64 bits.
    #[error("{0:?} is longer than the clock can count; use less than 584 years")]
    TooLong(String),
    /// A fixed disk's time is past the limit.
    #[error("the disk {0:?} is too slow; use at most {limit}", limit = format_duration(LONGEST_FIXED))]
    TooSlow(String),
}

/// A kind of disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Model {
    /// A 7,200 rpm hard disk: seek by distance, rotation, transfer.
    Hdd,
    /// A SATA flash drive.
    #[default]
    Ssd,
    /// A PCIe flash drive.
    Nvme,
    /// One request at a time, each in this many nanoseconds.
    Fixed(u64),
}

impl FromStr for Model {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let name = text.trim().to_ascii_lowercase();
        match (name.as_str(), name.strip_prefix("fixed:")) {
            ("hdd", _) => Ok(Self::Hdd),
            ("ssd", _) => Ok(Self::Ssd),
            ("nvme", _) => Ok(Self::Nvme),
            (_, Some(time)) => match parse_duration(time)? {
                time @ ..=LONGEST_FIXED => Ok(Self::Fixed(time)),
                _ => Err(ParseError::TooSlow(text.to_owned())),
            },
            _ => Err(ParseError::Model(text.to_owned())),
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Hdd => formatter.pad("hdd"),
            Self::Ssd => formatter.pad("ssd"),
            Self::Nvme => formatter.pad("nvme"),
            Self::Fixed(time) => formatter.pad(&format!("fixed:{}", format_duration(time))),
        }
    }
}

/// Which waiting request is served next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Order {
    /// First come, first served.
    #[default]
    Fcfs,
    /// Shortest seek time first: the one nearest the head.
    Sstf,
    /// The next one above the head, or else the lowest.
    CLook,
}

impl FromStr for Order {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.trim().to_ascii_lowercase().as_str() {
            "fcfs" | "fifo" => Ok(Self::Fcfs),
            "sstf" => Ok(Self::Sstf),
            "c-look" | "clook" => Ok(Self::CLook),
            _ => Err(ParseError::Order(text.to_owned())),
        }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Fcfs => "fcfs",
            Self::Sstf => "sstf",
            Self::CLook => "c-look",
        })
    }
}

macro_rules! stored_as_text {
    ($($setting:ty),*) => {$(
        impl TryFrom<String> for $setting {
            type Error = ParseError;

            fn try_from(text: String) -> Result<Self, ParseError> {
                text.parse()
            }
        }

        impl From<$setting> for String {
            fn from(setting: $setting) -> Self {
                setting.to_string()
            }
        }
    )*};
}

stored_as_text!(Model, Order);
