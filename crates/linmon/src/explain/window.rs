//! Moves each pause to the end of its race's window, and picks the line to name.
//!
//! The instruction that the search happened on is often deep in a helper. So the turn is traced,
//! and bisection finds the first and the last instruction at which the pause still makes the steps
//! fail: the race's *window*. The function that holds both ends has the race, and at the window's
//! end it is about to act on what has changed.
//!
//! ```text
//!   let found = self.get(key);     the window opens inside `get`
//!   if found.is_none() {
//!       self.swap(key, value);     and closes inside `swap`: this line is named
//! ```

use foldhash::HashMap;

use super::{protocol::Candidate, shrink::shrink, trials::Trials};
use crate::{
    os::MachineCode,
    schedule::controlled::{CallStack, End, Interleaving, PausePoint},
    source::Place,
};

/// A thread that waits has tried to take its lock within so many instructions.
const MOST_BEFORE_WAIT: usize = 40;

/// Gives the best interleaving of the search better pauses, if it can.
pub(super) fn move_pauses(trials: &mut Trials) {
    let Some(found) = trials.state.best.clone() else { return };
    let code = MachineCode::own().filter(|_| !trials.executor.pauses.has_hooks());
    trials.is_strict = found.symptom == trials.original.symptom;
    let mut mover = PauseMover { trials, code, interleaving: found.interleaving.clone() };
    for turn in (0..found.interleaving.turns.len()).rev() {
        mover.pause_before_wait(turn);
    }
    let turns = mover.interleaving.turns.clone().into_iter().enumerate();
    let pauses =
        turns.filter_map(|(index, turn)| Some((index, turn.pause().filter(|it| it.age == 0)?)));
    let lines: Vec<_> = pauses.map(|(turn, at)| mover.move_to_end_of_window(turn, at)).collect();
    let PauseMover { interleaving, .. } = mover;
    let moved = trials.confirm(&interleaving, &lines);
    if moved.as_ref().is_some_and(|it| it.is_reliable() || !found.is_reliable()) {
        trials.state.best = moved;
    }
}

struct PauseMover<'t, 'a> {
    trials: &'t mut Trials<'a>,
    /// `None` if hooks make the pauses, and not breakpoints.
    code: Option<MachineCode>,
    interleaving: Interleaving,
}

impl PauseMover<'_, '_> {
    /// A pause may do no more than hold a lock, so that another thread waits inside the window.
    /// Pausing that thread instead takes fewer steps, and names its line.
    fn pause_before_wait(&mut self, turn: usize) {
        let Some([waiting, later @ ..]) = self.interleaving.turns.get(turn..) else { return };
        if waiting.end != End::Waits || later.iter().all(|it| it.thread != waiting.thread) {
            return;
        }
        let mut last_points = self.points(turn).into_iter().rev().take(MOST_BEFORE_WAIT);
        if let Some(point) = last_points.find(|&point| self.fails_with(turn, point)) {
            let (interleaving, is_exact) =
                (self.interleaving.with_pause(turn, point), self.trials.is_strict);
            let shrunk =
                shrink(Candidate { interleaving, is_exact, attempts_made: 0 }, self.trials);
            if shrunk.interleaving.size() < self.interleaving.size() {
                self.interleaving = shrunk.interleaving;
            }
        }
    }

    /// Returns the line to name, unless the window around the `known` point cannot be found.
    fn move_to_end_of_window(&mut self, turn: usize, known: PausePoint) -> Option<Place> {
        let points = self.points(turn);
        let middle = points.iter().position(|&point| point == known)?;
        let earlier: Vec<_> = points[..=middle].iter().rev().copied().collect();
        let first = middle - self.last_in_window(turn, &earlier);
        let last = middle + self.last_in_window(turn, &points[middle..]);
        // The access that opens the window is the instruction before it.
        let opening = self.lines_at(turn, points[first.saturating_sub(1)]);
        let closing = self.lines_at(turn, points[last]);
        self.interleaving = self.interleaving.with_pause(turn, points[last]);
        line_of_race(&opening, &closing).cloned()
    }

