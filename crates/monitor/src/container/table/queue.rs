//! The queue rule with peeks: repeatedly take out a value that can be first at both ends.
//!
//! It can be first at the back if no other enqueue returns before its own is called. It can be
//! first at the front if no other value is peeked or dequeued wholly before one of its own peeks or
//! its dequeue. Neither value here can:
//!
//! ```text
//! |-enqueue 1-|  |-peek 1-|              |-dequeue 1-|
//! |-enqueue 2-|              |-peek 2-|
//! ```
//!
//! Taking a value out never hurts another, so any order will do. Each end has a clock that runs
//! forward to the earliest return among the values left, which makes the whole O(n).

use super::lives::{Gap, Life, Lives, NEVER, Span};

type LifeId = u32;

pub(super) fn check(lives: &Lives) -> Result<(), Vec<Life>> {
    let seen = |life: &Life| {
        let end = lives.peeks(life).map(|peek| peek.end).fold(life.pop.end, Gap::min);
        Span { start: life.pop.start, end }
    };
    let backs = End::new(lives.gaps(), lives.values.iter().map(|life| life.push).collect());
    let fronts = End::new(lives.gaps(), lives.values.iter().map(seen).collect());
    let mut states = vec![State::default(); lives.values.len()];
    let (mut back, mut front, mut second) = (0, 0, 0);
    loop {
        let first_enqueued = backs.run(&mut back, &mut states, |state| state.at_back = true);
        let first_seen = fronts.run(&mut front, &mut states, |state| state.at_front = true);
        // Values that were never seen at the front can all stay inside, in any order.
        let Some(first_seen) = first_seen else { return Ok(()) };

        // A value's own returns do not hold it back, so this one is measured against the second.
        second = second.max(front + 1);
        let second_seen = fronts.run(&mut second, &mut states, |_| {});
        if second_seen.is_none() || fronts.spans[first_seen as usize].start < second {
            states[first_seen as usize].at_front = true;
        }

        let earliest = [first_enqueued, Some(first_seen), second_seen].into_iter().flatten();
        if !earliest.clone().any(|life| states[life as usize].is_out()) {
            return Err(earliest.map(|life| lives.values[life as usize]).collect());
        }
    }
}

/// At which ends a value can be first. It is out once it can at both.
#[derive(Debug, Clone, Copy, Default)]
struct State {
    at_back: bool,
    at_front: bool,
}

impl State {
    fn is_out(self) -> bool {
        self.at_back && self.at_front
    }
}

/// For each value, the latest call and the earliest return of its operations at one end.
struct End {
    spans: Vec<Span>,
    /// For each event, the value whose span starts or ends with it.
    owners: Vec<LifeId>,
}

const NOBODY: LifeId = LifeId::MAX;

impl End {
    fn new(gaps: Gap, spans: Vec<Span>) -> Self {
        let mut owners = vec![NOBODY; gaps as usize];
        for (life, span) in (0..).zip(&spans) {
            for event in [span.start, span.end].into_iter().filter(|&event| event != NEVER) {
                owners[event as usize] = life;
            }
        }
        Self { spans, owners }
    }

    /// Runs `clock` up to the earliest return of a value that is not out, and gives that value.
    #[inline]
    fn run(
        &self,
        clock: &mut Gap,
        states: &mut [State],
        on_call: impl Fn(&mut State),
    ) -> Option<LifeId> {
        while let Some(&life) = self.owners.get(*clock as usize) {
            if let Some(state) = states.get_mut(life as usize) {
                if self.spans[life as usize].start == *clock {
                    on_call(state);
                } else if !state.is_out() {
                    return Some(life);
                }
            }
            *clock += 1;
        }
        None
    }
}
