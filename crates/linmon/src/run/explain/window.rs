//! Moves each pause to where it says the most, and picks the line to name.
//!
//! The instruction that the search happened on is often deep in a helper. So the turn is traced, and
//! bisection finds the first and the last instruction at which the pause still makes the steps fail:
//! the race's *window*. The function that holds both ends has the race, and at the window's end it
//! is about to act on what has changed.
//!
//! ```text
//!   let found = self.get(key);     the window opens inside `get`
//!   if found.is_none() {
//!       self.swap(key, value);     and closes inside `swap`: this line is named
//! ```

use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::trials::{Message, Original, Trials};
use crate::{
    os::Code,
    recipe::{Attempts, Breakpoint, End, Recipe, Reproduction, shrink},
    source::{Locator, Place},
};

/// For confirming the result.
const GRACE: Duration = Duration::from_millis(250);

/// A thread that waits has tried for its lock within so many instructions.
const MOST_BEFORE_WAIT: usize = 40;

/// `found` with better pauses, or else as it is.
pub(super) fn sharpened(
    original: Original,
    found: Reproduction,
    code: &Code,
    deadline: Instant,
    locator: &mut Locator,
) -> Reproduction {
    let recipe = found.recipe.clone();
    let sharpen = |trials: &mut Trials| Sharpener { trials, locator, code, recipe }.run();
    let messages = original.in_copy(deadline, GRACE, sharpen).into_iter().flatten();
    let mut better =
        messages.filter_map(|it| if let Message::Found(it) = it { Some(*it) } else { None });
    better.find(|it| it.is_reliable() || !found.is_reliable()).unwrap_or(found)
}

struct Sharpener<'s, 'a> {
    trials: &'s mut Trials<'a>,
    locator: &'s mut Locator,
    code: &'s Code,
    recipe: Recipe,
}

impl Sharpener<'_, '_> {
    fn run(&mut self) {
        for turn in (0..self.recipe.turns.len()).rev() {
            self.pause_before_wait(turn);
        }
        let turns = self.recipe.turns.clone().into_iter().enumerate();
        let pauses = turns.filter_map(|(index, turn)| Some((index, turn.breakpoint()?)));
        let named = pauses.map(|(turn, known)| self.move_to_end_of_window(turn, known)).collect();
        if let Some(confirmed) = self.trials.confirm(&self.recipe) {
            self.trials.say(&Message::Found(Box::new(Reproduction { named, ..confirmed })));
        }
    }

    /// A pause may do no more than hold a lock, so that another thread waits inside the window.
    /// Pausing that thread instead takes fewer steps, and names its line.
    fn pause_before_wait(&mut self, turn: usize) {
        let waits_for_a_while = self.recipe.turns.get(turn..).is_some_and(|turns| {
            matches!(turns, [it, later @ ..]
                if it.end == End::Waits && later.iter().any(|next| next.thread == it.thread))
        });
        if !waits_for_a_while {
            return;
        }
        let mut last_stops = self.stops(turn).into_iter().rev().take(MOST_BEFORE_WAIT);
        if let Some(stop) = last_stops.find(|&stop| self.fails_with(turn, stop)) {
            let shrunk = shrink(self.recipe.pausing(turn, stop), self.trials);
            if shrunk.size() < self.recipe.size() {
                self.recipe = shrunk;
            }
        }
    }

    /// Returns the line to name, unless the window cannot be found.
    fn move_to_end_of_window(&mut self, turn: usize, known: Breakpoint) -> Option<Place> {
        let stops = self.stops(turn);
        let middle = stops.iter().position(|&stop| stop == known)?;
        let earlier: Vec<_> = stops[..=middle].iter().rev().copied().collect();
        let (first, last) =
            (middle - self.reach(turn, &earlier), middle + self.reach(turn, &stops[middle..]));
        // The access that opens the window is the instruction before it.
        let opening = self.lines_at(turn, stops[first.saturating_sub(1)]);
        let closing = self.lines_at(turn, stops[last]);
        self.recipe = self.recipe.pausing(turn, stops[last]);
        line_of_race(&opening, &closing).cloned()
    }

    /// The index of the last of `stops` that is in the window, as the first of them is.
    fn reach(&mut self, turn: usize, stops: &[Breakpoint]) -> usize {
        let (mut inside, mut outside) = (0, stops.len());
        while inside + 1 < outside {
            // Small steps first, or a loop's next window would be taken for this one.
            let next = usize::midpoint(inside, outside).min(2 * inside + 1);
            match self.fails_with(turn, stops[next]) {
                true => inside = next,
                false => outside = next,
            }
        }
        inside
    }

    /// Those of a thread that is paused at `stop` in `turn`, innermost first.
    fn lines_at(&mut self, turn: usize, stop: Breakpoint) -> Vec<Place> {
        let trial = self.trials.player.recite(&self.recipe.pausing(turn, stop), false);
        self.locator.places_among(&trial.map(|it| it.calls_at(turn)).unwrap_or_default())
    }

    /// A breakpoint for each instruction of the structure that `turn` runs if it is not paused.
    fn stops(&mut self, turn: usize) -> Vec<Breakpoint> {
        if self.trials.must_stop() {
            return Vec::new();
        }
        let trace = self.trials.player.trace(&self.recipe, turn).unwrap_or_default();
        let mut passes = HashMap::<usize, u32>::default();
        let stop = |address| {
            // In a build without optimisation, these lookups take a while.
            self.trials.keep_alive();
            let offset = self.code.offset_of(address)?;
            self.locator.is_of_structure(address).then_some(())?;
            let passes = *passes.entry(offset).and_modify(|it| *it += 1).or_default();
            Some(Breakpoint { offset, passes })
        };
        trace.into_iter().filter_map(stop).collect()
    }

    /// Whether all turns go as before and fail, twice over, if `turn` ends at `stop`.
    fn fails_with(&mut self, turn: usize, stop: Breakpoint) -> bool {
        let moved = self.recipe.pausing(turn, stop);
        (0..2).all(|_| {
            !self.trials.must_stop() && self.trials.failure_of(&moved).as_ref() == Some(&moved)
        })
    }
}

/// Of the lines at which a window closes, that of the function which holds all of the window. Both
/// are innermost first.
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
