//! Calls that the user names, on a structure that is its own model.
//!
//! A round passes if its steps, made one at a time on a fresh structure in some order that respects
//! real time, give the same replies. This is the default of Lincheck (Koval et al., 2023). Each such
//! *rerun* is a round of its own, on the same threads, since a result may depend on its thread.
//!
//! | module | job |
//! |---|---|
//! | `methods` | the ways to give a handle a call |
//! | `reruns` | makes steps one at a time, and keeps their replies |
//! | `scenario` | which calls a round makes |
//! | `search` | looks for an order, and says which reruns it needs |

mod methods;
mod reruns;
mod scenario;
mod search;

use std::{
    sync::Arc,
    thread::{self, ThreadId},
};

use linmon_history::{Action, Header, History, Kind, Legend, Operation, Token, Value};
use linmon_monitor::{Assurance, Cause, Checker, Undecided, Verdict, Violation};
use parking_lot::Mutex;

use super::polling::{self, Logs, RecordedStep};
use crate::{
    caller::Reply,
    error::Error,
    method::{Role, Way},
    options::Options,
    team::{Make, Team, require},
    workload::{
        CheckedRound, DEFAULT_WORK, DataType, Lifetime, Limits, Plan, Scripts, Workload, style,
    },
};
use methods::{CALL, CALL_ASYNC, CALL_ONCE, DROP};
use reruns::{Input, Prefix, Replies};
use search::{Answer, Event, Search};

/// How many handles a team is asked for, unless the options say. With more, it would seldom happen
/// that all handles of one side are dropped.
const TEAM_SIZE: usize = 3;

/// The cache of replies from reruns is cleared once it takes this many bytes. Little is lost, since
/// few replies are needed again after the series of rounds that produced them.
const MOST_BYTES: usize = 4 << 20;

/// Before a violation is reported, the orders that gave a wrong reply are rerun several times, in
/// case the structure is nondeterministic. If it took many rounds to fail, any nondeterminism is
/// rare, so the number of repeats grows with the rounds so far. The other two constants are the
/// least number of repeats, and the limit on their total steps.
const REPEATS_PER_ROUND: usize = 10;
const LEAST_REPEATS: usize = 32;
const MOST_REPEATED_STEPS: usize = 100_000;

/// The most replies that a report lists as those that the failing call gave in sequential reruns.
const MOST_NAMED: usize = 4;

/// The data type for named calls, where the structure is its own model. It searches for an order of
/// a round's steps, requests the sequential reruns that the search needs, and gives the verdict.
#[derive(Debug, Default)]
pub(crate) struct OwnModel(Arc<Mutex<RerunCache>>);

/// What the rounds of a run share.
#[derive(Debug, Default)]
struct RerunCache {
    replies: Replies,
    /// The thread that built the structures. If it changes, the worker threads have been replaced
    /// too. The cached replies are then cleared, since a result may depend on its thread.
    builder: Option<ThreadId>,
    /// The number of rounds since the search last found no valid order.
    rounds: usize,
}

impl OwnModel {
    /// What the runner needs to test the teams that `make` builds.
    pub(crate) fn parts(
        options: &Options,
        mut make: impl FnMut(&mut Team) + Send + 'static,
    ) -> (Arc<dyn DataType>, Make) {
        let size = options.threads.unwrap_or(TEAM_SIZE);
        let make_team = move |team: &mut Team| {
            (team.threads, team.drop) = (size, Some(&DROP));
            make(team);
        };
        (Arc::new(Self::default()), Box::new(make_team))
    }
}

impl DataType for OwnModel {
    fn kind(&self) -> Kind {
        Kind::Model
    }

    fn limits(&self) -> Limits {
        let (cycle, work, lifetime) = (style::CALLS, 3 * DEFAULT_WORK / 2, Lifetime::OneShortRound);
        Limits { threads: 4, ops: 24, cycle, work, lifetime, starts: 2048, ..Limits::default() }
    }

    fn workload(&self, team: &Team, _options: &Options) -> Result<Box<dyn Workload>, Error> {
        let methods = || team.roles.iter().flat_map(Role::methods);
        require(
            methods().all(|it| [&CALL, &CALL_ONCE, &CALL_ASYNC, &DROP].contains(&it)),
            "`Stress::calls` takes only `call`, `call_once` and `call_async`",
        )?;
        require(methods().any(|it| *it != DROP), "no handle has a call")?;
        Ok(Box::new(CallsWorkload {
            cache: Arc::clone(&self.0),
            builder: thread::current().id(),
            roles: team.roles.clone(),
            logs: Logs::of_team(team),
            steps: None,
            state: CheckState::Recorded,
        }))
    }
}

