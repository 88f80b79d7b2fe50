//! A binary min-heap of frames that knows where each one is, so that keys can change.
//!
//! A frame whose key changes is moved only when the lowest is next asked for, as a busy page's key
//! changes many times between two evictions.

use crate::Frame;
use crate::structures::Table;

#[derive(Debug)]
pub(super) struct Heap<Key> {
    nodes: Vec<(Frame, Key)>,
    places: Table<u32>,
    /// The true keys, and whether each is in `changed`.
    keys: Table<(Key, bool)>,
    /// The frames whose nodes may have outdated keys.
    changed: Vec<Frame>,
}

impl<Key> Default for Heap<Key> {
    fn default() -> Self {
        Self {
            nodes: Vec::new(),
            places: Table::default(),
            keys: Table::default(),
            changed: Vec::new(),
        }
    }
}

impl<Key: Ord + Copy> Heap<Key> {
    pub(super) fn lowest(&mut self) -> Option<(Frame, Key)> {
        self.catch_up();
        self.nodes.first().copied()
    }

    pub(super) fn key(&self, frame: Frame) -> Key {
        self.keys[frame].0
    }

    pub(super) fn insert(&mut self, frame: Frame, key: Key) {
        self.places.set(frame, self.nodes.len() as u32);
        self.nodes.push((frame, key));
        self.keys.set(frame, (key, false));
        self.settle(self.nodes.len() - 1, (frame, key));
    }

    pub(super) fn update(&mut self, frame: Frame, key: Key) {
        let (_, has_changed) = std::mem::replace(&mut self.keys[frame], (key, true));
        if !has_changed {
            self.changed.push(frame);
        }
    }

    fn catch_up(&mut self) {
        while let Some(frame) = self.changed.pop() {
            self.keys[frame].1 = false;
            self.settle(self.places[frame] as usize, (frame, self.key(frame)));
        }
    }

    pub(super) fn remove(&mut self, frame: Frame) {
        self.catch_up();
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
