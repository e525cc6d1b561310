//! Mutexes, read-write locks and semaphores.
//!
//! One call is a whole *visit*: the user's closure takes the lock, reports through [`Inside`] that
//! it holds it, and releases it. The history records it as a custom action, like a call of a model.
//!
//! | module | job |
//! |---|---|
//! | `builder` | what the user gives |
//! | `visit` | how a call is planned and recorded |
//! | `inside` | records and prolongs each *stay*, the time for which a thread holds the lock |
//! | `permits` | counts the permits that are left after a round |
//! | `check` | the verdict on the stays, and on threads that wait for ever |

mod builder;
mod check;
mod inside;
mod permits;
mod visit;

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use linmon_history::{Header, Kind, Operation};
use linmon_monitor::{Checker, Verdict};
use rand::RngExt;

use super::drain::{Drain, Probe};
use crate::{
    error::Error,
    method::{Call, Effect, Role},
    options::Options,
    task::{Move, Moves},
    team::{Team, require},
    workload::{
        ALWAYS, CheckedRound, DEFAULT_WORK, DataType, Draw, Lifetime, Limits, Mix, Plan, Random,
        RoundMix, Script, Scripts, Share, Step, Workload, happens, pick, shares, style,
    },
};
use check::RecordedRound;
use visit::{
    FIRST_OF_DRAIN,
    Linger::{self, Sleep, Spin, Yield},
};

pub use builder::Lock;
pub use inside::Inside;

/// The choices for how the threads of one round linger, and for the chance that a call does. Short
/// stays race on the fast path. A yield lets waiters queue up, and a sleep lets them run out of
/// spins, of time, or of the patience after which a lock turns fair.
const LINGERING: &[(&[Linger], u32)] = &[
    (&[Spin(4), Spin(32), Yield], ALWAYS / 4),
    (&[Linger::NOT], 0),
    (&[Spin(1), Spin(4), Spin(32)], ALWAYS / 2),
    (&[Spin(4), Spin(32), Yield], ALWAYS / 2),
    (&[Yield], ALWAYS / 4),
    (&[Yield], ALWAYS),
    (&[Yield, Sleep(10), Sleep(50)], ALWAYS / 4),
    (&[Sleep(10), Sleep(100), Sleep(300), Sleep(1000)], ALWAYS / 8),
];

/// What a round on a lock looks like: by which ways threads enter, and how long they stay.
#[derive(Debug, Clone)]
struct Locks {
    /// What the history calls each way.
    names: Arc<[String]>,
    permits: Option<usize>,
    /// The ways by which permits can be counted. There is at least one.
    counting_ways: Arc<[usize]>,
    /// Whether even those let too few threads into a fresh lock.
    is_short_when_fresh: bool,
    /// Whether futures may be cancelled.
    cancel: bool,
    /// Whether any round of the run has had a stay.
    was_entered: Arc<AtomicBool>,
}

impl DataType for Locks {
    fn kind(&self) -> Kind {
        Kind::Model
    }

    /// Rounds are short and many, as for a channel. A later release makes up for a lost wake-up, so
    /// one shows only at the end of a round.
    fn limits(&self) -> Limits {
        let (cycle, work, lifetime) = (style::CHANNEL, DEFAULT_WORK / 6, Lifetime::OneShortRound);
        Limits {
            ops: 1000,
            cycle,
            work,
            lifetime,
            starts: 4096,
            calls_spin: true,
            ..Limits::default()
        }
    }

    fn workload(&self, team: &Team, _options: &Options) -> Result<Box<dyn Workload>, Error> {
        let (locks, insides) = (self.clone(), insides_of(team));
        let counting_way = Draw::new(team.seed, false).pick(&self.counting_ways);
        Ok(Box::new(LockWorkload {
            locks,
            insides,
            counting_way,
            is_drained: false,
            has_hung: false,
        }))
    }
}

/// One for each thread of `team`.
fn insides_of(team: &Team) -> Vec<Arc<Inside>> {
    team.attachments.iter().filter_map(|it| Arc::clone(it).downcast().ok()).collect()
}

struct LockWorkload {
    locks: Locks,
    insides: Vec<Arc<Inside>>,
    counting_way: usize,
    is_drained: bool,
    has_hung: bool,
}

