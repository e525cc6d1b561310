//! A round in which one thread ran at a time, and what came of it.

use std::collections::BTreeSet;

use linmon_history::{Action, Operation, Stamp, Thread};
use linmon_monitor::Verdict;
use linmon_report::{Report, Step};

use super::seat::Made;
use crate::{
    os::{Stack, Unwinder},
    recipe::{End, Recipe, Reproduction, Turn},
    run::finding::Finding,
};

/// A turn, with what is needed to tell of it.
pub(super) struct Played {
    pub(super) turn: Turn,
    /// Its call, if it began one.
    pub(super) made: Option<Made>,
    pub(super) stack: Option<Stack>,
}

pub(super) struct Trial {
    /// The turns that really happened, without those of the drain.
    pub(super) recipe: Recipe,
    /// The same, and then those of the drain.
    pub(super) played: Vec<Played>,
    pub(super) finding: Finding,
}

impl Trial {
    /// The recipe with the calls of its drain as turns like any other, so that they can be shrunk.
    pub(super) fn spelled_out(&self) -> Recipe {
        let turns = self.played.iter().map(|played| played.turn).collect();
        Recipe { turns, drains: false, ..self.recipe.clone() }
    }

    /// It was one of so many `failures` in so many `tries`.
    pub(super) fn reproduction(&self, failures: u32, tries: u32) -> Reproduction {
        let Finding { history, verdict, .. } = &self.finding;
        let report = Report::new(history.header(), 0, verdict);
        let reason = report.reason().filter(|_| matches!(verdict, Verdict::Violation(_)));
        let (recipe, reason) = (self.recipe.clone(), reason.map(str::to_owned));
        Reproduction { recipe, steps: self.steps(), named: Vec::new(), reason, failures, tries }
    }

    /// The recipe with the values 1, 2, 3 and so on for its pushes, in the order that they had.
    pub(super) fn with_small_values(&self) -> Recipe {
        let (mut recipe, mut pushed) = (self.recipe.clone(), BTreeSet::new());
        for operation in self.finding.history.operations() {
            match operation.action {
                Action::Push(value) => _ = pushed.insert(value.get()),
                // It has more values than its call shows.
                Action::BatchPush(..) => return recipe,
                _ => {}
            }
        }
        let calls = recipe.turns.iter_mut().filter_map(|turn| turn.call.as_mut());
        let mut calls: Vec<_> = calls.filter(|_| !pushed.is_empty()).collect();
        calls.sort_by_key(|call| (!pushed.contains(&call.value), call.value));
        calls.into_iter().zip(1..).for_each(|(call, value)| call.value = value);
        recipe
    }

    /// The calls that led to the pause of this `turn`, innermost first.
    pub(super) fn calls_at(&self, turn: usize) -> Vec<usize> {
        let stack = self.played.get(turn).and_then(|played| played.stack.as_ref());
        stack.map(|it| Unwinder::default().addresses(it)).unwrap_or_default()
    }

    fn steps(&self) -> Vec<(Step, Vec<usize>)> {
        let (header, threads) = (self.finding.history.header(), self.recipe.methods.len());
        let mut recorded = vec![Vec::new(); threads];
        for operation in self.finding.history.operations() {
            recorded[operation.thread.0 as usize].push(*operation);
        }
        // The parts of one call share its stamps.
        let mut calls: Vec<_> =
            recorded.iter().map(|own| own.chunk_by(|one, next| one.call == next.call)).collect();

        let (mut latest, mut unwinder) = (vec![Vec::new(); threads], Unwinder::default());
        let mut steps = Vec::new();
        for (index, Played { turn, made, stack }) in self.played.iter().enumerate() {
            let (thread, is_of_drain) = (turn.thread, index >= self.recipe.turns.len());
            let alone = |action| Operation::new(Thread(thread as u32), action, Stamp(0), Stamp(0));
            match made.map(|made| made.left_out) {
                None => {}
                Some(Some(_)) if is_of_drain => latest[thread].clear(),
                Some(Some(action)) => latest[thread] = vec![alone(action)],
                Some(None) => latest[thread] = calls[thread].next().unwrap_or_default().to_vec(),
            }
            let Some((first, rest)) = latest[thread].split_first() else { continue };
            let step = if made.is_some() { Step::call } else { Step::resume };
            let step = step(header, first).with_parts(header, rest);
            let step = if turn.end == End::Waits { step.waits() } else { step };
            steps.push((step, stack.iter().flat_map(|it| unwinder.addresses(it)).collect()));
        }
        steps
    }
}
