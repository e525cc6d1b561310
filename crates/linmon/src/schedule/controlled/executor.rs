//! Runs controlled rounds, each on a fresh structure.

use std::{cell::RefCell, sync::Arc};

use linmon_history::Kind;
use linmon_monitor::Verdict;

use super::{
    controller::{Controller, Settings},
    hooks::Watch,
    interleaving::{Interleaving, OrderingChecks, Turn},
    pause::PauseSource,
    thread::{BegunCall, CallStack, ControlledThread},
    worker::{ControlledScheduler, ControlledScript},
};
use crate::{
    clock::Clock,
    error::Error,
    exec::{Batch, Finding, Runner, check_batch},
    incident::{Cause, Incident},
    method::Role,
    options::Options,
    workload::{Plan, Scripts},
};

/// The error when the structure's handles do not have the methods that an interleaving was made
/// for.
pub(crate) const OTHER_HANDLES: &str = "its handles have other operations than those of the steps";

/// A controlled round that has been run and checked.
pub(crate) struct Execution {
    /// The turns that really happened, without those of the drain.
    pub(crate) interleaving: Interleaving,
    /// The same turns in more detail, followed by those of the drain.
    pub(crate) turns: Vec<ExecutedTurn>,
    /// How often a thread was given a turn, which is most of the cost of a round.
    pub(super) switches: u64,
    pub(crate) finding: Finding,
}

pub(crate) struct ExecutedTurn {
    pub(crate) turn: Turn,
    /// `None` if the turn went on with an earlier call.
    pub(crate) begun: Option<BegunCall>,
    /// Where the thread was paused, if it was.
    pub(crate) stack: Option<CallStack>,
}

pub(crate) struct Executor<'a> {
    pub(crate) runner: Runner<'a>,
    pub(crate) pauses: &'a PauseSource,
    /// Whether some of the runner's threads are stuck or have crashed.
    needs_new_threads: bool,
    /// About how many threads have been left behind for good.
    pub(crate) threads_lost: usize,
    /// What random rounds check. An interleaving that is given says that for itself.
    pub(crate) orderings: OrderingChecks,
    /// How often a thread has been given a turn in the present round.
    switches: u64,
}

impl<'a> Executor<'a> {
    /// `options`, as the runner of an executor needs them.
    pub(crate) fn options(options: &Options) -> Options {
        Options {
            clock: Clock::Logical,
            // Preemption provides the timers with which threads notice that they are waiting.
            preempt: true,
            posix_preempt: false,
            explain: false,
            duration: None,
            log_all: None,
            ..options.clone()
        }
    }

    pub(crate) fn new(
        runner: Runner<'a>,
        pauses: &'a PauseSource,
        orderings: OrderingChecks,
    ) -> Self {
        Self { runner, pauses, needs_new_threads: false, threads_lost: 0, orderings, switches: 0 }
    }

    /// Gives the next round new threads, whose thread-local state is that of a new process.
    pub(crate) fn replace_threads(&mut self) {
        self.needs_new_threads = true;
    }

    /// Runs the calls that the data type draws for `plan`, in the turns that `give_turns` gives.
    pub(crate) fn run_drawn(
        &mut self,
        plan: Plan,
        drains: bool,
        is_careful: bool,
        give_turns: &mut dyn FnMut(&mut Controller),
    ) -> Result<Execution, Error> {
        let checks_orderings = self.orderings != OrderingChecks::Off;
        let mut batch = self.build(plan, Watch { checks_orderings, takes_stacks: false })?;
        let assigned = batch.rounds.first_mut().map(|it| it.workload.scripts(&it.roles, &plan));
        let turns =
            self.control(&mut batch, assigned.unwrap_or_default(), None, is_careful, give_turns)?;
        let (methods, no_turns) = Default::default();
        let outline = Interleaving { plan, methods, turns: no_turns, drains, checks_orderings };
        self.conclude(batch, &outline, turns, is_careful)
    }

    /// Runs `interleaving`. Unless it `is_careful`, it may take a slow call for a hang.
    pub(crate) fn run(
        &mut self,
        interleaving: &Interleaving,
        is_careful: bool,
    ) -> Result<Execution, Error> {
        self.run_calls_of(interleaving, is_careful, &mut |it| it.follow(&interleaving.turns))
    }

    /// The addresses of the instructions that this `turn` runs if it is not paused. With hooks, it
    /// is each site that the turn reaches, followed by how often the call had passed that before.
    pub(crate) fn trace(
        &mut self,
        interleaving: &Interleaving,
        turn: usize,
    ) -> Result<Vec<usize>, Error> {
        let (turns, mut trace) = (&interleaving.turns, Vec::new());
        self.run_calls_of(interleaving, false, &mut |it| {
            it.follow(&turns[..turn]);
            trace = it.trace(turns[turn].thread);
        })?;
        Ok(trace)
    }

    fn run_calls_of(
        &mut self,
        interleaving: &Interleaving,
        is_careful: bool,
        give_turns: &mut dyn FnMut(&mut Controller),
    ) -> Result<Execution, Error> {
        let Interleaving { plan, turns, methods, checks_orderings, .. } = interleaving;
        let watch = Watch { checks_orderings: *checks_orderings, takes_stacks: is_careful };
        let (mut batch, mut assigned) = (self.build(*plan, watch)?, Scripts::new());
        if let Some(round) = batch.rounds.first_mut() {
            if method_names(&round.roles) != *methods {
                return Err(Error::Team(OTHER_HANDLES));
            }
            let threads = interleaving.threads();
            assigned = round.workload.scripts(&round.roles, &Plan { threads: usize::MAX, ..*plan });
            assigned.retain(|(thread, _)| threads.contains(thread));
        }
        let turns = self.control(&mut batch, assigned, Some(turns), is_careful, give_turns)?;
        self.conclude(batch, interleaving, turns, is_careful)
    }

