//! The LRU stack, with each page's depth found in logarithmic time.
//!
//! Most references go to the top few pages, which are searched directly. A page that sinks below
//! them takes the next of a row of places, and its depth is the number of taken places after its
//! own, which a Fenwick tree counts.
//!
//! An unmapped page leaves a hole: a free frame in every memory that reaches so deep. The next
//! page to come from below the topmost hole fills it, so nothing under the hole sinks.

use std::collections::BinaryHeap;

use crate::page_ids::PageId;

const TOP_PAGES: usize = 8;
const FEWEST_PLACES: usize = 64;
const NOWHERE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    Free,
    Hole,
    Page(PageId),
}

#[derive(Debug, Default)]
pub(super) struct Stack {
    /// The most recent first.
    top: Vec<PageId>,
    /// The rest of the stack, the most recent last.
    places: Vec<Place>,
    place_of: Vec<u32>,
    holes: BinaryHeap<usize>,
    /// A Fenwick tree of the places that are not free.
    tree: Vec<u32>,
    taken: usize,
}

impl Stack {
    /// Moves `page` to the top, and gives the depth that it had, from 1.
    #[inline]
    pub(super) fn raise(&mut self, page: PageId) -> Option<usize> {
        // Each page on the way down moves one deeper, until the one sought is met.
        let mut carried = page;
        for (above, entry) in self.top.iter_mut().enumerate() {
            carried = std::mem::replace(entry, carried);
            if carried == page {
                return Some(above + 1);
            }
        }
        let depth = self.lift(page);
        if self.top.len() < TOP_PAGES {
            self.top.push(carried);
        } else {
            self.sink(carried);
        }
        depth
    }

    /// Leaves a hole where `page` is, and gives that depth.
    pub(super) fn vacate(&mut self, page: PageId) -> Option<usize> {
        if self.top.contains(&page) {
            while let Some(deepest) = self.top.pop() {
                self.sink(deepest);
            }
        }
        let place = self.place(page)?;
        self.place_of[page.index()] = NOWHERE;
        self.make_hole(place);
        Some(self.depth_of_place(place))
    }

    pub(super) fn depth(&self, page: PageId) -> Option<usize> {
        let in_top = self.top.iter().position(|&entry| entry == page);
        in_top
            .map(|above| above + 1)
            .or_else(|| Some(self.depth_of_place(self.place(page)?)))
    }

    /// Takes `page` out of the lower stack, if it is there, and gives its depth.
    fn lift(&mut self, page: PageId) -> Option<usize> {
        let place = self.place(page);
        let depth = place.map(|place| self.depth_of_place(place));
        let hole_above = self
            .holes
            .peek()
            .copied()
            .filter(|&hole| Some(hole) > place);
        if let Some(hole) = hole_above {
            self.holes.pop();
            self.free(hole);
        }
        if let Some(place) = place {
            self.place_of[page.index()] = NOWHERE;
            // The memories that held the page have a hit, and so keep their free frame.
            if hole_above.is_some() {
                self.make_hole(place)
            } else {
                self.free(place)
            }
        }
        depth
    }

    fn sink(&mut self, page: PageId) {
        if self.places.len() == self.tree.len() {
            self.compact();
        }
        if page.index() >= self.place_of.len() {
            self.place_of.resize(page.index() + 1, NOWHERE);
        }
        self.place_of[page.index()] = self.places.len() as u32;
        self.add(self.places.len(), 1);
        self.places.push(Place::Page(page));
        self.taken += 1;
    }

    fn place(&self, page: PageId) -> Option<usize> {
        self.place_of
            .get(page.index())
            .filter(|&&place| place != NOWHERE)
            .map(|&place| place as usize)
    }

    fn make_hole(&mut self, place: usize) {
        self.places[place] = Place::Hole;
        self.holes.push(place);
    }

    fn free(&mut self, place: usize) {
        self.places[place] = Place::Free;
        self.add(place, -1);
        self.taken -= 1;
    }

    fn depth_of_place(&self, place: usize) -> usize {
        let (mut deeper, mut end) = (0, place);
        while end > 0 {
            deeper += self.tree[end - 1] as usize;
            end &= end - 1;
        }
        self.top.len() + self.taken - deeper
    }

    fn add(&mut self, mut place: usize, change: i32) {
        while let Some(count) = self.tree.get_mut(place) {
            *count = count.wrapping_add_signed(change);
            place |= place + 1;
        }
    }

    /// Closes up the free places, so that memory follows the pages and not the references.
    fn compact(&mut self) {
        self.places.retain(|&place| place != Place::Free);
        self.holes.clear();
        for (place, &content) in self.places.iter().enumerate() {
            match content {
                Place::Page(page) => self.place_of[page.index()] = place as u32,
                _ => self.holes.push(place),
            }
        }
        // Node i covers places i & (i + 1) to i, and exactly the first `taken` are in use.
        let covered =
            |node: usize| (node + 1).min(self.taken).saturating_sub(node & (node + 1)) as u32;
        self.tree = (0..FEWEST_PLACES.max(2 * self.taken))
            .map(covered)
            .collect();
    }
}
