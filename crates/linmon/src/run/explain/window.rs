//! Which line to name for a pause.
//!
//! The instruction that the search happened on is often deep in a helper, which says little. So the
//! pause is tried at the other instructions too. Those at which the steps still fail are the race's
//! *window*. The function that holds all of it has the race, and its last line in the window is the
//! one that is about to act on what has changed.
//!
//! ```text
//!   let found = self.get(key);     in the window: the end of `get`
//!   if found.is_none() {           in the window
//!       self.swap(key, value);     in the window: the start of `swap`; this line is named
//! ```

use std::time::{Duration, Instant};

use super::trials::{Message, Original, Trials};
use crate::{
    recipe::{Attempts, Breakpoint, Recipe, Reproduction},
    source::{Locator, Place},
};

/// An instruction is in the window if the steps fail so often in a row.
const TRIES: usize = 3;

const GRACE: Duration = Duration::from_millis(50);

/// Moves each pause of `found` to the best of `offsets`, and gives the line to name for each.
pub(super) fn name_pauses(
    original: Original,
    found: &mut Reproduction,
    offsets: &[usize],
    time: Duration,
    locator: &mut Locator,
) -> Vec<Place> {
    let (pauses, mut named) = (found.recipe.breakpoints().count(), Vec::new());
    for pause in 0..pauses {
        let deadline = Instant::now() + time / pauses as u32;
        let survey = |trials: &mut Trials| survey(trials, &found.recipe, pause, offsets);
        let messages = original.in_copy(deadline, GRACE, survey).into_iter().flatten();
        let mut window: Vec<_> = messages
            .filter_map(|it| if let Message::Found(moved) = it { Some(*moved) } else { None })
            .collect();
        window.push(found.clone());
        let mut lines_of = |it: &Reproduction| {
            let calls = it.stacks().nth(pause).unwrap_or_default();
            locator.places_among(calls).into_iter().rev().collect()
        };
        let stacks: Vec<_> = window.iter().map(&mut lines_of).collect();
        let Some((index, place)) = best_line(&stacks) else { break };
        named.push(place.clone());
        let Reproduction { failures, tries, .. } = *found;
        *found = Reproduction { failures, tries, ..window.swap_remove(index) };
    }
    named
}

/// Tells of each of `offsets` at which the pause with this index makes the same turns fail.
fn survey(trials: &mut Trials, recipe: &Recipe, pause: usize, offsets: &[usize]) {
    let Some(known) = recipe.breakpoints().nth(pause) else { return };
    let mut offsets = offsets.to_vec();
    offsets.sort_by_key(|offset| offset.abs_diff(known.offset));
    // Other code may have been run more or less often by then.
    let mut passes = vec![known.passes, 0, known.passes + 1];
    passes.dedup();
    let candidates = passes.iter().flat_map(|&passes| offsets.iter().map(move |&it| (it, passes)));
    for (offset, passes) in candidates {
        let moved = recipe.with_breakpoint(pause, Breakpoint { offset, passes });
        let mut trial = || {
            let trial = (!trials.must_stop()).then(|| trials.recite(&moved, false))?;
            trial.filter(|it| it.recipe == moved)
        };
        if let Some(trial) = (1..TRIES).all(|_| trial().is_some()).then(trial).flatten() {
            trials.say(&Message::Found(Box::new(trial.reproduction(1, 1))));
        }
    }
}

/// The line to name, after the index of the stack that has it. Each stack is outermost first.
fn best_line(stacks: &[Vec<Place>]) -> Option<(usize, &Place)> {
    let stacks = || stacks.iter().enumerate().filter(|(_, stack)| !stack.is_empty());
    let (_, any) = stacks().next()?;
    let is_shared = |&depth: &usize| {
        let in_same_function = |it: &Place| it.is_in_function_of(&any[depth]);
        stacks().all(|(_, it)| {
            it.get(depth).is_some_and(in_same_function) && it[..depth] == any[..depth]
        })
    };
    let depth = (0..any.len()).take_while(is_shared).last().unwrap_or(0);
    stacks().map(|(index, stack)| (index, &stack[depth])).max_by_key(|(_, place)| place.line)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each function has ten lines.
    fn named(stacks: &[&[u32]]) -> Option<(usize, u32)> {
        let place =
            |&line: &u32| Place { file: "lib.rs".into(), line, function: (line / 10).to_string() };
        let stacks: Vec<_> = stacks.iter().map(|it| it.iter().map(place).collect()).collect();
        best_line(&stacks).map(|(index, place)| (index, place.line))
    }

    #[test]
    fn the_last_line_of_the_function_that_holds_the_window_is_named() {
        assert_eq!(named(&[&[1, 12, 35], &[1, 14, 21], &[1, 13]]), Some((1, 14)));
        assert_eq!(named(&[&[1, 12, 35], &[1, 12, 36]]), Some((1, 36)));
        assert_eq!(named(&[&[1, 12, 35], &[1, 12, 21]]), Some((1, 12)));
        assert_eq!(named(&[&[1, 12, 35], &[1, 12], &[]]), Some((1, 12)));
        assert_eq!(named(&[&[]]), None);
    }
}
