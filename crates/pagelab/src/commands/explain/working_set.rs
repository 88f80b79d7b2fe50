//! The working set after each reference, as the `ws` policy keeps it.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use clap::Args;
use pagelab_policy::{Frame, PageKey, Use};
use pagelab_report::number::{counted, fraction, significant};
use pagelab_report::table::Table;
use serde_json::json;

use super::bits::policy;
use super::input::{MOST_ITEMS, items};
use super::{Answer, Text};

const LONGEST_NAME: usize = 32;

const EXAMPLES: &str = "\
Example:
  pagelab explain working-set --window 10 2 6 1 5 7 7 7 7 5 1";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Flags {
    /// How many references the set looks back over, the current one included
    #[arg(long, visible_alias = "tau", value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    window: u64,
    /// The reference string: numbers or names
    #[arg(value_name = "PAGE", required = true)]
    references: Vec<String>,
}

/// A page as written, without a write's `*` or leading zeros. Numbers sort by value, before names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Name<'a> {
    Number(u64),
    Word(&'a str),
}

impl<'a> Name<'a> {
    fn parse(item: &'a str) -> Result<Self> {
        let name = item.trim_end_matches('*');
        let is_word = name
            .chars()
            .all(|character| character.is_alphanumeric() || character == '_');
        ensure!(
            is_word && (1..=LONGEST_NAME).contains(&name.chars().count()),
            "{item:?} is no page: write a number, or a name of up to {LONGEST_NAME} letters and digits"
        );
        Ok(name.parse().map_or(Self::Word(name), Self::Number))
    }

    fn text(self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Word(word) => word.to_owned(),
        }
    }
}

impl Flags {
    pub(super) fn work(&self) -> Result<Answer> {
        let written = items(&self.references, "references")?
            .into_iter()
            .filter(|&item| item != "|");
        let references = written.map(Name::parse).collect::<Result<Vec<_>>>()?;
        // Each page has a frame of its own, numbered in the order of the names.
        let pages = Vec::from_iter(BTreeSet::from_iter(references.iter().copied()));
        let name_of = |frame: Frame| pages[frame.index()].text();
        let mut keeper = policy(
            &format!("ws:tau={}", self.window.min(MOST_ITEMS as u64)),
            pages.len(),
        )?;

        let mut listing =
            Table::new(["time", "page", "size", "working set", "change"]).left([3, 4]);
        let (mut resident, mut steps) = (BTreeSet::new(), Vec::new());
        let (mut faults, mut total_size) = (0, 0);
        for (time, page) in (1..).zip(&references) {
            let frame = Frame(pages.partition_point(|other| other < page) as u32);
            let fault = resident.insert(frame);
            if !fault {
                keeper.used(frame, Use::at(time));
            }
            let left = keeper.release(time, fault).map(|departure| departure.frame);
            resident.retain(|&frame| Some(frame) != left);
            if fault {
                keeper.loaded(frame, PageKey(frame.0.into()), Use::at(time));
            }

            let set: Vec<String> = resident.iter().copied().map(name_of).collect();
            let changes = [
                fault.then(|| format!("{} enters", page.text())),
                left.map(|left| format!("{} leaves", name_of(left))),
            ];
            let changes = changes.into_iter().flatten().collect::<Vec<_>>().join(", ");
            listing.row([
                time.to_string(),
                page.text(),
                set.len().to_string(),
                format!("{{{}}}", set.join(",")),
                changes,
            ]);
            (faults, total_size) = (faults + u64::from(fault), total_size + set.len() as u64);
            steps.push(json!({"time": time, "page": page.text(), "set": set, "fault": fault, "left": left.map(name_of)}));
        }

        let set: Vec<String> = resident.into_iter().map(name_of).collect();
        let mean = fraction(total_size, references.len() as u64);
        let mut text = Text::default();
        text.line(format!(
            "The working set is the pages of the last {}, the current one included.",
            counted(self.window, "reference")
        ));
        text.paragraph(listing);
        text.paragraph(format!("At the end it is {{{}}}.", set.join(",")));
        text.line(format!(
            "Keeping just this set costs {}, in {} frames on average.",
            counted(faults, "fault"),
            significant(mean, 3)
        ));
        Ok(Answer {
            text,
            fields: json!({"window": self.window, "steps": steps, "set": set, "faults": faults, "mean_size": mean}),
        })
    }
}
