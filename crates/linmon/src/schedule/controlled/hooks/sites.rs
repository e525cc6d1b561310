//! Names the places at which a thread can be paused by their source, and not by their address.
//!
//! The identifier of a site is a hash of its file's name, its function, the text of its line and
//! the kind of its access. Orderings are left out of that text. So a saved schedule still applies
//! after lines have moved, and after an ordering has been corrected.

use foldhash::HashMap;

use crate::source::{self, ORDERINGS, Place};

/// What the code at a site is part of. The standard library's locks are only partly inlined, and
/// their precompiled parts have no hooks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Ordinary,
    /// A lock or a `Once`, whose unseen slow path may acquire the atomic right after this access.
    Lock,
    /// `unpark`. The `park` that acquires from it is unseen.
    Unpark,
    /// The count of panics and the flag of a poisoned lock, which are of no interest.
    Poisoning,
}

#[derive(Debug, Clone)]
pub(crate) struct Site {
    pub(super) id: usize,
    /// The lines of the structure that it has been reached at. Equal lines share a site.
    pub(crate) places: Vec<Place>,
    pub(crate) has_paused: bool,
}

#[derive(Debug, Default)]
pub(super) struct Sites {
    /// The identifier and the part of the site at each return address.
    by_address: HashMap<usize, (usize, Part)>,
    reached: Vec<Site>,
    index_of: HashMap<usize, usize>,
}

impl Sites {
    pub(super) fn reached(&self) -> &[Site] {
        &self.reached
    }

    pub(super) fn get(&self, return_address: usize) -> Option<(usize, Part)> {
        self.by_address.get(&return_address).copied()
    }

    pub(super) fn add(&mut self, return_address: usize, found: Resolved) -> (usize, Part) {
        let Resolved { id, part, place } = found;
        self.by_address.insert(return_address, (id, part));
        if part != Part::Poisoning {
            self.note_reached(id).places.extend(place);
        }
        (id, part)
    }

    pub(super) fn note_reached(&mut self, id: usize) -> &mut Site {
        let index = *self.index_of.entry(id).or_insert_with(|| {
            self.reached.push(Site { id, places: Vec::new(), has_paused: false });
            self.reached.len() - 1
        });
        &mut self.reached[index]
    }
}

/// The site just before a call returns, if its last access was at the site `last`.
pub(super) fn return_after(last: usize) -> usize {
    last ^ 1
}

/// What the debug information says of a site.
pub(super) struct Resolved {
    id: usize,
    part: Part,
    place: Option<Place>,
}

impl Resolved {
    /// The site of an access of this `kind`, whose hook returns to `return_address`.
    pub(super) fn of(return_address: usize, kind: u32) -> Self {
        let address = return_address - 1;
        let (frames, place) = (source::inlined_at(address), source::place_at(address));
        // A library that is inlined into one line of the structure may make many accesses there.
        let path = |frame: &Place| frame.file.to_string_lossy().into_owned();
        let innermost = frames.iter().find(|it| !path(it).contains("/library/core/"));
        let path = innermost.map(path).unwrap_or_default();
        let part = match path.split_once("/library/std/src/").map_or("", |(_, file)| file) {
            file if file.starts_with("sys/sync/thread_parking") => Part::Unpark,
            file if file.starts_with("sys/sync") => Part::Lock,
            "panicking.rs" | "sync/poison.rs" => Part::Poisoning,
            _ => Part::Ordinary,
        };
        let mut key = kind.to_string();
        for it in innermost.into_iter().chain(&place) {
            let file = it.file.file_name().unwrap_or_default().display();
            key += &format!("\n{file}\n{}\n{}", it.function, text(it));
        }
        Self { id: (crc32fast::hash(key.as_bytes()) as usize) << 1, part, place }
    }
}

/// The text of a line without its orderings, or else its number.
fn text(place: &Place) -> String {
    let line = place.source_line().filter(|_| !source::is_standard(&place.file));
    let line = line.unwrap_or_else(|| place.line.to_string());
    ORDERINGS.iter().fold(line, |line, ordering| line.replace(ordering, "")).trim().to_owned()
}
