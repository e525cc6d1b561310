//! One way in which the items so far may have taken effect, and when one way is as good as another.

use super::{
    item::{Items, Role},
    running::Running,
};
use crate::{keyed::machines::groups::Guard, span::Moment};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Course {
    pub(super) present: bool,
    /// The last call of the chain that holds the key, while that is still to come.
    locked_until: Moment,
    /// Whether that chain ends in a remove, and when it must have.
    will_remove: bool,
    pub(super) removed_by: Moment,
    /// The earliest return among the probes that wait for the other state.
    pub(super) probe: Moment,
    /// The items that have not been spent.
    pub(super) waiting: Items,
    /// Those of them that could have taken effect unnoticed, and so need not be spent.
    pub(super) excused: Items,
}

impl Course {
    pub(super) const ABSENT: Self = Self {
        present: false,
        locked_until: Moment::START,
        will_remove: false,
        removed_by: Moment::NEVER,
        probe: Moment::NEVER,
        waiting: Items::NONE,
        excused: Items::NONE,
    };

    /// The items that have yet to take effect.
    pub(super) fn owed(&self) -> Items {
        self.waiting - self.excused
    }

    pub(super) fn without(self, place: usize) -> Self {
        let gone = Items::only(place);
        Self { waiting: self.waiting - gone, excused: self.excused - gone, ..self }
    }

    pub(super) fn excusing(self, items: Items) -> Self {
        Self { excused: self.excused | items & self.waiting, ..self }
    }

    /// Excuses what could take effect now and leave all as it is.
    pub(super) fn at_rest(mut self, running: &Running) -> Self {
        if running.now < self.locked_until {
            return self;
        }
        self.locked_until = Moment::START;
        if self.will_remove {
            return self;
        }
        let mut harmless = running.leaving(self.present) - running.needing(!self.present);
        if !(self.waiting & running.clears).is_empty() {
            harmless = harmless | (running.writes - running.need_presence);
        }
        self.excusing(harmless & running.ready)
    }

    /// The course once the chain that holds the key has let go, if it can by now.
    pub(super) fn released(mut self, running: &Running) -> Option<Self> {
        if running.now < self.locked_until {
            return None;
        }
        if self.will_remove {
            (self.will_remove, self.removed_by) = (false, Moment::NEVER);
            self.become_present(false);
        }
        Some(self.at_rest(running))
    }

    /// Begins an item whose guard holds, on a key that is released.
    pub(super) fn beginning(mut self, place: usize, running: &Running) -> Self {
        let item = running.item(place);
        if item.guard == Guard::Any {
            // Whatever else is blind can hide just before it.
            self = self.excusing(running.blind() & (running.ready - running.clears));
        }
        if item.role == Role::Clears {
            self.become_present(false);
            return self.at_rest(running);
        }
        self.become_present(true);
        self.will_remove = item.role == Role::Removes;
        (self.locked_until, self.removed_by) = (item.last_call, item.end);
        self.without(place).at_rest(running)
    }

    fn become_present(&mut self, present: bool) {
        if self.present != present {
            (self.present, self.probe) = (present, Moment::NEVER);
        }
    }

    /// Whether it can do whatever `other` can from now on.
    pub(super) fn imitates(&self, other: &Self, running: &Running) -> bool {
        if self.present != other.present
            || (self.will_remove, self.removed_by) != (other.will_remove, other.removed_by)
            || self.locked_until > other.locked_until
            || self.probe < other.probe
        {
            return false;
        }
        let alike = (self.waiting & other.waiting) - (other.excused - self.excused);
        let mut spare = self.waiting - alike;
        for wanted in (other.waiting - alike).places() {
            let owed = if other.excused.has(wanted) { Items::NONE } else { spare - self.excused };
            let mut stand_ins = owed.places().chain((spare & self.excused).places());
            let covers = |&it: &usize| running.item(it).covers(running.item(wanted), running.now);
            let Some(stand_in) = stand_ins.find(covers) else { return false };
            spare = spare - Items::only(stand_in);
        }
        (spare - self.excused).is_empty()
    }
}

/// The most courses that are followed side by side.
const MOST_COURSES: usize = 256;

/// Courses of which none imitates another.
#[derive(Debug, Clone, Default)]
pub(super) struct Frontier {
    pub(super) courses: Vec<Course>,
    /// Whether a course was left out for lack of room.
    pub(super) overflowed: bool,
}

impl Frontier {
    /// Adds a course, and says whether it was worth adding.
    pub(super) fn add(&mut self, course: Course, running: &Running) -> bool {
        if self.courses.iter().any(|known| known.imitates(&course, running)) {
            return false;
        }
        self.courses.retain(|known| !course.imitates(known, running));
        let has_room = self.courses.len() < MOST_COURSES;
        self.overflowed |= !has_room;
        self.courses.extend(has_room.then_some(course));
        has_room
    }
}