    /// The index of the last of `points` that is in the window, given that the first is.
    fn last_in_window(&mut self, turn: usize, points: &[PausePoint]) -> usize {
        let (mut inside, mut outside) = (0, points.len());
        while inside + 1 < outside {
            // Small steps first, or a loop's next window would be taken for this one.
            let next = usize::midpoint(inside, outside).min(2 * inside + 1);
            match self.fails_with(turn, points[next]) {
                true => inside = next,
                false => outside = next,
            }
        }
        inside
    }

    /// The lines of a thread that is paused at `point` in `turn`, innermost first.
    fn lines_at(&mut self, turn: usize, point: PausePoint) -> Vec<Place> {
        let executor = &mut self.trials.executor;
        // Hooks take call stacks only in a careful run.
        let is_careful = executor.pauses.has_hooks();
        let execution = executor.run(&self.interleaving.with_pause(turn, point), is_careful);
        let execution = self.trials.completed(execution);
        let stack = execution.as_ref().and_then(|it| it.turns.get(turn)?.stack.as_ref());
        let calls = stack.map(CallStack::addresses).unwrap_or_default();
        self.trials.locator().places_among(&calls)
    }

    /// A point for each instruction of the structure that `turn` runs if it is not paused.
    fn points(&mut self, turn: usize) -> Vec<PausePoint> {
        if self.trials.must_stop() {
            return Vec::new();
        }
        let trace = self.trials.executor.trace(&self.interleaving, turn).unwrap_or_default();
        let Some(code) = &self.code else {
            return trace
                .as_chunks()
                .0
                .iter()
                .map(|&[site, passes]| PausePoint::new(site, passes as u32))
                .collect();
        };
        let mut passes = HashMap::<usize, u32>::default();
        let point = |address| {
            let offset = code.offset_of(address)?;
            self.trials.locator().is_of_structure(address).then_some(())?;
            let passes = *passes.entry(offset).and_modify(|it| *it += 1).or_default();
            Some(PausePoint::new(offset, passes))
        };
        trace.into_iter().filter_map(point).collect()
    }

    /// Whether all turns go as before and fail, twice over, if `turn` ends at `point`.
    fn fails_with(&mut self, turn: usize, point: PausePoint) -> bool {
        let moved = self.interleaving.with_pause(turn, point);
        (0..2).all(|_| {
            !self.trials.must_stop()
                && self.trials.run(&moved, false).is_some_and(|it| it.interleaving == moved)
        })
    }
}

/// The line of the `closing` stack in the innermost function that contains the whole window. Both
/// stacks are given innermost first.
fn line_of_race<'a>(opening: &[Place], closing: &'a [Place]) -> Option<&'a Place> {
    let mut line = closing.last()?;
    for (opens, closes) in opening.iter().rev().zip(closing.iter().rev()) {
        if opens.is_in_function_of(closes) {
            line = closes;
        }
        if opens != closes {
            break;
        }
    }
    Some(line)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each function has ten lines.
    fn named(opening: &[u32], closing: &[u32]) -> Option<u32> {
        let place =
            |&line: &u32| Place { file: "lib.rs".into(), line, function: (line / 10).to_string() };
        let [opening, closing]: [Vec<_>; 2] =
            [opening, closing].map(|lines| lines.iter().map(place).collect());
        line_of_race(&opening, &closing).map(|place| place.line)
    }

    #[test]
    fn the_function_that_holds_the_window_gives_the_line() {
        assert_eq!(named(&[35, 12, 1], &[31, 14, 1]), Some(14));
        assert_eq!(named(&[35, 12, 1], &[36, 12, 1]), Some(36));
        assert_eq!(named(&[35, 12, 1], &[21, 12, 1]), Some(12));
        assert_eq!(named(&[12, 1], &[21, 12, 1]), Some(12));
        assert_eq!(named(&[1], &[]), None);
    }
}
