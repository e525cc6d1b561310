//! The minimal witness of a stack violation without peeks, in O(n log n) whatever its size.
//!
//! Values are a violation when their stays cover a window, and none is *extreme*: pushed from
//! before the window and popped until after it. The window ends where the pop of the buried value
//! is called. Start it as late as possible; then no smaller window works, and so any subset that is
//! a violation must cover this one. The fewest stays that cover it are therefore minimal.

use linmon_history::Value;

use super::{
    cover::{Cover, fewest_covering},
    lives::{Gaps, Life, Lives},
};
use crate::{sequencer::Tick, sort::sort_by_number};

/// The witness of the first alarm of the online monitor: `buried` was buried at `tick`.
pub(in crate::container) fn shortest_chain(
    lives: &Lives,
    buried: Value,
    tick: Tick,
) -> Option<Vec<Life>> {
    let buried = lives.values.iter().find(|life| life.value == buried)?;
    let window_end = buried.pop.start;
    // The latest start of a window in which a value lies without being extreme.
    let latest_start =
        |life: &Life| if life.pop.end < window_end { life.push.end } else { life.push.start };

    let leaving = lives.values.iter().filter(|life| Tick::from(life.pop.start) < tick);
    let mut candidates: Vec<Life> =
        leaving.filter(|life| !life.stay().is_empty()).chain([buried]).copied().collect();
    sort_by_number(&mut candidates, |life| !latest_start(life));

    let mut cover = Cover::new(lives.gaps());
    let count = 1 + candidates.iter().position(|life| {
        cover.add(life.stay());
        cover.covers(Gaps { start: latest_start(life), end: window_end })
    })?;
    let window = Gaps { start: latest_start(&candidates[count - 1]), end: window_end };
    Some(fewest_covering(candidates.into_iter().take(count), window))
}
