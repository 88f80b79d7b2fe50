//! When each frame was last used, which the simulator can tell and no hardware would.

use crate::Frame;

/// The last use of each frame since the record was last read. TLB ways hold the newest stamps;
/// they come here when the way is emptied or the record is read.
#[derive(Default)]
pub(crate) struct LastUses {
    pub(crate) read_at: u64,
    times: Vec<u64>,
    used: Vec<Frame>,
}

impl LastUses {
    #[inline]
    pub(crate) fn note(&mut self, frame: Frame, time: u64) {
        if time <= self.read_at {
            return;
        }
        match self.times.get_mut(frame.index()) {
            Some(last) if *last > self.read_at => *last = time.max(*last),
            _ => self.note_first(frame, time),
        }
    }

    #[inline(never)]
    fn note_first(&mut self, frame: Frame, time: u64) {
        if self.times.len() <= frame.index() {
            self.times.resize(frame.index() + 1, 0);
        }
        self.times[frame.index()] = time;
        self.used.push(frame);
    }

    pub(crate) fn take(&mut self, now: u64, uses: &mut Vec<(u64, Frame)>) {
        uses.extend(
            self.used
                .drain(..)
                .map(|frame| (self.times[frame.index()], frame)),
        );
        self.read_at = now;
    }
}
