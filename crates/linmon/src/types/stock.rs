//! Keeps the size of a container bounded, with no shared counter.
//!
//! Each thread counts what it *holds*: its puts less its takes, never below zero, and zero once it
//! has found the container empty. The container has no more values than the threads hold together,
//! and a thread that holds its quota takes where it would have put.

use crate::{
    method::{Effect, Role},
    workload::{Draw, Plan},
};

/// A size that only the greatest size limits.
pub(super) const ANY: u64 = u32::MAX as u64;

/// What one thread holds of a container, or of one key of a multiset.
#[derive(Debug, Clone, Copy)]
pub(super) struct Stock {
    held: u64,
    /// How many values it may put in beyond those that it has taken out.
    quota: u64,
    /// It takes only as often as it has put, so no take may fail. That keeps a container shallow
    /// but never empty.
    tickets: bool,
    /// How many of its tickets it never uses; less than its quota. A take that passes over the
    /// right value then has a wrong one to find.
    reserve: u64,
}

impl Stock {
    /// The empty stock with which each of a round's `places` starts: a thread, and perhaps a key.
    pub(super) fn draw(
        draw: &mut Draw,
        plan: &Plan,
        roles: &[Role],
        places: u64,
        capacity: Option<u64>,
    ) -> Self {
        let most = match capacity {
            Some(capacity) if capacity <= plan.max_size => capacity.saturating_add(1),
            _ => (plan.room() / places).max(1),
        };
        if plan.growth.is_some() {
            return Self { held: 0, quota: most, tickets: false, reserve: 0 };
        }
        let tickets = draw.pick(&[false, true])
            && roles.iter().all(|role| role.has(Effect::Put) && role.has(Effect::Take));
        let (reserve, quota) = match tickets {
            true => (draw.pick(&[0, 1, 1, 2, 2]), draw.pick(&[1, 1, 1, 2, 4])),
            false => (0, draw.pick(&[ANY, ANY, ANY, 2, 4, 16])),
        };
        // Reserves that filled the container would leave only refusals to test.
        let spare = capacity.map_or(u64::MAX, |capacity| capacity / 2 / places);
        let reserve = spare.min(most - 1).min(reserve);
        Self { held: 0, quota: most.min(reserve + quota), tickets, reserve }
    }

    /// The same for a thread with `role`, which has no quota if it cannot take.
    pub(super) fn of(self, role: &Role) -> Self {
        if role.has(Effect::Take) { self } else { Self { quota: u64::MAX, ..self } }
    }

    /// How many more values it may put in.
    pub(super) fn room(&self) -> u64 {
        self.quota.saturating_sub(self.held)
    }

    pub(super) fn has_tickets(&self) -> bool {
        self.tickets
    }

    /// What the thread does where it has drawn `effect`.
    #[inline]
    pub(super) fn steer(&self, effect: Effect) -> Effect {
        // The rare conditions come first, since a branch on a random effect is mispredicted.
        if self.held >= self.quota && effect == Effect::Put {
            Effect::Take
        } else if self.tickets && self.held <= self.reserve && effect == Effect::Take {
            Effect::Put
        } else {
            effect
        }
    }

    #[inline]
    pub(super) fn change(&mut self, by: i64) {
        self.held = self.held.saturating_add_signed(by);
    }

    pub(super) fn found_empty(&mut self) {
        self.held = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reserves_leave_room_to_put_and_take() {
        for (threads, capacity, max_size, greatest) in
            [(2, None, 4096, 2), (2, None, 4, 0), (8, Some(16), 4096, 1), (8, Some(3), 4096, 0)]
        {
            let stock = |seed| {
                let (typical, growth) = (false, None);
                let plan =
                    Plan { seed, typical, ops: 1000, threads, cast_seed: 0, max_size, growth };
                Stock::draw(&mut plan.draw(), &plan, &[], threads as u64, capacity)
            };
            let stocks: Vec<_> = (1..100).map(stock).collect();
            assert!(stocks.iter().all(|stock| stock.reserve < stock.quota));
            assert_eq!(stocks.iter().map(|stock| stock.reserve).max(), Some(greatest));
        }
    }
}
