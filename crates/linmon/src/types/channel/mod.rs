//! Channels: queues with ends that can be dropped, and calls that wait.
//!
//! Each thread has one end, makes its calls, and then drops the end. So a round on a correct
//! channel always finishes: while both sides have a thread left, one of them can make progress, and
//! once a side has none, the channel is closed. [`throttle`] keeps the closing from hiding a lost
//! wake-up.

pub(super) mod builder;
mod methods;
mod script;
mod throttle;

use std::sync::Arc;

use linmon_history::{Action, Header, History, Kind, Operation};
use linmon_monitor::{Cause, Checker, Verdict, Violation};

use crate::{
    error::Error,
    method::{Call, Effect, Method, Role},
    options::{Options, Spurious},
    task::Move,
    team::{Team, require},
    workload::{
        ALWAYS, CheckedRound, DEFAULT_WORK, DataType, Draw, Lifetime, Limits, Plan, Script,
        Scripts, Share, Workload, shares, style,
    },
};
use methods::{blocked, is_drop};
use script::{Behaviour, EndScript};
use throttle::{Side, Throttle, WaitWhile};

pub use methods::{Received, Sent};

/// In a round that ages the channel, a thread may make this many calls that move no value for each
/// call of its share, and still complete that share.
const AGEING_RETRIES: u64 = 31;

/// How many ends each side has.
#[derive(Debug, Clone, Copy)]
struct Counts {
    senders: usize,
    receivers: usize,
}

/// Divides the threads of `team` among the sides that can have many ends. Each side gets at least one.
fn count_ends(team: &Team, many_senders: bool, many_receivers: bool) -> Counts {
    let spare = team.active.saturating_sub(2);
    let (senders, receivers) = match (many_senders, many_receivers) {
        (true, true) => {
            let mut draw = Draw::new(team.seed, false);
            let any = draw.below(spare as u64 + 1) as usize;
            let senders = draw.pick(&[any, any, 0, spare]);
            (senders, spare - senders)
        }
        _ => (spare * usize::from(many_senders), spare * usize::from(many_receivers)),
    };
    Counts { senders: 1 + senders, receivers: 1 + receivers }
}

#[derive(Debug)]
struct Channels {
    /// Whether futures may be cancelled.
    cancel: bool,
}

impl DataType for Channels {
    fn kind(&self) -> Kind {
        Kind::Channel
    }

    /// Rounds are short and many, since calls that wait are slow and a channel closes only once.
    fn limits(&self) -> Limits {
        let (cycle, work, lifetime) = (style::CHANNEL, 2 * DEFAULT_WORK / 5, Lifetime::OneRound);
        Limits { ops: 1000, cycle, work, lifetime, starts: 4096, ..Limits::default() }
    }

    fn workload(&self, team: &Team, options: &Options) -> Result<Box<dyn Workload>, Error> {
        require(team.has(Effect::Put), "the channel has no way to send")?;
        require(team.has(Effect::Take), "the channel has no way to receive")?;
        let senders = team.roles.iter().filter(|role| Side::of(role) == Side::Senders).count();
        Ok(Box::new(ChannelWorkload {
            counts: Counts { senders, receivers: team.roles.len() - senders },
            capacity: team.capacity,
            cancel: self.cancel,
            spurious: options.spurious,
        }))
    }
}

/// The workload of one channel. Its senders are the first threads.
#[derive(Debug)]
struct ChannelWorkload {
    counts: Counts,
    capacity: Option<u64>,
    cancel: bool,
    spurious: Spurious,
}

/// When the threads of a round drop their ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Ending {
    /// The receivers go on until the channel is closed.
    Drained,
    /// Both sides make the same number of calls.
    Even,
    /// Each thread stops anywhere in its share.
    Anywhere,
    /// Each thread stops within its first few calls, or before the first.
    Early,
    /// Like `Early`, but this side drops its ends without making any call.
    Silent(Side),
}

/// What is drawn once for both sides of a round.
#[derive(Debug, Clone, Copy)]
struct RoundShape {
    ending: Ending,
    /// The side that waits between its calls, if any. If both did, each could wait for the other.
    waiting_side: Option<Side>,
    slow_waker_chance: u32,
}

impl RoundShape {
    fn draw(draw: &mut Draw, plan: &Plan) -> Self {
        let ending = Ending::draw(draw, plan);
        let waiting_side = draw.pick(&[None, None, Some(Side::Senders), Some(Side::Receivers)]);
        let slow_waker_chance = draw.pick(&[0, 0, ALWAYS / 8, ALWAYS / 2]);
        Self { ending, waiting_side: waiting_side.filter(|_| !plan.is_tiny()), slow_waker_chance }
    }
}

