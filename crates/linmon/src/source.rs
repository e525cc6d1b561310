//! Finds the line of the structure's source at which a thread stood, from its call stack.
//!
//! ```text
//!   core::sync::atomic::atomic_load     the standard library, or a building block: skipped
//!   crossbeam_epoch::Atomic::load       skipped too
//!   my::Queue::pop                      the place
//!   <my::Queue as ConcurrentQueue>::dequeue
//!   linmon::exec::Journal::record       the runner: nothing beyond it is the structure's
//! ```

use std::{
    cmp::Ordering,
    env, fmt,
    fs::{self, File},
    io::{BufRead, BufReader},
    ops::Range,
    panic,
    path::{Path, PathBuf},
    ptr,
    sync::LazyLock,
};

use backtrace::Symbol;
use foldhash::HashMap;
use linmon_report::Location;

use crate::{encoding::encodable, os};

/// Crates that structures are built from. Their lines are skipped, like those of `core`.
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

/// Executors and their lists of wakers, each with the part of its sources that is skipped as well. A
/// thread that waits for a future stands in one of these, whatever it waits for.
const EXECUTORS: [(&str, &str); 13] = [
    ("async-io", "src"),
    ("atomic-waker", "src"),
    ("event-listener", "src"),
    ("event-listener-strategy", "src"),
    ("futures-core", "src"),
    ("futures-executor", "src"),
    ("futures-lite", "src"),
    ("parking", "src"),
    ("pollster", "src"),
    ("tokio", "src/future"),
    ("tokio", "src/loom"),
    ("tokio", "src/runtime"),
    ("tokio", "src/sync/task"),
];

pub(crate) const ORDERINGS: [&str; 5] = ["Relaxed", "Acquire", "Release", "AcqRel", "SeqCst"];

/// An atomic access may spread its arguments over so many lines.
const LONGEST_CALL: usize = 6;

/// In a process that linmon has started elsewhere, this variable has the folder of the user's.
pub(crate) const USERS_FOLDER: &str = "LINMON_USERS_FOLDER";

const MOST_CALLS: usize = 64;

/// The most places that a report names.
pub(crate) const MOST_PLACES: usize = 3;

/// A line of source code. Two places are equal if they have the same file and line.
#[derive(Debug, Clone)]
pub(crate) struct Place {
    /// The path as the debug information gives it, which is usually absolute.
    pub(crate) file: PathBuf,
    pub(crate) line: u32,
    /// Without its module and its generic arguments. Empty if it is not known.
    pub(crate) function: String,
}

encodable! { struct Place { file, line, function } }

impl Place {
    pub(crate) fn new(file: impl Into<PathBuf>, line: u32) -> Self {
        Self { file: file.into(), line, function: String::new() }
    }

    /// The compiler names a file from the root of the workspace, and a test runs in its package.
    pub(crate) fn of_caller(caller: &panic::Location) -> Self {
        let here = env::current_dir().unwrap_or_default();
        let file = here.ancestors().map(|it| it.join(caller.file())).find(|it| it.is_file());
        Self::new(file.unwrap_or_else(|| caller.file().into()), caller.line())
    }

    /// The place as a report shows it, with the text of its line if the file is still there.
    pub(crate) fn location(&self) -> Location {
        let mut location = Location::new(shown(&self.file), self.line);
        if !self.function.is_empty() {
            location = location.function(&self.function);
        }
        self.source_line().as_deref().into_iter().fold(location, Location::source)
    }

    /// Whether it is in one of the user's own crates.
    pub(crate) fn is_in_workspace(&self) -> bool {
        shown(&self.file).is_relative()
    }

    pub(crate) fn is_in_function_of(&self, other: &Self) -> bool {
        (&self.file, &self.function) == (&other.file, &other.function)
    }

    /// Whether the line is an attribute such as `#[derive]`. The line that calls the derived code
    /// is more useful to report.
    fn is_derived(&self) -> bool {
        self.source_line().is_some_and(|text| text.trim_start().starts_with("#["))
    }

    pub(crate) fn source_line(&self) -> Option<String> {
        let file = self.file.is_file().then(|| File::open(&self.file).ok())??;
        BufReader::new(file).lines().nth(self.line.checked_sub(1)? as usize)?.ok()
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", shown(&self.file).display(), self.line)
    }
}

impl Ord for Place {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.line, self.file.as_os_str()).cmp(&(other.line, other.file.as_os_str()))
    }
}