struct CallsWorkload {
    cache: Arc<Mutex<RerunCache>>,
    builder: ThreadId,
    roles: Vec<Role>,
    logs: Logs,
    /// In order of call, once they have been taken from the logs.
    steps: Option<Vec<RecordedStep>>,
    state: CheckState,
}

enum CheckState {
    Recorded,
    Searching(Search),
    Passed,
    GaveUp,
    /// The search found no valid order. That is a violation, unless the repeated reruns show that
    /// the structure is nondeterministic.
    Confirming(Search),
    NoOrder(Search),
}

impl CallsWorkload {
    fn take_steps(&mut self, operations: &[Operation]) -> Result<Vec<RecordedStep>, Error> {
        let taken = || Ok(self.logs.take(operations)?.into_iter().flatten().collect());
        self.steps.take().map_or_else(taken, Ok)
    }

    fn way(&self, input: Input) -> Way {
        self.roles[input.thread].ways[input.way]
    }

    fn name(&self, input: Input) -> String {
        match self.way(input) {
            Way { method, name, .. } if *method == DROP => name.to_owned(),
            Way { name, .. } => format!("{name}({})", input.value),
        }
    }

    /// Notes the replies to `steps`, which were made one at a time.
    fn learn<'a>(
        &self,
        replies: &mut Replies,
        mut prefix: Prefix,
        steps: impl Iterator<Item = &'a RecordedStep>,
    ) -> Result<(), Error> {
        for (record, reply) in steps.map_while(|record| Some((record, record.step.reply.as_ref()?)))
        {
            prefix = replies.learn(prefix, input(record), reply);
            if let Some(earlier) = replies.last_reply(prefix).filter(|&it| it != reply) {
                return Err(Error::Nondeterministic {
                    call: self.name(input(record)),
                    results: [earlier, reply].map(text),
                });
            }
        }
        Ok(())
    }

    /// Starts checking `steps`. A rerun only adds its replies to the cache, and passes. Any other
    /// round begins a search.
    fn begin(
        &self,
        steps: &mut [RecordedStep],
        replies: &mut Replies,
    ) -> Result<CheckState, Error> {
        let start = replies.start(&self.logs.opened());
        if steps.iter().any(is_of_rerun) {
            steps.sort_by_key(|record| record.step.call.key);
            return self.learn(replies, start, steps.iter()).map(|()| CheckState::Passed);
        }
        // Until two steps first overlap, the round was sequential, so its replies can be cached
        // like those of a rerun.
        let counts = |record: &&RecordedStep| record.step.reply != Some(Reply::Ignored);
        self.learn(replies, start, steps.iter().take_while(|it| it.is_alone).filter(counts))?;
        let events =
            steps.iter().enumerate().filter(|(_, it)| counts(it)).map(|(index, record)| {
                let reply = record.step.reply.clone().unwrap_or(Reply::Ignored);
                let is_poll =
                    *self.way(input(record)).method == CALL_ASYNC && reply != Reply::Dropped;
                Event {
                    index,
                    input: input(record),
                    called: record.operation.call,
                    returned: record.operation.returned,
                    may_skip: reply == Reply::Pending && !record.is_at_rest(),
                    may_split: is_poll && !record.is_alone,
                    reply,
                }
            });
        Ok(CheckState::Searching(Search::new(events, start)))
    }

    /// The violation that `search` has found among `operations`, and a remark on it.
    fn violation(&self, search: &Search, operations: &[Operation]) -> (Violation, String) {
        let (cache, culprit) = (self.cache.lock(), operations[search.culprit()]);
        let of_culprit = search.dead_ends().filter(|&(_, is_of_culprit)| is_of_culprit);
        let replies = of_culprit.filter_map(|(prefix, _)| cache.replies.last_reply(prefix));
        let mut texts: Vec<_> = replies.map(|reply| format!("`{}`", text(reply))).collect();
        texts.sort();
        texts.dedup();
        if texts.len() > MOST_NAMED {
            texts.splice(MOST_NAMED.., ["others".to_owned()]);
        }
        let witness = operations.iter().copied().filter(|it| it.call <= culprit.returned).collect();
        let remark = format!(
            "in the orders that explain the results before it, it gives {}",
            texts.join(" or ")
        );
        (Violation::new(Cause::NoSequentialRun, culprit, None, witness), remark)
    }
}

