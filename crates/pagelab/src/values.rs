//! Numbers, sizes, times and lists, as flags give them. Each parser suits clap's `value_parser`.

use std::collections::HashSet;
use std::hash::Hash;

/// The most values in one list.
const MAX_LIST_LENGTH: usize = 1_000_000;

const COUNT_UNITS: [(&str, u64); 1] = [("", 1)];
const SIZE_UNITS: [(&str, u64); 5] = [
    ("", 1),
    ("k", 1 << 10),
    ("m", 1 << 20),
    ("g", 1 << 30),
    ("t", 1 << 40),
];

/// The values of a LIST, in the order given, each once; never empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct List<T>(pub(crate) Vec<T>);

/// A decimal number times its unit, if that is whole and fits.
fn scaled(text: &str, units: &[(&str, u64)]) -> Option<u64> {
    let number_end = text.find(|character: char| !matches!(character, '0'..='9' | '.' | '_'));
    let (number, unit) = text.split_at(number_end.unwrap_or(text.len()));
    let (_, factor) = units.iter().find(|(name, _)| *name == unit.trim())?;
    let number = number.replace('_', "");
    let (whole, decimals) = number.split_once('.').unwrap_or((&number, ""));
    let digits: u128 = format!("{whole}{decimals}").parse().ok()?;
    let divisor = 10_u128.checked_pow(decimals.len().try_into().ok()?)?;
    let product = digits.checked_mul(u128::from(*factor))?;
    product
        .is_multiple_of(divisor)
        .then_some(product / divisor)?
        .try_into()
        .ok()
}

/// A whole number, such as `64` or `1_000_000`.
pub(crate) fn count(text: &str) -> Result<u64, String> {
    scaled(text.trim(), &COUNT_UNITS)
        .ok_or_else(|| format!("{text:?} is no whole number below 2^64, such as 64"))
}

/// Bytes, such as `4096`, `4K`, `4KiB` or `1.5M`. The units are powers of 1,024.
pub(crate) fn size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_lowercase();
    let bare = lower
        .strip_suffix("ib")
        .or(lower.strip_suffix('b'))
        .unwrap_or(&lower);
    scaled(bare, &SIZE_UNITS).ok_or_else(|| {
        format!("{text:?} is no size: write a whole number of bytes, such as 4096, 64K, 1.5M or 4G")
    })
}

/// Nanoseconds, which are cycles too, such as `500`, `20us` or `1.5ms`.
pub(crate) fn nanoseconds(text: &str) -> Result<u64, String> {
    count(text).or_else(|_| pagelab_disk::parse_duration(text).map_err(|error| error.to_string()))
}

/// A LIST of whole numbers: `a,b,c`, `A..B`, `A..B:STEP` or `A..B:x2`, in any mixture.
pub(crate) fn counts(text: &str) -> Result<List<u64>, String> {
    numbers(text, count)
}

/// A LIST of words such as policy specs, which may hold `:` and `=`.
pub(crate) fn words(text: &str) -> Result<List<String>, String> {
    Ok(distinct(
        items(text)?.into_iter().map(str::to_owned).collect(),
    ))
}

fn items(text: &str) -> Result<Vec<&str>, String> {
    let items: Vec<_> = text.split(',').map(str::trim).collect();
    if items.contains(&"") {
        return Err("the list has an empty item: write a,b,c with no spare comma".to_owned());
    }
    Ok(items)
}

fn distinct<T: Clone + Eq + Hash>(mut values: Vec<T>) -> List<T> {
    let mut seen = HashSet::new();
    values.retain(|value| seen.insert(value.clone()));
    List(values)
}

/// Reads one number, such as [`count`] or [`size`].
pub(crate) type Parser = fn(&str) -> Result<u64, String>;

