//! Witnesses of sets and multisets: a stretch of one value's history.
//!
//! The stretch ends with the first return that no order gets past. A *cut* of size n removes from
//! its start the first n adds to return, the first n removes, and the queries called before those
//! removes had returned. That is sound: take the first n adds and removes out of any order of the
//! whole, and if that takes out an operation that the cut keeps, put it in the later place of one
//! that the cut removes.

use linmon_history::{Header, Kind, Operation, Ties};

use crate::{
    Cause, Undecided, Violation,
    budget::{Budget, Decision, Finding},
    keyed::per_key::{Multiset, Set, SetStep, Stop, run},
    reduce::{Reduction, only},
    search,
    sort::sort_by_number,
    span::{Moment, Span},
};

/// How many more pairs a witness may keep, so that it shows every update that overlaps it.
const MOST_PAIRS_PUT_BACK: usize = 32;

fn is_query(operation: &Operation) -> bool {
    SetStep::of(operation).is_none_or(|step| !step.changes)
}

fn is_add(operation: &Operation) -> bool {
    SetStep::of(operation) == Some(SetStep::ADD)
}

fn is_remove(operation: &Operation) -> bool {
    SetStep::of(operation) == Some(SetStep::REMOVE)
}

fn needs_presence(operation: &Operation) -> bool {
    SetStep::of(operation).is_some_and(|step| step.needs_present)
}

fn count(operations: &[Operation], wanted: fn(&Operation) -> bool) -> usize {
    operations.iter().filter(|operation| wanted(operation)).count()
}

/// Whether the value is present where these operations fail, because every remove is used up.
fn was_present(operations: &[Operation]) -> bool {
    count(operations, is_add) > count(operations, is_remove)
}

/// The first return that no order gets past.
fn first_failure(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Moment>, Undecided> {
    let run = if header.kind == Kind::Set { run::<Set> } else { run::<Multiset> };
    Ok(match run(header, operations, budget) {
        Ok(()) => None,
        Err(Stop::Broken(moment)) => Some(moment),
        Err(Stop::GaveUp) => search::first_stuck(header, operations, budget, max_steps)?
            .map(|culprit| Span::of(&culprit, header.ties).returned),
    })
}

/// The violation of one value, if its `operations` fail.
pub(in crate::keyed) fn violation(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Violation>, Undecided> {
    let ties = header.ties;
    let Some(end) = first_failure(header, operations, budget, max_steps)? else { return Ok(None) };
    let operations = &operations[..operations.partition_point(|it| Span::of(it, ties).call < end)];
    let decide = |rest: &[Operation]| {
        let failure = first_failure(header, rest, budget, Some(search::short_turn(rest.len())))?;
        Ok(Finding::violation_if(failure.is_some_and(|moment| moment <= end)))
    };

    // If a cut fails, so does every smaller one. One add stays, to show that the value was there.
    let pairs = Pairs::returned_before(end, ties, operations);
    let most = pairs.len().min(count(operations, is_add).saturating_sub(1));
    let mut minimal = true;
    let failing = Vec::from_iter(1..=most).partition_point(|&cut| {
        let decision = decide(&only(operations, &pairs.kept_without(cut)));
        minimal &= decision.is_ok();
        decision == Ok(Finding::Violation)
    });

    let explain = |cut| {
        let stretch = only(operations, &pairs.kept_without(cut));
        let reduction = without_spare(header, stretch, end, budget, &decide);
        let violation = blame(ties, end, reduction.operations)?;
        Some(Violation { minimal: minimal && reduction.minimal, ..violation })
    };
    let Some(shortest) = explain(failing) else { return Ok(None) };
    if header.kind == Kind::Multiset || is_query(&shortest.culprit) {
        return Ok(Some(shortest));
    }
    // The culprit and its rival are two adds or two removes. A reader can see the conflict only if
    // the witness has every update that can have come between them, so the cut is reduced until it
    // does.
    let mut violation = shortest.clone();
    while let Some(cut) = pairs.first_left_out_between(&violation, failing) {
        match (failing - cut <= MOST_PAIRS_PUT_BACK).then(|| explain(cut)).flatten() {
            Some(longer) => violation = longer,
            None => return Ok(Some(Violation { rival: None, ..shortest })),
        }
    }
    Ok(Some(violation))
}

/// Takes out of a `stretch` that fails at `end` the operations that play no part in that.
fn without_spare<'a>(
    header: &Header,
    stretch: Vec<Operation>,
    end: Moment,
    budget: &'a Budget,
    decide: &dyn Fn(&[Operation]) -> Decision,
) -> Reduction<'a> {
    let ties = header.ties;
    let mut reduction = Reduction::new(stretch, budget);
    reduction.take_out(is_query, |_, _| {}, decide);
    let mut queries = reduction.operations.iter().filter(|operation| is_query(operation));
    if header.kind == Kind::Multiset
        && let (Some(query), None) = (queries.next().copied(), queries.next())
        && !needs_presence(&query)
        && Span::of(&query, ties).returned == end
    {
        // Leaving out an add cannot harm a query that needs absence, as long as each remove still
        // has one. A later remove might need that add, so the query must be the last to return.
        reduction.take_out(
            is_add,
            |_, _| {},
            |rest| {
                let updates: Vec<_> = rest.iter().copied().filter(|it| *it != query).collect();
                Ok(Finding::violation_if(
                    decide(rest)? == Finding::Violation
                        && decide(&updates)? == Finding::Linearizable,
                ))
            },
        );
    }
    if header.kind == Kind::Set {
        // More adds never help an operation that needs absence, nor more removes one that needs
        // presence. So such updates are removed if they are still running at `end`, unless an
        // earlier result needs them.
        let was_present = was_present(&reduction.operations);
        let is_idle = |it: &Operation| {
            !is_query(it) && is_add(it) == was_present && Span::of(it, ties).returned > end
        };
        let fails_at_end = |rest: &[Operation]| {
            let is_same = run::<Set>(header, rest, budget) == Err(Stop::Broken(end));
            Ok(Finding::violation_if(is_same && self::was_present(rest) == was_present))
        };
        reduction.take_out(is_idle, |_, _| {}, fails_at_end);
    }
    reduction
}

