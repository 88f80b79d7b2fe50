//! Aging counters, tick by tick.

use anyhow::{Result, ensure};
use clap::Args;
use pagelab_policy::{Context, Frame, Frames, Host, PageKey, Spec, Use};
use pagelab_report::table::Table;
use serde_json::{Value, json};

use super::input::MOST_ITEMS;
use super::{Answer, Text};

const MOST_PAGES: usize = 64;

const EXAMPLES: &str = "\
Examples:
  pagelab explain aging 1 0 1 1 0 0 1 1 0
  pagelab explain aging --bits 4 11110 01101 10001";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Flags {
    /// The width of a counter
    #[arg(long, value_name = "N", default_value = "8", value_parser = clap::value_parser!(u8).range(1..=64))]
    bits: u8,
    /// For each page, its R bit at each tick, earliest first. Lone bits are all one page's
    #[arg(value_name = "BITS", required = true)]
    pages: Vec<String>,
}

fn parse_history(text: &str) -> Result<Vec<bool>> {
    let bits = text.replace([' ', ',', ';'], "");
    ensure!(
        !bits.is_empty() && bits.chars().all(|bit| matches!(bit, '0' | '1')),
        "{text:?} is no run of R bits: write 0s and 1s, such as 10110"
    );
    ensure!(
        bits.len() <= MOST_ITEMS,
        "there are {} ticks: give at most {MOST_ITEMS}",
        bits.len()
    );
    Ok(bits.chars().map(|bit| bit == '1').collect())
}

impl Flags {
    fn histories(&self) -> Result<Vec<Vec<bool>>> {
        let histories = self
            .pages
            .iter()
            .map(|page| parse_history(page))
            .collect::<Result<Vec<_>>>()?;
        if histories.iter().all(|history| history.len() == 1) {
            return Ok(vec![parse_history(&self.pages.concat())?]);
        }
        ensure!(
            histories.len() <= MOST_PAGES,
            "there are {} pages: give at most {MOST_PAGES}",
            histories.len()
        );
        for (page, history) in histories.iter().enumerate() {
            let (ticks, first) = (history.len(), histories[0].len());
            ensure!(
                ticks == first,
                "page 0 has {first} R bits but page {page} has {ticks}: give every page one for each tick"
            );
        }
        Ok(histories)
    }

    pub(super) fn work(&self) -> Result<Answer> {
        let histories = self.histories()?;
        let frames = || (0..histories.len() as u32).map(Frame);
        let spec: Spec = format!("aging:bits={}", self.bits).parse()?;
        let mut aging = spec.build(&Context::new(histories.len(), 0, Host::Replay))?;
        for frame in frames() {
            aging.loaded(frame, PageKey(frame.0.into()), Use::at(1));
        }

        let headings = frames().flat_map(|frame| ["R".to_owned(), format!("page {}", frame.0)]);
        let mut listing = Table::new(std::iter::once("tick".to_owned()).chain(headings));
        let mut counters = vec![Vec::new(); histories.len()];
        for tick in 0..histories[0].len() {
            aging.tick(&mut Bits(
                histories.iter().map(|history| history[tick]).collect(),
            ));
            let mut row = vec![(tick + 1).to_string()];
            for frame in frames() {
                let counter = aging.note(frame).unwrap_or_default();
                row.extend([
                    u8::from(histories[frame.index()][tick]).to_string(),
                    counter.clone(),
                ]);
                counters[frame.index()].push(counter);
            }
            listing.row(row);
        }
        let victim = aging
            .victim(None, &mut Bits(vec![false; histories.len()]))
            .map(Frame::index);

        let mut text = Text::default();
        text.line("Each tick shifts a counter right, puts R in its top bit, and clears R.");
        text.paragraph(listing);
        if let Some(victim) = victim.filter(|_| histories.len() > 1) {
            let equals = counters
                .iter()
                .filter(|page| page.last() == counters[victim].last())
                .count();
            let why = if equals > 1 {
                "is the first of those with"
            } else {
                "has"
            };
            text.paragraph(format!(
                "A fault now would evict page {victim}, which {why} the lowest counter."
            ));
        }
        let pages: Value = counters
            .iter()
            .map(|counters| json!({"counters": counters}))
            .collect();
        Ok(Answer {
            text,
            fields: json!({"bits": self.bits, "pages": pages, "victim": victim}),
        })
    }
}

/// Frames that are nothing but their R bits.
struct Bits(Vec<bool>);

impl Frames for Bits {
    fn now(&self, _frame: Frame) -> u64 {
        0
    }

    fn referenced(&self, frame: Frame) -> bool {
        self.0[frame.index()]
    }

    fn take_referenced(&mut self, frame: Frame) -> bool {
        std::mem::take(&mut self.0[frame.index()])
    }

    fn dirty(&self, _frame: Frame) -> bool {
        false
    }

    fn pinned(&self, _frame: Frame) -> bool {
        false
    }

    fn start_write(&mut self, _frame: Frame) {}
}