impl PartialOrd for Place {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Place {}

/// `file` as the compiler would name it: from the root of the workspace, if it is inside.
fn shown(file: &Path) -> &Path {
    let here = env::var_os(USERS_FOLDER)
        .map_or_else(env::current_dir, |it| Ok(it.into()))
        .unwrap_or_default();
    let root = here.ancestors().find(|folder| folder.join("Cargo.lock").is_file());
    file.strip_prefix(root.unwrap_or(&here)).unwrap_or(file)
}

/// `Queue::pop` for `my::Queue<T>::pop::{{closure}}`, and for `<my::Queue<T> as my::Pop>::pop`.
fn short_name(name: &str) -> String {
    let name = name.replace("->", "");
    let (mut plain, mut hidden) = (String::new(), 0_usize);
    for (index, letter) in name.char_indices() {
        // Other brackets hold a type, as in `<Queue as Pop>` or `<impl Queue>`.
        let opens_arguments = || index > 0 && !name[index..].starts_with("<impl ");
        match letter {
            '<' if hidden > 0 || opens_arguments() => hidden += 1,
            '>' => hidden = hidden.saturating_sub(1),
            _ if hidden > 0 || letter == '<' => {}
            _ => plain.push(letter),
        }
    }
    let is_named = |part: &&str| !part.is_empty() && !part.starts_with('{');
    let last = |path| str::rsplit(path, "::").find(is_named);
    let Some(function) = last(&plain) else { return String::new() };
    let path = &plain[..plain.rfind(function).unwrap_or(0)];
    let owner =
        last(path.split(" as ").next().unwrap_or(path)).and_then(|it| it.rsplit([' ', '&']).next());
    match owner.filter(|owner| owner.starts_with(char::is_uppercase)) {
        Some(owner) => format!("{owner}::{function}"),
        None => function.to_owned(),
    }
}

/// The functions at one address, of which all but one are inlined.
#[derive(Debug, Default)]
struct Frames {
    /// Those of the structure, innermost first.
    places: Vec<Place>,
    /// Whether they are called by linmon, so that no further caller is part of the structure.
    reaches_runner: bool,
}

/// Remembers what it has looked up. The first lookup reads the program's debug information.
#[derive(Debug, Default)]
pub(crate) struct Locator {
    frames: HashMap<usize, Frames>,
}

impl Locator {
    /// The innermost line of the structure among `calls`, which are addresses within instructions,
    /// innermost first.
    pub(crate) fn place_among(&mut self, calls: &[usize]) -> Option<Place> {
        self.places_among(calls).into_iter().next()
    }

    /// All lines of the structure among `calls`, innermost first.
    pub(crate) fn places_among(&mut self, calls: &[usize]) -> Vec<Place> {
        let mut places = Vec::new();
        for &address in calls {
            let frames = self.frames.entry(address).or_insert_with(|| frames_at(address));
            places.extend_from_slice(&frames.places);
            if frames.reaches_runner {
                break;
            }
        }
        // A closure has no name, and is mostly called by way of the function that holds it.
        for index in (1..places.len()).rev() {
            if places[index - 1].function.is_empty() && places[index - 1].file == places[index].file
            {
                places[index - 1].function = places[index].function.clone();
            }
        }
        places.dedup();
        places
    }

    /// The instructions of the structure that a thread with these `calls` is yet to run, innermost
    /// first: the one at which it stands, and those to which it will return.
    pub(crate) fn instructions_among(&mut self, calls: &[usize]) -> Vec<usize> {
        let mut instructions = Vec::new();
        for (depth, &call) in calls.iter().enumerate() {
            let address = call + usize::from(depth > 0);
            let frames = self.frames.entry(address).or_insert_with(|| frames_at(address));
            instructions.extend((!frames.places.is_empty()).then_some(address));
            if frames.reaches_runner {
                break;
            }
        }
        instructions
    }

    /// Whether the instruction at `address` has a line of the structure.
    pub(crate) fn is_of_structure(&mut self, address: usize) -> bool {
        !self.instructions_among(&[address]).is_empty()
    }