impl Ending {
    fn draw(draw: &mut Draw, plan: &Plan) -> Self {
        use Ending::*;
        if plan.is_ageing {
            Drained
        } else if plan.is_tiny() {
            draw.pick(&[Drained, Early, Silent(Side::Senders), Silent(Side::Receivers)])
        } else if plan.is_short() {
            draw.pick(&[Drained, Drained, Even, Even, Anywhere, Early])
        } else {
            draw.pick(&[Drained, Drained, Drained, Drained, Even, Even, Anywhere, Early])
        }
    }

    /// The most calls of a thread on `side` with so many `ops` as its share.
    fn calls(self, draw: &mut Draw, side: Side, ops: u64) -> u64 {
        match (self, side) {
            (Self::Drained, Side::Receivers) => 2 * ops + 2,
            (Self::Drained | Self::Even, _) => ops,
            (Self::Anywhere, _) => draw.below(ops + 1),
            (Self::Early, _) => draw.pick(&[1, 1, 0, 0, 2, 3]).min(ops),
            (Self::Silent(gone), _) if gone == side => 0,
            (Self::Silent(_), _) => ops.min(2),
        }
    }
}

impl ChannelWorkload {
    fn behaviour(&self, draw: &mut Draw, plan: &Plan, role: &Role, shape: RoundShape) -> Behaviour {
        let RoundShape { ending, waiting_side, slow_waker_chance } = shape;
        let side = Side::of(role);
        let ways_that = |wanted: fn(&Method) -> bool| -> Vec<usize> {
            role.methods().enumerate().filter(|(_, it)| wanted(it)).map(|(way, _)| way).collect()
        };
        let room = plan.most_added().min(i64::MAX as u64);
        let until_done = match side {
            Side::Senders => Some(WaitWhile::AtLeast(1)),
            // With spurious "full" results, a sender may be blocked although there is room.
            Side::Receivers if self.spurious.full => None,
            Side::Receivers => {
                Some(WaitWhile::Below(self.capacity.unwrap_or(room).min(room) as i64))
            }
        };
        let chance = draw.pick(&[ALWAYS, ALWAYS / 4, ALWAYS / 16]);
        let between_calls =
            until_done.filter(|_| waiting_side == Some(side)).map(|condition| (condition, chance));
        let is_silent = ending == Ending::Silent(side);
        let is_limited = side == Side::Senders && plan.ops as u64 > 2 * room;
        let may_wait = side == Side::Receivers || self.capacity.is_some() || self.spurious.full;
        Behaviour {
            side,
            ways: some_of(draw, ways_that(|it| it.effect != Effect::Other)),
            looks: ways_that(|it| it.effect == Effect::Other && !is_drop(it)),
            drop: ways_that(is_drop)[0],
            moves: Move::draw_set(draw, self.cancel),
            look_chance: draw.pick(&[ALWAYS / 8, 0, ALWAYS / 32, ALWAYS / 2]),
            // A silent side yields first. If it dropped its ends at once, no call would race with
            // that.
            yield_chance: if is_silent {
                ALWAYS
            } else {
                draw.pick(&[0, 0, ALWAYS / 16, ALWAYS / 2])
            },
            slow_waker_chance,
            between_calls: if is_limited {
                Some((WaitWhile::AtLeast(room as i64), ALWAYS))
            } else {
                between_calls
            },
            lockstep: may_wait
                && !is_limited
                && between_calls.is_none()
                && draw.pick(&[false, true]),
            before_closing: until_done.filter(|_| draw.pick(&[!is_silent, false])),
            retries: if plan.is_ageing { AGEING_RETRIES } else { 0 },
            spurious: self.spurious,
        }
    }
}

/// Draws all of `ways`, or one or two. A race within one way is likelier if no others are called.
fn some_of(draw: &mut Draw, mut ways: Vec<usize>) -> Vec<usize> {
    let wanted = draw.pick(&[usize::MAX, 1, 1, 2]);
    while ways.len() > wanted {
        ways.swap_remove(draw.below(ways.len() as u64) as usize);
    }
    ways
}

