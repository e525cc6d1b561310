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
//! as the count. But an add that returns before that raises the price, and only the future shows
//! whether it was better to pay first. So there the monitor follows both *courses*, and forgets any
//! that another can imitate. If they grow too costly it drops some; a failure is then only a doubt.

use std::cmp::{Ordering, Reverse};

use linmon_history::Operation;

use super::{
    machine::{Deadlines, Machine, State, Stop},
    set::SetStep,
};
use crate::span::{Moment, Span};

const MOST_COURSES: usize = 16;
/// Keeps the time linear when tens of thousands of operations overlap.
const EFFORT_PER_OPERATION: usize = 1024;

#[derive(Debug)]
pub(in crate::keyed) struct Multiset {
    courses: Vec<Course>,
    dropped_some: bool,
    /// How many deadlines may still be copied into new courses.
    effort: usize,
}

/// One way in which the operations so far may have taken effect.
#[derive(Debug, Clone)]
struct Course {
    count: usize,
    adds: Deadlines,
    removes: Deadlines,
    /// The earliest return among the queries that wait for the count to reach or to leave zero.
    query: Moment,
}

/// How many copies there are.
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

impl Machine for Multiset {
    type State = usize;

    fn new(_eviction: bool) -> Self {
        let (adds, removes) = Default::default();
        let course = Course { count: 0, adds, removes, query: Moment::NEVER };
        Self { courses: vec![course], dropped_some: false, effort: 0 }
    }

    #[inline]
    fn step(operation: &Operation) -> Option<SetStep> {
        SetStep::of(operation)
    }

    fn start(&mut self, count: usize) {
        self.courses.truncate(1);
        self.courses[0].count = count;
        self.dropped_some = false;
    }

    fn call(&mut self, step: SetStep, span: Span) -> Result<(), Stop> {
        self.effort = self.effort.saturating_add(EFFORT_PER_OPERATION);
        for course in &mut self.courses {
            match step {
                SetStep::ADD => course.adds.push(span.returned),
                SetStep::REMOVE => course.removes.push(span.returned),
                _ if step.needs_present == (course.count > 0) => {}
                _ => course.query = course.query.min(span.returned),
            }
        }
        Ok(())
    }

    fn advance(&mut self, now: Moment) -> Result<(), Stop> {
        loop {
            let deadline = self.courses.iter().map(Course::deadline).fold(now, Moment::min);
            if deadline == now {
                return Ok(());
            }
            let forks = self.forks(deadline);
            self.courses.retain_mut(|it| it.deadline() > deadline || it.step().is_some());
            if !forks.is_empty() {
                self.courses.extend(forks);
                self.prune();
            }
            if self.courses.is_empty() {
                return Err(if self.dropped_some { Stop::Lost } else { Stop::Broken(deadline) });
            }
        }
    }

    fn settled(&mut self) -> Option<usize> {
        self.courses.iter().all(|course| course.unspent() == 0).then(|| self.courses[0].count)
    }
}

impl Multiset {
    fn forks(&mut self, deadline: Moment) -> Vec<Course> {
        let mut forks = Vec::new();
        for course in self.courses.iter().filter(|course| course.can_fork(deadline)) {
            if let Some(left) = self.effort.checked_sub(course.unspent()) {
                self.effort = left;
                forks.extend(course.emptied_first());
            } else {
                self.dropped_some = true;
            }
        }
        forks
    }

    /// Forgets the courses that another can imitate, by spending operations at once.
    fn prune(&mut self) {
        self.courses.sort_by_key(|course| Reverse((course.unspent(), course.query)));
        let mut kept: Vec<(Course, [Vec<Moment>; 2])> = Vec::new();
        for course in self.courses.drain(..) {
            let left = [course.adds.latest_first(), course.removes.latest_first()];
            let imitated = kept.iter().any(|(other, others)| {
                let no_earlier = |(theirs, ours): (&Vec<Moment>, &Vec<Moment>)| {
                    theirs.len() >= ours.len() && theirs.iter().zip(ours).all(|(a, b)| a >= b)
                };
                let serves_queries = (other.count > 0) != (course.count > 0);
                (serves_queries || other.query >= course.query)
                    && others.iter().zip(&left).all(no_earlier)
            });
            if !imitated {
                kept.push((course, left));
            }
        }
        self.dropped_some |= kept.len() > MOST_COURSES;
        self.courses.extend(kept.into_iter().take(MOST_COURSES).map(|(course, _)| course));
    }
}

impl Course {
    fn deadline(&self) -> Moment {
        self.query.min(self.adds.earliest()).min(self.removes.earliest())
    }

    fn unspent(&self) -> usize {
        self.adds.len() + self.removes.len()
    }

    /// Takes one step towards meeting the earliest deadline, if it can.
    fn step(&mut self) -> Option<()> {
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

    /// The course in which the count touches zero before the add that is due.
    fn emptied_first(&self) -> Option<Self> {
        let mut emptied = self.clone();
        while emptied.count > 0 {
            emptied.remove()?;
        }
        emptied.add().map(|()| emptied)
    }

    fn add(&mut self) -> Option<()> {
        self.adds.spend()?;
        if self.count == 0 {
            self.query = Moment::NEVER;
        }
        self.count += 1;
        Some(())
    }

    fn remove(&mut self) -> Option<()> {
        self.removes.spend()?;
        self.count -= 1;
        if self.count == 0 {
            self.query = Moment::NEVER;
        }
        Some(())
    }
}
