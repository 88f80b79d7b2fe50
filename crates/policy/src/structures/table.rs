//! A value for each frame.

use std::ops::{Index, IndexMut};

use crate::Frame;

/// A value for each frame that has been [`set`](Table::set).
#[derive(Debug)]
pub(crate) struct Table<T>(Vec<T>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Clone> Table<T> {
    pub(crate) fn set(&mut self, frame: Frame, value: T) {
        match self.0.get_mut(frame.index()) {
            Some(entry) => *entry = value,
            None => self.0.resize(frame.index() + 1, value),
        }
    }
}

impl<T> Index<Frame> for Table<T> {
    type Output = T;

    fn index(&self, frame: Frame) -> &T {
        &self.0[frame.index()]
    }
}

impl<T> IndexMut<Frame> for Table<T> {
    fn index_mut(&mut self, frame: Frame) -> &mut T {
        &mut self.0[frame.index()]
    }
}
