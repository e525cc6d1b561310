//! Runs trials, each on a fresh structure.

use std::{cell::RefCell, sync::Arc};

use linmon_history::Kind;
use linmon_monitor::Verdict;

use super::{
    conductor::{Conductor, Manner},
    improvise::Style,
    seat::{Metered, Seat, Seats},
    trial::{Played, Trial},
};
use crate::{
    clock::Clock,
    error::Error,
    incident::{Cause, Incident},
    method::{Call, Role},
    options::Options,
    os::Breakpoints,
    recipe::{Recipe, Turn},
    run::{batch::Batch, fresh, runner::Runner},
    workload::{Cast, Plan, Random},
};

/// The reason with which a recipe is refused by a team that it was not made for.
pub(super) const OTHER_HANDLES: &str = "its handles have other operations than those of the steps";

pub(super) struct Player<'a> {
    pub(super) runner: Runner<'a>,
    breakpoints: Option<Breakpoints>,
    /// Whether the runner's threads can do no further trial.
    is_spent: bool,
    /// How many threads may never end, of all that it has started.
    pub(super) threads_lost: usize,
}

/// What a player needs of its options.
pub(super) fn options_for_trials(options: &Options) -> Options {
    Options {
        clock: Clock::Logical,
        // For the timers with which threads see that they wait.
        preempt: true,
        posix_preempt: false,
        explain: false,
        duration: None,
        log_all: None,
        ..options.clone()
    }
}

impl<'a> Player<'a> {
    /// Threads can be paused only with `breakpoints`.
    pub(super) fn new(runner: Runner<'a>, breakpoints: Option<Breakpoints>) -> Self {
        Self { runner, breakpoints, is_spent: false, threads_lost: 0 }
    }

    pub(super) fn can_pause(&self) -> bool {
        self.breakpoints.is_some()
    }

    /// Gives the next trial new threads, as a new process has.
    pub(super) fn start_afresh(&mut self) {
        self.runner = self.runner.fresh(self.runner.options);
        self.is_spent = false;
    }

    /// A trial with the calls that the data type draws for `plan`.
    pub(super) fn improvise(
        &mut self,
        plan: Plan,
        drains: bool,
        style: &Style,
        random: &mut Random,
    ) -> Result<Trial, Error> {
        let mut batch = self.build(plan)?;
        let cast = batch.rounds.first_mut().map(|it| it.workload.scripts(&it.roles, &plan));
        let played = self.conduct(&mut batch, cast.unwrap_or_default(), None, false, |it| {
            style.perform(it, random);
        })?;
        self.conclude(batch, plan, played, drains, false)
    }

    /// A trial by `recipe`. Unless it `is_careful`, it may take a slow call for a hang.
    pub(super) fn recite(&mut self, recipe: &Recipe, is_careful: bool) -> Result<Trial, Error> {
        self.follow(recipe, is_careful, |it| it.recite(&recipe.turns))
    }

    /// The addresses of the instructions that this `turn` of `recipe` runs if it is not paused.
    pub(super) fn trace(&mut self, recipe: &Recipe, turn: usize) -> Result<Vec<usize>, Error> {
        let (turns, mut trace) = (&recipe.turns, Vec::new());
        self.follow(recipe, false, |it| {
            it.recite(&turns[..turn]);
            trace = it.trace(turns[turn].thread);
        })?;
        Ok(trace)
    }

    /// A trial with the calls of `recipe`, whose turns `lead` gives out.
    fn follow(
        &mut self,
        recipe: &Recipe,
        is_careful: bool,
        lead: impl FnOnce(&mut Conductor),
    ) -> Result<Trial, Error> {
        let Recipe { plan, turns, drains, .. } = recipe;
        let (mut batch, mut cast) = (self.build(*plan)?, Cast::new());
        if let Some(round) = batch.rounds.first_mut() {
            if methods(&round.roles) != recipe.methods {
                return Err(Error::Team(OTHER_HANDLES));
            }
            let threads = recipe.threads();
            cast = round.workload.scripts(&round.roles, &Plan { threads: usize::MAX, ..*plan });
            cast.retain(|(thread, _)| threads.contains(thread));
        }
        let played = self.conduct(&mut batch, cast, Some(turns), is_careful, lead)?;
        self.conclude(batch, *plan, played, *drains, is_careful)
    }

