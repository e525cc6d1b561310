//! What is running at one position of a key's beam, and what is yet to come.

use super::{
    access::{Change, Content, Need},
    plan::{Duty, Plan},
};
use crate::search::interval::{Lanes, NEVER, each};

/// The duties that have to do with one content.
#[derive(Default)]
struct Users {
    /// Those running that need it, that need anything else, and that write it.
    wanting: Lanes,
    refusing: Lanes,
    writing: Lanes,
    /// The place in [`Running::outlook`] of the next call that needs or writes it.
    next: usize,
}

/// What is called later, of one content.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    /// The first return of a duty that needs it.
    pub(super) needed_by: usize,
    /// The first call of one that writes it.
    pub(super) written_from: usize,
}

pub(super) struct Running {
    pub(super) plan: Plan,
    pub(super) position: usize,
    /// How many duties have been called.
    called: usize,
    /// The place in the plan of the duty in each lane.
    occupants: [usize; Lanes::BITS as usize],
    /// The running duties that change nothing, that are blind, that append, and all that are neither
    /// of the first two.
    pub(super) looks: Lanes,
    pub(super) blind: Lanes,
    pub(super) appends: Lanes,
    pub(super) exchanges: Lanes,
    /// Those that need no single content.
    tolerant: Lanes,
    users: Vec<Users>,
    /// For each content in turn: from each of its calls on, and after the last.
    outlook: Vec<Outlook>,
}

impl Running {
    pub(super) fn new(plan: Plan, contents: usize) -> Self {
        let touched = |duty: &Duty| duty.access.wanted().into_iter().chain(duty.access.written());
        let mut users: Vec<_> = (0..contents).map(|_| Users::default()).collect();
        plan.duties.iter().flat_map(touched).for_each(|content| users[content].next += 1);
        let mut length = 0;
        for users in &mut users {
            length += users.next + 1;
            users.next = length - 1;
        }
        let mut outlook = vec![Outlook { needed_by: NEVER, written_from: NEVER }; length];
        for duty in plan.duties.iter().rev() {
            for content in touched(duty) {
                let next = &mut users[content].next;
                let mut from_here = outlook[*next];
                if duty.access.wanted() == Some(content) {
                    from_here.needed_by = from_here.needed_by.min(duty.interval.rank);
                } else {
                    from_here.written_from = duty.interval.opens;
                }
                *next -= 1;
                outlook[*next] = from_here;
            }
        }
        let (position, called, occupants) = (0, 0, [0; _]);
        let (looks, blind, appends, exchanges, tolerant) = Default::default();
        let mut running = Self {
            plan,
            position,
            called,
            occupants,
            looks,
            blind,
            appends,
            exchanges,
            tolerant,
            users,
            outlook,
        };
        running.admit();
        running
    }

    pub(super) fn duty(&self, lane: usize) -> &Duty {
        &self.plan.duties[self.occupants[lane]]
    }

    /// The duty that returns at `position`.
    pub(super) fn returning(&self, position: usize) -> &Duty {
        &self.plan.duties[self.plan.by_return[position]]
    }

    /// The running duties that can take effect on `content`.
    pub(super) fn fitting(&self, content: Content) -> Lanes {
        let Users { wanting, refusing, .. } = self.users[content];
        wanting | self.tolerant & !refusing
    }

    pub(super) fn wanting(&self, content: Content) -> Lanes {
        self.users[content].wanting
    }

    pub(super) fn writing(&self, content: Content) -> Lanes {
        self.users[content].writing
    }

    pub(super) fn outlook(&self, content: Content) -> Outlook {
        self.outlook[self.users[content].next]
    }

    /// The one of `lanes` that returns first.
    pub(super) fn first_to_return(&self, lanes: Lanes) -> Option<&Duty> {
        each(lanes).map(|lane| self.duty(lane)).min_by_key(|duty| duty.interval.rank)
    }

    pub(super) fn advance(&mut self) {
        self.toggle(self.plan.by_return[self.position], 0);
        self.position += 1;
        self.admit();
    }

    pub(super) fn rewind(&mut self, position: usize) {
        while self.position > position {
            while self.plan.duties[self.called - 1].interval.opens == self.position {
                self.called -= 1;
                self.toggle(self.called, -1);
            }
            self.position -= 1;
            self.toggle(self.plan.by_return[self.position], 0);
        }
    }

    fn admit(&mut self) {
        while self.plan.duties.get(self.called).is_some_and(|it| it.interval.opens == self.position)
        {
            self.toggle(self.called, 1);
            self.called += 1;
        }
    }

    /// Puts a duty into its lane or takes it out, and moves the outlook on by `calls`.
    fn toggle(&mut self, place: usize, calls: isize) {
        let Duty { access, lane, .. } = self.plan.duties[place];
        let bit = 1 << lane;
        self.occupants[lane] = place;
        match access.need {
            Need::Nothing => self.tolerant ^= bit,
            Need::Is(content) => self.users[content].wanting ^= bit,
            Need::IsNot(content) => {
                self.tolerant ^= bit;
                self.users[content].refusing ^= bit;
            }
            Need::Impossible => {}
        }
        match access.change {
            Change::None => self.looks ^= bit,
            _ if access.is_blind() => self.blind ^= bit,
            _ => self.exchanges ^= bit,
        }
        match access.change {
            Change::None => {}
            Change::To(content) => self.users[content].writing ^= bit,
            Change::Append(_) => self.appends ^= bit,
        }
        for content in access.wanted().into_iter().chain(access.written()) {
            let next = &mut self.users[content].next;
            *next = next.wrapping_add_signed(calls);
        }
    }
}
