//! Starts the present test again in a fresh process, and there recognises the run that failed.
//!
//! A run is identified by its thread's name, and by how many runs that thread made before it. All
//! code before the run is executed again, so its side effects are kept small:
//!
//! - Of a test program, only the one test is started.
//! - The process inherits no descriptor, has no input or output, and has its own temporary folder.
//! - A program that is not a test starts in that folder, away from the files that it wrote.
//! - Earlier runs that passed are skipped, and no run writes a file.
//! - The process ends within the run, so no code after it is executed.

use std::{
    borrow::Cow,
    cell::RefCell,
    env,
    fs::{self, File},
    hash::{BuildHasher, RandomState},
    io::{self, Read},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::LazyLock,
    thread,
    time::Duration,
};

use linmon_history::{Header, History, Kind};
use linmon_monitor::{Assurance, Verdict};

use super::protocol::{EarlierRun, MESSAGE_FILE, Message, REQUEST_FILE, Request, RunId};
use crate::{
    encoding::{decode, encode},
    error::Error,
    exec::{Facts, Finding},
    options::Options,
    os,
    program::{self, Program},
    progress::Progress,
    source,
};

/// In a search process, this variable names the folder that it shares with the test.
const FOLDER_VARIABLE: &str = "LINMON_SEARCH";

/// Earlier runs that failed must be made again, as the test may rely on their outcome. There is no
/// search if they took longer than this, or are more than so many.
const MOST_TIME_TO_REPEAT: Duration = Duration::from_secs(20);
const MOST_RUNS_TO_REPEAT: usize = 16;

/// How long a search process may take to reach the run, besides the runs that it must repeat.
const STARTUP_TIMEOUT: Duration = Duration::from_secs(5);

thread_local! {
    static EARLIER_RUNS: RefCell<Vec<EarlierRun>> = const { RefCell::new(Vec::new()) };
}

/// Every run must be recorded when it ends, in the test and in a search process alike.
pub(crate) fn record_run(finding: &Result<Finding, Error>, facts: &Facts) {
    let Progress { rounds, operations, overlapping, elapsed, .. } = facts.progress;
    let run = match finding {
        Ok(Finding { verdict: Verdict::Linearizable(_), incident: None, .. }) => {
            EarlierRun::Passed { rounds, operations, overlapping }
        }
        _ => EarlierRun::Failed { time: elapsed },
    };
    // The list is gone if this run is made by the destructor of a thread-local.
    let _ = EARLIER_RUNS.try_with(|runs| runs.borrow_mut().push(run));
}

fn earlier_runs() -> Vec<EarlierRun> {
    EARLIER_RUNS.try_with(|runs| runs.borrow().clone()).unwrap_or_default()
}

/// What is to become of the run that this thread is about to make.
pub(crate) enum RunMode {
    Run,
    /// It passed in the test, with this result.
    Skip(Box<(Result<Finding, Error>, Facts)>),
    /// It is the one that failed. Messages go to the file.
    Search(&'static Request, File),
}

impl RunMode {
    /// The mode of the next run, and the options that it has in this process.
    pub(crate) fn of_next_run(options: &Options, kind: Kind) -> (Self, Cow<'_, Options>) {
        let Some(folder) = env::var_os(FOLDER_VARIABLE).map(PathBuf::from) else {
            return (Self::Run, Cow::Borrowed(options));
        };
        let mode = Self::in_search_process(&folder, options, kind).unwrap_or(Self::Run);
        let quiet = Options {
            explain: false,
            save_failures: false,
            out: None,
            html: None,
            log_all: None,
            on_fatal_crash: None,
            ..options.clone()
        };
        (mode, Cow::Owned(quiet))
    }

