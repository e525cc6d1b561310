//! One value of a multiset: a count that changes as late as possible.
//!
//! An add takes effect when it returns, or sooner if a remove or a query finds the count at zero.
//! With adds and successful removes alone, this is the counter rule of Abdulla et al. (PLDI 2025):
//! at every moment, the removes that have returned are no more than the adds that were called.
//!
//! ```text
//! |- add -|   |- remove -|   |- remove -|   |- add -|
//! ```
//!
//! A query that needs the value absent is served at its return, by spending as many running removes
//! as the count. But if an add returns before then, the query needs one more remove. Only later
//! operations show whether it was better to empty the count before that add. So at such an add the
//! monitor forks into two *configurations*, and forgets any that another dominates. If they grow
//! too costly it drops some, and a failure is then only a doubt.

use std::cmp::{Ordering, Reverse};

use linmon_history::Operation;

use super::{
    KeyMonitor, State, Stop,
    set::{Deadlines, SetStep},
};
use crate::{
    budget::Budget,
    span::{Moment, Span},
};

const MOST_CONFIGURATIONS: usize = 16;
/// Keeps the time linear when tens of thousands of operations overlap.
const EFFORT_PER_OPERATION: usize = 1024;

#[derive(Debug)]
pub(in crate::keyed) struct Multiset {
    configurations: Vec<Configuration>,
    dropped_some: bool,
    /// How many deadlines may still be copied into new configurations.
    effort: usize,
}

/// One way in which the operations so far may have taken effect.
#[derive(Debug, Clone)]
struct Configuration {
    count: usize,
    adds: Deadlines,
    removes: Deadlines,
    /// The earliest return among the queries that wait for the count to reach or to leave zero.
    query: Moment,
}

/// The state of a multiset's value is its number of copies.
impl State for usize {
    type Step = SetStep;
    type Trace = ();

    #[inline]
    fn after(self, SetStep { needs_present, changes }: SetStep) -> Option<(Self, ())> {
        let (adds, removes) = (changes & !needs_present, changes & needs_present);
        (adds | (needs_present == (self > 0)))
            .then(|| (self + usize::from(adds) - usize::from(removes), ()))
    }

    #[inline(always)]
    fn is_read(step: SetStep) -> bool {
        !step.changes
    }

    fn step_to(self, after: Self, (): ()) -> SetStep {
        match after.cmp(&self) {
            Ordering::Greater => SetStep::ADD,
            Ordering::Less => SetStep::REMOVE,
            Ordering::Equal => SetStep { needs_present: self > 0, changes: false },
        }
    }
}

impl KeyMonitor for Multiset {
    type State = usize;

    fn new(_: &Budget) -> Self {
        let (adds, removes) = Default::default();
        let configuration = Configuration { count: 0, adds, removes, query: Moment::NEVER };
        Self { configurations: vec![configuration], dropped_some: false, effort: 0 }
    }

    #[inline]
    fn step(operation: &Operation) -> Option<SetStep> {
        SetStep::of(operation)
    }

    fn start(&mut self, count: usize, _eviction: bool) {
        self.configurations.truncate(1);
        self.configurations[0].count = count;
        self.dropped_some = false;
    }

    fn call(&mut self, step: SetStep, span: Span) -> Result<(), Stop> {
        self.effort = self.effort.saturating_add(EFFORT_PER_OPERATION);
        for configuration in &mut self.configurations {
            match step {
                SetStep::ADD => configuration.adds.push(span.returned),
                SetStep::REMOVE => configuration.removes.push(span.returned),
                _ if step.needs_present == (configuration.count > 0) => {}
                _ => configuration.query = configuration.query.min(span.returned),
            }
        }
        Ok(())
    }

    fn advance(&mut self, now: Moment) -> Result<(), Stop> {
        loop {
            let deadline =
                self.configurations.iter().map(Configuration::deadline).fold(now, Moment::min);
            if deadline == now {
                return Ok(());
            }
            let forks = self.forks(deadline);
            self.configurations.retain_mut(|it| it.deadline() > deadline || it.step());
            if !forks.is_empty() {
                self.configurations.extend(forks);
                self.prune();
            }
            if self.configurations.is_empty() {
                return Err(if self.dropped_some { Stop::GaveUp } else { Stop::Broken(deadline) });
            }
        }
    }

    fn settled(&mut self) -> Option<usize> {
        self.configurations
            .iter()
            .all(|configuration| configuration.unspent() == 0)
            .then(|| self.configurations[0].count)
    }
}

impl Multiset {
    fn forks(&mut self, deadline: Moment) -> Vec<Configuration> {
        let mut forks = Vec::new();
        for configuration in
            self.configurations.iter().filter(|configuration| configuration.can_fork(deadline))
        {
            if let Some(left) = self.effort.checked_sub(configuration.unspent()) {
                self.effort = left;
                forks.extend(configuration.emptied_first());
            } else {
                self.dropped_some = true;
            }
        }
        forks
    }

    /// Forgets each configuration that another dominates: the dominating one can reach it by
    /// letting some operations take effect at once.
    fn prune(&mut self) {
        self.configurations
            .sort_by_key(|configuration| Reverse((configuration.unspent(), configuration.query)));
        let mut kept: Vec<(Configuration, [Vec<Moment>; 2])> = Vec::new();
        for configuration in self.configurations.drain(..) {
            let left = [configuration.adds.latest_first(), configuration.removes.latest_first()];
            let is_dominated = kept.iter().any(|(other, others)| {
                let no_earlier = |(theirs, ours): (&Vec<Moment>, &Vec<Moment>)| {
                    theirs.len() >= ours.len() && theirs.iter().zip(ours).all(|(a, b)| a >= b)
                };
                let serves_queries = (other.count > 0) != (configuration.count > 0);
                (serves_queries || other.query >= configuration.query)
                    && others.iter().zip(&left).all(no_earlier)
            });
            if !is_dominated {
                kept.push((configuration, left));
            }
        }
        self.dropped_some |= kept.len() > MOST_CONFIGURATIONS;
        self.configurations.extend(
            kept.into_iter().take(MOST_CONFIGURATIONS).map(|(configuration, _)| configuration),
        );
    }
}

impl Configuration {
    fn deadline(&self) -> Moment {
        self.query.min(self.adds.earliest()).min(self.removes.earliest())
    }

    fn unspent(&self) -> usize {
        self.adds.len() + self.removes.len()
    }

    /// Takes one step towards meeting the earliest deadline. False if it cannot.
    fn step(&mut self) -> bool {
        if self.count == 0 || self.adds.earliest() == self.deadline() {
            self.add()
        } else {
            self.remove()
        }
    }

    /// Whether an add is due while a query waits for a zero that the running removes could give.
    fn can_fork(&self, deadline: Moment) -> bool {
        self.adds.earliest() == deadline
            && self.query != Moment::NEVER
            && (1..=self.removes.len()).contains(&self.count)
    }

    /// The configuration in which the count touches zero before the add that is due.
    fn emptied_first(&self) -> Option<Self> {
        let mut emptied = self.clone();
        ((0..self.count).all(|_| emptied.remove()) && emptied.add()).then_some(emptied)
    }

    fn add(&mut self) -> bool {
        if !self.adds.spend() {
            return false;
        }
        if self.count == 0 {
            self.query = Moment::NEVER;
        }
        self.count += 1;
        true
    }

    fn remove(&mut self) -> bool {
        if !self.removes.spend() {
            return false;
        }
        self.count -= 1;
        if self.count == 0 {
            self.query = Moment::NEVER;
        }
        true
    }
}
