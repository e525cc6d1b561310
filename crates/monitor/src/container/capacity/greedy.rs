//! Builds a linearization of a bounded container greedily, and repairs it by local search.
//!
//! The sweep goes through the returns in order. An operation takes effect as late as it can: at
//! its own return, or earlier if another needs it to, as when a `full` result needs more values
//! inside. Each step follows the [`Rules`], so a sweep that reaches the end is a proof.
//!
//! Where the sweep is stuck, an earlier choice was wrong. As in WalkSAT, one of the [`Repair`]s
//! that could remove the conflict is picked at random, and the sweep is repeated from where it
//! matters. Backtracking would instead try every order of all that lies between the wrong choice
//! and the obstacle, which is hopeless if an operation was paused for thousands of others.
//!
//! Being stuck proves nothing. The random numbers are the same in every run.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use linmon_history::{Header, Operation, Stamp};

use super::rules::{Id, NONE, Need, Rules, Time};
use crate::{
    Undecided,
    budget::{Budget, Work},
};

/// This much work for each operation is done regardless of the time budget, since the total is
/// linear.
const FREE_WORK: u64 = 256;

/// The most operations that are tried for the sake of one step.
const MOST_NEEDED: usize = 256;

/// How many repairs are made one after another, at least, before all are taken back.
const SHORTEST_TRY: usize = 3;

/// How many operations that have returned are suspected, besides those that are running.
const RECENT_SUSPECTS: usize = 6;

/// What a repair costs besides the returns that it rewinds, in returns.
const REPAIR_COST: Time = 32;

/// A change to the way that the sweep goes.
#[derive(Debug, Clone, Copy)]
enum Repair {
    /// From this time on, the operation takes effect as soon as it can.
    Hasten { id: Id, from: Time },
    /// The `later` operation waits for the `earlier` one.
    Order { earlier: Id, later: Id },
    /// The `later` operation no longer waits for the `earlier` one.
    Release { earlier: Id, later: Id },
}

/// An operation that has taken effect.
#[derive(Debug, Clone, Copy)]
struct Step {
    id: Id,
    time: Time,
}

/// A search that can be continued.
pub(super) struct Greedy<'a> {
    rules: Rules,
    /// For each operation, the time from which it is [hastened](Repair::Hasten).
    hastened: Vec<Time>,
    /// For each operation, those that repairs have [ordered](Repair::Order) before it, sorted.
    waits_for: Vec<Vec<Id>>,
    /// The operations visited while looking for the last step. If no step was found, these are the
    /// operations that could not take effect.
    needed: Vec<Id>,
    path: Vec<Step>,
    now: Time,
    /// How many operations have been called by now.
    called: usize,
    /// The called operations that have not returned, in order of call.
    running: Vec<Id>,
    /// The running operations that have not taken effect.
    waiting: Vec<Id>,
    /// The latest time at which the sweep was stuck.
    obstacle: Time,
    /// The inverse of each repair tried at the obstacle, and the time from which that repair
    /// affects the sweep.
    undoing: Vec<(Repair, Time)>,
    /// How often all repairs at the obstacle have been taken back.
    restarts: u32,
    work: Work<'a>,
    /// The work that had been done when the obstacle was met.
    work_at_obstacle: u64,
}

impl<'a> Greedy<'a> {
    /// A search for an order of all that returned before `end`. The first `settled` operations are
    /// pushes that have taken effect in that order. None if a value is pushed while it is inside.
    pub(super) fn new(
        header: &Header,
        operations: &[Operation],
        settled: usize,
        end: Stamp,
        budget: &'a Budget,
    ) -> Option<Self> {
        let rules = Rules::new(header, operations, settled, end)?;
        Some(Self {
            hastened: vec![NONE; rules.len()],
            waits_for: vec![Vec::new(); rules.len()],
            needed: Vec::new(),
            path: Vec::with_capacity(rules.len()),
            work: Work::new(FREE_WORK * rules.len() as u64, budget),
            rules,
            now: 0,
            called: settled,
            running: Vec::new(),
            waiting: Vec::new(),
            obstacle: 0,
            undoing: Vec::new(),
            restarts: 0,
            work_at_obstacle: 0,
        })
    }

