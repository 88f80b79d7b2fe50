//! When each frame was last used, which the simulator can tell and no hardware would.

use crate::Frame;

/// Up to this many frames are searched for. While thrashing there are seldom more, and the table
/// of a large memory would miss the host's cache.
const FEW: usize = 8;

/// The last use of each frame since the record was last read. TLB ways hold the newest stamps;
/// they come here when the way is emptied or the record is read.
#[derive(Default)]
pub(crate) struct LastUses {
    pub(crate) read_at: u64,
    used: Vec<(u64, Frame)>,
    /// Once `used` has more than a few, their times are kept here.
    times: Vec<u64>,
}

impl LastUses {
    #[inline(always)]
    pub(crate) fn note(&mut self, frame: Frame, time: u64) {
        if time <= self.read_at {
            return;
        }
        if self.used.len() <= FEW {
            return self.note_among_few(frame, time);
        }
        match self.times.get_mut(frame.index()) {
            Some(last) if *last > self.read_at => *last = time.max(*last),
            _ => {
                self.used.push((time, frame));
                self.fill_table(self.used.len() - 1);
            }
        }
    }

    #[inline]
    fn note_among_few(&mut self, frame: Frame, time: u64) {
        match self.used.iter_mut().find(|(_, used)| *used == frame) {
            Some((last, _)) => *last = time.max(*last),
            None => self.used.push((time, frame)),
        }
        if self.used.len() > FEW {
            self.fill_table(0);
        }
    }

    #[inline(never)]
    fn fill_table(&mut self, from: usize) {
        for &(time, frame) in &self.used[from..] {
            if self.times.len() <= frame.index() {
                self.times.resize(frame.index() + 1, 0);
            }
            self.times[frame.index()] = time;
        }
    }

    #[inline]
    pub(crate) fn take(&mut self, now: u64, uses: &mut Vec<(u64, Frame)>) {
        if self.used.len() > FEW {
            for (time, frame) in &mut self.used {
                *time = self.times[frame.index()];
            }
        }
        uses.clear();
        std::mem::swap(uses, &mut self.used);
        self.read_at = now;
    }
}