    fn build(&mut self, plan: Plan, watch: Watch) -> Result<Batch, Error> {
        if std::mem::take(&mut self.needs_new_threads) {
            self.runner = self.runner.fresh(self.runner.options);
        }
        let batch = self.runner.build(&[plan])?;
        self.pauses.hooks().inspect(|hooks| hooks.begin_round(watch));
        Ok(batch)
    }

    /// Runs the scripts of `assigned`, or in their place the calls of the `fixed` turns. Whatever
    /// `give_turns` leaves undone is then run to its end.
    fn control(
        &mut self,
        batch: &mut Batch,
        assigned: Scripts,
        fixed: Option<&[Turn]>,
        is_careful: bool,
        give_turns: &mut dyn FnMut(&mut Controller),
    ) -> Result<Vec<ExecutedTurn>, Error> {
        let (has_hooks, stop) = (self.pauses.has_hooks(), self.runner.workers.resume());
        let threads: Vec<_> =
            assigned.iter().map(|it| Arc::new(ControlledThread::new(it.0, has_hooks))).collect();
        let scripts = assigned.into_iter().zip(&threads).map(|((number, script), thread)| {
            let own_call = |turn: &Turn| turn.call.filter(|_| turn.thread == number);
            let fixed_calls =
                fixed.map(|it| Vec::from_iter(it.iter().filter_map(own_call)).into_iter());
            let goes_on_until = (is_careful && fixed.is_none()).then(|| stop.clone());
            let script =
                ControlledScript { thread: Arc::clone(thread), script, fixed_calls, goes_on_until };
            (number, Box::new(script) as _)
        });
        let connect = self.pauses.connector();
        let scheduler = Arc::new(ControlledScheduler { threads: threads.clone(), connect });
        let settings =
            Settings { pauses: self.pauses, calls_may_wait: self.is_channel(), is_careful };
        let (give_turns, recorded) = (RefCell::new(Some(give_turns)), RefCell::default());
        // The runner calls this again and again while it waits. The first call does all the work.
        self.runner.execute(batch, vec![scripts.collect()], scheduler, || {
            if let Some(give_turns) = give_turns.take() {
                let mut controller = Controller::new(&threads, settings, &stop);
                give_turns(&mut controller);
                recorded.replace(controller.finish());
            }
        })?;

        let mut calls: Vec<_> = threads.iter().map(|it| it.calls().into_iter()).collect();
        let (recorded, switches): (Vec<_>, u64) = recorded.take();
        self.switches += switches;
        let turns = recorded.into_iter().map(|it| {
            let begun = it.begins_call.then(|| calls[it.thread].next()).flatten();
            let (thread, call) = (threads[it.thread].number, begun.map(|begun| begun.call));
            ExecutedTurn { turn: Turn { thread, call, end: it.end }, begun, stack: it.stack }
        });
        Ok(turns.collect())
    }

    /// Drains and checks the round whose `turns` have been run. `outline` has the rest of its
    /// interleaving.
    fn conclude(
        &mut self,
        mut batch: Batch,
        outline: &Interleaving,
        mut turns: Vec<ExecutedTurn>,
        is_careful: bool,
    ) -> Result<Execution, Error> {
        let interleaving = Interleaving {
            methods: batch.rounds.first().map(|it| method_names(&it.roles)).unwrap_or_default(),
            turns: turns.iter().map(|it| it.turn).collect(),
            ..*outline
        };
        if let Some(round) = batch.rounds.first_mut().filter(|_| outline.drains) {
            let assigned = round.workload.drain(&round.roles, &round.operations, false);
            turns.extend(self.control(&mut batch, assigned, None, is_careful, &mut |_| ())?);
        }
        let has_stuck_threads = batch.incident.as_ref().is_some_and(Incident::is_final);
        let trace =
            self.pauses.hooks().and_then(|it| it.end_round(has_stuck_threads)).unwrap_or_default();
        let crashed = batch.incident.as_ref().is_some_and(|it| it.signal().is_some());
        if trace.conflict.is_some() && !crashed {
            batch.incident =
                Some(Incident::of_conflict(trace.uses_freed_memory(), has_stuck_threads));
        }
        let (_, mut finding) = check_batch(&mut self.runner, batch, &|| false)?;
        finding.trace = trace;
        if let Some(incident) = finding.incident.as_ref().filter(|it| it.is_final()) {
            self.replace_threads();
            self.threads_lost +=
                if incident.concerns_memory() { self.runner.workers.count() } else { 2 };
        }
        // Unlike a planned round, these turns may leave a receive that no send will ever wake. So
        // on a channel, a hang counts only if the history is a violation too.
        let may_wait = self.is_channel() && !matches!(finding.verdict, Verdict::Violation(_));
        finding.incident.take_if(|it| may_wait && matches!(it.cause(), Cause::Hang(..)));
        Ok(Execution { interleaving, turns, switches: std::mem::take(&mut self.switches), finding })
    }

    fn is_channel(&self) -> bool {
        self.runner.data_type.kind() == Kind::Channel
    }
}

fn method_names(roles: &[Role]) -> Vec<Vec<String>> {
    roles.iter().map(|role| role.ways.iter().map(|it| it.name.to_owned()).collect()).collect()
}
