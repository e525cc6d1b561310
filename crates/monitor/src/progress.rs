//! How far a search has come.

use std::{
    fmt,
    panic::AssertUnwindSafe,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use linmon_history::{Operation, Stamp};

/// How far a search has come, while it runs or when its budget has ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How many operations are searched. Keys that need no search do not count.
    pub operations: u64,
    /// How many of them have been put in an order.
    pub ordered: u64,
    /// The first operation whose return no order has got past yet. Up to that return, the history
    /// is linearizable.
    pub obstacle: Operation,
    /// How many operations of its key were running then, and returned later.
    pub running: u64,
    /// How many more had been called, and never returned.
    pub pending: u64,
}

/// The user's callback for progress. It is unwind safe, because this crate only calls it.
#[derive(Clone)]
pub(crate) struct Hook(Arc<AssertUnwindSafe<Box<Listener>>>);

type Listener = dyn Fn(Progress) + Send + Sync;

impl Hook {
    pub(crate) fn new(listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self(Arc::new(AssertUnwindSafe(Box::new(listener))))
    }

    pub(crate) fn tell(&self, progress: Progress) {
        (self.0.0)(progress);
    }
}

impl fmt::Debug for Hook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Hook")
    }
}

/// The least time between two reports.
const PAUSE: Duration = Duration::from_millis(100);

/// Adds up how far the search of each key has come, and reports that to the hook.
pub(crate) struct ProgressMeter<'a> {
    keys: &'a [&'a [Operation]],
    hook: Option<&'a Hook>,
    readings: Mutex<Readings>,
}

struct Readings {
    /// For each key, the stamp before which all that returned has an order.
    reached: Vec<Stamp>,
    told: Instant,
}

impl<'a> ProgressMeter<'a> {
    pub(crate) fn new(keys: &'a [&'a [Operation]], hook: Option<&'a Hook>) -> Self {
        let reached = vec![Stamp(0); if hook.is_some() { keys.len() } else { 0 }];
        Self { keys, hook, readings: Mutex::new(Readings { reached, told: Instant::now() }) }
    }

    /// Notes that a key has an order up to `stamp`, which is [`Stamp::NEVER`] once it has one in
    /// full.
    pub(crate) fn note(&self, key: usize, stamp: Stamp) {
        let Some(hook) = self.hook else { return };
        let mut readings = self.readings.lock().unwrap_or_else(PoisonError::into_inner);
        readings.reached[key] = stamp.max(readings.reached[key]);
        if readings.told.elapsed() >= PAUSE {
            self.progress(&readings).into_iter().for_each(|progress| hook.tell(progress));
            readings.told = Instant::now();
        }
    }

    /// Tells how far the search came, now that it has given up.
    pub(crate) fn close(&self) {
        let Some(hook) = self.hook else { return };
        let readings = self.readings.lock().unwrap_or_else(PoisonError::into_inner);
        self.progress(&readings).into_iter().for_each(|progress| hook.tell(progress));
    }

    fn progress(&self, readings: &Readings) -> Option<Progress> {
        let keys = || self.keys.iter().zip(&readings.reached);
        let ahead = keys().flat_map(|(key, &reached)| {
            let is_ahead = move |it: &&Operation| it.returned >= reached && !it.is_pending();
            key.iter().filter(is_ahead).map(move |operation| (key, operation))
        });
        let (key, &obstacle) = ahead.min_by_key(|(_, operation)| operation.returned)?;
        let ordered = keys().map(|(key, &reached)| {
            key.iter().filter(|it| it.returned < reached || reached == Stamp::NEVER).count() as u64
        });
        let open = key.iter().filter(|it| (it.call..it.returned).contains(&obstacle.returned));
        let pending = open.clone().filter(|operation| operation.is_pending()).count() as u64;
        Some(Progress {
            operations: self.keys.iter().map(|key| key.len() as u64).sum(),
            ordered: ordered.sum(),
            obstacle,
            running: open.count() as u64 - pending,
            pending,
        })
    }
}