/// A LIST of whatever `parse` reads. A range with no step goes by the unit of its start:
/// `1M..4M` has four values.
pub(crate) fn numbers(text: &str, parse: Parser) -> Result<List<u64>, String> {
    let mut values = Vec::new();
    for item in items(text)? {
        match item.split_once("..") {
            Some((first, rest)) => {
                values.extend(range(first, rest, parse)?.take(MAX_LIST_LENGTH + 1));
            }
            None => values.push(parse(item)?),
        }
        if values.len() > MAX_LIST_LENGTH {
            let most = pagelab_report::number::count(MAX_LIST_LENGTH as u64);
            return Err(format!(
                "a list holds at most {most} values: give a step, as in A..B:100 or A..B:x2"
            ));
        }
    }
    Ok(distinct(values))
}

/// The values from `first` on, where `rest` is `B`, `B:STEP` or `B:xFACTOR`.
fn range(first: &str, rest: &str, parse: Parser) -> Result<impl Iterator<Item = u64>, String> {
    let unit = first.trim_start_matches(|character: char| !character.is_alphabetic());
    let one_unit = format!("1{unit}");
    let (last, step) = rest.split_once(':').unwrap_or((rest, &one_unit));
    let (start, end) = (parse(first)?, parse(last)?);
    if start > end {
        return Err(format!("the range runs backwards: write {last}..{first}"));
    }
    let (factor, addend) = match step.strip_prefix(['x', 'X']) {
        Some(factor) => (count(factor)?, 0),
        None => (1, parse(step)?),
    };
    let next = move |value: &u64| value.checked_mul(factor)?.checked_add(addend);
    if next(&start).is_some_and(|second| second <= start) {
        return Err(format!(
            "the step {step} never leaves {first}: add 1 or more, or multiply a start above 0 by \
             2 or more"
        ));
    }
    Ok(std::iter::successors(Some(start), next).take_while(move |&value| value <= end))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn sizes_are_powers_of_1024() {
        for text in ["4096", "4K", "4k", "4KB", "4 KiB", "4_096B"] {
            assert_eq!(size(text), Ok(4096), "{text}");
        }
        assert_eq!(size("1.5M"), Ok(1_572_864));
        for text in ["", "K", "-1", "0.3K", "4Q", "1.2.3", "16777216T"] {
            assert!(size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn times_are_nanoseconds() {
        assert_eq!(
            ["7", "20us", "1.5ms"].map(nanoseconds),
            [Ok(7), Ok(20_000), Ok(1_500_000)]
        );
    }

    #[test]
    fn ranges_include_both_ends() {
        assert_eq!(counts("3,1..4").unwrap().0, [3, 1, 2, 4]);
        assert_eq!(counts("4..13:4").unwrap().0, [4, 8, 12]);
        assert_eq!(counts("4..32:x2").unwrap().0, [4, 8, 16, 32]);
        assert_eq!(
            numbers("1M..3M", size).unwrap().0,
            [1 << 20, 2 << 20, 3 << 20]
        );
        assert_eq!(numbers("4K..16K:x2", size).unwrap().0, [4096, 8192, 16_384]);
        assert_eq!(counts("1..18446744073709551615:x2").unwrap().0.len(), 64);
    }

    #[test]
    fn endless_and_empty_lists_are_refused() {
        for text in [
            "",
            "1,,2",
            "5..1",
            "1..5:0",
            "0..8:x2",
            "1..8:x1",
            "1..",
            "1..99999999999",
        ] {
            assert!(counts(text).is_err(), "{text}");
        }
    }

    #[test]
    fn specs_keep_their_options() {
        assert_eq!(
            words("lru, aging:bits=16").unwrap().0,
            ["lru", "aging:bits=16"]
        );
    }

    proptest! {
        #[test]
        fn a_list_is_refused_or_has_values(text in "([0-9]{1,3}|[.,:xKµ_ ]|\\.\\.){0,7}") {
            prop_assert!(numbers(&text, size).map_or(true, |list| !list.0.is_empty()));
        }
    }
}
