//! A binary min-heap of frames that knows where each one is, so that keys can change.

use crate::Frame;
use crate::structures::Table;

#[derive(Debug)]
pub(super) struct Heap<Key> {
    nodes: Vec<(Frame, Key)>,
    places: Table<u32>,
}

impl<Key> Default for Heap<Key> {
    fn default() -> Self {
        Self {
            nodes: Vec::new(),
            places: Table::default(),
        }
    }
}

impl<Key: Ord + Copy> Heap<Key> {
    pub(super) fn lowest(&self) -> Option<(Frame, Key)> {
        self.nodes.first().copied()
    }

    pub(super) fn key(&self, frame: Frame) -> Key {
        self.nodes[self.places[frame] as usize].1
    }

    pub(super) fn insert(&mut self, frame: Frame, key: Key) {
        self.places.set(frame, self.nodes.len() as u32);
        self.nodes.push((frame, key));
        self.update(frame, key);
    }

    pub(super) fn update(&mut self, frame: Frame, key: Key) {
        self.settle(self.places[frame] as usize, (frame, key));
    }

    pub(super) fn remove(&mut self, frame: Frame) {
        if let Some(last) = self.nodes.pop()
            && last.0 != frame
        {
            self.settle(self.places[frame] as usize, last);
        }
    }

    /// Moves the gap at `place` up or down until `node` fits it.
    fn settle(&mut self, mut place: usize, node: (Frame, Key)) {
        while place > 0 && node.1 < self.nodes[(place - 1) / 2].1 {
            let parent = (place - 1) / 2;
            self.put(place, self.nodes[parent]);
            place = parent;
        }
        while let Some(child) = self.lower_child(place)
            && self.nodes[child].1 < node.1
        {
            self.put(place, self.nodes[child]);
            place = child;
        }
        self.put(place, node);
    }

    fn lower_child(&self, place: usize) -> Option<usize> {
        let left = 2 * place + 1;
        let left_key = self.nodes.get(left)?.1;
        Some(
            left + usize::from(
                self.nodes
                    .get(left + 1)
                    .is_some_and(|right| right.1 < left_key),
            ),
        )
    }

    fn put(&mut self, place: usize, node: (Frame, Key)) {
        self.nodes[place] = node;
        self.places[node.0] = place as u32;
    }
}
