//! The figures of a problem, as a textbook prints them.

use anyhow::{Context, Result, ensure};

use crate::values;

/// The most items in one problem. Each gets a line or more of working.
pub(super) const MOST_ITEMS: usize = 1000;

/// A list, whether it came as many arguments or as one with spaces, commas or semicolons.
pub(super) fn items<'a>(arguments: &'a [String], noun: &str) -> Result<Vec<&'a str>> {
    let is_separator =
        |character: char| character.is_whitespace() || matches!(character, ',' | ';');
    let pieces = arguments
        .iter()
        .flat_map(|argument| argument.split(is_separator));
    let items: Vec<&str> = pieces.filter(|item| !item.is_empty()).collect();
    ensure!(!items.is_empty(), "there are no {noun}: give one or more");
    ensure!(
        items.len() <= MOST_ITEMS,
        "there are {} {noun}: give at most {MOST_ITEMS}",
        items.len()
    );
    Ok(items)
}

/// A whole number that remembers its base, so that the answer can be written as the question was.
#[derive(Clone, Copy)]
pub(super) struct Number {
    pub(super) value: u64,
    radix: u32,
}

impl Number {
    /// Decimal, even with leading zeros, unless it starts with `0x`, `0o` or `0b`.
    pub(super) fn parse(text: &str) -> Result<Self> {
        let plain = text.trim().to_ascii_lowercase().replace('_', "");
        let (radix, digits) = match plain.split_at_checked(2) {
            Some(("0x", digits)) => (16, digits),
            Some(("0o", digits)) => (8, digits),
            Some(("0b", digits)) => (2, digits),
            _ => (10, plain.as_str()),
        };
        let value = u64::from_str_radix(digits, radix).ok();
        let value = value.with_context(|| {
            format!("{text:?} is no whole number below 2^64: write one such as 13, 0x1f or 0b1101")
        })?;
        Ok(Self { value, radix })
    }

    pub(super) fn parse_all(arguments: &[String]) -> Result<Vec<Self>> {
        items(arguments, "addresses")?
            .into_iter()
            .map(Self::parse)
            .collect()
    }

    /// `value` in this number's base.
    pub(super) fn show(self, value: u64) -> String {
        match self.radix {
            16 => format!("{value:#x}"),
            8 => format!("{value:#o}"),
            2 => format!("{value:#b}"),
            _ => value.to_string(),
        }
    }
}

impl std::fmt::Display for Number {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(&self.show(self.value))
    }
}

/// A size of one byte or more. It may have commas between its thousands, as `72,766` has.
pub(super) fn positive_size(text: &str) -> Result<u64, String> {
    let in_thousands = text
        .split(',')
        .skip(1)
        .all(|group| group.bytes().take_while(u8::is_ascii_digit).count() == 3);
    match values::size(&if in_thousands {
        text.replace(',', "")
    } else {
        text.to_owned()
    })? {
        0 => Err("a size of 0 holds nothing: give 1 byte or more".to_owned()),
        size => Ok(size),
    }
}

/// A size in the largest unit that it is a whole number of: `16K`, `1500B`.
pub(super) fn exact_size(bytes: u64) -> String {
    if bytes == 0 {
        return "0".to_owned();
    }
    let unit = (bytes.trailing_zeros() / 10).min(4);
    format!(
        "{}{}",
        bytes >> (10 * unit),
        ["B", "K", "M", "G", "T"][unit as usize]
    )
}