    /// Whether the program has debug information: any caller outside the standard library has a
    /// line.
    pub(crate) fn knows_lines(&self) -> bool {
        let mut has_lines = false;
        own_calls().into_iter().any(|address| {
            resolve(address, |symbol| has_lines |= own_file(symbol).is_some());
            has_lines
        })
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

/// All functions at `address`, of any crate, from the innermost that is inlined.
pub(crate) fn inlined_at(address: usize) -> Vec<Place> {
    let mut places = Vec::new();
    resolve(address, |symbol| places.extend(place_of(symbol)));
    places
}

/// The innermost line among `calls` that names an ordering, even if it is in a building block: that
/// crate may be the one under test.
pub(crate) fn place_of_ordering(calls: &[usize]) -> Option<Place> {
    let places = calls.iter().flat_map(|&address| inlined_at(address));
    places.filter(|it| !is_standard(&it.file) && !it.file.starts_with(own_sources())).find(|it| {
        let text = fs::read_to_string(&it.file).unwrap_or_default();
        let lines = text.lines().skip((it.line as usize).saturating_sub(1));
        names_an_ordering(&Vec::from_iter(lines.take(LONGEST_CALL)))
    })
}

/// Whether the statement that begins these `lines` has an ordering.
pub(crate) fn names_an_ordering(lines: &[&str]) -> bool {
    let call = lines[..lines.len().min(LONGEST_CALL)].join(" ");
    let statement = call.split([';', '{']).next().unwrap_or_default();
    ORDERINGS.iter().any(|it| statement.contains(it))
}

/// The innermost line of the structure at `address`.
pub(crate) fn place_at(address: usize) -> Option<Place> {
    frames_at(address).places.into_iter().next()
}

fn place_of(symbol: &Symbol) -> Option<Place> {
    let function = symbol.name().map(|name| short_name(&format!("{name:#}"))).unwrap_or_default();
    Some(Place { file: symbol.filename()?.to_owned(), line: symbol.lineno()?, function })
}

/// Visits the functions at `address`, from the innermost that is inlined.
fn resolve(address: usize, visit: impl FnMut(&Symbol)) {
    if is_of_system(address) {
        return;
    }
    // This expects a return address, and looks at the byte before it.
    backtrace::resolve(ptr::without_provenance_mut(address.saturating_add(1)), visit);
}

/// Whether `address` is in one of the system's shared libraries. Their debug information, if it is
/// installed, is compressed, and a build without optimisation takes seconds to read that of libc.
fn is_of_system(address: usize) -> bool {
    static SYSTEM: LazyLock<Vec<Range<usize>>> = LazyLock::new(|| {
        let is_library = |path: &str| {
            (path.starts_with("/lib") || path.starts_with("/usr/lib")) && path.contains(".so")
        };
        os::mappings().into_iter().filter(|(_, path)| is_library(path)).map(|it| it.0).collect()
    });
    SYSTEM.iter().any(|range| range.contains(&address))
}

/// The file of `symbol`, if that is known and not of the standard library.
fn own_file(symbol: &Symbol) -> Option<&Path> {
    symbol.filename().filter(|file| !is_standard(file))
}

fn frames_at(address: usize) -> Frames {
    let mut found = Frames::default();
    resolve(address, |symbol| {
        let Some(file) = own_file(symbol).filter(|_| !found.reaches_runner) else { return };
        if let Ok(own) = file.strip_prefix(own_sources()) {
            // Other frames of linmon are skipped, since the structure may have called them: those of
            // a `Tracked`, a waker or an `Inside`.
            found.reaches_runner = own.starts_with("exec");
        } else if !is_building_block(file) {
            found.places.extend(place_of(symbol).filter(|it| it.line > 0 && !it.is_derived()));
        }
    });
    found
}

fn own_sources() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// Whether `file` belongs to Rust's library or to C's.
pub(crate) fn is_standard(file: &Path) -> bool {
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
    let mut skipped = BUILDING_BLOCKS.iter().map(|&name| (name, "")).chain(EXECUTORS);
    skipped.any(|(name, part)| {
        file.ancestors().any(|folder| {
            let folder_name = folder.file_name().and_then(|it| it.to_str());
            folder_name.is_some_and(|it| is_version_of(it, name))
                && file.starts_with(folder.join(part))
        })
    })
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
        assert!(is_library("/registry/tokio-1.37.0/src/runtime/park.rs"));
        assert!(!is_library("/registry/tokio-1.37.0/src/sync/mutex.rs"));
        assert!(!is_library("/registry/crossbeam-queue-0.3.12/src/seg_queue.rs"));
        assert!(!is_library("/home/a/library/hashbrown/src/lib.rs"));
    }

    #[test]
    fn names_lose_their_modules_arguments_and_closures() {
        for name in [
            "my::Queue<T>::pop",
            "my::Queue<alloc::vec::Vec<u8>, fn() -> u8>::pop::{{closure}}",
            "<my::Queue<T> as my::Pop<T>>::pop",
            "<my::Queue<u64>>::pop::<u8>::{closure#0}",
            "my::<impl linmon::Pop for Queue<u64>>::pop",
        ] {
            assert_eq!(short_name(name), "Queue::pop", "{name}");
        }
        assert_eq!(
            ["my::list::pop", "pop<my::Item>", "{closure#0}<u8>"].map(short_name),
            ["pop", "pop", ""]
        );
    }
}
