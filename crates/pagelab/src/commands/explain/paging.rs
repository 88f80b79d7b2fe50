//! Page and offset, and through a table to frame and physical address.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use pagelab_report::number::{count, counted};
use serde_json::{Value, json};

use super::input::{Number, items, positive_size};
use super::{Answer, Text};

const EXAMPLES: &str = "\
Examples:
  pagelab explain paging --page-size 4 --table 5,6,1,2 0 3 4 13
  pagelab explain paging --page-size 4K --address-bits 16 --table 0:2,5:-,9:0xc 0x9abc 0x5000";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Flags {
    /// The bytes in a page; any whole number
    #[arg(long, value_name = "SIZE", default_value = "4K", value_parser = positive_size)]
    page_size: u64,
    /// Each page's frame, from page 0, or as PAGE:FRAME; - is a page that is not in memory
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    table: Option<String>,
    /// The width of an address, which sets the number of pages
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=64))]
    address_bits: Option<u32>,
    /// Logical addresses: decimal, or with 0x, 0o or 0b
    #[arg(value_name = "ADDRESS", required = true)]
    addresses: Vec<String>,
}

/// The frame of each page that has an entry; `None` where the entry is invalid.
type PageTable = BTreeMap<u64, Option<u64>>;

fn parse_table(list: &String) -> Result<PageTable> {
    let mut table = PageTable::new();
    let mut next_page = 0;
    for entry in items(std::slice::from_ref(list), "entries in --table")? {
        let (page, frame) = match entry.split_once(':') {
            Some((page, frame)) => (Number::parse(page)?.value, frame),
            None => (next_page, entry),
        };
        let frame = if frame == "-" {
            None
        } else {
            Some(Number::parse(frame)?.value)
        };
        ensure!(
            table.insert(page, frame).is_none(),
            "--table has page {page} twice: give it one frame"
        );
        next_page = page.saturating_add(1);
    }
    Ok(table)
}

impl Flags {
    pub(super) fn work(&self) -> Result<Answer> {
        let table = self.table.as_ref().map(parse_table).transpose()?;
        let mut text = Text::default();
        let mut fields = self.describe_addresses(&mut text)?;
        let addresses = Number::parse_all(&self.addresses)?.into_iter();
        let translations =
            addresses.map(|address| self.translate(address, table.as_ref(), &mut text));
        fields["addresses"] = translations.collect::<Result<_>>()?;
        Ok(Answer { text, fields })
    }

    fn offset_bits(&self) -> Option<u32> {
        self.page_size
            .is_power_of_two()
            .then(|| self.page_size.ilog2())
    }

    fn describe_addresses(&self, text: &mut Text) -> Result<Value> {
        let size = counted(self.page_size, "byte");
        match self.offset_bits() {
            Some(bits) => text.line(format!(
                "A page holds {size} = 2^{bits}, so the offset is an address's low {}.",
                counted(bits.into(), "bit")
            )),
            None => text.line(format!("A page holds {size}.")),
        }
        let mut pages = None;
        if let Some(bits) = self.address_bits {
            let space = 1_u128 << bits;
            ensure!(
                u128::from(self.page_size) <= space,
                "a page of {size} is more than {bits} bits can address: raise --address-bits"
            );
            let entries = u64::try_from(space.div_ceil(self.page_size.into())).ok();
            let entries = entries.context("there would be 2^64 pages: raise --page-size")?;
            text.line(format!(
                "Addresses of {bits} bits reach {}, and a flat table has an entry for each.",
                counted(entries, "page")
            ));
            pages = Some(entries);
        }
        Ok(json!({"page_size": self.page_size, "offset_bits": self.offset_bits(), "pages": pages}))
    }

    fn translate(
        &self,
        address: Number,
        table: Option<&PageTable>,
        text: &mut Text,
    ) -> Result<Value> {
        if let Some(bits) = self.address_bits {
            ensure!(
                u128::from(address.value) >> bits == 0,
                "the address {address} needs more than {bits} bits: raise --address-bits"
            );
        }
        let (page, offset) = (
            address.value / self.page_size,
            address.value % self.page_size,
        );
        let [size_shown, page_shown, offset_shown] =
            [self.page_size, page, offset].map(|value| address.show(value));
        text.paragraph(format!("Address {address}"));
        if let Some(bits @ 1..) = self.offset_bits() {
            let page_bits = self.address_bits.map_or(1, |all| all - bits) as usize;
            text.line(format!(
                "  bits      {page:0page_bits$b} | {offset:0width$b}",
                width = bits as usize
            ));
        }
        text.line(format!(
            "  page      {address} div {size_shown} = {page_shown}"
        ));
        text.line(format!(
            "  offset    {address} mod {size_shown} = {offset_shown}"
        ));
        let mut fields = json!({"address": address.value, "page": page, "offset": offset});
        let Some(table) = table else {
            return Ok(fields);
        };

        let Some(&frame) = table.get(&page) else {
            bail!(
                "the address {address} is in page {page}, which is outside the table ({} given, the last for page {}): add its frame to --table",
                count(table.len() as u64),
                table.keys().last().unwrap_or(&0)
            );
        };
        let physical =
            frame.map(|frame| u128::from(frame) * u128::from(self.page_size) + u128::from(offset));
        let physical = physical.map(u64::try_from).transpose().ok();
        let physical = physical.with_context(|| {
            format!("the frame of page {page} lies past 2^64: give a lower one")
        })?;
        match frame.zip(physical) {
            Some((frame, physical)) => {
                let (frame, physical) = (address.show(frame), address.show(physical));
                text.line(format!("  frame     table[{page_shown}] = {frame}"));
                text.line(format!(
                    "  physical  {frame} × {size_shown} + {offset_shown} = {physical}"
                ));
            }
            None => text.line(format!(
                "  frame     table[{page_shown}] is invalid: a page fault"
            )),
        }
        (fields["frame"], fields["physical"]) = (json!(frame), json!(physical));
        fields["fault"] = json!(frame.is_none());
        Ok(fields)
    }
}