    /// Goes on until it has an order, or has done `patience` more work at one obstacle.
    pub(super) fn finds_order(&mut self, patience: u64) -> Result<bool, Undecided> {
        self.work_at_obstacle = self.work.done;
        while self.now < self.rules.end() {
            if !self.pass_return()? {
                self.repair();
                if self.work.done - self.work_at_obstacle > patience {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The indices of the operations that have taken effect after the settled ones, in order.
    pub(super) fn order(&self) -> impl Iterator<Item = usize> {
        self.path.iter().map(|step| self.rules.index(step.id))
    }

    /// The index of the operation whose return no sweep has got past.
    pub(super) fn obstacle(&self) -> usize {
        self.rules.index(self.rules.returning_at(self.obstacle))
    }

    /// Moves past the next return, unless its operation cannot take effect.
    fn pass_return(&mut self) -> Result<bool, Undecided> {
        while self.rules.is_called(self.called as Id, self.now) {
            self.running.push(self.called as Id);
            self.waiting.push(self.called as Id);
            self.called += 1;
        }
        self.take_harmless()?;
        let mut first = 0;
        while let Some(&id) =
            self.waiting.iter().find(|&&id| id >= first && self.hastened[id as usize] <= self.now)
        {
            let before = self.path.len();
            if !self.bring_about(id)? {
                (before..self.path.len()).for_each(|_| self.take_back());
            }
            first = id + 1;
        }
        let due = self.rules.returning_at(self.now);
        if !self.bring_about(due)? {
            return Ok(false);
        }
        remove(&mut self.running, due);
        self.now += 1;
        Ok(true)
    }

    /// Lets every operation take effect that can, and that nothing is gained by delaying.
    fn take_harmless(&mut self) -> Result<(), Undecided> {
        loop {
            self.work.spend(1 + self.waiting.len())?;
            let is_harmless = |&&id: &&Id| {
                self.rules.is_harmless(id, &self.waiting, self.called)
                    && self.need(id) == Need::Nothing
            };
            let Some(&id) = self.waiting.iter().find(is_harmless) else { return Ok(()) };
            self.take(id);
        }
    }

    /// Lets `goal` take effect now, after whatever it needs, unless that gets stuck.
    fn bring_about(&mut self, goal: Id) -> Result<bool, Undecided> {
        while !self.rules.is_done(goal) {
            self.needed.clear();
            let Some(next) = self.first_step_to(goal) else { return Ok(false) };
            self.take(next);
            self.take_harmless()?;
        }
        Ok(true)
    }

    fn need(&self, id: Id) -> Need {
        match self.predecessors(id).next() {
            Some(earlier) => Need::Operation(earlier),
            None => self.rules.need(id, &self.waiting, self.called),
        }
    }

    /// The operations that repairs have put before `id`, and that have not taken effect.
    fn predecessors(&self, id: Id) -> impl Iterator<Item = Id> {
        self.waits_for[id as usize].iter().copied().filter(|&earlier| !self.rules.is_done(earlier))
    }

    /// An operation that can take effect now, and is `goal` or something that it needs first.
    fn first_step_to(&mut self, mut goal: Id) -> Option<Id> {
        while goal != NONE && self.needed.len() < MOST_NEEDED && !self.needed.contains(&goal) {
            self.work.done += 1 + self.waiting.len() as u64;
            self.needed.push(goal);
            if goal as usize >= self.called {
                break;
            }
            goal = match self.need(goal) {
                Need::Nothing => return Some(goal),
                Need::Operation(first) => first,
                Need::AnyPop => {
                    let pops = self.by_urgency(|id| self.rules.frees_a_place(id));
                    return pops.into_iter().find_map(|pop| self.first_step_to(pop));
                }
                Need::Pushes(count) => return self.first_step_to_fill(count),
            };
        }
        None
    }

    /// The first step towards pushing `count` more values. It is a push if one can take effect now,
    /// and otherwise an operation that a push needs first.
    fn first_step_to_fill(&mut self, count: u64) -> Option<Id> {
        let pushes = self.by_urgency(|id| self.rules.is_push(id));
        self.work.done += (pushes.len() * self.waiting.len()) as u64 / 4;
        let ready = pushes.iter().copied().filter(|&push| self.need(push) == Need::Nothing);
        let first = ready.take(count as usize).min_by_key(|&push| self.rules.turn_to_enter(push));
        first.or_else(|| pushes.into_iter().find_map(|push| self.first_step_to(push)))
    }

    /// The waiting operations that are `wanted`, in order of return.
    fn by_urgency(&self, wanted: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut ids: Vec<Id> = self.waiting.iter().copied().filter(|&id| wanted(id)).collect();
        ids.sort_unstable_by_key(|&id| self.rules.interval(id).1);
        ids
    }

    fn take(&mut self, id: Id) {
        self.rules.apply(id, self.path.len());
        remove(&mut self.waiting, id);
        self.path.push(Step { id, time: self.now });
    }

    fn take_back(&mut self) {
        let Some(Step { id, .. }) = self.path.pop() else { return };
        self.rules.undo(id);
        if (id as usize) < self.called {
            insert(&mut self.waiting, id);
        }
    }

    /// Goes back to just before the return at `time`.
    fn rewind(&mut self, time: Time) {
        self.running.extend((time..self.now).map(|time| self.rules.returning_at(time)));
        self.running.retain(|&id| self.rules.is_called(id, time));
        self.running.sort_unstable();
        while self.called > self.rules.settled()
            && !self.rules.is_called(self.called as Id - 1, time)
        {
            self.called -= 1;
        }
        self.waiting.retain(|&id| (id as usize) < self.called);
        while self.path.last().is_some_and(|step| step.time >= time) {
            self.take_back();
        }
        self.work.done += u64::from(self.now - time);
        self.now = time;
    }

    /// Makes one more repair and rewinds, or takes back all that were made at this obstacle.
    fn repair(&mut self) {
        if self.now > self.obstacle {
            (self.obstacle, self.restarts, self.work_at_obstacle) = (self.now, 0, self.work.done);
            self.undoing.clear();
        }
        // Every other try is twice as long as the shortest, every fourth twice as long again, ...
        let is_too_long =
            self.undoing.len() >= SHORTEST_TRY << (self.restarts + 1).trailing_zeros();
        let mut since = self.now;
        if let Some((repair, time)) = self.choose_repair().filter(|_| !is_too_long) {
            let undo = self.make(repair);
            self.undoing.push((undo, time));
            since = time;
        } else {
            self.restarts += 1;
            while let Some((undo, time)) = self.undoing.pop() {
                self.make(undo);
                since = since.min(time);
            }
        }
        self.rewind(since);
    }

    /// Makes `repair`, and gives the one that takes it back.
    fn make(&mut self, repair: Repair) -> Repair {
        match repair {
            Repair::Hasten { id, from } => Repair::Hasten {
                id,
                from: std::mem::replace(&mut self.hastened[id as usize], from),
            },
            Repair::Order { earlier, later } => {
                insert(&mut self.waits_for[later as usize], earlier);
                Repair::Release { earlier, later }
            }
            Repair::Release { earlier, later } => {
                remove(&mut self.waits_for[later as usize], earlier);
                Repair::Order { earlier, later }
            }
        }
    }

    /// A random repair and the time from which it matters. Those that rewind less are likelier, so
    /// that each gets the same share of the work.
    fn choose_repair(&mut self) -> Option<(Repair, Time)> {
        let repairs = self.repairs();
        self.work.done += repairs.len() as u64;
        let draws = repairs.into_iter().map(|repair| {
            let since = self.matters_from(repair);
            let cost = u64::from(self.now - since + REPAIR_COST);
            (cost * u64::from(self.random(Time::MAX)), repair, since)
        });
        draws.min_by_key(|&(draw, ..)| draw).map(|(_, repair, since)| (repair, since))
    }

    fn matters_from(&self, repair: Repair) -> Time {
        match repair {
            Repair::Hasten { id, from } => from.min(self.hastened[id as usize]).min(self.now),
            Repair::Order { later, .. } => self.time_of(later).unwrap_or(self.now),
            Repair::Release { earlier, .. } => self.time_of(earlier).unwrap_or(self.now),
        }
    }

    /// The repairs that could unblock the operations in `needed`, which have just failed to take
    /// effect.
    fn repairs(&mut self) -> Vec<Repair> {
        let needed = std::mem::take(&mut self.needed);
        let mut repairs = Vec::new();
        for &id in &needed {
            let (call, _) = self.rules.interval(id);
            let Some(waited) = self.now.checked_sub(call) else { continue };
            // An operation that was paused took effect near one end of its interval.
            let lately = self.now - self.random_distance(waited);
            repairs.extend([lately, call].map(|from| Repair::Hasten { id, from }));
            let release = |earlier| Repair::Release { earlier, later: id };
            repairs.extend(self.predecessors(id).map(release));
        }
        let suspects = self.suspects();
        let mut pairs = self.rules.misorderings(&needed, &suspects);
        // If such repairs have not helped after several restarts, any two recent operations may
        // have to change places.
        pairs.extend((0..(self.restarts / 4).min(2)).filter_map(|_| self.random_pair()));
        repairs
            .extend(pairs.into_iter().filter_map(|(earlier, later)| self.order_of(earlier, later)));
        repairs
    }

    /// The running operations, and a few that overlapped the one that is due.
    fn suspects(&mut self) -> Vec<Id> {
        let mut suspects = self.running.clone();
        let (call, _) = self.rules.interval(self.rules.returning_at(self.now));
        for _ in 0..RECENT_SUSPECTS {
            let time = self.now - self.random_distance(self.now - call);
            suspects.push(self.rules.returning_at(time));
        }
        suspects
    }

    /// An operation that is running or has lately taken effect, and one that took effect before.
    fn random_pair(&mut self) -> Option<(Id, Id)> {
        let [near, far] = [(); 2].map(|()| self.random_distance(self.path.len() as u32) as usize);
        let nth = self.random(2 * self.running.len() as u32) as usize;
        let step = |back| self.path.iter().nth_back(back).map(|step: &Step| step.id);
        self.running.get(nth).copied().or(step(near)).zip(step(near + far))
    }

    /// The repair that lets `earlier` go before `later`, if time allows that.
    fn order_of(&self, earlier: Id, later: Id) -> Option<Repair> {
        let waits =
            |id: Id, other| self.waits_for.get(id as usize).is_some_and(|it| it.contains(&other));
        if waits(earlier, later) {
            return Some(Repair::Release { earlier: later, later: earlier });
        }
        let is_possible = earlier != later
            && earlier.min(later) as usize >= self.rules.settled()
            && self.rules.interval(earlier).0 <= self.rules.interval(later).1
            && !waits(later, earlier);
        is_possible.then_some(Repair::Order { earlier, later })
    }

    fn time_of(&self, id: Id) -> Option<Time> {
        self.rules.place_in_order(id).map(|place| self.path[place].time)
    }

    /// A number up to `most`, with each order of magnitude equally likely.
    fn random_distance(&mut self, most: Time) -> Time {
        let bits = 1 + self.random(most.max(1).ilog2() + 1);
        self.random(most.min(Time::MAX >> (Time::BITS - bits)) + 1)
    }

    fn random(&mut self, bound: Time) -> Time {
        self.work.done += 1;
        (FixedState::default().hash_one(self.work.done) % u64::from(bound)) as Time
    }
}

fn insert(ids: &mut Vec<Id>, id: Id) {
    if let Err(place) = ids.binary_search(&id) {
        ids.insert(place, id);
    }
}

fn remove(ids: &mut Vec<Id>, id: Id) {
    if let Ok(place) = ids.binary_search(&id) {
        ids.remove(place);
    }
}
