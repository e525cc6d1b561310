//! A lock as a test describes it: how to make one, and the ways in.

use std::{fmt, panic::Location, sync::Arc};

use linmon_history::Kind;

use super::{
    calibration,
    data_type::Locks,
    inside::Inside,
    permits::{self, MOST_PERMITS},
    visit::Visit,
};
use crate::{
    call_notes,
    error::Error,
    handle::Handle,
    method::{Effect, Method},
    task::{Moves, Task},
    team::{Make, Team, require},
    workload::DataType,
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
        let make = calibration::choose_ways(&mut locks, Box::new(make_team))?;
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
