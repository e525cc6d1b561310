//! The few lines and the log that report a crash. Nothing here allocates, once it is prepared.

use std::{
    backtrace::Backtrace,
    ffi::CStr,
    fs::File,
    io::{self, ErrorKind, Write},
    path::PathBuf,
    sync::Arc,
};

use linmon_history::{Action, Header, Kind, Operation, Stamp, Thread, json_header, json_row};

use super::{Guard, LONG_TIMEOUT, PendingReport, SHORT_TIMEOUT};
use crate::{
    clock::{Stamper, Ticks},
    exec::{
        batch::Round,
        finding::{Facts, Schedule},
        workers::{Crash, Workers},
    },
    incident::{Activity, Stage},
    method::Call,
    options::Options,
    os::{self, Console},
    program,
};

/// More than any one call does.
const MOST_ACTIONS: usize = 256;

/// What the run was doing when it crashed.
pub(crate) struct CrashScene<'a> {
    pub(crate) crash: Crash,
    pub(crate) stage: Stage,
    pub(crate) workers: &'a Workers,
    pub(crate) stamper: &'a Stamper,
    pub(crate) facts: &'a Facts,
    /// `None` if its structure was still being built.
    pub(crate) round: Option<&'a Round>,
    /// The number of the round in the run, counted from 1.
    pub(crate) number: u64,
    /// The operations of the round that have left the journals.
    pub(crate) collected: &'a [Operation],
}

pub(crate) struct Notice {
    guard: Arc<Guard>,
    header: Header,
    log: Option<CrashLog>,
    is_soak: bool,
    actions: Vec<Action>,
}

impl Notice {
    pub(crate) fn prepare(guard: Arc<Guard>, header: Header, options: &Options) -> Self {
        let saves = options.save_failures || options.out.is_some();
        Self {
            guard,
            log: saves.then(|| CrashLog::prepare(&header)),
            is_soak: options.is_soak(header.kind),
            header,
            actions: Vec::with_capacity(MOST_ACTIONS),
        }
    }

    /// Prints the notice and saves the log. Returns only if the process can go on.
    pub(crate) fn give(&mut self, scene: &CrashScene) -> PendingReport {
        let guard = Arc::clone(&self.guard);
        guard.allow(LONG_TIMEOUT);
        if let Some(round) = scene.round {
            round.describe(&mut self.header);
        }
        // Nothing can be done about a stream that is closed.
        let _ = self.print(scene);
        let _ = match self.save(scene) {
            Ok(()) => self.print_path(),
            // The text of a system's error is allocated.
            Err(error) => writeln!(Console::Error, "  cannot save the log: {}", error.kind()),
        };
        guard.allow(SHORT_TIMEOUT);
        await_locks();
        guard.allow(LONG_TIMEOUT);
        let log = Some(PathBuf::from(&guard.facts().log)).filter(|it| !it.as_os_str().is_empty());
        PendingReport { guard, log }
    }

    fn print(&mut self, scene: &CrashScene) -> io::Result<()> {
        let (Crash { thread, signal, .. }, kind) = (scene.crash, self.header.kind);
        let running = scene.running(thread, &mut self.actions);
        let call =
            running.and(self.actions.first()).map(|&action| scene.verb(thread, action, kind));
        let activity = Activity { stage: scene.stage, thread, call };

        let mut facts = self.guard.facts();
        facts.set_reason(format_args!("{activity} crashed with {signal}"));
        facts.progress.rounds = scene.number;
        facts.threads = scene.facts.threads.map_or(0, |(_fewest, most)| most);
        facts.preempted = scene.facts.schedule == Some(Schedule::Preempted);
        let mut text = Console::Error;
        writeln!(text, "crash: {}; round {}, seed {}", facts.reason, scene.number, facts.seed)?;
        for thread in 0..scene.workers.count() {
            if let Some(action) = scene.running(thread, &mut self.actions).and(self.actions.first())
            {
                write!(
                    text,
                    "  in flight on thread {thread}: {}",
                    scene.verb(thread, *action, kind)
                )?;
                let mut arguments = action.key().into_iter().chain(action.value());
                arguments.try_for_each(|argument| write!(text, " {}", argument.get()))?;
                writeln!(text)?;
            }
        }
        Ok(())
    }

    fn save(&mut self, scene: &CrashScene) -> io::Result<()> {
        let (Some(log), Some(_)) = (&mut self.log, scene.round) else { return Ok(()) };
        let mut rows = log.create(&self.header, &mut self.guard.facts().log)?;
        scene.collected.iter().try_for_each(|operation| rows.write(operation))?;
        for thread in 0..scene.workers.count() {
            let Some(journal) = scene.workers.journal(thread).try_lock() else { continue };
            for raw in journal.part(scene.crash.round).map_or(&[][..], |(operations, _)| operations)
            {
                rows.write(&scene.stamper.stamped(raw))?;
            }
            if let Some(called) = scene.actions_of(thread, journal.running(), &mut self.actions) {
                let pending = |&action| Operation::pending(Thread(thread as u32), action, called);
                self.actions.iter().try_for_each(|action| rows.write(&pending(action)))?;
            }
        }
        rows.flush()
    }

