//! Follows every course that may matter, from one deadline to the next.
//!
//! Nothing takes effect until a deadline forces it. Before the item that is due, a course may first
//! flip the key with other items, but only if that cannot as well wait until after:
//!
//! - the item needs the other state;
//! - the item is blind, so that a flip leaves no trace, and something else needs the other state;
//! - the item may hold the key past the deadline of another.

use super::{
    course::{Course, Frontier},
    item::{Item, Items, Role},
    running::Running,
};
use crate::{
    keyed::machines::{groups::Guard, machine::Stop},
    span::Moment,
};

#[derive(Debug, Default)]
pub(super) struct Sweep {
    running: Running,
    frontier: Frontier,
    /// Room to work in: the courses before a deadline, and those on the way to meeting it.
    earlier: Vec<Course>,
    flipped: Frontier,
    unexplored: Vec<Course>,
}

impl Sweep {
    /// Starts over, with the key absent.
    pub(super) fn start(&mut self) {
        self.running.clear();
        self.frontier.courses.clear();
        self.frontier.courses.push(Course::ABSENT);
        self.frontier.overflowed = false;
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub(super) fn copy(&mut self, other: &Self) {
        self.running.copy(&other.running);
        self.frontier.courses.clone_from(&other.frontier.courses);
        self.frontier.overflowed = other.frontier.overflowed;
    }

    /// Whether the key may be `present` now, or absent.
    pub(super) fn may_be(&self, present: bool) -> bool {
        self.frontier.courses.iter().any(|it| it.present == present)
    }

    pub(super) fn is_exact(&self) -> bool {
        !self.frontier.overflowed
    }

    /// Hears items in order of call, and then meets all deadlines before `end`.
    pub(super) fn run(&mut self, items: &[Item], end: Moment) -> Result<(), Stop> {
        for item in items {
            self.advance(item.call)?;
            self.call(item)?;
        }
        self.advance(end)
    }

    fn call(&mut self, item: &Item) -> Result<(), Stop> {
        if item.role == Role::Probes {
            let present = item.guard == Guard::Present;
            for course in self.frontier.courses.iter_mut().filter(|it| it.present != present) {
                course.probe = course.probe.min(item.deadline);
            }
            return Ok(());
        }
        let new = Items::only(self.running.add(*item).ok_or(Stop::Lost)?);
        let optional = if item.deadline == Moment::NEVER { new } else { Items::NONE };
        for course in &mut self.frontier.courses {
            (course.waiting, course.excused) = (course.waiting | new, course.excused | optional);
        }
        Ok(())
    }

    fn advance(&mut self, end: Moment) -> Result<(), Stop> {
        loop {
            let own = self.frontier.courses.iter().map(|it| it.probe.min(it.removed_by)).min();
            let (own, shared) = (own.unwrap_or(Moment::NEVER), self.running.next_deadline());
            let now = own.min(shared);
            if now >= end {
                return Ok(());
            }
            self.running.advance(now);
            let due = if shared == now { self.running.expire() } else { None };
            std::mem::swap(&mut self.earlier, &mut self.frontier.courses);
            while let Some(course) = self.earlier.pop() {
                let course = course.at_rest(&self.running);
                match due {
                    Some(place) => self.meet_item(course, place),
                    None if course.removed_by == now => self.keep(course.released(&self.running)),
                    None if course.probe == now => self.meet_probe(course),
                    None => self.keep(Some(course)),
                }
            }
            if self.frontier.courses.is_empty() {
                return Err(if self.is_exact() { Stop::Broken(now) } else { Stop::Lost });
            }
        }
    }

    fn keep(&mut self, course: Option<Course>) {
        if let Some(course) = course {
            self.frontier.add(course, &self.running);
        }
    }

    fn meet_probe(&mut self, course: Course) {
        let running = &self.running;
        let Some(free) = course.released(running) else { return };
        if free.present != course.present {
            self.frontier.add(free, running);
        } else if free.present {
            flips(free, Items::NONE, running).for_each(|it| _ = self.frontier.add(it, running));
        } else {
            // Any chain shows a value, and it may begin long before it can end.
            for place in (free.waiting - running.need_presence - running.clears).places() {
                self.frontier.add(free.beginning(place, running), running);
            }
        }
    }

    fn meet_item(&mut self, course: Course, due: usize) {
        let running = &self.running;
        if !course.owed().has(due) {
            self.frontier.add(course.without(due), running);
        }
        let Some(free) = course.released(running).filter(|it| it.waiting.has(due)) else { return };
        let item = running.item(due);
        let is_in_the_way = running.next_deadline() < item.reach();
        self.flipped.courses.clear();
        self.flipped.courses.push(free);
        self.unexplored.push(free);
        while let Some(course) = self.unexplored.pop() {
            let fits = !running.needing(!course.present).has(due);
            if fits {
                for begun in beginnings(course, due, running) {
                    self.frontier.add(begun.without(due), running);
                }
            }
            if !fits
                || is_in_the_way
                || course.probe < item.reach()
                || item.guard == Guard::Any && wants_a_flip(course, running)
            {
                let flips = flips(course, Items::only(due), running);
                self.unexplored.extend(flips.filter(|&it| self.flipped.add(it, running)));
            }
        }
        self.frontier.overflowed |= std::mem::take(&mut self.flipped.overflowed);
    }
}

/// Whether something would be served by no more than a moment of the other state.
fn wants_a_flip(course: Course, running: &Running) -> bool {
    let other = !course.present;
    let served = running.leaving(other) & (running.needing(other) | running.clears);
    course.probe != Moment::NEVER || !(served & running.ready & course.owed()).is_empty()
}

/// The ways to begin an item. Just before a blind one, a single item that flips the key can hide.
fn beginnings(course: Course, place: usize, running: &Running) -> impl Iterator<Item = Course> {
    let mut hiders = Items::NONE;
    if running.item(place).guard == Guard::Any {
        let flippers = running.needing(course.present) & running.leaving(!course.present);
        hiders = flippers & running.ready & course.owed();
    }
    let hidden = hiders.places().map(Items::only).chain(hiders.is_empty().then_some(Items::NONE));
    hidden.map(move |hidden| course.excusing(hidden).beginning(place, running))
}

/// The ways to get to the other state in an instant, without the items that are `reserved`.
fn flips(course: Course, reserved: Items, running: &Running) -> impl Iterator<Item = Course> {
    let other = !course.present;
    let able = (course.waiting & running.ready & running.leaving(other)) - running.needing(other);
    let able = able - reserved;
    // Of two alike, the one to spend is the one that the other can stand in for.
    let is_better_kept = move |kept: usize, spent: usize| {
        let (one, other) = (running.item(kept), running.item(spent));
        one.guard == other.guard
            && course.excused.has(kept) >= course.excused.has(spent)
            && one.covers(other, running.now)
    };
    let is_worth_spending = move |&place: &usize| {
        let mut others = (able - Items::only(place)).places();
        !others.any(|it| is_better_kept(place, it) && (it < place || !is_better_kept(it, place)))
    };
    let begun =
        able.places().filter(is_worth_spending).flat_map(move |it| beginnings(course, it, running));
    begun.filter_map(|course| course.released(running))
}
