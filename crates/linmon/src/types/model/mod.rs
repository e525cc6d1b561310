//! A data type of the user's own. A call carries what its [`Dice`] need, the user's code turns that
//! into an operation, and a transcript keeps the operations and their outputs for the check.

mod check;
mod methods;

use std::{fmt::Debug, mem, sync::Arc, time::Duration};

use linmon_history::{Action, Header, Kind, Operation, Value};
use linmon_monitor::{Checker, Model, Verdict};
use parking_lot::Mutex;
use rand::RngExt;

use super::polling::{self, Logs, Planned, ThreadPlan};
use crate::{
    error::Error,
    method::{Call, Effect, Method, Role},
    options::Options,
    team::{Team, require},
    workload::{
        CheckedRound, DEFAULT_WORK, DataType, Lifetime, Limits, Plan, RoundMix, Scripts, Share,
        Workload, shares,
    },
};
use check::Calls;
use methods::{APPLY, APPLY_ASYNC, APPLY_LAST, Bias, Transcript};

pub use methods::Dice;

/// This bit is set in the number of a call that is blocked while all threads sleep.
const BLOCKED: u64 = 1 << 63;

/// The data type that the model `M` describes. A model need not be `Sync`, hence the lock.
pub(crate) struct Modelled<M>(Mutex<M>);

impl<M> Modelled<M> {
    pub(crate) fn new(initial: M) -> Self {
        Self(Mutex::new(initial))
    }
}

impl<M> DataType for Modelled<M>
where
    M: Model<Op: Clone + Debug + Send, Output: Debug + Send> + Send + 'static,
{
    fn kind(&self) -> Kind {
        Kind::Model
    }

    /// The search can take twice as long for each call in flight, so rounds are small, and one
    /// that is hard is soon given up for the next.
    fn limits(&self) -> Limits {
        let check_time = Duration::from_millis(200);
        let (work, lifetime) = (DEFAULT_WORK / 4, Lifetime::OneShortRound);
        Limits { threads: 4, ops: 1000, work, lifetime, check_time, ..Limits::default() }
    }

    fn workload(&self, team: &Team, _options: &Options) -> Result<Box<dyn Workload>, Error> {
        for role in &team.roles {
            require(
                role.methods().all(|it| [&APPLY, &APPLY_ASYNC, &APPLY_LAST].contains(&it)),
                "a model takes only `apply`, `apply_async` and `apply_last`; `call` is for \
                 `Stress::calls`",
            )?;
            require(role.has(Effect::Other), "a handle has only `apply_last`")?;
            require(role.ways_of(&APPLY_LAST).count_ones() < 2, "a handle has `apply_last` twice")?;
        }
        let transcripts = team.attachments.iter().map(|it| Arc::clone(it).downcast().ok());
        let transcripts = transcripts.collect::<Option<_>>();
        let transcripts = transcripts.ok_or(Error::Team("a handle applies another model"))?;
        let (initial, logs) = (self.0.lock().clone(), Logs::of_team(team));
        Ok(Box::new(ModelWorkload::<M> { initial, transcripts, logs }))
    }
}

struct ModelWorkload<M: Model> {
    initial: M,
    transcripts: Vec<Arc<Transcript<M>>>,
    logs: Logs,
}

impl<M> Workload for ModelWorkload<M>
where
    M: Model<Op: Clone + Debug + Send, Output: Debug + Send> + Send,
{
    fn scripts(&mut self, roles: &[Role], plan: &Plan) -> Scripts {
        let mut draw = plan.draw();
        let round_mix = RoundMix::draw(&mut draw, plan, &[1]);
        let (strength, favourites) = (draw.pick(&[0, 0, 2, 3]), draw.bits() as u16);
        // Threads with favourites of their own are like producers and consumers.
        let lopsided = draw.pick(&[false, false, true]);
        let mut shares = shares(plan, roles);
        // Others may wait for the last call of a handle that takes no other part.
        for thread in (0..roles.len()).filter(|&it| roles[it].way_of(&APPLY_LAST).is_some()) {
            if shares.iter().all(|share| share.thread != thread) {
                shares.push(Share { thread, place: 0, offset: 0, ops: 0 });
            }
        }
        let thread_plan = |Share { thread, place, offset, ops }| {
            let favourites = favourites ^ (place as u16 * u16::from(lopsided));
            let extra = Bias { strength, favourites, ops: plan.ops as u32 }.packed();
            let (mix, mut random) = (round_mix.mix(&roles[thread], place), draw.fork());
            let planned = move |index| {
                let (key, way) = (random.random(), mix.way(Effect::Other, random.random()));
                Planned::Call(Call { way, key, value: index as u64 + 1, extra })
            };
            let last = roles[thread].way_of(&APPLY_LAST).map(|way| Call { way, ..Call::default() });
            ThreadPlan { thread, planned: Box::new((offset..offset + ops).map(planned)), last }
        };
        let thread_plans = shares.into_iter().map(thread_plan).collect();
        polling::scripts(thread_plans, &self.logs, &mut draw)
    }

    fn blocked(&self, method: &Method, call: Call) -> Option<Action> {
        (*method != APPLY_ASYNC).then_some(Action::Custom(Value::new(call.value | BLOCKED)))
    }

    fn check(
        &mut self,
        checker: &Checker,
        header: Header,
        mut operations: Vec<Operation>,
    ) -> Result<CheckedRound, Error> {
        let mut are_blocked = false;
        for operation in operations.iter_mut().filter(|it| it.is_pending()) {
            if let Action::Custom(number) = &mut operation.action {
                are_blocked |= number.get() & BLOCKED != 0;
                *number = Value::new(number.get() & !BLOCKED);
            }
        }
        let applied = self.transcripts.iter().flat_map(|it| mem::take(&mut *it.0.lock()));
        let steps = self.logs.take(&operations)?;
        let mut calls = Calls::new(applied, operations.into_iter().zip(steps));
        let mut checked = calls.check(checker, &self.initial, header.clone())?;
        if let Verdict::Violation(_) = checked.verdict {
            return Ok(checked);
        }
        if let Some(violation) = polling::lost_wake_up(&calls.steps, &calls.operations) {
            checked.focus = Some(polling::focus(&violation));
            checked.verdict = Verdict::Violation(violation);
        } else if are_blocked {
            calls.claim_waits();
            let at_rest = calls.check(checker, &self.initial, header)?;
            match &at_rest.verdict {
                Verdict::Violation(it) if it.cause.is_lost_wake_up() => return Ok(at_rest),
                Verdict::Linearizable(_) => checked.remarks.push(
                    "the model makes these calls wait too, so the test itself may be stuck; let each \
                     handle end such waits in `apply_last`, or use `apply_async`"
                        .to_owned(),
                ),
                _ => {}
            }
        }
        Ok(checked)
    }
}