    fn print_path(&self) -> io::Result<()> {
        let caveat = if self.is_soak { " (without what earlier rounds left inside)" } else { "" };
        match self.guard.facts().log.as_str() {
            "" => Ok(()),
            path => writeln!(Console::Error, "  saved to {path}{caveat}"),
        }
    }
}

/// Returns once the process-wide locks that a report needs are free. That is never if the thread
/// crashed while it was allocating, printing or panicking.
fn await_locks() {
    os::await_allocator();
    drop(io::stdout().lock());
    drop(io::stderr().lock());
    // `cargo test` collects a test's output in a buffer with a lock of its own.
    eprint!("");
    // The message of a panic is printed under the lock of backtraces.
    drop(Backtrace::force_capture());
}

impl CrashScene<'_> {
    /// The verb of `action`, or else the name of the way that `thread` has in flight.
    fn verb(&self, thread: usize, action: Action, kind: Kind) -> &'static str {
        let named = || {
            let (_, call, _) = self.workers.journal(thread).try_lock()?.running()?;
            Some(self.round?.roles[thread].ways[call.way].name)
        };
        matches!(action, Action::Custom(_)).then(named).flatten().unwrap_or(action.verb(kind))
    }

    /// When `thread` began the call that it has in flight, which is put into `actions`.
    fn running(&self, thread: usize, actions: &mut Vec<Action>) -> Option<Stamp> {
        self.actions_of(thread, self.workers.journal(thread).try_lock()?.running(), actions)
    }

    fn actions_of(
        &self,
        thread: usize,
        running: Option<(usize, Call, Ticks)>,
        actions: &mut Vec<Action>,
    ) -> Option<Stamp> {
        let (_, call, called) = running.filter(|&(round, ..)| round == self.crash.round)?;
        actions.clear();
        (self.round?.roles[thread].ways[call.way].method.pending)(call, actions);
        Some(self.stamper.stamp(called))
    }
}

const BUFFER_BYTES: usize = 16 << 10;

/// No row of a run is longer.
const ROW_BYTES: usize = 1 << 10;

/// Writes a log of JSON Lines in memory that was set aside before the run.
struct CrashLog {
    /// Where it may go, best first.
    folders: [PathBuf; 2],
    stem: String,
    buffer: Vec<u8>,
}

impl CrashLog {
    fn prepare(header: &Header) -> Self {
        let name_bytes = header.implementation.as_ref().map_or(0, String::len);
        Self {
            folders: program::log_folders(),
            stem: program::log_stem(header),
            // JSON can take six bytes to escape one.
            buffer: Vec::with_capacity(BUFFER_BYTES + 6 * name_bytes),
        }
    }

    /// Creates the log under a name that is not taken, and appends that name to `path`.
    fn create<'a>(&'a mut self, header: &'a Header, path: &mut String) -> io::Result<Rows<'a>> {
        let file = self.create_in(0, path).or_else(|_| self.create_in(1, path))?;
        self.buffer.clear();
        serde_json::to_writer(&mut self.buffer, &json_header(header))?;
        self.buffer.push(b'\n');
        Ok(Rows { file, header, buffer: &mut self.buffer })
    }

    fn create_in(&mut self, folder: usize, path: &mut String) -> io::Result<File> {
        let Self { folders, stem, buffer } = self;
        let folder = folders[folder].as_os_str().as_encoded_bytes();
        let mut copy = 1;
        os::make_folder(terminated(buffer, folder, format_args!(""))?);
        loop {
            let name = match copy {
                1 => terminated(buffer, folder, format_args!("/{stem}.jsonl"))?,
                _ => terminated(buffer, folder, format_args!("/{stem}-{copy}.jsonl"))?,
            };
            let text = name.to_str().map_err(|_| ErrorKind::InvalidFilename)?;
            match os::create_new(name) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => copy += 1,
                created => return created.inspect(|_| path.push_str(text)),
            }
        }
    }
}

/// Builds in `buffer` the C string that is `folder` followed by `rest`.
fn terminated<'a>(
    buffer: &'a mut Vec<u8>,
    folder: &[u8],
    rest: std::fmt::Arguments,
) -> io::Result<&'a CStr> {
    buffer.clear();
    buffer.extend(folder);
    write!(buffer, "{rest}\0")?;
    CStr::from_bytes_with_nul(buffer).map_err(|_| ErrorKind::InvalidFilename.into())
}

/// An open log. It takes operations in any order.
struct Rows<'a> {
    file: File,
    header: &'a Header,
    buffer: &'a mut Vec<u8>,
}

impl Rows<'_> {
    fn write(&mut self, operation: &Operation) -> io::Result<()> {
        if self.buffer.len() > BUFFER_BYTES - ROW_BYTES {
            self.flush()?;
        }
        serde_json::to_writer(&mut *self.buffer, &json_row(self.header, operation))?;
        self.buffer.write_all(b"\n")
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.write_all(self.buffer)?;
        self.buffer.clear();
        Ok(())
    }
}
