//! Whole frames, and what is left over in the last.

use anyhow::{Context, Result, ensure};
use clap::Args;
use pagelab_report::number::{count, counted, fraction, percent};
use serde_json::json;

use super::input::{MOST_ITEMS, positive_size};
use super::{Answer, Text};

const EXAMPLES: &str = "\
Examples:
  pagelab explain fit --page-size 2K 72766
  pagelab explain fit --page-size 2M 300K 9M 64K";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Flags {
    /// The bytes in a page; any whole number
    #[arg(long, value_name = "SIZE", default_value = "4K", value_parser = positive_size)]
    page_size: u64,
    /// The size of each process or segment
    #[arg(value_name = "SIZE", required = true, value_parser = positive_size)]
    sizes: Vec<u64>,
}

impl Flags {
    pub(super) fn work(&self) -> Result<Answer> {
        ensure!(
            self.sizes.len() <= MOST_ITEMS,
            "there are {} sizes: give at most {MOST_ITEMS}",
            self.sizes.len()
        );
        let page = self.page_size;
        let taken = self.sizes.iter().try_fold(0_u64, |sum, size| {
            sum.checked_add(size.checked_next_multiple_of(page)?)
        });
        let taken = taken.context("the frames come to more than 2^64 bytes: give smaller sizes")?;

        let mut text = Text::default();
        let mut parts = Vec::new();
        for &size in &self.sizes {
            let (full, rest, frames) = (size / page, size % page, size.div_ceil(page));
            let wasted = frames * page - size;
            text.paragraph(format!(
                "{} in pages of {}",
                counted(size, "byte"),
                count(page)
            ));
            text.line(format!(
                "  pages   {} = {} × {} + {}",
                count(size),
                count(full),
                count(page),
                count(rest)
            ));
            if rest == 0 {
                text.line(format!("  frames  {}, with nothing wasted", count(frames)));
            } else {
                text.line(format!(
                    "  frames  {} full + 1 for the rest = {}",
                    count(full),
                    count(frames)
                ));
                text.line(format!(
                    "  wasted  {} − {} = {}",
                    count(page),
                    count(rest),
                    counted(wasted, "byte")
                ));
            }
            parts.push(json!({"bytes": size, "frames": frames, "wasted_bytes": wasted}));
        }
        let (frames, wasted) = (taken / page, taken - self.sizes.iter().sum::<u64>());
        text.paragraph(format!(
            "Internal fragmentation is {}, or {} of {}.",
            counted(wasted, "byte"),
            percent(fraction(wasted, taken)),
            counted(frames, "frame")
        ));
        Ok(Answer {
            text,
            fields: json!({"page_size": page, "sizes": parts, "frames": frames, "wasted_bytes": wasted}),
        })
    }
}
