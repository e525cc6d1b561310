//! A recipe in a file, with what tells whether it is meant for this test and this build.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
    thread,
};

use linmon_history::Header;
use serde::{Deserialize, Serialize};

use super::{turn::Recipe, walkthrough::Walkthrough};
use crate::{options::Options, os::Code};

const VERSION: u32 = 1;
const MOST_BYTES: u64 = 64 << 20;

/// How many bytes on each side of a breakpoint must be as they were.
const REACH: usize = 256;

/// The run that a recipe is of.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Subject {
    #[serde(rename = "type")]
    kind: String,
    name: Option<String>,
    /// The name of its thread, which `cargo test` gives that of the test.
    pub(crate) test: Option<String>,
}

impl Subject {
    /// That which this thread runs.
    pub(crate) fn of(header: &Header) -> Self {
        let test = thread::current().name().filter(|&name| name != "main").map(str::to_owned);
        Self { kind: header.kind.name().to_owned(), name: header.implementation.clone(), test }
    }

    /// Whether both are of one structure, and unless `any_test` will do, of one test.
    pub(crate) fn is_like(&self, other: &Self, any_test: bool) -> bool {
        (&self.kind, &self.name) == (&other.kind, &other.name)
            && (any_test || self.test.as_ref().zip(other.test.as_ref()).is_none_or(|(a, b)| a == b))
    }

    pub(crate) fn phrase(&self) -> String {
        let name = self.name.as_ref().map(|name| format!(" {name:?}"));
        let test = self.test.as_ref().map(|test| format!(" of the test {test:?}"));
        let kind = self.kind.escape_debug();
        format!("the {kind}{}{}", name.unwrap_or_default(), test.unwrap_or_default())
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Replay {
    #[serde(flatten)]
    pub(crate) subject: Subject,
    pub(crate) seed: Option<u64>,
    /// The options on which the structure and its calls depend.
    threads: Option<usize>,
    keys: Option<usize>,
    pub(crate) recipe: Recipe,
    /// The file and line that was named for each breakpoint.
    pub(crate) lines: Vec<(String, u32)>,
    /// Of the code around the breakpoints.
    fingerprint: Option<u32>,
}

/// The checksum keeps calls and offsets that no run has made from ever being run.
#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    linmon_replay: u32,
    checksum: u32,
    replay: T,
}

impl Replay {
    pub(crate) fn new(walkthrough: &Walkthrough, header: &Header, options: &Options) -> Self {
        let Walkthrough { recipe, places, .. } = walkthrough;
        Self {
            subject: Subject::of(header),
            seed: header.seed,
            threads: options.threads,
            keys: options.keys,
            recipe: recipe.clone(),
            lines: places.iter().map(|it| (it.file.to_string_lossy().into(), it.line)).collect(),
            fingerprint: fingerprint(recipe),
        }
    }

    pub(crate) fn text(&self) -> io::Result<String> {
        let envelope =
            Envelope { linmon_replay: VERSION, checksum: self.checksum()?, replay: self };
        Ok(serde_json::to_string(&envelope)? + "\n")
    }

    /// The error is a cause, in words.
    pub(crate) fn read(path: &Path) -> Result<Self, String> {
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
        read.map_err(|error| error.to_string())?;
        let envelope: Envelope<serde::de::IgnoredAny> = serde_json::from_slice(&bytes)
            .map_err(|error| format!("it is not a file that linmon saved for a replay: {error}"))?;
        if envelope.linmon_replay != VERSION {
            return Err("another version of linmon saved it".to_owned());
        }
        let replay = serde_json::from_slice(&bytes).ok().map(|it: Envelope<Self>| it.replay);
        let is_intact = |it: &Self| it.checksum().ok() == Some(envelope.checksum);
        let replay = replay.filter(|it| is_intact(it) && it.recipe.is_coherent());
        replay.ok_or_else(|| "it is damaged, or was edited".to_owned())
    }

    /// Whether its breakpoints are where they were.
    pub(crate) fn fits_code(&self) -> bool {
        self.fingerprint.is_some() && self.fingerprint == fingerprint(&self.recipe)
    }

    /// `options`, with those that the saved run had.
    pub(crate) fn restore(&self, options: Options) -> Options {
        Options { threads: self.threads, keys: self.keys, seed: self.seed, ..options }
    }

    fn checksum(&self) -> io::Result<u32> {
        Ok(crc32fast::hash(&serde_json::to_vec(self)?))
    }
}

/// `None` if the recipe has breakpoints, and this system has none.
fn fingerprint(recipe: &Recipe) -> Option<u32> {
    let (code, mut hasher) = (Code::own(), crc32fast::Hasher::new());
    for breakpoint in recipe.breakpoints() {
        let (length, bytes) = code.as_ref()?.surroundings(breakpoint.offset, REACH);
        hasher.update(&length.to_le_bytes());
        hasher.update(&bytes);
    }
    Some(hasher.finalize())
}

#[cfg(all(test, target_os = "linux", target_arch = "x86_64", not(feature = "portable")))]
mod tests {
    use super::*;
    use crate::{
        recipe::{Breakpoint, End, Turn},
        workload::{Limits, Planner},
    };

    #[test]
    fn other_code_at_a_breakpoint_is_noticed() {
        let plan = Planner::new(&Options::default(), Limits::default(), 1, false).next().plan(0);
        let of_pause_at = |offset| {
            let end = End::Pauses(Breakpoint { offset, passes: 0 });
            let turns = vec![Turn { thread: 0, call: None, end }];
            fingerprint(&Recipe { plan, methods: Vec::new(), turns, drains: false }).unwrap()
        };
        assert_eq!(of_pause_at(0), of_pause_at(0));
        assert_ne!(of_pause_at(0), of_pause_at(16));
        assert_ne!(of_pause_at(0), of_pause_at(usize::MAX));
    }
}
