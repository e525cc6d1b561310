//! Sets, multisets, maps and registers: types whose keys are independent.
//!
//! A first pass runs all keys through a [`Table`] of online monitors, which accepts a key or doubts
//! it. Only the operations of a doubted key are then gathered, for an exact verdict and a witness.

mod entangled;
mod machine;
mod map;
mod multiset;
mod presence;
mod set;
mod shares;
mod table;
mod watch;
mod witness;

use std::{collections::BTreeMap, ops::ControlFlow};

use linmon_history::{Header, History, Key, Kind, Operation, Source, Stamp, Streamed};

pub(crate) use self::watch::{Alarm, Watch};
use self::{
    map::Map,
    multiset::Multiset,
    set::Set,
    table::{Doubts, Monitor, Table},
};
use crate::{Assurance, Verdict, budget::Budget, search};

const LINEARIZABLE: Verdict = Verdict::Linearizable(Assurance::Exact);

/// Whether this is one of the keyed types.
pub(crate) fn covers(kind: Kind) -> bool {
    matches!(kind, Kind::Set | Kind::Multiset | Kind::Map | Kind::Register)
}

fn monitor_of(header: &Header) -> Box<dyn Monitor> {
    match header.kind {
        Kind::Set => Box::new(Table::<Set>::new(header.ties)),
        Kind::Multiset => Box::new(Table::<Multiset>::new(header.ties)),
        _ => Box::new(Table::<Map>::new(header.ties)),
    }
}

/// Decides a history in memory.
pub(crate) fn check(history: &History, budget: &Budget) -> Verdict {
    let (header, operations) = (history.header(), history.operations());
    let Doubts { keys, keyless } = shares::doubts_of(header, operations);
    // An empty result changes nothing, so a value that fails without it fails. But a request for
    // any value that never returned may have taken one.
    if keyless && operations.iter().any(|it| it.is_pending() && it.action.key().is_none()) {
        return entangled::check(history, budget);
    }
    let mut gathered = Gathered::of(&keys);
    if !keys.is_empty() {
        gathered.add(operations);
    }
    match gathered.judge(header, budget, true) {
        Verdict::Linearizable(_) | Verdict::Unknown(_) if keyless => {
            entangled::check(history, budget)
        }
        verdict => verdict,
    }
}

/// Decides a history in passes, and counts its operations. None if it must be loaded instead.
pub(crate) fn check_source<S: Source>(
    source: &mut S,
    budget: &Budget,
) -> Result<Option<(u64, Verdict)>, S::Error> {
    let header = source.header().clone();
    let (mut monitor, mut count) = (monitor_of(&header), 0);
    let streamed = source.stream(&mut |batch| {
        monitor.feed(batch);
        count += batch.len() as u64;
        if monitor.doubts().keyless { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    if streamed != Streamed::Whole || monitor.doubts().keyless {
        return Ok(None);
    }
    monitor.advance(Stamp::NEVER);
    let mut doubted = monitor.doubts().keys.clone();
    doubted.sort_unstable();
    drop(monitor);

    // A doubt is nearly always a violation, so the least key is first read alone.
    let least = &doubted[..doubted.len().min(1)];
    let mut started = None;
    for (keys, is_all) in [(least, false), (&doubted, true)] {
        if keys.is_empty() || !is_all && doubted.len() == 1 {
            continue;
        }
        let mut gathered = Gathered::of(keys);
        let streamed = source.stream(&mut |batch| {
            gathered.add(batch);
            ControlFlow::Continue(())
        })?;
        if streamed != Streamed::Whole {
            return Ok(None);
        }
        // The clock starts once there is something to judge, however long the log took to read.
        let budget = started.get_or_insert_with(|| budget.renewed());
        let verdict = gathered.judge(&header, budget, is_all);
        if is_all || matches!(verdict, Verdict::Violation(_)) {
            return Ok(Some((count, verdict)));
        }
    }
    Ok(Some((count, LINEARIZABLE)))
}

/// The operations of the doubted keys.
struct Gathered(BTreeMap<Key, Vec<Operation>>);

impl Gathered {
    fn of(keys: &[Key]) -> Self {
        Self(keys.iter().map(|&key| (key, Vec::new())).collect())
    }

    fn add(&mut self, operations: &[Operation]) {
        for operation in operations {
            if let Some(of_key) = operation.action.key().and_then(|key| self.0.get_mut(&key)) {
                of_key.push(*operation);
            }
        }
    }

    /// The violation of the least key that needs no long search; else, if `patient`, of any.
    fn judge(self, header: &Header, budget: &Budget, patient: bool) -> Verdict {
        let mut hard = Vec::new();
        for mut operations in self.0.into_values() {
            operations.sort();
            let steps = search::short_turn(operations.len());
            match witness::of_key(header, &operations, budget, Some(steps)) {
                Ok(Some(violation)) => return Verdict::Violation(violation),
                Ok(None) => {}
                Err(reason) if !patient => return Verdict::Unknown(reason),
                Err(_) => hard.push(operations),
            }
        }
        let mut verdict = LINEARIZABLE;
        for operations in hard {
            match witness::of_key(header, &operations, budget, None) {
                Ok(Some(violation)) => return Verdict::Violation(violation),
                Ok(None) => {}
                Err(reason) => verdict = Verdict::Unknown(reason),
            }
        }
        verdict
    }
}
