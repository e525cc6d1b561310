//! Finds the line of the structure at which a thread stood.
//!
//! ```text
//!   core::sync::atomic::atomic_load     the standard library, or a building block: skipped
//!   crossbeam_epoch::Atomic::load       skipped too
//!   my::Queue::pop                      the place
//!   <my::Queue as ConcurrentQueue>::dequeue
//!   linmon::Stopwatch::time             the runner: nothing beyond it is the structure's
//! ```

use std::{
    path::{Path, PathBuf},
    ptr,
};

use foldhash::HashMap;

use super::place::{Place, short_name};
use crate::os::{Stack, Unwinder};

/// Crates that structures are built from. A line of theirs says no more than one of `core`.
const BUILDING_BLOCKS: [&str; 11] = [
    "backtrace",
    "crossbeam-epoch",
    "crossbeam-utils",
    "foldhash",
    "hashbrown",
    "libc",
    "lock_api",
    "parking_lot",
    "parking_lot_core",
    "portable-atomic",
    "quanta",
];

const MOST_CALLS: usize = 64;

/// Whose code a function is.
#[derive(Debug, Clone)]
enum Frame {
    Structure(Place),
    /// Code that the structure calls.
    Library,
    /// Code that calls the structure.
    Runner,
}

/// Remembers what it has looked up. The first lookup reads the program's debug information.
#[derive(Debug, Default)]
pub(crate) struct Locator {
    unwinder: Unwinder,
    /// The first function at each address, from the innermost that is inlined, that is no library's.
    frames: HashMap<usize, Frame>,
    has_seen_lines: bool,
}

impl Locator {
    /// The innermost line of the structure on `stack`.
    pub(crate) fn place(&mut self, stack: &Stack) -> Option<Place> {
        let calls = self.unwinder.addresses(stack);
        self.place_among(&calls)
    }

    /// The innermost line of the structure among `calls`, which are addresses within instructions,
    /// innermost first.
    pub(crate) fn place_among(&mut self, calls: &[usize]) -> Option<Place> {
        for &address in calls {
            let look_up = || frame_at(address, &mut self.has_seen_lines);
            match self.frames.entry(address).or_insert_with(look_up) {
                Frame::Structure(place) => return Some(place.clone()),
                Frame::Library => {}
                Frame::Runner => break,
            }
        }
        None
    }

    /// Whether addresses were looked up, and only the standard library had lines for them.
    pub(crate) fn lacks_debug_information(&self) -> bool {
        !self.frames.is_empty() && !self.has_seen_lines
    }
}

/// The calls that led here, for [`Locator::place_among`].
pub(crate) fn own_calls() -> Vec<usize> {
    let mut calls = Vec::new();
    backtrace::trace(|frame| {
        calls.push(frame.ip().addr().saturating_sub(1));
        calls.len() < MOST_CALLS
    });
    calls
}

fn frame_at(address: usize, has_seen_lines: &mut bool) -> Frame {
    let mut found = Frame::Library;
    // `resolve` expects a return address, and looks at the byte before it.
    backtrace::resolve(ptr::without_provenance_mut(address.saturating_add(1)), |symbol| {
        let Some(file) = symbol.filename().filter(|file| !is_standard(file)) else { return };
        *has_seen_lines = true;
        if !matches!(found, Frame::Library) {
            return;
        }
        if let Ok(own) = file.strip_prefix(own_sources()) {
            // The structure calls a `Tracked`, and a `Tracked` calls this module.
            let is_called = ["tracked", "source"].iter().any(|folder| own.starts_with(folder));
            found = if is_called { Frame::Library } else { Frame::Runner };
        } else if let Some(line) =
            symbol.lineno().filter(|&line| line > 0 && !is_building_block(file))
        {
            let name = symbol.name().map(|name| short_name(&format!("{name:#}")));
            let function = name.unwrap_or_default();
            found = Frame::Structure(Place { file: file.to_owned(), line, function });
        }
    });
    found
}

fn own_sources() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// Whether `file` belongs to Rust's library or to C's.
fn is_standard(file: &Path) -> bool {
    let path = file.to_string_lossy().replace('\\', "/");
    let is_of_libc = !path.ends_with(".rs") && !file.is_file();
    is_of_libc
        || ["/rustc/", "/rust/deps/", "library/"].iter().any(|start| path.starts_with(start))
        || path.contains("/rustlib/src/")
}

/// Whether `file` is in a folder such as `hashbrown-0.17.2`, as cargo unpacks a crate.
fn is_building_block(file: &Path) -> bool {
    let is_version_of = |folder: &str, name| {
        let version = folder.strip_prefix(name).and_then(|rest| rest.strip_prefix('-'));
        version.is_some_and(|version| version.starts_with(|it: char| it.is_ascii_digit()))
    };
    let mut folders = file.iter().filter_map(|folder| folder.to_str());
    folders.any(|folder| BUILDING_BLOCKS.iter().any(|name| is_version_of(folder, name)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn libraries_are_known_by_their_folders() {
        let is_library = |file| is_standard(Path::new(file)) || is_building_block(Path::new(file));
        assert!(is_library("/rustc/5980/library/core/src/sync/atomic.rs"));
        assert!(is_library(
            "/home/a/.rustup/toolchains/stable/lib/rustlib/src/rust/library/std/src/lib.rs"
        ));
        assert!(is_library("./nptl/./nptl/pthread_kill.c"));
        assert!(is_library("/registry/crossbeam-epoch-0.9.18/src/atomic.rs"));
        assert!(!is_library("/registry/crossbeam-queue-0.3.12/src/seg_queue.rs"));
        assert!(!is_library("/home/a/library/hashbrown/src/lib.rs"));
    }
}
