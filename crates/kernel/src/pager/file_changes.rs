//! Keeping a file and its mappings in step when either changes.

use std::ops::Range;

use pagelab_mmu::BASE_PAGE_BYTES;

use super::content::{Content, Extent, fill_from};
use super::{ContentId, Pager};
use crate::space::SpaceId;

impl Pager {
    /// Brings a shared file up to date with a dirty page of it. No figure changes, as file calls
    /// take no disk time.
    pub(super) fn copy_to_home_file(&mut self, id: ContentId) {
        let content = &self.contents[id];
        if let (Some(extent), Some(frame)) = (content.home_file(), content.frame)
            && self.is_dirty(frame)
        {
            extent
                .file
                .write_at(extent.offset, self.board.mmu.memory.frame(frame));
        }
    }

    /// What shared mappings show of these `bytes` of `file`.
    fn shared_contents(&self, file: u64, bytes: Range<u64>) -> Vec<ContentId> {
        let pages = self.pages_of(&bytes);
        self.contents.of_object(file, pages.start.0..pages.end.0)
    }

    fn flush_part(&mut self, file: u64, bytes: Range<u64>) {
        for content in self.shared_contents(file, bytes) {
            self.copy_to_home_file(content);
        }
    }

    /// Makes what shared mappings wrote to `file` visible to `read`.
    pub(crate) fn flush_file(&mut self, file: u64) {
        self.flush_part(file, 0..u64::MAX);
    }

    /// Makes what shared mappings wrote visible to a private page that is read from its file.
    #[inline]
    pub(super) fn flush_sources_of(&mut self, id: ContentId) {
        let content = &self.contents[id];
        if let (None, Some(recipe)) = (&content.slot, &content.recipe) {
            self.flush_extents(&recipe.clone());
        }
    }

    #[inline(never)]
    fn flush_extents(&mut self, extents: &[Extent]) {
        for extent in extents {
            let end = extent.offset + extent.within_page.len() as u64;
            self.flush_part(extent.file.id(), extent.offset..end);
        }
    }

    /// Makes what `write` put into `bytes` of `file` visible to shared mappings.
    pub(crate) fn file_changed(&mut self, file: u64, bytes: Range<u64>) {
        for id in self.shared_contents(file, bytes) {
            if let Content {
                frame: Some(frame),
                recipe: Some(recipe),
                ..
            } = &self.contents[id]
            {
                fill_from(recipe, self.board.mmu.memory.frame_mut(*frame));
            }
        }
    }

    /// Forgets the pages that now lie past the end of `file`, private copies too, so that touching
    /// one is a bus error wherever it was.
    pub(crate) fn file_shrank(&mut self, file: u64) {
        self.settle();
        let mut lost: Vec<(SpaceId, Range<u64>)> = Vec::new();
        for (id, space) in &self.spaces {
            for segment in space.segments.iter() {
                let range = segment.file.as_ref();
                if let Some(range) =
                    range.filter(|range| range.len.is_none() && range.file.id() == file)
                {
                    let kept = range.file.len().saturating_sub(range.offset);
                    let start = segment.start + kept.next_multiple_of(BASE_PAGE_BYTES);
                    lost.extend((start < segment.end).then_some((id, start..segment.end)));
                }
            }
        }
        for (space, range) in lost {
            self.drop_pages_within(space, &range);
        }
    }
}
