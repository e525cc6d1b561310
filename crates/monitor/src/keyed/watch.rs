//! A monitor for a history that is never seen twice, with a tail of it to cut witnesses from.

use linmon_history::{Header, Key, Kind, Operation, Stamp};

use super::{
    monitor_of,
    table::Monitor,
    witness::{self, counted, sources, valued},
};
use crate::{Cause, Checker, Undecided, Violation, span::Moment};

/// How many of the latest operations are kept whole. Of older ones, only what still matters is.
const RECENT: usize = 1 << 15;

/// Checks a keyed type as it runs, in memory that follows the live keys and running operations.
#[derive(Debug)]
pub(crate) struct Watch {
    header: Header,
    monitor: Box<dyn Monitor>,
    /// In order of call. It is linearizable if the whole history is.
    tail: Vec<Operation>,
    recent: usize,
    trim_at: usize,
    trimmed: bool,
}

/// Why a [`Watch`] ended.
#[derive(Debug)]
pub(crate) enum Alarm {
    /// `evidence` is the tail of the key, which holds the witness and fails again.
    Violation {
        violation: Box<Violation>,
        evidence: Vec<Operation>,
    },
    Undecided(Undecided),
}

impl Watch {
    pub(crate) fn new(header: &Header) -> Self {
        Self::keeping(RECENT, header)
    }

    fn keeping(recent: usize, header: &Header) -> Self {
        let (header, monitor) = (header.clone(), monitor_of(header));
        Self { header, monitor, tail: Vec::new(), recent, trim_at: 4 * recent, trimmed: false }
    }

    /// Takes the next operations in order of call, and the promise that those still to come are
    /// called later, and at `now` or later. After an alarm, it must not be fed again.
    pub(crate) fn feed(&mut self, operations: &[Operation], now: Stamp) -> Result<(), Alarm> {
        let fed = self.tail.len();
        self.tail.extend_from_slice(operations);
        self.tail[fed..].sort();
        self.monitor.feed(&self.tail[fed..]);
        self.monitor.advance(now);
        let doubts = self.monitor.doubts();
        if doubts.keyless {
            return Err(Alarm::Undecided(Undecided::Unsupported("empty results of a multiset")));
        }
        if let Some(&key) = doubts.keys.iter().min() {
            return Err(self.alarm(key, now).unwrap_or_else(Alarm::Undecided));
        }
        if self.tail.len() >= self.trim_at {
            self.trim(now.min(self.tail[self.tail.len() - self.recent].call));
        }
        Ok(())
    }

    fn is_counted(&self) -> bool {
        matches!(self.header.kind, Kind::Set | Kind::Multiset)
    }

    fn alarm(&self, key: Key, now: Stamp) -> Result<Alarm, Undecided> {
        let of_key = self.tail.iter().filter(|operation| operation.action.key() == Some(key));
        let mut evidence: Vec<_> = of_key.copied().collect();
        if !self.is_counted() {
            if !valued::repeated_values(&evidence).is_empty() {
                return Err(Undecided::Unsupported("repeated values"));
            }
            sources::drop_unexplained_so_far(&mut evidence, now);
        }
        let budget = Checker::new().budget();
        // An update that is still running may be explained by one that is yet to be called.
        let mut violation = witness::of_key(&self.header, &evidence, &budget, None)?
            .filter(|violation| !self.is_counted() || violation.culprit.returned < now)
            .ok_or(Undecided::Unsupported("a doubt that the latest operations do not settle"))?;
        if self.trimmed && violation.cause == Cause::NeverAdded {
            // The value may have been inserted long ago, and overwritten.
            violation.cause = Cause::WasAbsent;
        }
        Ok(Alarm::Violation { violation: Box::new(violation), evidence })
    }

    /// Forgets what returned before `boundary` and matters no more.
    fn trim(&mut self, boundary: Stamp) {
        let old = &self.tail[..self.tail.partition_point(|operation| operation.call < boundary)];
        let keys = old.iter().map(|operation| operation.action.key().map(Key::get));
        let mut places: Vec<(_, usize)> = keys.zip(0..).collect();
        places.sort_unstable();

        let still_needed =
            if self.is_counted() { counted::still_needed } else { sources::still_needed };
        let mut kept = vec![true; self.tail.len()];
        let mut of_key = Vec::new();
        for places in places.chunk_by(|one, other| one.0 == other.0) {
            of_key.clear();
            of_key.extend(places.iter().map(|&(_, place)| old[place]));
            // Whether a running operation has taken effect may show in all that it overlaps.
            let running = of_key.iter().find(|it| it.returned >= boundary && !it.is_pending());
            let now = Moment::before(running.map_or(boundary, |operation| operation.call));
            for (&(_, place), needed) in
                places.iter().zip(still_needed(self.header.ties, &of_key, now))
            {
                kept[place] = needed;
            }
        }
        let mut kept = kept.into_iter();
        self.tail.retain(|_| kept.next() == Some(true));
        self.trim_at = 2 * self.tail.len() + 2 * self.recent;
        self.trimmed = true;
    }
}

