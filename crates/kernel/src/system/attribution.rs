//! Which functions, source lines and data objects the faults fell on.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use pagelab_mmu::Access;
use rustc_hash::FxHashMap;

use crate::elf::Image;
use crate::pager::Fault;
use crate::space::SegmentMap;
use crate::{Culprit, TopFaults};

const LISTED: usize = 20;
const UNNAMED: &str = "(no symbol)";

/// The image around `address`, and the address as the image's symbols give it.
#[inline(always)]
fn image_at(segments: &SegmentMap, address: u64) -> Option<(&Rc<Image>, u64)> {
    let (image, bias) = segments.at(address)?.image.as_ref()?;
    Some((image, address.wrapping_sub(*bias)))
}

/// The function around `pc`, and how far into it that lies.
pub(crate) fn function_at(segments: &SegmentMap, pc: u64) -> Option<(&str, u64)> {
    image_at(segments, pc).and_then(|(image, address)| image.function_at(address))
}

#[derive(Clone, Copy, Default)]
struct Count {
    faults: u64,
    major: u64,
}

impl Count {
    fn add(&mut self, more: Self) {
        self.faults += more.faults;
        self.major += more.major;
    }
}

/// An image is known by where it lies in the host, and kept alive so that this stays unique.
type ImageKey = Option<*const Image>;

/// A segment's label, which is mostly compared with itself.
#[derive(Clone, Eq)]
struct Label(Rc<str>);

impl PartialEq for Label {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Hash for Label {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

/// Counts by key. Faults tend to fall where the last one did, and then need no search.
struct Counts<K> {
    places: FxHashMap<K, usize>,
    counts: Vec<(K, Option<Rc<Image>>, Count)>,
    latest: usize,
}

impl<K> Default for Counts<K> {
    fn default() -> Self {
        Self {
            places: FxHashMap::default(),
            counts: Vec::new(),
            latest: 0,
        }
    }
}

impl<K: Clone + Eq + Hash> Counts<K> {
    #[inline(always)]
    fn add(&mut self, key: K, image: Option<&Rc<Image>>, more: Count) {
        match self.counts.get_mut(self.latest) {
            Some((latest, _, count)) if *latest == key => count.add(more),
            _ => self.add_elsewhere(key, image, more),
        }
    }

    #[inline(never)]
    fn add_elsewhere(&mut self, key: K, image: Option<&Rc<Image>>, more: Count) {
        self.latest = *self.places.entry(key).or_insert_with_key(|key| {
            self.counts
                .push((key.clone(), image.cloned(), Count::default()));
            self.counts.len() - 1
        });
        self.counts[self.latest].2.add(more);
    }
}

/// Names are looked up only at the end.
#[derive(Default)]
pub(super) struct Attribution {
    by_instruction: Counts<(ImageKey, u64)>,
    by_object: Counts<(ImageKey, u64)>,
    by_segment: Counts<(ImageKey, Label)>,
}

impl Attribution {
    pub(super) fn add(&mut self, segments: &SegmentMap, pc: u64, fault: &Fault) {
        let count = Count {
            faults: 1,
            major: fault.kind.is_major().into(),
        };
        let (image, address) = image_at(segments, pc).unzip();
        let key = (image.map(Rc::as_ptr), address.unwrap_or(0));
        self.by_instruction.add(key, image, count);

        let Some(segment) = segments.at(fault.address.0) else {
            return;
        };
        let image = segment.image.as_ref().map(|(image, _)| image);
        let object = segment
            .image
            .as_ref()
            .filter(|_| fault.access != Access::Execute)
            .and_then(|(image, bias)| {
                let address = fault.address.0.wrapping_sub(*bias);
                image.object_at(address).map(|(_, offset)| address - offset)
            });
        let key = image.map(Rc::as_ptr);
        match object {
            Some(start) => self.by_object.add((key, start), image, count),
            None => self
                .by_segment
                .add((key, Label(segment.label.clone())), image, count),
        }
    }

    pub(super) fn top(&self) -> TopFaults {
        let name_of =
            |symbol: Option<(&str, u64)>| symbol.map_or(UNNAMED, |(name, _)| name).to_owned();
        let instructions = || self.by_instruction.counts.iter();
        let functions = instructions().map(|((_, address), image, count)| {
            let function = image.as_ref().and_then(|image| image.function_at(*address));
            (name_of(function), image.as_ref(), *count)
        });
        let lines = instructions().filter_map(|((_, address), image, count)| {
            Some((image.as_ref()?.line_at(*address)?, image.as_ref(), *count))
        });
        let objects = self
            .by_object
            .counts
            .iter()
            .map(|((_, start), image, count)| {
                let object = image.as_ref().and_then(|image| image.object_at(*start));
                (name_of(object), image.as_ref(), *count)
            });
        let segments = self.by_segment.counts.iter();
        let segments = segments.map(|((_, Label(label)), image, count)| {
            (format!("[{label}]"), image.as_ref(), *count)
        });
        TopFaults {
            functions: ranked(functions),
            objects: ranked(objects.chain(segments)),
            lines: ranked(lines),
        }
    }
}

/// Sums by name, so that the order in which places were met does not show.
fn ranked<'a>(
    counts: impl Iterator<Item = (String, Option<&'a Rc<Image>>, Count)>,
) -> Vec<Culprit> {
    let mut by_name: BTreeMap<(String, &str), Count> = BTreeMap::new();
    for (name, image, count) in counts {
        by_name
            .entry((name, image.map_or("", |image| image.name())))
            .or_default()
            .add(count);
    }
    let culprit = |((name, image), count): ((String, &str), Count)| Culprit {
        name,
        image: image.to_owned(),
        faults: count.faults,
        major_faults: count.major,
    };
    let mut culprits: Vec<Culprit> = by_name.into_iter().map(culprit).collect();
    culprits.sort_by_key(|culprit| Reverse(culprit.faults));
    culprits.truncate(LISTED);
    culprits
}
