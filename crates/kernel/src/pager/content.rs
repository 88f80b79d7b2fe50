//! Contents: the bytes that pages show, and where those bytes come from.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::num::NonZeroU32;
use std::ops::{Index, IndexMut, Range};
use std::rc::Rc;

use pagelab_mmu::{Frame, Page};
use pagelab_policy::PageKey;
use rustc_hash::{FxHashMap, FxHashSet};

use super::swap::Slot;
use super::{Pager, TransferId};
use crate::file::MappedFile;
use crate::space::{KnownPage, PageId, SpaceId};

/// Counts from 1, so that an `Option` of it takes no more room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ContentId(NonZeroU32);

impl ContentId {
    pub(crate) fn at(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// Bytes of a file that fill part of a page.
#[derive(Clone)]
pub(super) struct Extent {
    pub file: Rc<dyn MappedFile>,
    version: u64,
    pub offset: u64,
    pub within_page: Range<usize>,
}

impl Extent {
    fn identity(&self) -> (u64, u64, u64, &Range<usize>) {
        (self.file.id(), self.version, self.offset, &self.within_page)
    }
}

impl PartialEq for Extent {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Extent {}

impl Hash for Extent {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

/// How to make a page that has never been written: these extents, and zeros elsewhere.
pub(super) type Recipe = Rc<[Extent]>;

pub(super) fn fill_from(extents: &[Extent], bytes: &mut [u8]) {
    if extents
        .first()
        .is_none_or(|extent| extent.within_page.len() < bytes.len())
    {
        bytes.fill(0);
    }
    for extent in extents {
        extent
            .file
            .read_at(extent.offset, &mut bytes[extent.within_page.clone()]);
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sharing {
    /// Copied on a write while it has several users.
    Private,
    /// The same, and found by its recipe, so that processes of one file share it.
    Cached,
    /// Part of a shared mapping: this page of this object.
    Shared(u64, u64),
}

pub(super) struct Content {
    pub key: PageKey,
    /// The pages that show it. Shared anonymous memory counts as one more.
    pub users: u32,
    pub sharing: Sharing,
    pub frame: Option<Frame>,
    /// Its copy in swap, which counts before `recipe`.
    pub slot: Option<Slot>,
    /// `None` for zeros.
    pub recipe: Option<Recipe>,
    /// The write that must end before it can be read back.
    pub leaving: Option<TransferId>,
}

impl Content {
    pub(super) fn is_writable_in_place(&self) -> bool {
        match self.sharing {
            Sharing::Private => self.users == 1,
            Sharing::Cached => false,
            Sharing::Shared(..) => true,
        }
    }

    pub(super) fn needs_copy_to_write(&self) -> bool {
        self.users > 1 && !self.is_writable_in_place()
    }

    /// The file that it is written back to, in place of swap.
    pub(super) fn home_file(&self) -> Option<&Extent> {
        self.recipe
            .as_ref()
            .filter(|_| matches!(self.sharing, Sharing::Shared(..)))?
            .first()
    }
}

#[derive(Default)]
pub(super) struct Contents {
    /// Not a `Slab`, which would read a record just to say where it lies; see `warming.rs`.
    records: Vec<Content>,
    /// The records that are not in use.
    vacant: Vec<ContentId>,
    cached: FxHashMap<Recipe, ContentId>,
    shared: BTreeMap<(u64, u64), ContentId>,
    created: u64,
}

impl Contents {
    /// A content with no users yet.
    pub(super) fn create(&mut self, sharing: Sharing, recipe: Option<Recipe>) -> ContentId {
        let id = self
            .vacant
            .pop()
            .unwrap_or(ContentId::at(self.records.len()));
        match (sharing, &recipe) {
            (Sharing::Cached, Some(recipe)) => self.cached.insert(recipe.clone(), id),
            (Sharing::Shared(object, index), _) => self.shared.insert((object, index), id),
            _ => None,
        };
        let key = self.next_key();
        self.created += 1;
        let content = Content {
            key,
            users: 0,
            sharing,
            frame: None,
            slot: None,
            recipe,
            leaving: None,
        };
        match self.records.get_mut(id.index()) {
            Some(record) => *record = content,
            None => self.records.push(content),
        }
        id
    }

    /// The key that the next content will get.
    pub(super) fn next_key(&self) -> PageKey {
        PageKey(self.created)
    }

    /// An id for shared anonymous memory, unlike any file's.
    pub(super) fn new_object(&mut self) -> u64 {
        self.created += 1;
        1 << 63 | self.created
    }

    /// Stops `id` from being found by anyone else.
    pub(super) fn make_private(&mut self, id: ContentId) {
        let content = &mut self.records[id.index()];
        match (
            std::mem::replace(&mut content.sharing, Sharing::Private),
            &content.recipe,
        ) {
            (Sharing::Cached, Some(recipe)) => self.cached.remove(recipe),
            (Sharing::Shared(object, index), _) => self.shared.remove(&(object, index)),
            _ => None,
        };
    }

    /// The contents of the pages `indices` of a shared object.
    pub(super) fn of_object(&self, object: u64, indices: Range<u64>) -> Vec<ContentId> {
        self.shared
            .range((object, indices.start)..(object, indices.end))
            .map(|(_, &id)| id)
            .collect()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (ContentId, &Content)> {
        let vacant: FxHashSet<ContentId> = self.vacant.iter().copied().collect();
        let ids = (0..).map(ContentId::at);
        ids.zip(&self.records)
            .filter(move |(id, _)| !vacant.contains(id))
    }
}

impl Index<ContentId> for Contents {
    type Output = Content;

    #[inline(always)]
    fn index(&self, id: ContentId) -> &Content {
        &self.records[id.index()]
    }
}

impl IndexMut<ContentId> for Contents {
    #[inline(always)]
    fn index_mut(&mut self, id: ContentId) -> &mut Content {
        &mut self.records[id.index()]
    }
}

impl Pager {
    /// What the private segments of `space` put into `page`. A page larger than 4K can span several.
    pub(super) fn extents_of(&self, space: SpaceId, page: Page) -> Vec<Extent> {
        let addresses = self.addresses_of(page);
        let segments = self.spaces[space].segments.overlapping(addresses.clone());
        let extents = segments.filter_map(|segment| {
            let range = segment.file.as_ref()?;
            let Range { start, end } = segment.overlap(&addresses);
            let end = range.len.map_or(end, |len| end.min(segment.start + len));
            (start < end).then(|| Extent {
                file: range.file.clone(),
                version: range.file.version(),
                offset: range.offset + (start - segment.start),
                within_page: (start - addresses.start) as usize..(end - addresses.start) as usize,
            })
        });
        extents.collect()
    }

    /// The record of `page`, which must overlap a segment, and its content: made or found on the
    /// first touch.
    #[inline(always)]
    pub(super) fn look_up(&mut self, space: SpaceId, page: Page) -> (PageId, ContentId) {
        let pages = &self.spaces[space].pages;
        match pages.id_of(page) {
            Some(known) => (known, pages[known].content),
            None => self.first_touch(space, page),
        }
    }

    #[inline(never)]
    fn first_touch(&mut self, space: SpaceId, page: Page) -> (PageId, ContentId) {
        let content = self
            .shared_content(space, page)
            .unwrap_or_else(|| self.private_content(space, page));
        (self.add_page(space, page, content), content)
    }

    fn shared_content(&mut self, space: SpaceId, page: Page) -> Option<ContentId> {
        let page_bytes = self.size.bytes();
        let segment = self.spaces[space]
            .segments
            .overlapping(self.addresses_of(page))
            .next()?;
        let (object, offset) =
            segment.shared_place(segment.start.max(self.size.start_of(page).0))?;
        let index = offset / page_bytes;
        if let Some(&content) = self.contents.shared.get(&(object, index)) {
            return Some(content);
        }
        let recipe = segment.file.as_ref().map(|range| -> Recipe {
            Rc::new([Extent {
                file: range.file.clone(),
                version: 0,
                offset: index * page_bytes,
                within_page: 0..page_bytes as usize,
            }])
        });
        let content = self.contents.create(Sharing::Shared(object, index), recipe);
        self.contents[content].users = segment.memory.is_some().into();
        Some(content)
    }

    fn private_content(&mut self, space: SpaceId, page: Page) -> ContentId {
        let extents = self.extents_of(space, page);
        if extents.is_empty() {
            return self.contents.create(Sharing::Private, None);
        }
        match self.contents.cached.get(extents.as_slice()) {
            None => self.contents.create(Sharing::Cached, Some(extents.into())),
            // Two pages of one process never share a frame, as they would not in a trace.
            Some(content) if self.spaces[space].cached.contains(content) => {
                self.contents.create(Sharing::Private, Some(extents.into()))
            }
            Some(&content) => content,
        }
    }

    /// Makes `page`, which is new to `space`, a user of `content`.
    pub(super) fn add_page(&mut self, space: SpaceId, page: Page, content: ContentId) -> PageId {
        self.known_pages += 1;
        self.contents[content].users += 1;
        if self.contents[content].sharing == Sharing::Cached {
            self.spaces[space].cached.insert(content);
        }
        self.spaces[space].pages.insert(
            page,
            KnownPage {
                content,
                last_use: 0,
                entry: 0,
            },
        )
    }

    /// Takes one user from `id`. After the last, its frame and its swap slot are free.
    pub(super) fn release(&mut self, id: ContentId) {
        self.contents[id].users -= 1;
        if self.contents[id].users > 0 {
            return;
        }
        self.copy_to_home_file(id);
        self.contents.make_private(id);
        self.contents.vacant.push(id);
        let content = &mut self.contents[id];
        content.recipe = None;
        if let Some(slot) = content.slot.take() {
            self.swap.free(slot);
        }
        if let Some(frame) = content.frame.take() {
            self.frames[frame].content = None;
            self.shelve(frame);
        }
    }
}