impl Workload for ChannelWorkload {
    fn scripts(&mut self, roles: &[Role], plan: &Plan) -> Scripts {
        let Counts { senders, receivers } = self.counts;
        let mut draw = plan.draw();
        let shape = RoundShape::draw(&mut draw, plan);
        let behaviour = [&roles[0], &roles[senders]]
            .map(|role| Arc::new(self.behaviour(&mut draw, plan, role, shape)));
        let throttle = Arc::new(Throttle::new(senders, receivers));
        let script = |Share { thread, offset, ops, .. }| {
            let side = Side::of(&roles[thread]);
            let behaviour = Arc::clone(&behaviour[side as usize]);
            let first_value = (1 + behaviour.retries) * offset as u64 + 1;
            let calls = shape.ending.calls(&mut draw, side, ops as u64);
            let traffic =
                EndScript::new(behaviour, Arc::clone(&throttle), draw.fork(), first_value, calls);
            (thread, Box::new(traffic) as Box<dyn Script>)
        };
        // An end that took no part would keep the channel open.
        shares(&Plan { threads: usize::MAX, ..*plan }, roles).into_iter().map(script).collect()
    }

    fn describe(&self, header: &mut Header) {
        header.senders = self.counts.senders as u64;
        header.receivers = self.counts.receivers as u64;
    }

    fn blocked(&self, method: &Method, call: Call) -> Option<Action> {
        blocked(method, call)
    }

    fn check(
        &mut self,
        checker: &Checker,
        header: Header,
        operations: Vec<Operation>,
    ) -> Result<CheckedRound, Error> {
        let is_ever_full = || operations.iter().any(|it| matches!(it.action, Action::Full(_)));
        require(
            self.capacity.is_some() || !is_ever_full(),
            "a send found the channel full, but it was given no `capacity`",
        )?;
        let history = History::new(header, operations)?;
        let verdict = checker.check(&history);
        let remarks = Vec::from_iter(cancelled_call_remark(&history, &verdict));
        Ok(CheckedRound { history, verdict, remarks, focus: None })
    }
}

/// Points out the cancelled call that may have caused a violation. The witness does not show it,
/// since a cancelled call should have had no effect.
fn cancelled_call_remark(history: &History, verdict: &Verdict) -> Option<String> {
    use Cause::*;
    let Verdict::Violation(violation) = verdict else { return None };
    match violation.cause {
        Overtaken | NotEmpty | OverCapacity | TooFew | WaitsForValue => {
            lost_value(history.operations(), violation)
        }
        NotFull | WaitsForRoom => lost_room(history.operations(), violation),
        _ => None,
    }
}

fn lost_value(operations: &[Operation], violation: &Violation) -> Option<String> {
    violation.witness.iter().find_map(|send| {
        let Action::Push(value) = send.action else { return None };
        if operations.iter().any(|it| it != send && it.action.value() == Some(value)) {
            return None;
        }
        let is_in_time =
            |it: &&Operation| send.call <= it.returned && it.call <= violation.culprit.returned;
        let mut cancelled = operations.iter().filter(|it| it.action == Action::ReceiveCancelled);
        Some(format!(
            "{} never came out, and thread {} cancelled a receive meanwhile; a receive that is \
             dropped must give back any value, permit or wake-up that it was given",
            value.get(),
            cancelled.find(is_in_time)?.thread.0
        ))
    })
}

fn lost_room(operations: &[Operation], violation: &Violation) -> Option<String> {
    let is_suspect = |it: &&Operation| {
        matches!(it.action, Action::SendCancelled(_)) && it.call <= violation.culprit.returned
    };
    Some(format!(
        "thread {} had cancelled a send; a send that is dropped must give back any room, permit or \
         wake-up that it was given",
        operations.iter().rfind(is_suspect)?.thread.0
    ))
}

#[cfg(test)]
mod tests {
    use linmon_history::{Header, Kind, Stamp, Thread, Value};
    use linmon_monitor::Checker;

    use super::*;

    #[test]
    fn room_that_a_cancelled_send_has_kept_is_pointed_out() {
        let mut header = Header::new(Kind::Channel);
        (header.capacity, header.senders, header.receivers) = (Some(1), 2, 1);
        let operations = vec![
            Operation::new(Thread(1), Action::SendCancelled(Value::new(1)), Stamp(0), Stamp(1)),
            Operation::new(Thread(0), Action::Push(Value::new(2)), Stamp(2), Stamp(3)),
            Operation::new(Thread(2), Action::Pop(Some(Value::new(2))), Stamp(4), Stamp(5)),
            Operation::new(Thread(2), Action::Pop(None), Stamp(6), Stamp(7)),
            Operation::new(Thread(0), Action::Full(Value::new(3)), Stamp(8), Stamp(9)),
        ];
        let history = History::new(header, operations).unwrap();
        let remark = cancelled_call_remark(&history, &Checker::new().check(&history)).unwrap();
        assert!(remark.starts_with("thread 1 had cancelled a send"), "{remark}");
    }
}
