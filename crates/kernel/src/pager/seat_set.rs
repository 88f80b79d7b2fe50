//! A set of seats that can tell how many in a row it holds.

use super::pool::Seat;

const WORD: usize = u64::BITS as usize;

#[derive(Default)]
pub(super) struct SeatSet(Vec<u64>);

impl SeatSet {
    pub(super) fn insert(&mut self, seat: Seat) {
        let word = seat.index() / WORD;
        if self.0.len() <= word {
            self.0.resize(word + 1, 0);
        }
        self.0[word] |= 1 << (seat.index() % WORD);
    }

    pub(super) fn remove(&mut self, seat: Seat) {
        if let Some(word) = self.0.get_mut(seat.index() / WORD) {
            *word &= !(1 << (seat.index() % WORD));
        }
    }

    /// How many seats from `first` upward are all in the set.
    pub(super) fn in_a_row(&self, first: Seat) -> usize {
        let Some([word, rest @ ..]) = self.0.get(first.index() / WORD..) else {
            return 0;
        };
        let place = first.index() % WORD;
        let head = (word >> place).trailing_ones() as usize;
        if place + head < WORD {
            return head;
        }
        let full = rest.iter().take_while(|&&word| word == u64::MAX).count();
        let tail = rest.get(full).map_or(0, |word| word.trailing_ones());
        head + full * WORD + tail as usize
    }
}

#[cfg(test)]
mod tests {
    use pagelab_policy::Frame;

    use super::SeatSet;

    #[test]
    fn rows_run_across_words_and_end_at_a_gap() {
        let mut set = SeatSet::default();
        (60..256).for_each(|seat| set.insert(Frame(seat)));
        set.remove(Frame(200));
        let rows = [59, 60, 64, 199, 200, 201, 256, 999].map(|seat| set.in_a_row(Frame(seat)));
        assert_eq!(rows, [0, 140, 136, 1, 0, 55, 0, 0]);
    }
}
