//! Where a replay's trace comes from, and how it is to be read.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result};
use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use pagelab_trace::{Format, Radix, ReadOptions, ThirdColumn};

use crate::values;

/// Smaller files are done before a progress bar could be read.
const BYTES_WORTH_A_BAR: u64 = 1 << 20;
const MAX_REMEMBERED_BYTES: usize = 1 << 16;

#[derive(Args)]
#[command(next_help_heading = "Reading the trace (told from its content unless given)")]
pub(super) struct ReadingFlags {
    /// pages, address-rw, load-store, lackey, pin, dinero, arc, csv, oracle-general or recording
    #[arg(long)]
    format: Option<Format>,
    /// Bytes in a page, any whole number; it turns listed numbers into addresses [default: 4K]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    page_size: Option<u64>,
    /// The base of numbers without 0x: 10 or 16
    #[arg(long)]
    radix: Option<Radix>,
    /// The CSV column of pages or addresses: its name, or its number from 1
    #[arg(long)]
    column: Option<String>,
    /// The CSV column that tells writes from reads
    #[arg(long, value_name = "COLUMN")]
    write_column: Option<String>,
    /// What the third column of a load/store trace is: process or gap
    #[arg(long, value_name = "MEANING")]
    third_column: Option<ThirdColumn>,
}

impl ReadingFlags {
    pub(super) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.format;
        options.page_size = self.page_size;
        options.radix = self.radix;
        options.column.clone_from(&self.column);
        options.write_column.clone_from(&self.write_column);
        options.third_column = self.third_column;
        options
    }
}

/// A trace's bytes, which can be read again if they were few, even from a pipe.
pub(super) struct Input {
    source: Box<dyn Read>,
    remembered: Option<Vec<u8>>,
}

impl Input {
    /// The file at `path`, or else standard input.
    pub(super) fn open(path: Option<&Path>, quiet: bool) -> Result<Self> {
        let source: Box<dyn Read> = match path {
            None => Box::new(io::stdin().lock()),
            Some(path) => {
                let file = File::open(path).with_context(|| {
                    format!(
                        "cannot open {} (name a trace file, or give a reference string with --refs)",
                        path.display()
                    )
                })?;
                Box::new(progress(&file, quiet).wrap_read(file))
            }
        };
        Ok(Self {
            source,
            remembered: Some(Vec::new()),
        })
    }

    /// All that has been read, unless that was too much to remember.
    pub(super) fn again(&self) -> Option<&[u8]> {
        self.remembered.as_deref()
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(buffer)?;
        self.remembered
            .take_if(|bytes| bytes.len() + length > MAX_REMEMBERED_BYTES);
        if let Some(bytes) = &mut self.remembered {
            bytes.extend(&buffer[..length]);
        }
        Ok(length)
    }
}

fn progress(file: &File, quiet: bool) -> ProgressBar {
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    if quiet || length < BYTES_WORTH_A_BAR {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("replaying {wide_bar} {percent}%, {eta} left");
    let bar = ProgressBar::new(length).with_finish(ProgressFinish::AndClear);
    bar.with_style(style.unwrap_or(ProgressStyle::default_bar()))
}