impl Workload for LockWorkload {
    fn scripts(&mut self, roles: &[Role], plan: &Plan) -> Scripts {
        let mut draw = plan.draw();
        let round_mix = RoundMix::draw(&mut draw, plan, &[1]);
        let (lingers, linger_chance) = draw.pick(LINGERING);
        let behaviour = Behaviour {
            lingers,
            linger_chance,
            moves: Move::draw_set(&mut draw, self.locks.cancel),
            slow_waker_chance: draw.pick(&[0, 0, 0, ALWAYS / 8]),
            yield_chance: draw.pick(&[0, 0, ALWAYS / 16, ALWAYS / 2]),
        };
        let script = |Share { thread, place, offset, ops }| {
            let visits = Visits {
                behaviour,
                random: draw.fork(),
                mix: round_mix.mix(&roles[thread], place),
                numbers: offset as u64..(offset + ops) as u64,
            };
            (thread, Box::new(visits) as Box<dyn Script>)
        };
        // As many threads must wait for a semaphore as would for a mutex.
        let threads = plan.threads.saturating_add(self.locks.permits.unwrap_or(1) - 1);
        shares(&Plan { threads, ..*plan }, roles).into_iter().map(script).collect()
    }

    /// Counts the permits. Without those, one thread takes each way once, which hangs if the round
    /// has left the lock held.
    fn drain(&mut self, _: &[Role], _: &[Operation], _: bool) -> Scripts {
        self.is_drained = true;
        if let Some(permits) = self.locks.permits {
            return self.insides[0].count.scripts(permits, self.counting_way);
        }
        let key = Linger::NOT.packed();
        let call = |way| Call { way, key, value: FIRST_OF_DRAIN + way as u64, extra: 0 };
        Drain::new((0..self.locks.names.len()).map(call).map(Probe::once)).on(0)
    }

    fn note_hang(&mut self) {
        self.has_hung = true;
    }

    fn check(
        &mut self,
        _checker: &Checker,
        header: Header,
        operations: Vec<Operation>,
    ) -> Result<CheckedRound, Error> {
        let stays: Vec<_> = self.insides.iter().flat_map(|inside| inside.take_stays()).collect();
        let was_entered = self.locks.was_entered.fetch_or(!stays.is_empty(), Relaxed);
        let is_complete = self.is_drained
            && !operations.is_empty()
            && !operations.iter().any(Operation::is_pending);
        require(
            was_entered || !stays.is_empty() || !is_complete,
            "nobody got inside the lock; each way in must call `alone` or `shared` while it holds it",
        )?;
        let Locks { ref names, permits, is_short_when_fresh, .. } = self.locks;
        let (count, has_hung) = (self.insides[0].count.counted(), self.has_hung);
        let round = RecordedRound { names, permits, operations, stays, count, has_hung };
        let mut checked = round.check(header)?;
        if is_short_when_fresh && matches!(checked.verdict, Verdict::Violation(_)) {
            let advice = "even a fresh lock lets in fewer than its `permits`; some way in must take \
                          just one, and call `shared`";
            checked.remarks.push(advice.to_owned());
        }
        Ok(checked)
    }
}

/// What the threads of one round have in common.
#[derive(Debug, Clone, Copy)]
struct Behaviour {
    lingers: &'static [Linger],
    linger_chance: u32,
    /// What their tasks may do about a pending future.
    moves: &'static [Move],
    /// The chance that a waker is slow to clone, and likewise that it is slow to wake.
    slow_waker_chance: u32,
    /// The chance that a thread yields between calls. Otherwise it often takes the lock right back.
    yield_chance: u32,
}

struct Visits {
    behaviour: Behaviour,
    random: Random,
    mix: Mix,
    /// The numbers of the calls that it has yet to make.
    numbers: Range<u64>,
}

impl Script for Visits {
    fn length(&self) -> usize {
        (self.numbers.end - self.numbers.start) as usize
    }

    fn next(&mut self) -> Option<Step> {
        let Self { behaviour, random, mix, numbers } = self;

        if !numbers.is_empty() && happens(random, behaviour.yield_chance) {
            return Some(Step::GiveWay);
        }

        let linger = match happens(random, behaviour.linger_chance) {
            true => pick(random, behaviour.lingers),
            false => Linger::NOT,
        };
        Some(Step::Call(Call {
            way: mix.way(Effect::Other, random.random()),
            key: linger.packed(),
            value: numbers.next()?,
            extra: Moves::draw(random, behaviour.moves, behaviour.slow_waker_chance).0,
        }))
    }
}