    fn in_search_process(folder: &Path, options: &Options, kind: Kind) -> Option<Self> {
        static REQUEST: LazyLock<Option<Request>> = LazyLock::new(|| {
            let path = Path::new(&env::var_os(FOLDER_VARIABLE)?).join(REQUEST_FILE);
            Some(decode(&fs::read(path).ok()?)?.0)
        });
        let request = REQUEST.as_ref()?;
        let (wanted, own) = (&request.run, RunId::of_next_run(options, kind).ok()?);
        if (&wanted.program, &wanted.thread) != (&own.program, &own.thread) {
            return None;
        }
        match wanted.earlier.get(own.earlier.len()) {
            Some(EarlierRun::Failed { .. }) => None,
            Some(&EarlierRun::Passed { rounds, operations, overlapping }) => {
                let history = History::new(Header::new(kind), Vec::new()).ok()?;
                let finding = Finding::new(history, Verdict::Linearizable(Assurance::Exact));
                let progress = Progress { rounds, operations, overlapping, ..Progress::default() };
                Some(Self::Skip(Box::new((Ok(finding), Facts { progress, ..Facts::default() }))))
            }
            None => match File::options().append(true).open(folder.join(MESSAGE_FILE)) {
                Ok(messages) if wanted.subject == own.subject => {
                    Some(Self::Search(request, messages))
                }
                // This time the program has reached a different run than the one that failed.
                _ => os::exit_at_once(1),
            },
        }
    }
}

impl RunId {
    /// The run that this thread is making, or is about to. The error says why it cannot be found
    /// again.
    pub(super) fn of_next_run(options: &Options, kind: Kind) -> Result<Self, String> {
        let thread = thread::current().name().map(str::to_owned);
        Ok(Self {
            program: env::current_exe().map_err(|it| format!("the program is not known: {it}"))?,
            thread: thread.ok_or("the run is not made on the test's own thread")?,
            earlier: earlier_runs(),
            subject: (kind.name().to_owned(), options.name.clone()),
        })
    }

    /// How long a search process may take to reach this run. The error says why none is started.
    pub(super) fn startup_timeout(&self) -> Result<Duration, String> {
        let failed = self.earlier.iter().filter_map(|run| match run {
            EarlierRun::Failed { time } => Some(time),
            EarlierRun::Passed { .. } => None,
        });
        let (count, time) = (failed.clone().count(), failed.sum::<Duration>());
        if self.program.to_str().is_none() {
            Err("the path of the program is not Unicode".to_owned())
        } else if count > MOST_RUNS_TO_REPEAT || time > MOST_TIME_TO_REPEAT {
            Err("it would take too long to repeat the runs that failed before this one".to_owned())
        } else if Program::current() == Program::Other && os::is_writing_a_file() {
            Err("the program has a file open for writing, which a second start could ruin"
                .to_owned())
        } else {
            Ok(STARTUP_TIMEOUT + 4 * time)
        }
    }
}

/// A running search process. Dropping it ends the process, and removes its folder.
pub(super) struct SearchProcess {
    child: Child,
    messages: File,
    /// The bytes that have been read from that file, but not yet decoded.
    unread: Vec<u8>,
    _folder: Folder,
}

impl SearchProcess {
    pub(super) fn start(request: &Request) -> io::Result<Self> {
        let folder = Folder::create()?;
        let (path, own) = (&folder.0, folder.0.join("tmp"));
        fs::create_dir(&own)?;
        fs::write(path.join(REQUEST_FILE), encode(request))?;
        fs::write(path.join(MESSAGE_FILE), "")?;
        let messages = File::open(path.join(MESSAGE_FILE))?;

        let mut command = Command::new(&request.run.program);
        match (Program::current(), program::test_name()) {
            (Program::Test, Some(test)) => command.args(["--exact", &test, "--include-ignored"]),
            (Program::Other, _) => command.args(env::args_os().skip(1)).current_dir(&own),
            _ => command.args(env::args_os().skip(1)),
        };
        command.env(FOLDER_VARIABLE, path).env("TMPDIR", own).env_remove("LINMON_REPLAY");
        command.env(source::USERS_FOLDER, env::current_dir().unwrap_or_default());
        os::isolate(command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()));
        Ok(Self { child: command.spawn()?, messages, unread: Vec::new(), _folder: folder })
    }

    pub(super) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(super) fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    /// The next message, if all of it has been written.
    pub(super) fn next_message(&mut self) -> Option<Message> {
        self.messages.read_to_end(&mut self.unread).ok()?;
        let (message, length) = decode(&self.unread)?;
        self.unread.drain(..length);
        Some(message)
    }
}

impl Drop for SearchProcess {
    fn drop(&mut self) {
        os::kill_group(&self.child);
        // Both fail only if the process is already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A temporary folder, which is removed when this is dropped.
struct Folder(PathBuf);

impl Folder {
    fn create() -> io::Result<Self> {
        let name = format!("linmon-{:08x}", RandomState::new().hash_one(()) as u32);
        let path = std::path::absolute(env::temp_dir().join(name))?;
        fs::create_dir(&path).map(|()| Self(path))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // What cannot be removed is left to the system.
        let _ = fs::remove_dir_all(&self.0);
    }
}
