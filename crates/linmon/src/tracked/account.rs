//! Routes the misuse of a value to the run that made it, on whichever thread it is noticed. Each run
//! has an [`Account`], and each value carries the number of its account.

use std::{
    cell::Cell,
    fmt,
    io::{self, Write},
    sync::{
        Arc, Once, OnceLock, Weak,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    thread,
};

use parking_lot::Mutex;

use super::ledger;
use crate::{os, source};

/// Numbers start where stray bytes are unlikely to name one.
static NEXT_NUMBER: AtomicU32 = AtomicU32::new(0x6b3d_91c7);

/// The accounts of the runs in progress. It is locked only when a run starts or ends, for a
/// thread's first value, and after a fault.
static OPEN: Mutex<Vec<(u32, Weak<Account>)>> = Mutex::new(Vec::new());

/// The accounts of runs that made values and passed, each with a name for its run.
static PASSED: Mutex<Vec<(u32, String)>> = Mutex::new(Vec::new());

thread_local! {
    /// The account of the run that this thread works for, and its number in that run.
    static WORKER: Cell<Option<(u32, usize)>> = const { Cell::new(None) };
    static HAS_MADE_VALUES: Cell<bool> = const { Cell::new(false) };
}

/// What was done to a tracked value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Misuse {
    DroppedTwice(u64),
    UsedAfterDrop(u64),
    Garbage,
    /// So many values.
    Leaked(u64),
}

impl fmt::Display for Misuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::DroppedTwice(value) => write!(f, "{value} was dropped twice"),
            Self::UsedAfterDrop(value) => write!(f, "{value} was used after it was dropped"),
            Self::Garbage => f.write_str("freed or uninitialised memory was taken for a value"),
            Self::Leaked(1) => f.write_str("1 value was never dropped"),
            Self::Leaked(values) => write!(f, "{values} values were never dropped"),
        }
    }
}

/// A misuse, and where it was noticed.
#[derive(Debug, Clone)]
pub(crate) struct Fault {
    pub(crate) misuse: Misuse,
    /// `None` if the thread is not one of the run's.
    pub(crate) thread: Option<usize>,
    pub(crate) calls: Vec<usize>,
}

/// The tracked values of one run.
pub(crate) struct Account {
    number: u32,
    on_fault: Box<dyn Fn() + Send + Sync>,
    first_fault: OnceLock<Fault>,
    is_used: AtomicBool,
}

impl Account {
    /// It calls `on_fault` as soon as it has a [fault](Self::fault).
    pub(crate) fn open(on_fault: impl Fn() + Send + Sync + 'static) -> Arc<Self> {
        let number = NEXT_NUMBER.fetch_add(1, Relaxed);
        let account = Arc::new(Self {
            number,
            on_fault: Box::new(on_fault),
            first_fault: OnceLock::new(),
            is_used: false.into(),
        });
        let mut open = OPEN.lock();
        open.retain(|(_, account)| account.strong_count() > 0);
        open.push((number, Arc::downgrade(&account)));
        account
    }

    /// From now on, the values that this thread makes belong here. It is number `thread` of the run.
    pub(crate) fn enter(&self, thread: usize) {
        WORKER.set(Some((self.number, thread)));
    }

    #[inline]
    pub(crate) fn fault(&self) -> Option<&Fault> {
        self.first_fault.get()
    }

    /// Whether the run has made a tracked value.
    pub(crate) fn is_used(&self) -> bool {
        self.is_used.load(Relaxed)
    }

    /// Ends the account of the run with this `seed`, in which no round failed, and gives its fault.
    /// A misuse that is noticed later fails the whole process.
    pub(crate) fn close(&self, seed: u64) -> Option<&Fault> {
        let mut open = OPEN.lock();
        open.retain(|&(number, _)| number != self.number);
        if self.is_used() && self.fault().is_none() {
            let test = thread::current().name().unwrap_or("a test").to_owned();
            PASSED.lock().push((self.number, format!("{test} with the seed {seed}")));
        }
        self.fault()
    }

    /// How many values have not been dropped.
    pub(crate) fn alive(&self) -> u64 {
        ledger::alive(self.number)
    }
}

/// The account for a value that this thread makes now; 0 if it works for no run.
pub(super) fn for_new_value() -> u32 {
    if !HAS_MADE_VALUES.replace(true)
        && let Some(account) = find(of_this_thread())
    {
        account.is_used.store(true, Relaxed);
    }
    of_this_thread()
}

fn of_this_thread() -> u32 {
    WORKER.get().map_or(0, |(account, _)| account)
}

fn find(number: u32) -> Option<Arc<Account>> {
    OPEN.lock().iter().find(|(open, _)| *open == number)?.1.upgrade()
}

/// Reports the misuse of a value that claims to belong to account `number`.
#[cold]
pub(super) fn report(number: u32, misuse: Misuse) {
    // A shared collector of garbage runs one test's drops on another's threads. So a value is
    // blamed on the thread's run only if it has none of its own.
    let has_owner = number != 0 && misuse != Misuse::Garbage;
    let own_thread = of_this_thread();
    let is_blamed = |open: u32| open == number || (!has_owner && open == own_thread);
    let calls = source::own_calls();
    // The lock keeps the account from closing until it has the fault.
    let open = OPEN.lock();
    let blamed = open.iter().filter(|&&(open, _)| is_blamed(open));
    let blamed = blamed.min_by_key(|&&(open, _)| open != number);
    if let Some(account) = blamed.and_then(|(_, account)| account.upgrade()) {
        let worker = WORKER.get().filter(|&(own, _)| own == account.number);
        let thread = worker.map(|(_, thread)| thread);
        let _ = account.first_fault.set(Fault { misuse, thread, calls });
        return (account.on_fault)();
    }
    drop(open);
    if let Some((_, run)) = PASSED.lock().iter().find(|&&(passed, _)| passed == number) {
        fail_process(misuse, run);
    } else if !has_owner && WORKER.get().is_none() && !thread::panicking() {
        panic!("linmon::Tracked: {misuse}");
    }
    // Otherwise the value belongs to a run that has failed already.
}

/// The test has passed by now, and this thread may belong to another. So the other tests go on, and
/// the exit code of the process tells of the failure.
fn fail_process(misuse: Misuse, run: &str) {
    static FAILED: Once = Once::new();
    FAILED.call_once(|| {
        let _ = writeln!(
            io::stderr(),
            "linmon: memory: {misuse}, after the run of {run} had passed; this process will fail"
        );
        os::fail_at_exit();
    });
}
