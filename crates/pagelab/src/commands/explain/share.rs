//! Equal and proportional allocation of frames.

use anyhow::{Context, Result, anyhow, ensure};
use clap::{ArgGroup, Args};
use pagelab_policy::allocation::shares;
use pagelab_report::number::{count, counted};
use pagelab_report::table::Table;
use serde_json::json;

use super::input::{MOST_ITEMS, items, positive_size};
use super::{Answer, Text};
use crate::values;

const EXAMPLES: &str = "\
Examples:
  pagelab explain share --frames 128 --kernel 35 --pool 3 --processes 5
  pagelab explain share --frames 62 10 127";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("claims").required(true))]
pub(super) struct Flags {
    /// All the frames there are
    #[arg(long, value_name = "N", value_parser = values::count)]
    frames: u64,
    /// Frames that the kernel keeps
    #[arg(long, value_name = "N", default_value = "0", value_parser = values::count)]
    kernel: u64,
    /// Frames that stay in the free pool
    #[arg(long, value_name = "N", default_value = "0", value_parser = values::count)]
    pool: u64,
    /// The fewest frames that a process can run in; 4 on pagelab's machine
    #[arg(long, value_name = "N", default_value = "1", value_parser = values::count)]
    least: u64,
    /// The number of processes, for equal shares alone
    #[arg(long, value_name = "N", group = "claims", value_parser = clap::value_parser!(u64).range(1..=MOST_ITEMS as u64))]
    processes: Option<u64>,
    /// Each process's size or priority, for proportional shares too
    #[arg(value_name = "SIZE", group = "claims")]
    sizes: Vec<String>,
}

impl Flags {
    pub(super) fn work(&self) -> Result<Answer> {
        let sizes = match self.processes {
            Some(processes) => vec![1; processes as usize],
            None => {
                let sizes = items(&self.sizes, "sizes")?.into_iter().map(positive_size);
                sizes
                    .collect::<Result<_, _>>()
                    .map_err(|problem| anyhow!(problem))?
            }
        };
        let processes = sizes.len() as u64;
        let available = self
            .frames
            .checked_sub(self.kernel)
            .and_then(|rest| rest.checked_sub(self.pool));
        let available = available
            .context("the kernel and the pool take more frames than there are: raise --frames")?;
        let (each, left_over) = (available / processes, available % processes);
        ensure!(
            each >= self.least,
            "{processes} processes cannot each have {} out of {available}: raise --frames, or suspend some",
            counted(self.least, "frame")
        );

        let mut text = Text::default();
        let [all, kernel, pool, shared] =
            [self.frames, self.kernel, self.pool, available].map(count);
        if available < self.frames {
            text.line(format!(
                "{all} − {kernel} for the kernel − {pool} for the pool leaves {} to share.",
                counted(available, "frame")
            ));
        }
        let equal = shares(available, &vec![1; sizes.len()], self.least);
        text.paragraph(format!(
            "Equal allocation: {shared} div {processes} = {} each.",
            counted(each, "frame")
        ));
        if left_over > 0 {
            text.line(format!(
                "With the remainder of {left_over}, the first {left_over} get {}.",
                count(each + 1)
            ));
        }
        let mut fields =
            json!({"available": available, "each": each, "left_over": left_over, "equal": equal});
        if self.processes.is_none() {
            fields["proportional"] = json!(self.proportional(available, &sizes, &mut text)?);
        }
        Ok(Answer { text, fields })
    }

    fn proportional(&self, available: u64, sizes: &[u64], text: &mut Text) -> Result<Vec<u64>> {
        let sum = sizes
            .iter()
            .try_fold(0_u64, |sum, &size| sum.checked_add(size));
        let sum = sum.context("the sizes come to more than 2^64: give them in a larger unit")?;
        let granted = shares(available, sizes, self.least);
        let mut listing = Table::new(["process", "size", "exact share", "rounded down", "frames"]);
        let mut any_raised = false;
        for (process, (&size, &frames)) in (1..).zip(sizes.iter().zip(&granted)) {
            let whole = (u128::from(size) * u128::from(available) / u128::from(sum)) as u64;
            any_raised |= whole < self.least;
            let exact = size as f64 / sum as f64 * available as f64;
            listing.row([
                count(process),
                count(size),
                format!("{exact:.2}"),
                count(whole),
                count(frames),
            ]);
        }
        text.paragraph(format!(
            "Proportional allocation: size / {} × {}.",
            count(sum),
            count(available)
        ));
        text.paragraph(listing);
        text.paragraph(
            "Frames left by rounding down go to the largest fractions, so that none is lost.",
        );
        if any_raised {
            text.line(format!(
                "A share below {} is first raised to that, and the others divide the rest.",
                counted(self.least, "frame")
            ));
        }
        Ok(granted)
    }
}
