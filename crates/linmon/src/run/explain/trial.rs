//! A round in which one thread ran at a time, and what came of it.

use linmon_history::{Operation, Stamp, Thread};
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
        Reproduction { recipe, steps: self.steps(), reason, failures, tries }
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
