//! How the threads of a round are to be paused. The preemptive scheduler carries it out.

use std::time::Duration;

use super::draw::Draw;
use crate::encoding::encodable;

/// How threads are preempted in one round.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Preemption {
    /// Each thread, again and again, at random moments.
    AtRandom(Rhythm),
    /// One thread, once, within its first call.
    OfFirstCall,
}

encodable! { enum Preemption { AtRandom(rhythm), OfFirstCall } }

/// How often threads are paused, and how.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rhythm {
    /// The longest that a thread works between two pauses.
    pub(crate) longest_run: Duration,
    pub(crate) pause: PauseKind,
    /// Whether a thread that spins in one call is made to yield, again and again.
    pub(crate) interrupts_spinning: bool,
}

encodable! { struct Rhythm { longest_run, pause, interrupts_spinning } }

impl Preemption {
    /// Whether it opens races only between threads on different cores.
    pub(crate) fn needs_cores(self) -> bool {
        matches!(self, Self::AtRandom(Rhythm { pause: PauseKind::Spin(_), .. }))
    }

    /// The nearest that suits calls which spin while they wait for each other. Whenever the thread
    /// that they wait for has no core, each of them would waste a time slice. So every thread has an
    /// alarm, which soon goes off. A ticket lock then ran some seventy times as fast on a busy machine.
    pub(super) fn for_spinning(self) -> Self {
        let pause = match self {
            Self::AtRandom(Rhythm { pause, .. }) if !matches!(pause, PauseKind::Lend(_)) => pause,
            _ => PauseKind::Yield,
        };
        let longest_run = Duration::from_micros(30);
        Self::AtRandom(Rhythm { longest_run, pause, interrupts_spinning: true })
    }

    /// The nearest that works on so many cores. On one core, only pauses make operations overlap, so
    /// they come more often.
    pub(crate) fn for_cores(self, cores: usize) -> Self {
        match self {
            Self::AtRandom(
                rhythm @ Rhythm {
                    longest_run, pause: PauseKind::Spin(_) | PauseKind::Yield, ..
                },
            ) if cores == 1 => {
                // Unoptimised code gets through only a few operations between pauses as it is.
                let shorter = (longest_run / 8).min(Duration::from_micros(10));
                let longest_run = if cfg!(unoptimised) { longest_run } else { shorter };
                Self::AtRandom(Rhythm { longest_run, pause: PauseKind::Yield, ..rhythm })
            }
            _ => self,
        }
    }
}

/// What a thread does when its alarm goes off.
#[derive(Debug, Clone, Copy)]
pub(crate) enum PauseKind {
    /// Stands still for up to so many microseconds, and keeps its core. Threads on different cores
    /// then stop and go by turns, each within the other's operation.
    Spin(u32),
    /// Lets another thread have the core, if one is waiting.
    Yield,
    /// Stands still for up to so many microseconds, even if no other thread wants the core.
    Sleep(u32),
    /// Lends the others up to so many operations. Only one thread runs at a time.
    Lend(u32),
}

encodable! { enum PauseKind { Spin(most), Yield, Sleep(most), Lend(most) } }

/// Draws the most microseconds between pauses, and what a pause is. Threads that go through a batch
/// of rounds together cannot lend.
///
/// Races between two cores need no interrupt, and one can cost as much as hundreds of operations,
/// so some rounds have few. A round that lends takes three times as long as the others; one in twelve
/// gives those a fifth of the time. Threads that slept longer than they ran found faults at half the
/// rate of the others.
pub(super) fn draw_pauses(draw: &mut Draw, is_batched: bool) -> (u32, PauseKind) {
    const RUNS: &[u32] = &[30, 10, 30, 30, 100, 1000];
    match draw.pick(&[0, 0, 0, 0, 1, 1, 2, 2, 2, 2, 2, 3]) {
        1 => match draw.pick(&[10, 10, 100]) {
            10 => (draw.pick(RUNS), PauseKind::Sleep(10)),
            long => (long, PauseKind::Sleep(long)),
        },
        2 => (draw.pick(&[10, 10, 30]), PauseKind::Spin(4)),
        3 if !is_batched => (5, PauseKind::Lend(draw.pick(&[4, 12, 24]))),
        _ => (draw.pick(RUNS), PauseKind::Yield),
    }
}
