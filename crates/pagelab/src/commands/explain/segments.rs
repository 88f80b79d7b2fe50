//! Segmentation: a table of bases and limits, or the segments of a real executable.

use anyhow::{Context, Result, ensure};
use clap::{ArgGroup, Args};
use pagelab_kernel::{ElfSegment, Program};
use pagelab_report::number::count;
use pagelab_report::safe;
use pagelab_report::table::Table;
use serde_json::{Value, json};

use super::input::{Number, items};
use super::{Answer, Text};

const EXAMPLES: &str = "\
Examples:
  pagelab explain segments --table 1400:1000,6300:400,4300:400 2:53 0:1222
  pagelab explain segments --program guest:touch 0x407008";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("source").required(true))]
pub(super) struct Flags {
    /// Each segment's BASE:LIMIT, from segment 0; the limit is its length
    #[arg(long, value_name = "LIST", group = "source", requires = "addresses")]
    table: Option<String>,
    /// An ELF file, or a built-in such as guest:matrix
    #[arg(long, value_name = "PROGRAM", group = "source")]
    pub(super) program: Option<String>,
    /// With --table, SEGMENT:OFFSET; with --program, an address in it
    #[arg(value_name = "ADDRESS")]
    addresses: Vec<String>,
}

impl Flags {
    pub(super) fn work(&self) -> Result<Answer> {
        match &self.program {
            Some(program) => in_program(program, &self.addresses),
            None => through_table(self.table.as_slice(), &self.addresses),
        }
    }
}

fn pairs(arguments: &[String], shape: &str) -> Result<Vec<(Number, Number)>> {
    let pair = |item: &str| {
        let halves = item.split_once(':');
        let (first, second) = halves.with_context(|| {
            format!("{item:?} is no {shape}: write two numbers with a colon between")
        })?;
        Ok((Number::parse(first)?, Number::parse(second)?))
    };
    items(arguments, &format!("{shape} pairs"))?
        .into_iter()
        .map(pair)
        .collect()
}

fn through_table(table: &[String], addresses: &[String]) -> Result<Answer> {
    let segments = pairs(table, "BASE:LIMIT")?;
    let mut listing = Table::new(["segment", "base", "limit"]);
    for (number, (base, limit)) in segments.iter().enumerate() {
        ensure!(
            base.value
                .checked_add(limit.value.saturating_sub(1))
                .is_some(),
            "segment {number} ends past 2^64: lower its base or limit"
        );
        listing.row([number.to_string(), base.to_string(), limit.to_string()]);
    }
    let mut text = Text::default();
    text.paragraph(listing);

    let mut translations = Vec::new();
    for (segment, offset) in pairs(addresses, "SEGMENT:OFFSET")? {
        let entry = usize::try_from(segment.value)
            .ok()
            .and_then(|index| segments.get(index));
        let &(base, limit) = entry.with_context(|| {
            format!("segment {segment} is outside the table, which ends at segment {}: add it to --table", segments.len() - 1)
        })?;
        let physical = (offset.value < limit.value).then(|| base.value + offset.value);
        text.paragraph(format!("Segment {segment}, offset {offset}"));
        text.line(match physical {
            Some(physical) => format!("  check     {offset} is below the limit {limit}\n  physical  {base} + {offset} = {}", base.show(physical)),
            None => format!("  check     {offset} is not below the limit {limit}: a trap (addressing error)"),
        });
        translations.push(json!({"segment": segment.value, "offset": offset.value, "physical": physical, "trap": physical.is_none()}));
    }
    let segments: Value = segments
        .iter()
        .map(|(base, limit)| json!({"base": base.value, "limit": limit.value}))
        .collect();
    Ok(Answer {
        text,
        fields: json!({"segments": segments, "addresses": translations}),
    })
}

fn rights(segment: &ElfSegment) -> String {
    let letters = [
        (segment.readable, 'r'),
        (segment.writable, 'w'),
        (segment.executable, 'x'),
    ];
    letters
        .iter()
        .map(|&(allowed, letter)| if allowed { letter } else { '-' })
        .collect()
}

fn in_program(program: &str, addresses: &[String]) -> Result<Answer> {
    let layout = Program::new(program).layout()?;
    let mut listing = Table::new([
        "segment",
        "name",
        "rights",
        "base",
        "limit",
        "from the file",
        "zeros",
    ])
    .left([1, 2]);
    let mut segments = Vec::new();
    for (number, segment) in layout.segments.iter().enumerate() {
        let (name, rights, base) = (segment.name(), rights(segment), segment.address);
        let [limit, from_file, zeros] = [
            segment.memory_size,
            segment.file_size,
            segment.memory_size - segment.file_size,
        ]
        .map(count);
        listing.row([
            &number.to_string(),
            name,
            &rights,
            &format!("{base:#x}"),
            &limit,
            &from_file,
            &zeros,
        ]);
        segments.push(json!({
            "name": name, "rights": rights, "base": base, "limit": segment.memory_size,
            "file_offset": segment.file_offset, "file_bytes": segment.file_size,
        }));
    }
    let mut text = Text::default();
    text.line(format!(
        "{} starts at {:#x}.",
        safe::terminal(program),
        layout.entry
    ));
    if layout.position_independent {
        text.line("It is position-independent: these addresses count from wherever it is loaded.");
    }
    text.paragraph(listing);

    let addresses = if addresses.is_empty() {
        Vec::new()
    } else {
        Number::parse_all(addresses)?
    };
    let places: Value = addresses
        .into_iter()
        .map(|address| locate(address, &layout.segments, &mut text))
        .collect();
    let fields = json!({
        "entry": layout.entry, "position_independent": layout.position_independent,
        "segments": segments, "addresses": places,
    });
    Ok(Answer { text, fields })
}

fn locate(address: Number, segments: &[ElfSegment], text: &mut Text) -> Value {
    text.paragraph(format!("Address {address}"));
    let holds = |segment: &ElfSegment| {
        (segment.address..segment.address + segment.memory_size).contains(&address.value)
    };
    // Where segments overlap, the later is mapped over the earlier.
    let Some(number) = segments.iter().rposition(holds) else {
        text.line(
            "  segment   none: a trap, unless its page is shared with one or is mapped later",
        );
        return json!({"address": address.value, "segment": null, "offset": null, "file_offset": null});
    };
    let segment = &segments[number];
    let offset = address.value - segment.address;
    let file_offset = (offset < segment.file_size).then(|| segment.file_offset + offset);
    text.line(format!(
        "  segment   {number} ({}, {})",
        segment.name(),
        rights(segment)
    ));
    text.line(format!(
        "  offset    {address} − {} = {}",
        address.show(segment.address),
        address.show(offset)
    ));
    text.line(match file_offset {
        Some(place) => format!("  contents  byte {} of the file", address.show(place)),
        None => "  contents  zero at the start; not in the file".to_owned(),
    });
    json!({"address": address.value, "segment": number, "offset": offset, "file_offset": file_offset})
}
