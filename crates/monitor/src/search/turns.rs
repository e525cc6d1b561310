//! Searches independent keys in turns, so that a hard one cannot hide another's plain violation.
//!
//! In each round every key that is still open starts again, with more steps than before. Turns are
//! counted in steps, so which key is blamed depends neither on the clock nor on the cores.

use std::{
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
};

use linmon_history::{Operation, Stamp};

use super::limits::{Limits, short_turn};
use crate::{Undecided, budget::Budget, progress::ProgressMeter, sort::sort_by_number};

/// By how much a turn grows from one round to the next.
const GROWTH: u64 = 16;

/// Fewer operations than this are searched on one thread, in the first round.
const WORTH_SHARING: u64 = 1000;

/// What the search of a key gives: what is wrong with it, if anything.
pub(super) type Searched<T> = Result<Option<T>, Undecided>;

/// The operations of each key, or all as one if any has no key.
pub(super) fn split(
    operations: &[Operation],
    key: impl Fn(&Operation) -> Option<u64>,
) -> Vec<Vec<Operation>> {
    let mut sorted = operations.to_vec();
    if operations.iter().any(|operation| key(operation).is_none()) {
        return vec![sorted];
    }
    sort_by_number(&mut sorted, |operation| key(operation).unwrap_or(0));
    sorted.chunk_by(|one, other| key(one) == key(other)).map(<[_]>::to_vec).collect()
}

/// Searches on this thread alone. Returns the index of a key that fails, and its failure.
pub(super) fn on_this_thread<T>(
    keys: &[impl AsRef<[Operation]>],
    budget: &Budget,
    search: impl Fn(&[Operation], &mut Limits) -> Searched<T>,
) -> Searched<(usize, T)> {
    in_rounds(keys, budget, |round| round.work(budget, &search))
}

/// Like `on_this_thread`, but searches on all cores.
pub(super) fn on_all_cores<T: Send>(
    keys: &[impl AsRef<[Operation]>],
    budget: &Budget,
    search: impl Fn(&[Operation], &mut Limits) -> Searched<T> + Sync,
) -> Searched<(usize, T)> {
    in_rounds(keys, budget, |round| {
        let workers = round.workers();
        if workers > 1 {
            let share = budget.shared_by(workers);
            thread::scope(|scope| {
                for _ in 1..workers {
                    // Where the system refuses a thread, the others do its work.
                    _ = thread::Builder::new().spawn_scoped(scope, || round.work(&share, &search));
                }
                round.work(&share, &search);
            });
            round.reopen_those_short_of_memory();
        }
        round.work(budget, &search);
    })
}

fn in_rounds<T>(
    keys: &[impl AsRef<[Operation]>],
    budget: &Budget,
    run: impl Fn(&Round<T>),
) -> Searched<(usize, T)> {
    let keys: Vec<_> = keys.iter().map(AsRef::as_ref).collect();
    let meter = ProgressMeter::new(&keys, budget.hook());
    let (mut open, mut scale, mut undecided) = (Vec::from_iter(0..keys.len()), 1, None);
    while !open.is_empty() {
        let round = Round {
            keys: &keys,
            meter: &meter,
            scale: if open.len() == 1 { u64::MAX } else { scale },
            next: AtomicUsize::new(0),
            failing: AtomicUsize::new(usize::MAX),
            outcomes: open.iter().map(|_| Mutex::new(None)).collect(),
            open: std::mem::take(&mut open),
        };
        run(&round);
        for (key, outcome) in round.open.into_iter().zip(round.outcomes) {
            match outcome.into_inner().unwrap_or_else(PoisonError::into_inner) {
                Some(Ok(Some(failure))) => return Ok(Some((key, failure))),
                Some(Ok(None)) => {}
                Some(Err(Undecided::Steps)) | None => open.push(key),
                Some(Err(reason)) => undecided = undecided.or(Some(reason)),
            }
        }
        scale = scale.saturating_mul(GROWTH);
    }
    undecided.inspect(|_| meter.close()).map_or(Ok(None), Err)
}

/// One turn for each key that is open.
struct Round<'a, T> {
    keys: &'a [&'a [Operation]],
    meter: &'a ProgressMeter<'a>,
    /// The length of a turn, in short turns.
    scale: u64,
    open: Vec<usize>,
    /// The outcome of each key, by its index in `open`. `next` and `failing` are also indices into
    /// `open`.
    outcomes: Vec<Mutex<Option<Searched<T>>>>,
    next: AtomicUsize,
    /// The first key that is known to fail. The keys after it need no turn.
    failing: AtomicUsize,
}

impl<T> Round<'_, T> {
    fn steps(&self, key: usize) -> u64 {
        short_turn(self.keys[key].len()).saturating_mul(self.scale)
    }

    fn workers(&self) -> usize {
        let operations: u64 = self.open.iter().map(|&key| self.keys[key].len() as u64).sum();
        if self.open.len() < 2 || operations.saturating_mul(self.scale) < WORTH_SHARING {
            return 1;
        }
        thread::available_parallelism().map_or(1, usize::from).min(self.open.len())
    }

    /// Takes the turns that no other thread has taken.
    fn work(&self, budget: &Budget, search: impl Fn(&[Operation], &mut Limits) -> Searched<T>) {
        loop {
            let place = self.next.fetch_add(1, Relaxed);
            if place >= self.open.len().min(self.failing.load(Relaxed)) {
                return;
            }
            let mut outcome = self.outcomes[place].lock().unwrap_or_else(PoisonError::into_inner);
            let key = self.open[place];
            let operations = self.keys[key];
            let reached = &|index: usize| self.meter.note(key, operations[index].returned);
            let mut limits = Limits { reached, ..Limits::new(budget, Some(self.steps(key))) };
            match outcome.get_or_insert_with(|| search(operations, &mut limits)) {
                Ok(Some(_)) => _ = self.failing.fetch_min(place, Relaxed),
                Ok(None) => self.meter.note(key, Stamp::NEVER),
                Err(_) => {}
            }
        }
    }

    /// Lets the keys for which a share of the memory was too little try again with all of it.
    fn reopen_those_short_of_memory(&self) {
        for outcome in &self.outcomes {
            let mut outcome = outcome.lock().unwrap_or_else(PoisonError::into_inner);
            outcome.take_if(|outcome| matches!(outcome, Err(Undecided::Memory(_))));
        }
        self.next.store(0, Relaxed);
    }
}
