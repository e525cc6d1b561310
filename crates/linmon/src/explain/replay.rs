//! Saves an interleaving, and runs it in place of a run. A replay stays in the test's process, so that
//! the structure's output and panics are seen.

use std::{
    env,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
    process,
    time::{Duration, Instant},
};

use linmon_history::Header;
use linmon_hooks::IS_LINKED;

use super::{explanation::Reproduction, positions::locate, steps::describe};
use crate::{
    encoding::{decode, encodable, encode},
    error::Error,
    exec::{Facts, Finding, Runner, Schedule},
    options::Options,
    os::{MachineCode, UnloadedClock},
    program,
    schedule::controlled::{
        Execution, Executor, Interleaving, OTHER_HANDLES, OrderingChecks, PauseSource,
    },
    source::{Locator, Place},
};

const VARIABLE: &str = "LINMON_REPLAY";

/// An interleaving fixes neither addresses nor a structure's own random numbers. So one that passes
/// is tried again, until it reaches either of these limits.
const MOST_TRIES: usize = 100;
const TIME_FOR_TRIES: Duration = Duration::from_secs(1);

/// Replays what the options or the environment name, and fills in the facts of `usual`. `None` if
/// the run should go on as usual.
pub(crate) fn replay(usual: &mut Runner) -> Option<Result<Finding, Error>> {
    let of_options = usual.options.replay.clone();
    let of_environment = || env::var_os(VARIABLE).filter(|it| !it.is_empty()).map(PathBuf::from);
    let path = of_options.clone().or_else(of_environment)?;
    let refusal = |cause: String| Error::Replay { path: path.clone(), cause };
    let file = match ReplayFile::read(&path) {
        Ok(file) => file,
        Err(cause) => return Some(Err(refusal(cause))),
    };
    // Every run of every test sees the environment variable, so the file may be for another run.
    let is_ours = file.is_for(&usual.header(None), of_options.is_some());
    if is_ours && file.needs_hooks && !IS_LINKED {
        let path = path.display();
        usual
            .facts
            .warnings
            .push(format!("{path} was not replayed: its steps need `cargo linmon test`"));
        return None;
    }
    let mismatch = match is_ours.then(|| run_file(usual, &file, &path)) {
        None => format!("it is of {}", file.subject()),
        Some(Err(Error::Team(OTHER_HANDLES))) => {
            "it is of handles with other operations".to_owned()
        }
        Some(finding) => return Some(finding),
    };
    if of_options.is_some() {
        return Some(Err(refusal(mismatch)));
    }
    usual.facts.warnings.push(format!("{VARIABLE} was ignored by this run: {mismatch}"));
    None
}

fn run_file(usual: &mut Runner, file: &ReplayFile, path: &Path) -> Result<Finding, Error> {
    let refusal = |cause: &str| Error::Replay { path: path.to_owned(), cause: cause.to_owned() };
    let (interleaving, started) = (&file.interleaving, Instant::now());
    let pauses = match interleaving.pauses().next() {
        _ if file.needs_hooks => PauseSource::claim(),
        Some(_) => Some(PauseSource::claim_breakpoints())
            .filter(PauseSource::can_pause)
            .ok_or_else(|| {
                refusal("its pauses need Linux on x86-64, code that may be written, and SIGTRAP")
            })?,
        None => PauseSource::None,
    };
    if !pauses.has_hooks() && !file.fits_code() {
        return Err(refusal(
            "the code has changed since it was saved, or the way it is built; run the test without it",
        ));
    }
    let options = file.restore(Executor::options(usual.options));
    let mut executor = Executor::new(usual.fresh(&options), &pauses, OrderingChecks::Off);
    let mut facts = Facts { seed: file.seed, ..Facts::default() };
    let count = |it: &Execution| facts.progress.count(it.finding.history.operations());
    let mut execution = run_until_failure(&mut executor, interleaving, count)?;

    let threads = interleaving.threads().len();
    facts.progress.elapsed = started.elapsed();
    (facts.threads, facts.schedule) = (Some((threads, threads)), Some(Schedule::Replayed));
    facts.crash = executor.runner.facts.crash.take();
    let mut locator = Locator::default();
    match describe(&execution, &file.lines(), &mut locator) {
        Some(described) => {
            locate(&executor.runner, &mut execution.finding);

            // The reason is already the report's headline, so it is not repeated as a note.
            execution.finding.explanation.add_steps(Reproduction { reason: None, ..described });
        }
        None => facts.warnings.push(format!(
            "the replay of {} passes now; nothing else was run, so run the test without it too",
            path.display()
        )),
    }
    usual.facts = facts;
    Ok(execution.finding)
}

/// Returns the first execution of `interleaving` that fails, or else the last. `observe` sees each.
pub(super) fn run_until_failure(
    executor: &mut Executor,
    interleaving: &Interleaving,
    mut observe: impl FnMut(&Execution),
) -> Result<Execution, Error> {
    let (mut tries, clock) = (0, UnloadedClock::start(process::id()));
    loop {
        let execution = executor.run(interleaving, true)?;
        observe(&execution);
        tries += 1;
        if execution.finding.is_failure() || tries == MOST_TRIES || clock.elapsed() > TIME_FOR_TRIES
        {
            return Ok(execution);
        }
    }
}

const SIGNATURE: &str = "linmon replay ";
const VERSION: &str = "3\n";
const MOST_BYTES: u64 = 64 << 20;

/// How many bytes of machine code on each side of a breakpoint must be unchanged since the file was
/// saved.
const FINGERPRINT_DISTANCE: usize = 256;

/// An interleaving in a file, with the data that identifies the test and the build it is for.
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
    needs_hooks: bool,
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
    fn is_for(&self, header: &Header, any_test: bool) -> bool {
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
    fn fits_code(&self) -> bool {
        self.fingerprint.is_some() && self.fingerprint == fingerprint(&self.interleaving)
    }

    /// `options`, with those that the saved run had.
    fn restore(&self, options: Options) -> Options {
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