impl Workload for CallsWorkload {
    fn scripts(&mut self, roles: &[Role], plan: &Plan) -> Scripts {
        // No search is under way, so the cache of replies can safely be cleared now.
        let mut cache = self.cache.lock();
        cache.rounds += 1;
        if cache.builder != Some(self.builder) || cache.replies.bytes() > MOST_BYTES {
            (cache.replies, cache.builder) = (Replies::default(), Some(self.builder));
        }
        polling::scripts(scenario::thread_plans(roles, plan), &self.logs, &mut plan.draw())
    }

    fn reruns(&mut self, operations: &[Operation]) -> Result<Vec<Scripts>, Error> {
        let cache = Arc::clone(&self.cache);
        let RerunCache { replies, rounds, .. } = &mut *cache.lock();
        if let CheckState::Recorded = self.state {
            let mut steps = self.take_steps(operations)?;
            self.state = self.begin(&mut steps, replies)?;
            self.steps = Some(steps);
        }
        let mut orders = Vec::new();
        self.state = match std::mem::replace(&mut self.state, CheckState::GaveUp) {
            CheckState::Searching(mut search) => match search.advance(replies) {
                Answer::Order => CheckState::Passed,
                Answer::GaveUp => CheckState::GaveUp,
                Answer::Wanted(wanted) => {
                    orders = wanted;
                    CheckState::Searching(search)
                }
                Answer::NoOrder => {
                    let repeats = LEAST_REPEATS + REPEATS_PER_ROUND * std::mem::take(rounds);
                    let repeats = repeats.min(MOST_REPEATED_STEPS / operations.len().max(1));
                    let count = repeats.max(search.dead_ends().len());
                    let repeated = search.dead_ends().cycle().take(count);
                    orders = repeated.map(|(prefix, _)| replies.inputs(prefix)).collect();
                    CheckState::Confirming(search)
                }
            },
            CheckState::Confirming(search) => CheckState::NoOrder(search),
            decided => decided,
        };
        Ok(orders.iter().map(|order| reruns::scripts(&self.logs.opened(), order)).collect())
    }

    fn check(
        &mut self,
        _checker: &Checker,
        mut header: Header,
        operations: Vec<Operation>,
    ) -> Result<CheckedRound, Error> {
        let mut steps = self.take_steps(&operations)?;
        let labels = steps.iter().map(|record| record.label(&self.name(input(record))));
        header.legend = Legend::of_values(labels.map(|label| Token::Text(label.into())));
        for (record, number) in steps.iter_mut().zip(0..) {
            record.operation.action = Action::Custom(Value::new(number));
        }
        let operations: Vec<_> = steps.iter().map(|record| record.operation).collect();
        let mut remarks = Vec::new();
        if steps.iter().any(is_of_rerun) {
            remarks.push("these calls were being made one at a time".to_owned());
        }
        let verdict = match (polling::lost_wake_up(&steps, &operations), &self.state) {
            (Some(violation), _) => Verdict::Violation(violation),
            (None, CheckState::Passed) => Verdict::Linearizable(Assurance::Exact),
            (None, CheckState::NoOrder(search)) => {
                let (violation, remark) = self.violation(search, &operations);
                remarks.push(remark);
                Verdict::Violation(violation)
            }
            (None, CheckState::Recorded) => {
                Verdict::Unknown(Undecided::Unsupported("the rounds beside a failure"))
            }
            (None, _) => Verdict::Unknown(Undecided::Steps),
        };
        let focus = match &verdict {
            Verdict::Violation(it) => Some(polling::focus(it)),
            _ => None,
        };
        Ok(CheckedRound { history: History::new(header, operations)?, verdict, remarks, focus })
    }
}

fn input(record: &RecordedStep) -> Input {
    Input::new(record.operation.thread.0 as usize, record.step.call)
}

fn is_of_rerun(record: &RecordedStep) -> bool {
    record.step.call.key != 0
}

fn text(reply: &Reply) -> String {
    match reply {
        Reply::Returned(text) => text.clone(),
        other => format!("{other:?}").to_lowercase(),
    }
}