    fn build(&mut self, plan: Plan) -> Result<Batch, Error> {
        if self.is_spent {
            self.start_afresh();
        }
        self.runner.build(&[plan])
    }

    /// Runs `cast`, with the calls of the `dictated` turns if there are any. `lead` gives out turns,
    /// and whatever it leaves is then run to its end.
    fn conduct(
        &mut self,
        batch: &mut Batch,
        cast: Cast,
        dictated: Option<&[Turn]>,
        is_careful: bool,
        lead: impl FnOnce(&mut Conductor),
    ) -> Result<Vec<Played>, Error> {
        let seats: Vec<_> = cast.iter().map(|&(thread, _)| Arc::new(Seat::new(thread))).collect();
        let metered = cast.into_iter().zip(&seats).map(|((thread, script), seat)| {
            let dictated = dictated.map(|turns| calls_of(thread, turns).into_iter());
            (thread, Box::new(Metered { seat: Arc::clone(seat), script, dictated }) as _)
        });
        let calls_may_wait = self.runner.data_type.kind() == Kind::Channel;
        let manner = Manner { breakpoints: self.breakpoints.as_ref(), calls_may_wait, is_careful };
        let (stop, lead, taken) =
            (self.runner.workers.resumed(), RefCell::new(Some(lead)), RefCell::new(Vec::new()));
        self.runner.execute(
            batch,
            vec![metered.collect()],
            Arc::new(Seats { seats: seats.clone(), can_pause: self.breakpoints.is_some() }),
            || {
                if let Some(lead) = lead.take() {
                    let mut conductor = Conductor::new(&seats, manner, &stop);
                    lead(&mut conductor);
                    conductor.settle();
                    taken.replace(conductor.finish());
                }
            },
        )?;

        let mut made: Vec<_> = seats.iter().map(|seat| seat.made().into_iter()).collect();
        let played = taken.take().into_iter().map(|taken| {
            let made = taken.begins.then(|| made[taken.seat].next()).flatten();
            let (thread, call) = (seats[taken.seat].thread, made.map(|made| made.call));
            Played { turn: Turn { thread, call, end: taken.end }, made, stack: taken.stack }
        });
        Ok(played.collect())
    }

    fn conclude(
        &mut self,
        mut batch: Batch,
        plan: Plan,
        mut played: Vec<Played>,
        drains: bool,
        is_careful: bool,
    ) -> Result<Trial, Error> {
        let turns = played.iter().map(|played| played.turn).collect();
        let methods = batch.rounds.first().map(|it| methods(&it.roles)).unwrap_or_default();
        if let Some(round) = batch.rounds.first_mut().filter(|_| drains) {
            let cast = round.workload.drain(&round.roles, &round.operations, false);
            played.extend(self.conduct(&mut batch, cast, None, is_careful, |_| ())?);
        }
        let (_, mut finding) = fresh::judge(&mut self.runner, batch)?;
        if finding.incident.as_ref().is_some_and(Incident::is_final) {
            self.is_spent = true;
            let is_frozen = finding.incident.as_ref().is_some_and(Incident::concerns_memory);
            self.threads_lost += if is_frozen { self.runner.workers.count() } else { 2 };
        }
        // Unlike a planned round, these steps may leave a receive with nothing to wait for.
        let may_wait = self.runner.data_type.kind() == Kind::Channel
            && !matches!(finding.verdict, Verdict::Violation(_));
        finding.incident.take_if(|it| may_wait && matches!(it.cause(), Cause::Hang(..)));
        Ok(Trial { recipe: Recipe { plan, methods, turns, drains }, played, finding })
    }
}

fn methods(roles: &[Role]) -> Vec<Vec<String>> {
    roles.iter().map(|role| role.methods().map(|it| it.name.to_owned()).collect()).collect()
}

fn calls_of(thread: usize, turns: &[Turn]) -> Vec<Call> {
    turns.iter().filter(|turn| turn.thread == thread).filter_map(|turn| turn.call).collect()
}
