//! Policies that take shortcuts, against their definitions followed frame by frame.

use std::cmp::Reverse;

use proptest::prelude::*;

use crate::support::{Call, calls, plan, record, run, seeded, with_steps};

#[derive(Clone, Copy, Default)]
struct Page {
    number: u64,
    referenced: bool,
    dirty: bool,
    loaded: u64,
    used: u64,
    uses: u64,
    count: u64,
    history: u64,
    stamp: u64,
}

#[derive(Default)]
struct Model {
    frames: Vec<Page>,
    hand: usize,
    now: u64,
    writebacks: u64,
}

type Choose = fn(&mut Model) -> usize;

const DEFINITIONS: [(&str, Choose); 11] = [
    ("nru:ties=lru", |model| {
        model.lowest(|page| (page.referenced, page.dirty, page.used))
    }),
    ("nru:ties=frame", |model| {
        model.lowest(|page| (page.referenced, page.dirty))
    }),
    ("nfu", |model| {
        model.lowest(|page| (page.count + u64::from(page.referenced), page.loaded))
    }),
    ("aging:bits=3", |model| {
        model.lowest(|page| (page.referenced, page.history, page.loaded))
    }),
    ("aging:bits=3:pending=0:ties=lru", |model| {
        model.lowest(|page| (page.history, page.used))
    }),
    ("lfu:ties=lru", |model| {
        model.lowest(|page| (page.uses, page.used))
    }),
    ("mfu", |model| {
        model.lowest(|page| (Reverse(page.uses), page.loaded))
    }),
    ("enhanced-clock:scan=classes", Model::classes),
    ("wsclock:tau=0:max-writes=0", |model| model.wsclock(0, 0)),
    ("wsclock:tau=4:max-writes=1", |model| model.wsclock(4, 1)),
    ("wsclock:tau=25", |model| model.wsclock(25, 8)),
];

impl Model {
    fn lowest<Rank: Ord>(&self, rank: fn(&Page) -> Rank) -> usize {
        (0..self.frames.len())
            .min_by_key(|&frame| rank(&self.frames[frame]))
            .unwrap()
    }

    fn circle(&self) -> Vec<usize> {
        (self.hand..self.frames.len()).chain(0..self.hand).collect()
    }

    fn classes(&mut self) -> usize {
        loop {
            for dirty in [false, true] {
                for frame in self.circle() {
                    let page = &mut self.frames[frame];
                    if !page.referenced && page.dirty == dirty {
                        return frame;
                    }
                    page.referenced &= !dirty;
                }
            }
        }
    }

    fn wsclock(&mut self, tau: u64, mut writes: u64) -> usize {
        let mut first_old = None;
        for frame in self.circle() {
            let page = &mut self.frames[frame];
            if page.referenced {
                (page.referenced, page.stamp) = (false, self.now);
            } else if self.now - page.stamp > tau {
                if !page.dirty {
                    return frame;
                }
                first_old.get_or_insert(frame);
                if writes > 0 {
                    (page.dirty, writes, self.writebacks) =
                        (false, writes - 1, self.writebacks + 1);
                }
            }
        }
        first_old
            .or(self
                .circle()
                .into_iter()
                .min_by_key(|&frame| self.frames[frame].stamp))
            .unwrap()
    }

    /// Makes one reference, and gives its victim.
    fn reference(
        &mut self,
        number: u64,
        write: bool,
        capacity: usize,
        choose: Choose,
    ) -> Option<u64> {
        self.now += 1;
        let fresh = Page {
            number,
            loaded: self.now,
            stamp: self.now,
            ..Page::default()
        };
        let mut victim = None;
        let frame = self
            .frames
            .iter()
            .position(|page| page.number == number)
            .unwrap_or_else(|| {
                if self.frames.len() < capacity {
                    self.frames.push(fresh);
                    return self.frames.len() - 1;
                }
                let frame = choose(self);
                let evicted = std::mem::replace(&mut self.frames[frame], fresh);
                victim = Some(evicted.number);
                self.writebacks += u64::from(evicted.dirty);
                self.hand = (frame + 1) % capacity;
                frame
            });
        let page = &mut self.frames[frame];
        *page = Page {
            referenced: true,
            dirty: page.dirty || write,
            used: self.now,
            uses: page.uses + 1,
            ..*page
        };
        victim
    }

    fn tick(&mut self) {
        for page in &mut self.frames {
            let referenced = std::mem::take(&mut page.referenced);
            page.count += u64::from(referenced);
            page.history = page.history >> 1 | u64::from(referenced) << 2;
            page.stamp = if referenced { self.now } else { page.stamp };
        }
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn shortcuts_change_no_victim(
        calls in calls(14, false),
        frames in 1..11usize,
        tick in 1..20u64,
    ) {
        for (policy, choose) in DEFINITIONS {
            let (mut model, mut victims) = (Model::default(), Vec::new());
            for &call in &calls {
                let Call::Reference { page, write, count } = call else { unreachable!() };
                for _ in 0..count {
                    let victim = model.reference(page, write, frames, choose);
                    victims.extend(victim.map(|page| format!("{page:#x}")));
                    if model.now % tick == 0 && !policy.starts_with("enhanced") {
                        model.tick();
                    }
                }
            }
            let mut plan = with_steps(plan(policy, &[frames]));
            plan.tick = Some(tick);
            let result = run(record(&calls), &plan).results.remove(0);
            prop_assert_eq!(result.victims.unwrap(), victims, "{}", policy);
            prop_assert_eq!(result.writebacks, model.writebacks, "{}", policy);
        }
    }
}
