//! Stacks, queues, priority queues and bags. A round on one is nearly empty or deep, and steady or in
//! bursts.

mod methods;
mod script;

use foldhash::HashSet;
use linmon_history::{Action, Kind, Operation};

use super::{
    common_methods::{IS_EMPTY, LEN},
    drain::{Drain, Expectation, Probe},
    quota::{ANY, Quota},
};
use crate::{
    error::Error,
    method::{Call, Effect, Role, first_thread},
    options::{Options, Spurious},
    team::{Team, require},
    workload::{
        DEFAULT_WORK, DataType, Limits, Plan, RoundMix, Script, Scripts, Share, Values, Workload,
        shares, style,
    },
};
use methods::{POP, PUSH_BATCH, TRY_PUSH};
use script::{ContainerScript, Oscillation, Partners};

#[derive(Debug)]
pub(crate) struct Container(pub(crate) Kind);

impl DataType for Container {
    fn kind(&self) -> Kind {
        self.0
    }

    /// A container's calls are cheap, and its races are the narrowest, so it gets more work.
    fn limits(&self) -> Limits {
        Limits { cycle: style::CONTAINER, work: 3 * DEFAULT_WORK / 2, ..Limits::default() }
    }

    fn workload(&self, team: &Team, options: &Options) -> Result<Box<dyn Workload>, Error> {
        let spurious = options.spurious;
        let refuses = team.roles.iter().any(|role| role.way_of(&TRY_PUSH).is_some());
        require(team.has(Effect::Put), "no handle can put a value in")?;
        require(team.has(Effect::Take), "no handle has `pop`")?;
        require(team.capacity != Some(0), "its capacity is 0")?;
        require(
            !refuses || team.capacity.is_some() || spurious.full,
            "`try_push` needs a capacity",
        )?;
        Ok(Box::new(ContainerWorkload {
            by_priority: matches!(self.0, Kind::PriorityQueue | Kind::MinPriorityQueue),
            capacity: team.capacity,
            spurious,
            inside: 0,
            last_value: 0,
            leftover: 0,
        }))
    }

    /// The pushes of the values that are still inside. A pop can be called before the push of its
    /// value, so whichever comes first enters the value in a set, and the other removes it.
    fn carried_over(&self, past: &[Operation]) -> Vec<Operation> {
        let moved = |action: Action| action.value().filter(|_| action.size_change() != 0);
        let mut unmatched = HashSet::default();
        for value in past.iter().filter_map(|operation| moved(operation.action)) {
            if !unmatched.remove(&value) {
                unmatched.insert(value);
            }
        }
        let stands = |action| moved(action).is_some_and(|value| unmatched.contains(&value));
        past.iter().filter(|operation| stands(operation.action)).copied().collect()
    }
}

/// The workload of one container.
#[derive(Debug)]
struct ContainerWorkload {
    by_priority: bool,
    capacity: Option<u64>,
    spurious: Spurious,
    /// How many values it has between rounds, if it is correct.
    inside: u64,
    /// The greatest value that it may have been given.
    last_value: u64,
    /// How many values the present round may leave for the next.
    leftover: u64,
}

impl Workload for ContainerWorkload {
    fn scripts(&mut self, roles: &[Role], plan: &Plan) -> Scripts {
        let (mut draw, shares) = (plan.draw(), shares(plan, roles));
        let shuffle = self.by_priority.then(|| draw.bits());
        let has_batches = roles.iter().any(|role| role.way_of(&PUSH_BATCH).is_some());
        let longest_batch = if has_batches { draw.pick(&[4, 2, 4, 8, 16, 256]) } else { 1 };
        let values =
            Values::new(self.last_value, plan.ops as u64, shuffle).in_runs_of(longest_batch);
        self.last_value = values.end();
        self.leftover = draw.pick(&[16, 0, 1, 4, 256, ANY]).min(plan.most_added());

        let putters = shares.iter().filter(|it| roles[it.thread].has(Effect::Put)).count();
        let quota = Quota::draw(&mut draw, plan, roles, putters as u64, self.capacity);
        let height = plan.growth.map(|size| size.min(self.capacity.unwrap_or(size)));
        let oscillation = height.map(|height| Oscillation::new(height, plan.seed));
        let waits_for_turn = draw.pick(&[true, true, false]);
        let most_refusals = draw.pick(&[1, 0, 0, 0, 1, 4]);
        let mut round_mix = RoundMix::draw(&mut draw, plan, &[2, 1, 6]);
        // If some threads can only take, as thieves do, the others put more often; and vice versa.
        for (only, missing) in [(Effect::Take, Effect::Put), (Effect::Put, Effect::Take)] {
            if roles.iter().any(|role| role.has(only) && !role.has(missing)) {
                round_mix = round_mix.favouring(missing, draw.pick(&[4, 1, 4, 16]));
            }
        }

        let does_both = |role: &Role| role.has(Effect::Put) && role.has(Effect::Take);
        let partners = (!roles.iter().all(does_both)).then(|| Partners::new(self.capacity, plan));
        let script = |Share { thread, place, offset, ops }| {
            let role = &roles[thread];
            let traffic = ContainerScript {
                random: draw.fork(),
                mix: round_mix.mix(role, place),
                quota: quota.of(role),
                oscillation: oscillation.clone(),
                waits_for_turn: waits_for_turn && !does_both(role),
                values,
                indexes: offset as u64..(offset + ops) as u64,
                batch_ways: role.ways_of(&PUSH_BATCH),
                longest_batch,
                spurious: self.spurious,
                most_refusals,
                refusals: 0,
                waits: 0,
                partner: partners.as_ref().map(|partners| partners.join(role)),
            };
            (thread, Box::new(traffic) as Box<dyn Script>)
        };
        shares.into_iter().map(script).collect()
    }

    fn drain(&mut self, roles: &[Role], recorded: &[Operation], next_round: bool) -> Scripts {
        let change = recorded.iter().map(|operation| operation.action.size_change()).sum();
        let size = self.inside.saturating_add_signed(change);

        let Some((thread, any_way)) = first_thread(roles, |it| it.first_with(Effect::Take)) else {
            return Scripts::new();
        };
        // Only single pops can leave an exact number.
        let single = roles[thread].way_of(&POP);
        let leftover = if next_round && single.is_some() { self.leftover } else { 0 };
        self.inside = size.min(leftover);

        let call = Call { way: single.unwrap_or(any_way), ..Call::default() };
        let values = Probe { call, expectation: Expectation::Values(size - self.inside) };
        let empty = (leftover == 0).then_some(Probe::once(call));
        let counts = [&LEN, &IS_EMPTY].into_iter().filter_map(|it| roles[thread].way_of(it));
        let counts = counts.map(|way| Probe::once(Call { way, ..call }));
        let drain = Drain::new([values].into_iter().chain(empty).chain(counts));
        drain.allowing_spurious_empty(self.spurious.empty).on(thread)
    }

    /// Not with a peek, a length or "full". These can depend on values that have left since and are
    /// not carried over, so the saved window might not show the violation.
    fn suits_online_monitor(&self, roles: &[Role]) -> bool {
        let only_moves = |role: &Role| !role.has(Effect::Look) && !role.has(Effect::Other);
        self.capacity.is_none() && roles.iter().all(only_moves)
    }
}
