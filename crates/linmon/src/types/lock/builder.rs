//! A lock as a test describes it: how to make one, and the ways in.

use std::{
    fmt,
    panic::Location,
    sync::{Arc, OnceLock},
    time::Duration,
};

use linmon_history::Kind;
use parking_lot::Mutex;

use super::{
    Locks,
    inside::Inside,
    insides_of,
    permits::{self, MOST_PERMITS},
    visit::Visit,
};
use crate::{
    call_notes,
    error::Error,
    exec::{Runner, check_batch},
    handle::Handle,
    method::{Effect, Method},
    options::Options,
    task::{Moves, Task},
    team::{Make, Team, require},
    workload::{DataType, Plan},
};

static ENTER: Method = Method {
    name: "enter",
    kinds: &[Kind::Model],
    effect: Effect::Other,
    pending: |call, actions| actions.push(Visit::of(call, false).action()),
};

/// A mutex, a read-write lock or a semaphore, to test with [`Stress::lock`](crate::Stress::lock).
///
/// Each [`enter`](Self::enter) is one way in, and threads take them in any mix.
///
/// ```
/// use std::sync::RwLock;
///
/// use linmon::{Lock, Stress};
///
/// let lock = Lock::new(|| RwLock::new(()))
///     .enter(|lock, inside| {
///         let _guard = lock.write();
///         inside.alone()
///     })
///     .enter(|lock, inside| {
///         if let Ok(_guard) = lock.try_read() {
///             inside.shared()
///         }
///     });
/// Stress::new().rounds(10).lock(lock).assert_linearizable();
/// ```
///
/// A future that is given to `enter` would never run, so it is refused:
///
/// ```compile_fail
/// linmon::Lock::new(|| ()).enter(async |_, inside| inside.alone());
/// ```
#[must_use = "pass it to `Stress::lock`"]
pub struct Lock<L> {
    make: Box<dyn FnMut() -> L + Send>,
    ways: Vec<WayIn<L>>,
    permits: Option<usize>,
    cancel: bool,
}

/// Makes one visit with the thread's task, which gives `None` if it cancels the visit.
type Enter<L> = dyn Fn(&L, &Inside, &mut Task, Moves) -> Option<()> + Send + Sync;

struct WayIn<L> {
    /// The method of [`Lock`] that was given it, and the line of that call.
    method: &'static str,
    line: &'static Location<'static>,
    enter: Arc<Enter<L>>,
}

impl<L: Send + Sync + 'static> Lock<L> {
    /// `make` gives a new lock that nobody holds, once for each round.
    pub fn new(make: impl FnMut() -> L + Send + 'static) -> Self {
        Self { make: Box::new(make), ways: Vec::new(), permits: None, cancel: true }
    }

    /// A way in, which may wait. While `enter` holds the lock, it calls [`Inside::alone`] or
    /// [`Inside::shared`]: not at all if a try or a timeout failed, and more than once for an
    /// upgrade. It releases the lock before it returns.
    #[track_caller]
    pub fn enter(self, enter: impl Fn(&L, &Inside) + Send + Sync + 'static) -> Self {
        self.with("enter", move |lock, inside, _, _| {
            enter(lock, inside);
            Some(())
        })
    }

    /// The same as a future. linmon polls it, changes its waker and cancels it, with no runtime.
    #[track_caller]
    pub fn enter_async(self, enter: impl AsyncFn(&L, &Inside) + Send + Sync + 'static) -> Self {
        self.with("enter_async", move |lock, inside, task, moves| {
            task.run(enter(lock, inside), moves)
        })
    }

    /// At most so many may [share](Inside::shared) the lock, and after each round that many must be
    /// able to. A permit that is released must let a waiter in. There may be up to 64, since each gets
    /// a thread, beside two more that wait.
    pub fn permits(self, permits: usize) -> Self {
        Self { permits: Some(permits), ..self }
    }

    /// Whether futures may be dropped while they wait, which is the default.
    pub fn cancel(self, cancel: bool) -> Self {
        Self { cancel, ..self }
    }

    #[track_caller]
    fn with(
        mut self,
        method: &'static str,
        enter: impl Fn(&L, &Inside, &mut Task, Moves) -> Option<()> + Send + Sync + 'static,
    ) -> Self {
        self.ways.push(WayIn { method, line: Location::caller(), enter: Arc::new(enter) });
        self
    }

    /// What the runner needs.
    pub(crate) fn into_parts(self) -> Result<(Arc<dyn DataType>, Make), Error> {
        let Self { mut make, ways, permits, cancel } = self;
        require(!ways.is_empty(), "the lock has no way in; give it `enter` or `enter_async`")?;
        require(
            permits.is_none_or(|permits| (1..=MOST_PERMITS).contains(&permits)),
            "a lock must have from 1 to 64 `permits`, since each needs a thread",
        )?;
        let names = ways.iter().map(|way| format!("{} (line {})", way.method, way.line.line()));
        let mut locks = Locks {
            names: names.collect(),
            permits,
            counting_ways: [0].into(),
            is_short_when_fresh: false,
            cancel,
            was_entered: Arc::default(),
        };
        let make_team = move |team: &mut Team| {
            let lock = Arc::new(make());
            for inside in
                Inside::of_threads(team.threads().max(permits.map_or(0, permits::threads_for)))
            {
                let handle = Handle::local(Task::of_this_thread).attach(inside.clone());
                team.add(
                    ways.iter().fold(handle, |handle, way| way.add_to(handle, &lock, &inside)),
                );
            }
        };
        let make = choose_ways(&mut locks, Box::new(make_team))?;
        Ok((Arc::new(locks), make))
    }
}

