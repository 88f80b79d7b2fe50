//! Checking the pager's books: every frame and swap slot has one owner or is free.

use std::collections::BTreeSet;

use pagelab_mmu::Flags;
use rustc_hash::FxHashMap;

use super::Pager;
use super::content::Sharing;

macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err(format!($($message)*));
        }
    };
}

impl Pager {
    /// The first broken rule, if any. This looks at everything, so it is for tests.
    pub(crate) fn audit(&self) -> Result<(), String> {
        self.audit_frames()?;
        self.audit_contents()
    }

    fn audit_frames(&self) -> Result<(), String> {
        let mut shelvings = vec![0; self.frames.peak_in_use() as usize];
        self.frames
            .shelved()
            .for_each(|frame| shelvings[frame.index()] += 1);
        let mut seats = 0;
        for (frame, record) in self.frames.iter() {
            require!(
                shelvings[frame.index()] == u32::from(record.mappers.is_empty()),
                "{frame:?} is not either mapped or on one list"
            );
            require!(
                record
                    .content
                    .is_none_or(|id| self.contents[id].frame == Some(frame)),
                "{frame:?} holds a content that is elsewhere"
            );
            let pools: BTreeSet<_> = record
                .mappers
                .iter()
                .map(|mapper| self.spaces[mapper.space].pool)
                .collect();
            require!(
                pools.len() == record.seats.len(),
                "{frame:?} has the wrong number of seats"
            );
            for (pool, seat) in record.seats.iter() {
                require!(
                    pools.contains(&pool) && self.pools[pool].seated[seat.index()] == Some(frame),
                    "{frame:?} has a wrong seat"
                );
                seats += 1;
            }
            for mapper in record.mappers.iter() {
                let (entry, known) = (
                    self.entry_of(mapper),
                    self.spaces[mapper.space].pages.get(mapper.page),
                );
                require!(
                    known.map(|known| known.content) == record.content,
                    "{frame:?} is mapped by a page of another content"
                );
                require!(
                    entry.target() == self.board.mmu.memory.address_of(frame),
                    "{frame:?} has an entry that points elsewhere"
                );
                require!(
                    !(record.filling && entry.has(Flags::VALID)),
                    "{frame:?} is usable before it is read"
                );
                let is_writable = record
                    .content
                    .is_some_and(|id| self.contents[id].is_writable_in_place());
                require!(
                    is_writable || !entry.has(Flags::WRITE),
                    "{frame:?} is writable though it must be copied first"
                );
            }
        }
        require!(
            seats == self.pools.iter().map(|(_, pool)| pool.len()).sum::<u64>(),
            "a pool seats a frame that it does not hold"
        );
        Ok(())
    }

    fn audit_contents(&self) -> Result<(), String> {
        let mut users = FxHashMap::default();
        for (_, known) in self.spaces.iter().flat_map(|(_, space)| space.pages.iter()) {
            *users.entry(known.content).or_insert(0) += 1;
        }
        let mut slots = BTreeSet::new();
        for (id, content) in self.contents.iter() {
            let is_held_by_object =
                matches!(content.sharing, Sharing::Shared(..)) && content.recipe.is_none();
            require!(
                content.users == users.get(&id).unwrap_or(&0) + u32::from(is_held_by_object),
                "{id:?} miscounts its users"
            );
            require!(
                content.users > 0 && !self.spaces.is_empty(),
                "{id:?} has outlived its users"
            );
            require!(
                content
                    .frame
                    .is_none_or(|frame| self.frames[frame].content == Some(id)),
                "{id:?} claims another's frame"
            );
            require!(
                content
                    .slot
                    .as_ref()
                    .is_none_or(|slot| slots.insert(slot.number)),
                "{id:?} claims another's swap slot"
            );
        }
        require!(
            slots.len() == self.swap.in_use(),
            "a swap slot is neither free nor owned"
        );
        Ok(())
    }
}