#[cfg(test)]
mod tests {
    use linmon_history::History;
    use linmon_testkit::{Recipe, Simulation, cases, corrupt, is_linearizable, parse, show};

    use super::*;
    use crate::Verdict;

    const KINDS: [Kind; 4] = [Kind::Set, Kind::Multiset, Kind::Map, Kind::Register];

    /// Feeds the operations of one call at a time, and gives the first alarm with its time.
    fn watch(watch: &mut Watch, operations: &[Operation]) -> Option<(Stamp, Alarm)> {
        let keyed: Vec<_> =
            operations.iter().copied().filter(|it| it.action.key().is_some()).collect();
        let mut batches = keyed.chunk_by(|one, other| one.call == other.call).peekable();
        while let Some(batch) = batches.next() {
            let now = batches.peek().map_or(Stamp::NEVER, |next| next[0].call);
            if let Err(alarm) = watch.feed(batch, now) {
                return Some((now, alarm));
            }
        }
        None
    }

    #[test]
    fn alarms_exactly_on_violations_and_its_evidence_fails_again() {
        for kind in KINDS {
            let (mut proved, mut lost) = (0, 0);
            for seed in 0..cases(600) {
                let pending = seed % 4 == 0;
                let recipe = Recipe { length: 30, peeks: true, pending, ..Recipe::new(kind) };
                let (header, mut operations) = recipe.history(seed).into_parts();
                operations.retain(|operation| operation.action.key().is_some());
                let shown = show(&header, &operations);
                let passes = |part: &[Operation]| {
                    is_linearizable(&History::new(header.clone(), part.to_vec()).unwrap())
                };
                let recent = if seed % 2 == 0 { RECENT } else { 1 };
                let alarm = watch(&mut Watch::keeping(recent, &header), &operations);
                assert_eq!(alarm.is_none(), passes(&operations), "{kind}: {shown}");
                match alarm {
                    Some((_, Alarm::Violation { violation, evidence })) => {
                        assert!(!passes(&evidence) && !passes(&violation.witness), "{shown}");
                        proved += 1;
                    }
                    Some((_, Alarm::Undecided(_))) => {
                        assert_eq!(recent, 1, "{kind}: {shown}");
                        lost += 1;
                    }
                    None => {}
                }
            }
            assert!(lost * 100 < proved, "{kind}: {lost} lost, {proved} proved");
        }
    }

    #[test]
    fn the_tail_of_a_linearizable_run_is_short_and_linearizable() {
        for kind in KINDS {
            for keys in [1, 50] {
                let peeks = if kind == Kind::Multiset { 0.3 } else { 0.0 };
                let history =
                    Simulation { keys, peeks, ..Simulation::new(kind, 20_000) }.history(3);
                let mut watched = Watch::keeping(50, history.header());
                assert!(watch(&mut watched, history.operations()).is_none(), "{kind}");
                assert!(watched.tail.len() < 5_000, "{kind}: {}", watched.tail.len());
                let tail = History::new(history.header().clone(), watched.tail).unwrap();
                assert!(matches!(Checker::new().check(&tail), Verdict::Linearizable(_)), "{kind}");
            }
        }
    }

    #[test]
    fn finds_what_the_checker_finds_late_in_a_run() {
        for kind in [Kind::Set, Kind::Map, Kind::Register] {
            let history = Simulation { keys: 3, ..Simulation::new(kind, 3_000) }.history(5);
            for seed in 0..20 {
                let history = corrupt(&history, seed);
                let alarm = watch(&mut Watch::keeping(100, history.header()), history.operations());
                let proved = matches!(alarm, Some((_, Alarm::Violation { .. })));
                let fails = matches!(Checker::new().check(&history), Verdict::Violation(_));
                assert_eq!(proved, fails, "{kind}, seed {seed}");
            }
        }
    }

    #[test]
    fn alarms_without_another_operation_on_the_key() {
        let text = "insert 1 1 0..1; insert 1 2 2..4; get 1 - 3..5; get 2 - 6..7; get 2 - 8..9";
        let history = parse(Kind::Map, text);
        let alarm = watch(&mut Watch::new(history.header()), history.operations());
        assert!(matches!(alarm, Some((Stamp(6), Alarm::Violation { .. }))), "{alarm:?}");
    }
}
