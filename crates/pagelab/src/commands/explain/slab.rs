//! The kernel's slab caches, one for each object size, over one buddy allocator.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use anyhow::{Context, Result, ensure};
use clap::Args;
use pagelab_kernel::{Buddy, SlabCache};
use pagelab_report::number::{count, counted};
use pagelab_report::table::Table;
use serde_json::{Value, json};

use super::input::{exact_size, positive_size};
use super::requests::{self, Owners, Request, draw};
use super::{Answer, Text};

const EXAMPLES: &str = "\
Examples:
  pagelab explain slab 1500 1500 1500 free:A 700 free:C
  pagelab explain slab --slab-size 8K task=1700 inode=600 free:task";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Flags {
    /// The size of the pool that slabs come from
    #[arg(long, value_name = "SIZE", default_value = "1M", value_parser = positive_size)]
    memory: u64,
    /// The size of a slab; a power of two
    #[arg(long, value_name = "SIZE", default_value = "4K", value_parser = positive_size)]
    slab_size: u64,
    /// NAME=SIZE, or a SIZE alone (named A, B, ... in order), or free:NAME
    #[arg(value_name = "REQUEST", required = true)]
    requests: Vec<String>,
}

struct Working {
    slab_bytes: u64,
    buddy: Buddy,
    /// By object size.
    caches: BTreeMap<u64, SlabCache>,
    owners: Owners,
    text: Text,
}

impl Flags {
    pub(super) fn work(&self) -> Result<Answer> {
        ensure!(
            self.slab_size <= self.memory,
            "a slab is more than the pool of {}: raise --memory",
            exact_size(self.memory)
        );
        let mut working = Working {
            slab_bytes: self.slab_size,
            buddy: Buddy::new(self.memory, self.slab_size)?,
            caches: BTreeMap::new(),
            owners: Owners::default(),
            text: Text::default(),
        };
        working.text.line(format!(
            "Each object size has a cache, which takes slabs of {} from the buddy allocator.",
            exact_size(self.slab_size)
        ));
        let requests = requests::parse(&self.requests)?;
        let steps = requests.iter().map(|request| match request {
            Request::Allocate { name, bytes } => working.allocate(name, *bytes),
            Request::Free { name } => working.free(name),
        });
        let steps: Value = steps.collect::<Result<_>>()?;
        let caches = working.sum_up();
        let fields = json!({"memory": self.memory, "slab_size": self.slab_size, "steps": steps, "caches": caches});
        Ok(Answer {
            text: working.text,
            fields,
        })
    }
}

impl Working {
    fn allocate(&mut self, name: &str, bytes: u64) -> Result<Value> {
        self.text
            .paragraph(format!("{name} asks for {}.", counted(bytes, "byte")));
        let cache = match self.caches.entry(bytes) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let cache = entry.insert(SlabCache::new(bytes, self.slab_bytes)?);
                let (slots, rest) = (
                    counted(cache.slots_per_slab(), "object"),
                    counted(self.slab_bytes % bytes, "byte"),
                );
                self.text.line(format!(
                    "  A new cache: each slab holds {slots}, with {rest} left over."
                ));
                cache
            }
        };
        let slabs_before = cache.slabs().len();
        let offset = cache.allocate(&mut self.buddy);
        let new_slab = cache.slabs().len() > slabs_before;
        self.owners.add(name, bytes, offset)?;
        self.text.line(match offset {
            None => "  Refused: no slab has room, and the pool is used up.".to_owned(),
            Some(offset) if new_slab => format!(
                "  No slab has room, so it starts a new one at {}.",
                count(offset)
            ),
            Some(offset) => format!("  It takes the free slot at {}.", count(offset)),
        });
        self.draw_cache(bytes);
        Ok(
            json!({"action": "allocate", "name": name, "bytes": bytes, "offset": offset, "new_slab": new_slab}),
        )
    }

    fn free(&mut self, name: &str) -> Result<Value> {
        let owner = self.owners.remove(name)?;
        let cache = self
            .caches
            .get_mut(&owner.bytes)
            .context("an object outlived its cache")?;
        let slabs_before = cache.slabs().len();
        cache.free(&mut self.buddy, owner.offset)?;
        let slab_returned = cache.slabs().len() < slabs_before;
        self.text
            .paragraph(format!("{name} frees its slot at {}.", count(owner.offset)));
        if slab_returned {
            self.text
                .line("  The slab is empty, and goes back to the buddy allocator.");
        }
        self.draw_cache(owner.bytes);
        Ok(
            json!({"action": "free", "name": name, "bytes": owner.bytes, "offset": owner.offset, "slab_returned": slab_returned}),
        )
    }

    /// A line a slab: its place and state, then its slots, with free ones in a row as one.
    fn draw_cache(&mut self, object_bytes: u64) {
        for (slab, taken) in self.caches[&object_bytes].slabs() {
            let state = if taken.contains(&false) {
                "partial"
            } else {
                "full"
            };
            let mut cells = vec![format!("slab at {}, {state}", count(slab))];
            let mut offset = slab;
            for run in taken.chunk_by(|&this, &next| !this && !next) {
                cells.push(
                    self.owners
                        .name_at(offset)
                        .map_or_else(|| format!("{} free", run.len()), str::to_owned),
                );
                offset += run.len() as u64 * object_bytes;
            }
            self.text.line(draw(cells));
        }
    }

    fn sum_up(&mut self) -> Vec<Value> {
        let mut listing = Table::new([
            "object bytes",
            "objects",
            "slabs",
            "bytes used",
            "bytes wasted",
        ]);
        let mut caches = Vec::new();
        for (&bytes, cache) in &self.caches {
            let (objects, slabs) = (cache.objects(), cache.slabs().len() as u64);
            let (used, wasted) = (objects * bytes, slabs * self.slab_bytes - objects * bytes);
            listing.row([bytes, objects, slabs, used, wasted].map(count));
            caches.push(json!({"object_bytes": bytes, "objects": objects, "slabs": slabs, "used_bytes": used, "wasted_bytes": wasted}));
        }
        self.text.paragraph(listing);
        caches
    }
}
