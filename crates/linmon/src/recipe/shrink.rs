//! Makes a recipe that fails smaller, by delta debugging (Zeller and Hildebrandt, 2002).
//!
//! A change may leave turns that make no sense, such as the rest of a call that has returned. Those
//! are skipped when it is run, and what is kept is the turns that really happened.

use super::turn::{End, Recipe, Turn};

/// Any two calls are left out together up to this many. A put and its take seldom go one by one.
const MOST_FOR_PAIRS: usize = 24;

/// Beyond this many turns only calls are left out, since each other change gains just one.
const MOST_FOR_DETAILS: usize = 200;

pub(crate) trait Attempts {
    /// Runs `recipe`, and returns what happened if it fails.
    fn failure_of(&mut self, recipe: &Recipe) -> Option<Recipe>;

    fn must_stop(&self) -> bool;
}

pub(crate) fn shrink(recipe: Recipe, attempts: &mut dyn Attempts) -> Recipe {
    let mut shrinker = Shrinker { best: recipe, attempts };
    loop {
        let before = shrinker.best.size();
        shrinker.leave_out_runs();
        if shrinker.best.turns.len() <= MOST_FOR_DETAILS {
            shrinker.join_turns();
            shrinker.leave_out_pairs();
        }
        if shrinker.best.size() == before {
            shrinker.gather_threads();
        }
        if shrinker.best.size() == before {
            return shrinker.best;
        }
    }
}

struct Shrinker<'a> {
    best: Recipe,
    attempts: &'a mut dyn Attempts,
}

impl Shrinker<'_> {
    fn leave_out_runs(&mut self) {
        let mut length = self.calls().div_ceil(2);
        while length > 0 {
            // From the end, since nothing after the failure matters.
            let mut end = self.calls();
            while end > 0 && !self.attempts.must_stop() {
                let run = end.saturating_sub(length)..end;
                self.leave_out(|call| run.contains(&call));
                end = run.start.min(self.calls());
            }
            length = (length / 2).min(self.calls());
        }
    }

    fn leave_out_pairs(&mut self) {
        let calls = Some(self.calls()).filter(|&calls| calls <= MOST_FOR_PAIRS).unwrap_or(0);
        for (first, second) in (0..calls).flat_map(|second| (0..second).map(move |it| (it, second)))
        {
            if second < self.calls() {
                self.leave_out(|call| call == first || call == second);
            }
        }
    }

    /// Makes one turn of two that a call has: at the moment of the first, or of the second.
    fn join_turns(&mut self) {
        for first in (0..self.best.turns.len()).rev() {
            let turns = self.best.turns.clone();
            let Some(early) = turns.get(first).filter(|it| it.end != End::Returns) else {
                continue;
            };
            let second = (first + 1..turns.len()).find(|&it| turns[it].thread == early.thread);
            let Some(second) = second else { continue };
            let joined = Turn { end: turns[second].end, ..*early };
            for (kept, dropped) in [(first, second), (second, first)] {
                let mut turns = turns.clone();
                turns[kept] = joined;
                turns.remove(dropped);
                if self.attempt(turns) {
                    break;
                }
            }
        }
    }

    /// Moves calls to threads with lower numbers: all of one thread, and then each by itself.
    fn gather_threads(&mut self) {
        for from in self.best.threads() {
            _ = (0..from).any(|to| self.move_to(to, |_, turn| turn.thread == from));
        }
        for call in (0..self.calls()).take(MOST_FOR_DETAILS) {
            _ = self.best.threads().into_iter().any(|to| self.move_to(to, |it, _| it == call));
        }
    }

    fn leave_out(&mut self, is_left_out: impl Fn(usize) -> bool) {
        let kept = self.numbered().filter(|&(call, _)| !is_left_out(call));
        self.attempt(kept.map(|(_, turn)| turn).collect());
    }

    /// Gives `thread` the turns that are `chosen`, if it has their methods.
    fn move_to(&mut self, thread: usize, chosen: impl Fn(usize, &Turn) -> bool) -> bool {
        let methods = &self.best.methods;
        let moved = |(call, mut turn): (usize, Turn)| {
            if chosen(call, &turn) {
                let (from, to) = (&methods[turn.thread], &methods[thread]);
                if let Some(call) = turn.call.as_mut().filter(|_| from != to) {
                    call.way = to.iter().position(|name| *name == from[call.way])?;
                }
                (thread < turn.thread).then(|| turn.thread = thread)?;
            }
            Some(turn)
        };
        let turns = self.numbered().map(moved).collect::<Option<_>>();
        turns.is_some_and(|turns| self.attempt(turns))
    }

    /// Keeps `turns` if they fail, and are less to read.
    fn attempt(&mut self, turns: Vec<Turn>) -> bool {
        if self.attempts.must_stop() {
            return false;
        }
        let changed = Recipe { turns, methods: self.best.methods.clone(), ..self.best };
        let is_smaller = |recipe: &Recipe| recipe.size() < self.best.size();
        let failure = self.attempts.failure_of(&changed).filter(is_smaller);
        // One that fails only by luck would spoil all that follows.
        let failure = failure.and_then(|it| self.attempts.failure_of(&it)).filter(is_smaller);
        failure.map(|recipe| self.best = recipe).is_some()
    }

    fn calls(&self) -> usize {
        self.best.turns.iter().filter(|turn| turn.call.is_some()).count()
    }

    /// Each turn, after the number of its call.
    fn numbered(&self) -> impl Iterator<Item = (usize, Turn)> {
        let (mut latest, mut numbers) = (vec![0; self.best.methods.len()], 0..);
        self.best.turns.iter().map(move |&turn| {
            if turn.call.is_some() {
                latest[turn.thread] = numbers.next().unwrap_or_default();
            }
            (latest[turn.thread], turn)
        })
    }
}
