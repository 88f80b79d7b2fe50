//! Times as people write them, such as `10ms` or `2.5us`.

use crate::ParseError;

/// Each unit, largest first, with the decimal places that bring it down to nanoseconds.
const UNITS: [(&str, usize); 4] = [("s", 9), ("ms", 6), ("us", 3), ("ns", 0)];

/// Reads a decimal number with a unit (`ns`, `us`, `ms` or `s`) as nanoseconds, exactly.
pub fn parse_duration(text: &str) -> Result<u64, ParseError> {
    let malformed = || ParseError::Duration(text.to_owned());
    let plain = text.trim().to_ascii_lowercase().replace(['µ', 'μ'], "u");
    if plain == "0" {
        return Ok(0);
    }
    let number = plain.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = &plain[number.len()..];
    let &(_, places) = UNITS
        .iter()
        .find(|(name, _)| *name == unit)
        .ok_or_else(malformed)?;
    let number = number.trim_end();
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = [whole, fraction].concat();
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(malformed());
    }
    let fraction = fraction.trim_end_matches('0');
    if fraction.len() > places {
        return Err(ParseError::TooFine(text.to_owned()));
    }
    format!("0{whole}{fraction:0<places$}")
        .parse()
        .map_err(|_| ParseError::TooLong(text.to_owned()))
}

/// Writes nanoseconds in the largest unit that they reach, so that [`parse_duration`] gives them back.
pub fn format_duration(nanoseconds: u64) -> String {
    for (unit, places) in UNITS {
        let scale = 10_u64.pow(places as u32);
        if nanoseconds >= scale {
            let number = format!("{}.{:0places$}", nanoseconds / scale, nanoseconds % scale);
            return format!(
                "{}{unit}",
                number.trim_end_matches('0').trim_end_matches('.')
            );
        }
    }
    "0ns".to_owned()
}
