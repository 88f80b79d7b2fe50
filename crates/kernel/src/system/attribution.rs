//! Which functions, source lines and data objects the faults fell on.

use std::cmp::Reverse;
use std::collections::BTreeMap;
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
type ImageKey = *const Image;

#[derive(Default)]
pub(super) struct Attribution {
    images: FxHashMap<ImageKey, Rc<Image>>,
    /// Names are looked up only at the end.
    by_instruction: FxHashMap<Option<(ImageKey, u64)>, Count>,
    by_object: FxHashMap<(ImageKey, u64), Count>,
    by_segment: FxHashMap<(Option<ImageKey>, Rc<str>), Count>,
}

impl Attribution {
    pub(super) fn add(&mut self, segments: &SegmentMap, pc: u64, fault: &Fault) {
        let count = Count {
            faults: 1,
            major: fault.kind.is_major().into(),
        };
        let instruction =
            image_at(segments, pc).map(|(image, address)| (self.key_of(image), address));
        self.by_instruction
            .entry(instruction)
            .or_default()
            .add(count);

        let Some(segment) = segments.at(fault.address.0) else {
            return;
        };
        let image = segment.image.as_ref().map(|(image, _)| self.key_of(image));
        let object = segment
            .image
            .as_ref()
            .filter(|_| fault.access != Access::Execute)
            .and_then(|(image, bias)| {
                let address = fault.address.0.wrapping_sub(*bias);
                image.object_at(address).map(|(_, offset)| address - offset)
            });
        match image.zip(object) {
            Some(object) => self.by_object.entry(object).or_default().add(count),
            None => self
                .by_segment
                .entry((image, segment.label.clone()))
                .or_default()
                .add(count),
        }
    }

    fn key_of(&mut self, image: &Rc<Image>) -> ImageKey {
        self.images
            .entry(Rc::as_ptr(image))
            .or_insert_with(|| image.clone());
        Rc::as_ptr(image)
    }

    pub(super) fn top(&self) -> TopFaults {
        let name_of =
            |symbol: Option<(&str, u64)>| symbol.map_or(UNNAMED, |(name, _)| name).to_owned();
        let instructions = || {
            self.by_instruction.iter().map(|(place, &count)| {
                (
                    place.map(|(key, address)| (&self.images[&key], address)),
                    count,
                )
            })
        };
        let functions = instructions().map(|(place, count)| {
            (
                name_of(place.and_then(|(image, address)| image.function_at(address))),
                place.map(|(image, _)| image),
                count,
            )
        });
        let lines = instructions().filter_map(|(place, count)| {
            place.and_then(|(image, address)| Some((image.line_at(address)?, Some(image), count)))
        });
        let objects = self.by_object.iter().map(|((key, address), &count)| {
            (
                name_of(self.images[key].object_at(*address)),
                Some(&self.images[key]),
                count,
            )
        });
        let segments = self.by_segment.iter().map(|((key, label), &count)| {
            (
                format!("[{label}]"),
                key.map(|key| &self.images[&key]),
                count,
            )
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
