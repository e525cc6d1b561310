//! Refuses options that cannot work, before any thread starts.

use std::{
    env,
    hash::{BuildHasher, RandomState},
    io,
    path::{self, Path},
};

use linmon_history::{Format, Kind};

use crate::{Error, Stress, os};

/// Not far above this, Linux's default limit on memory maps makes a new thread abort the process.
const MOST_THREADS: usize = 10_000;

/// An operation in its thread's buffer and in the history, with a margin for the monitor.
const BYTES_PER_OPERATION: u64 = 100;

/// Seeds that linmon chooses are short enough to retype.
const CHOSEN_SEEDS: u64 = 1_000_000;

impl Stress {
    /// Whether all rounds run on one structure.
    pub(crate) fn is_soak(&self, kind: Kind) -> bool {
        (self.duration.is_some() || self.log_all.is_some()) && kind != Kind::Model
    }

    pub(crate) fn choose_seed(&self) -> Result<u64, Error> {
        match (self.seed, env::var_os("LINMON_SEED").filter(|text| !text.is_empty())) {
            (Some(seed), _) => Ok(seed),
            (None, Some(text)) => {
                let text = text.to_string_lossy();
                text.trim().parse().map_err(|_| Error::Seed(text.into_owned()))
            }
            (None, None) => Ok(RandomState::new().hash_one(()) % CHOSEN_SEEDS),
        }
    }

    pub(crate) fn validate(&self, kind: Kind) -> Result<(), Error> {
        self.validate_sizes(kind)?;
        self.validate_files(kind)
    }

    fn validate_sizes(&self, kind: Kind) -> Result<(), Error> {
        let zeroes = [
            (self.threads == 0, "the number of threads"),
            (self.ops == 0, "the number of operations"),
            (self.rounds == Some(0), "the number of rounds"),
            (self.max_size == 0, "the greatest size"),
        ];
        if let Some((_, option)) = zeroes.into_iter().find(|&(is_zero, _)| is_zero) {
            return Err(Error::Zero(option));
        }
        if self.threads > MOST_THREADS {
            return Err(Error::TooManyThreads { threads: self.threads, most: MOST_THREADS });
        }
        // A soak has several rounds on their way, and a model keeps each operation's text.
        let copies = if self.is_soak(kind) || kind == Kind::Model { 3 } else { 1 };
        let room = os::available_memory().unwrap_or(1 << 40) / (copies * BYTES_PER_OPERATION);
        if self.ops as u64 > room {
            return Err(Error::TooManyOperations { ops: self.ops, room });
        }
        Ok(())
    }

    fn validate_files(&self, kind: Kind) -> Result<(), Error> {
        if let Some(path) = &self.out {
            Format::of_path(path)?;
        }
        if let Some(path) = &self.log_all {
            if kind == Kind::Model {
                return Err(refusal(path, "the rounds of a model are not one history"));
            }
            if !matches!(Format::of_path(path), Ok(Format::Binary)) {
                return Err(refusal(path, "a log of all rounds is binary, and must end in .lin"));
            }
        }
        if let Some(path) = self.html.as_ref().filter(|path| Format::of_path(path).is_ok()) {
            return Err(refusal(path, "that is the name of a log; a page should end in .html"));
        }
        if let (Some(out), Some(all)) = (&self.out, &self.log_all)
            && path::absolute(out).ok() == path::absolute(all).ok()
        {
            return Err(refusal(out, "one round and all rounds cannot go to the same file"));
        }
        [&self.out, &self.html, &self.log_all].into_iter().flatten().try_for_each(|it| writable(it))
    }
}

fn writable(path: &Path) -> Result<(), Error> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let folder = folder.unwrap_or(Path::new("."));
    if path.is_dir() || path.file_name().is_none() {
        Err(refusal(path, "it is a folder"))
    } else if !folder.is_dir() {
        Err(refusal(path, &format!("there is no folder {}", folder.display())))
    } else {
        let probe = tempfile::tempfile_in(folder);
        probe.map(drop).map_err(|cause| Error::Destination { path: path.to_owned(), cause })
    }
}

fn refusal(path: &Path, why: &str) -> Error {
    let cause = io::Error::new(io::ErrorKind::InvalidInput, why);
    Error::Destination { path: path.to_owned(), cause }
}