/// The culprit is the operation that returns at `end`, and its rival the last update that opposed
/// it.
fn blame(ties: Ties, end: Moment, witness: Vec<Operation>) -> Option<Violation> {
    let span = |operation: &Operation| Span::of(operation, ties);
    let was_present = was_present(&witness);
    let culprit = *witness
        .iter()
        .filter(|it| span(it).returned == end)
        .max_by_key(|it| (needs_presence(it) != was_present, is_query(it), it.call))?;
    let (cause, is_rival): (_, fn(&Operation) -> bool) = match needs_presence(&culprit) {
        true => (Cause::WasAbsent, is_remove),
        false => (Cause::WasPresent, is_add),
    };
    let rivals = witness.iter().filter(|it| is_rival(it) && **it != culprit);
    let rival = rivals.max_by_key(|it| (span(it).returned < span(&culprit).call, it.call)).copied();
    Some(Violation::new(cause, culprit, rival, witness))
}

/// Which operations of one value still matter to those called at `now` or later.
pub(in crate::keyed) fn still_needed(
    ties: Ties,
    operations: &[Operation],
    now: Moment,
) -> Vec<bool> {
    let pairs = Pairs::returned_before(now, ties, operations);
    let mut kept = pairs.kept_without(pairs.len());
    for (kept, operation) in kept.iter_mut().zip(operations) {
        *kept &= !is_query(operation) || Span::of(operation, ties).returned >= now;
    }
    kept
}

/// The adds and removes that a cut may take out: the place of each, in order of return.
pub(super) struct Pairs<'a> {
    ties: Ties,
    operations: &'a [Operation],
    adds: Vec<usize>,
    removes: Vec<usize>,
}

impl<'a> Pairs<'a> {
    pub(super) fn returned_before(end: Moment, ties: Ties, operations: &'a [Operation]) -> Self {
        let returned = |&place: &usize| Span::of(&operations[place], ties).returned;
        let [adds, removes] = [is_add, is_remove].map(|wanted| {
            let all = (0..operations.len()).filter(|&place| wanted(&operations[place]));
            let mut places: Vec<_> = all.filter(|place| returned(place) < end).collect();
            sort_by_number(&mut places, returned);
            places
        });
        Self { ties, operations, adds, removes }
    }

    pub(super) fn len(&self) -> usize {
        self.adds.len().min(self.removes.len())
    }

    /// Finds the first of the first `pairs` pairs whose update could explain the culprit but is
    /// missing from the witness. That is a remove if the culprit is an add, and an add otherwise.
    /// It must return after the call of the witness's first update of the culprit's kind.
    fn first_left_out_between(&self, violation: &Violation, pairs: usize) -> Option<usize> {
        let Violation { culprit, witness, .. } = violation;
        let is_alike = |it: &&Operation| SetStep::of(it) == SetStep::of(culprit);
        let start = witness.iter().filter(is_alike).map(|it| Span::of(it, self.ties).call).min()?;
        let serving = if is_add(culprit) { &self.removes } else { &self.adds };
        serving[..pairs].iter().map(|&place| &self.operations[place]).position(|update| {
            start < Span::of(update, self.ties).returned && witness.binary_search(update).is_err()
        })
    }

    /// Which operations stay when the first `pairs` adds and removes go.
    pub(super) fn kept_without(&self, pairs: usize) -> Vec<bool> {
        let span = |operation| Span::of(operation, self.ties);
        let last_remove = self.removes[..pairs].last().map(|&place| &self.operations[place]);
        let start = last_remove.map_or(Moment::START, |remove| span(remove).returned);
        let stays = |operation| !is_query(operation) || span(operation).call > start;
        let mut kept: Vec<_> = self.operations.iter().map(stays).collect();
        for &place in self.adds[..pairs].iter().chain(&self.removes[..pairs]) {
            kept[place] = false;
        }
        kept
    }
}
