//! The kernel's buddy allocator, drawn after each request.

use anyhow::{Result, ensure};
use clap::Args;
use pagelab_kernel::{Block, Buddy};
use serde_json::{Value, json};

use super::input::{exact_size, positive_size};
use super::requests::{self, Owners, Request, draw};
use super::{Answer, Text};

const EXAMPLES: &str = "\
Examples:
  pagelab explain buddy 11K
  pagelab explain buddy --memory 64K --min-block 4K A=11K B=5K C=1K free:B free:C";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Flags {
    /// The size of the pool; a power of two
    #[arg(long, value_name = "SIZE", default_value = "1M", value_parser = positive_size)]
    memory: u64,
    /// The smallest block; a power of two
    #[arg(long, value_name = "SIZE", default_value = "1", value_parser = positive_size)]
    min_block: u64,
    /// NAME=SIZE, or a SIZE alone (named A, B, ... in order), or free:NAME
    #[arg(value_name = "REQUEST", required = true)]
    requests: Vec<String>,
}

struct Working {
    buddy: Buddy,
    owners: Owners,
    text: Text,
}

impl Flags {
    pub(super) fn work(&self) -> Result<Answer> {
        let memory = exact_size(self.memory);
        ensure!(
            self.memory.is_power_of_two(),
            "--memory {memory} cannot be halved evenly: give a power of two, such as 1M"
        );
        ensure!(
            self.min_block <= self.memory,
            "--min-block is more than the pool of {memory}: lower it, or raise --memory"
        );
        let mut working = Working {
            buddy: Buddy::new(self.memory, self.min_block)?,
            owners: Owners::default(),
            text: Text::default(),
        };
        working
            .text
            .line(format!("The pool is one free block of {memory}."));
        let mut steps = Vec::new();
        for request in requests::parse(&self.requests)? {
            let mut step = match request {
                Request::Allocate { name, bytes } => {
                    ensure!(
                        bytes <= self.memory,
                        "{name} asks for {}, more than the whole pool of {memory}: raise --memory",
                        exact_size(bytes)
                    );
                    working.allocate(&name, bytes)?
                }
                Request::Free { name } => working.free(&name)?,
            };
            step["blocks"] = working.draw_pool();
            steps.push(step);
        }

        let (in_use, requested) = (working.buddy.bytes_in_use(), working.owners.bytes());
        let (wasted, free, largest) = (
            in_use - requested,
            self.memory - in_use,
            working
                .free_blocks()
                .map(|block| block.bytes)
                .max()
                .unwrap_or(0),
        );
        let mut text = working.text;
        text.paragraph(format!(
            "Blocks of {} hold requests of {}: {} is internal fragmentation.",
            exact_size(in_use),
            exact_size(requested),
            exact_size(wasted)
        ));
        text.line(format!(
            "{} is free, and the largest free block is {}.",
            exact_size(free),
            exact_size(largest)
        ));
        let fields = json!({
            "memory": self.memory, "min_block": self.min_block, "steps": steps,
            "wasted_bytes": wasted, "free_bytes": free, "largest_free_block": largest,
        });
        Ok(Answer { text, fields })
    }
}

impl Working {
    fn free_blocks(&self) -> impl Iterator<Item = Block> + use<> {
        self.buddy
            .blocks()
            .into_iter()
            .filter(|block| block.requested.is_none())
    }

    fn allocate(&mut self, name: &str, bytes: u64) -> Result<Value> {
        let mut free_before = self.free_blocks();
        let wanted = self.buddy.block_size_for(bytes).unwrap_or(bytes);
        let offset = self.buddy.allocate(bytes).map(|block| block.offset);
        self.owners.add(name, bytes, offset)?;
        self.text.paragraph(format!(
            "{name} asks for {}, which takes a block of {}.",
            exact_size(bytes),
            exact_size(wanted)
        ));
        if let Some(source) = free_before.find(|block| Some(block.offset) == offset) {
            let halvings: Vec<_> = (wanted.ilog2()..=source.bytes.ilog2())
                .rev()
                .map(|bits| exact_size(1 << bits))
                .collect();
            let place = exact_size(source.offset);
            self.text.line(match halvings.len() {
                1 => format!("  One is free at {place}."),
                _ => format!("  Split the block at {place}: {}.", halvings.join(" → ")),
            });
        } else {
            let free: u64 = self.free_blocks().map(|block| block.bytes).sum();
            let cause = if free >= wanted {
                ", but in pieces (external fragmentation)"
            } else {
                ""
            };
            self.text
                .line(format!("  Refused: {} is free{cause}.", exact_size(free)));
        }
        Ok(
            json!({"action": "allocate", "name": name, "requested": bytes, "block": wanted, "offset": offset}),
        )
    }

    fn free(&mut self, name: &str) -> Result<Value> {
        let owner = self.owners.remove(name)?;
        let bytes = self
            .buddy
            .block_size_for(owner.bytes)
            .unwrap_or(owner.bytes);
        let joined = self.buddy.free(owner.offset)?;
        self.text.paragraph(format!(
            "{name} frees its {} at {}.",
            exact_size(bytes),
            exact_size(owner.offset)
        ));
        for size in (bytes.ilog2()..joined.bytes.ilog2()).map(|bits| 1_u64 << bits) {
            let buddy = (owner.offset / size * size) ^ size;
            self.text.line(format!(
                "  The buddy at {} is free: join them into {}.",
                exact_size(buddy),
                exact_size(2 * size)
            ));
        }
        if joined.bytes == bytes && self.buddy.bytes_in_use() > 0 {
            self.text.line(format!(
                "  The buddy at {} is in use, so nothing joins.",
                exact_size(owner.offset ^ bytes)
            ));
        }
        Ok(
            json!({"action": "free", "name": name, "block": bytes, "offset": owner.offset, "joined_block": joined.bytes}),
        )
    }

    fn draw_pool(&mut self) -> Value {
        let blocks = self.buddy.blocks();
        let owner = |block: &Block| self.owners.name_at(block.offset);
        let cell = |block: &Block| match owner(block) {
            Some(name) => format!("{name}: {}", exact_size(block.bytes)),
            None => format!("{} free", exact_size(block.bytes)),
        };
        self.text.line(draw(blocks.iter().map(cell)));
        blocks
            .iter()
            .map(
                |block| json!({"offset": block.offset, "bytes": block.bytes, "name": owner(block)}),
            )
            .collect()
    }
}