impl<L: Send + Sync + 'static> WayIn<L> {
    fn add_to(&self, handle: Handle<Task>, lock: &Arc<L>, inside: &Arc<Inside>) -> Handle<Task> {
        let (enter, line) = (Arc::clone(&self.enter), self.line);
        let (lock, inside) = (Arc::clone(lock), Arc::clone(inside));
        handle.with(&ENTER, move |task, call, stopwatch| {
            inside.begin(call);
            let finished = stopwatch.time(|| {
                call_notes::note_line(line);
                enter(&lock, &inside, task, Moves(call.extra))
            });
            stopwatch.record(Visit::of(call, finished.is_none()).action());
        })
    }
}

impl<L> fmt::Debug for Lock<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lock").field("permits", &self.permits).finish_non_exhaustive()
    }
}

/// How long a way may wait on a fresh lock before the next is tried. No verdict rests on this.
const PATIENCE: Duration = Duration::from_millis(100);

/// Finds the ways by which permits can be counted, sets them in `locks`, and gives `make` back.
///
/// A way that takes two permits, or upgrades, would make a correct lock seem to have lost some. So
/// before the run each way is tried on a fresh lock, and those that let most threads in are chosen.
fn choose_ways(locks: &mut Locks, make: Make) -> Result<Make, Error> {
    let Some(permits) = locks.permits.filter(|_| !cfg!(miri)) else { return Ok(make) };
    let make = Arc::new(Mutex::new(make));
    let mut counts = Vec::new();
    for way in 0..locks.names.len() {
        let only_this = Locks { counting_ways: [way].into(), ..locks.clone() };
        counts.push(count_on_fresh_lock(only_this, &make)?.min(Some(permits)));
    }
    let most = counts.iter().max().filter(|most| most.is_some());
    let most =
        most.ok_or(Error::Team("the lock has `permits`, but no way in has called `shared`"))?;
    locks.is_short_when_fresh = *most < Some(permits);
    locks.counting_ways = (0..counts.len()).filter(|&way| counts[way] == *most).collect();
    Ok(Box::new(move |team| make.lock()(team)))
}

/// How many threads get in at once. `None` if the way returns without taking a permit. If it hangs
/// or panics instead, the run will report that.
fn count_on_fresh_lock(locks: Locks, make: &Arc<Mutex<Make>>) -> Result<Option<usize>, Error> {
    let options = Options {
        hang_timeout: PATIENCE,
        preempt: false,
        save_failures: false,
        ..Options::default()
    };
    let count = Arc::new(OnceLock::new());
    let (make, made) = (Arc::clone(make), Arc::clone(&count));
    let make: Make = Box::new(move |team: &mut Team| {
        make.lock()(team);
        made.get_or_init(|| Arc::clone(&insides_of(team)[0].count));
    });
    let mut runner = Runner::new(&options, Arc::new(locks), 0, make);
    let mut batch = runner.build(&[Plan::default()])?;
    runner.drain(&mut batch, false, None)?;
    let taken =
        count.get().inspect(|count| count.end()).map_or(0, |count| count.counted().admitted);
    let has_returned = batch.incident.is_none();
    // This drops the lock. The verdict is of no interest, since the way may be the wrong one.
    let _ = check_batch(&mut runner, batch, &|| false);
    Ok((taken > 0 || !has_returned).then_some(taken))
}
