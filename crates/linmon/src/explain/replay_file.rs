//! An interleaving in a file, with the data that identifies the test and the build it is for.

use std::{fs::File, io::Read, path::Path};

use linmon_history::Header;
use linmon_hooks::IS_LINKED;

use super::explanation::Reproduction;
use crate::{
    encoding::{decode, encodable, encode},
    error::Error,
    options::Options,
    os::MachineCode,
    program,
    schedule::controlled::Interleaving,
    source::Place,
};

const SIGNATURE: &str = "linmon replay ";
const VERSION: &str = "3\n";
const MOST_BYTES: u64 = 64 << 20;

/// How many bytes of machine code on each side of a breakpoint must be unchanged since the file was
/// saved.
const FINGERPRINT_DISTANCE: usize = 256;

#[derive(Debug)]
pub(crate) struct ReplayFile {
    /// The data type, and the names of the structure and of the test.
    kind: String,
    name: Option<String>,
    test: Option<String>,
    pub(super) seed: Option<u64>,
    /// The options on which the structure and its calls depend.
    threads: Option<usize>,
    keys: Option<usize>,
    pub(super) interleaving: Interleaving,
    /// The file and line that was named for each pause.
    lines: Vec<(String, u32)>,
    /// Whether hooks made its pauses, and not breakpoints.
    pub(super) needs_hooks: bool,
    /// A checksum of the code around the breakpoints.
    fingerprint: Option<u32>,
}

encodable! {
    struct ReplayFile {
        kind, name, test, seed, threads, keys, interleaving, lines, needs_hooks, fingerprint
    }
}

impl ReplayFile {
    pub(crate) fn new(found: &Reproduction, header: &Header, options: &Options) -> Self {
        Self {
            kind: header.kind.name().to_owned(),
            name: header.implementation.clone(),
            test: program::test_name(),
            seed: header.seed,
            threads: options.threads,
            keys: options.keys,
            interleaving: found.interleaving.clone(),
            lines: found.places().map(|it| (it.file.to_string_lossy().into(), it.line)).collect(),
            needs_hooks: IS_LINKED,
            fingerprint: if IS_LINKED { None } else { fingerprint(&found.interleaving) },
        }
    }

    /// The signature, a checksum, and the encoded value. The checksum keeps a damaged or edited
    /// file from being replayed, since its calls and breakpoint offsets may be invalid.
    pub(crate) fn bytes(&self) -> Vec<u8> {
        let body = encode(self);
        [SIGNATURE.as_bytes(), VERSION.as_bytes(), &crc32fast::hash(&body).to_le_bytes(), &body]
            .concat()
    }

    /// Whether it was saved for the structure of `header` and, unless `any_test`, by this test.
    pub(super) fn is_for(&self, header: &Header, any_test: bool) -> bool {
        let tests = self.test.clone().zip(program::test_name());
        (self.kind.as_str(), &self.name) == (header.kind.name(), &header.implementation)
            && (any_test || tests.is_none_or(|(saved, own)| saved == own))
    }

    /// A description, for messages, of the run that saved this file.
    pub(super) fn subject(&self) -> String {
        let name = self.name.as_ref().map(|name| format!(" {name:?}"));
        let test = self.test.as_ref().map(|test| format!(" of the test {test:?}"));
        let kind = self.kind.escape_debug();
        format!("the {kind}{}{}", name.unwrap_or_default(), test.unwrap_or_default())
    }

    pub(super) fn lines(&self) -> Vec<Option<Place>> {
        self.lines.iter().map(|(file, line)| Some(Place::new(file, *line))).collect()
    }

    /// Reads the file at `path`. The error says in words why it cannot be used.
    pub(super) fn read(path: &Path) -> Result<Self, String> {
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
        read.map_err(|error| error.to_string())?;
        let Some(rest) = bytes.strip_prefix(SIGNATURE.as_bytes()) else {
            return Err(
                "it is not a file that this version of linmon saved for a replay".to_owned()
            );
        };
        let rest =
            rest.strip_prefix(VERSION.as_bytes()).ok_or("another version of linmon saved it")?;
        let intact = rest
            .split_first_chunk()
            .filter(|(sum, body)| **sum == crc32fast::hash(body).to_le_bytes());
        match intact.and_then(|(_, body)| decode::<Self>(body)) {
            Some((file, _)) if file.interleaving.is_well_formed() => Ok(file),
            _ => Err("it is damaged, or was edited".to_owned()),
        }
    }

    /// Whether the code around its pauses is as it was.
    pub(super) fn fits_code(&self) -> bool {
        self.fingerprint.is_some() && self.fingerprint == fingerprint(&self.interleaving)
    }

    /// `options`, with those that the saved run had.
    pub(super) fn restore(&self, options: Options) -> Options {
        Options { threads: self.threads, keys: self.keys, seed: self.seed, ..options }
    }
}

/// For linmon's harness; not a stable interface. The name of the structure whose steps are saved
/// at `path`.
///
/// # Errors
///
/// If the file cannot be read, or its structure has no name.
pub fn name_in_replay(path: &Path) -> Result<String, Error> {
    let name =
        ReplayFile::read(path).and_then(|it| Ok(it.name.ok_or("its structure has no name")?));
    name.map_err(|cause| Error::Replay { path: path.to_owned(), cause })
}

/// A checksum of the machine code around each pause. `None` if there are pauses and the program
/// cannot read its own code on this system.
fn fingerprint(interleaving: &Interleaving) -> Option<u32> {
    let (code, mut hasher) = (MachineCode::own(), crc32fast::Hasher::new());
    for pause in interleaving.pauses() {
        let (length, bytes) = code.as_ref()?.surroundings(pause.site, FINGERPRINT_DISTANCE);
        hasher.update(&length.to_le_bytes());
        hasher.update(&bytes);
    }
    Some(hasher.finalize())
}

#[cfg(all(test, target_os = "linux", target_arch = "x86_64", not(feature = "portable")))]
mod tests {
    use super::*;
    use crate::{
        schedule::controlled::{End, PausePoint, Turn},
        workload::{Limits, Planner},
    };

    #[test]
    fn other_code_at_a_breakpoint_is_noticed() {
        let plan = Planner::first_plan(&Options::default(), Limits::default(), 1);
        let of_pause_at = |offset| {
            let end = End::Pauses(PausePoint::new(offset, 0));
            let turns = vec![Turn { thread: 0, call: None, end }];
            fingerprint(&Interleaving {
                plan,
                methods: Vec::new(),
                turns,
                drains: false,
                checks_orderings: false,
            })
            .unwrap()
        };
        assert_eq!(of_pause_at(0), of_pause_at(0));
        assert_ne!(of_pause_at(0), of_pause_at(16));
        assert_ne!(of_pause_at(0), of_pause_at(usize::MAX));
    }
}
