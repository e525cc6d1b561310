//! Keeps the size of a container bounded, with no shared counter.
//!
//! Each thread counts what it *holds*: its puts less its takes, never below zero, and zero once it
//! has found the container empty. The container has no more values than the threads hold together,
//! and a thread that holds its limit takes instead of putting.

use crate::{
    method::{Effect, Role},
    workload::{Draw, Plan},
};

/// As a choice of size: as large as the greatest size of the round allows.
pub(super) const ANY: u64 = u32::MAX as u64;

/// What one thread holds of a container, or of one key of a multiset.
#[derive(Debug, Clone, Copy)]
pub(super) struct Quota {
    held: u64,
    /// How many values it may put in beyond those that it has taken out.
    limit: u64,
    /// Whether it takes only as often as it has put. No take may then fail, so every "empty" is a
    /// violation.
    takes_only_own: bool,
    /// How many values such a thread always leaves inside; fewer than its limit. A take that skips
    /// the right value then finds a wrong one.
    reserve: u64,
}

impl Quota {
    /// Draws the quota with which each holder starts. There are `places` holders: the threads that
    /// can put, or in a multiset each pair of a thread and a key.
    pub(super) fn draw(
        draw: &mut Draw,
        plan: &Plan,
        roles: &[Role],
        places: u64,
        capacity: Option<u64>,
    ) -> Self {
        let most = match capacity {
            Some(capacity) if capacity <= plan.max_size => capacity.saturating_add(1),
            _ => (plan.most_added() / places).max(1),
        };
        if plan.growth.is_some() {
            return Self { held: 0, limit: most, takes_only_own: false, reserve: 0 };
        }
        let takes_only_own = draw.pick(&[false, true])
            && roles.iter().all(|role| role.has(Effect::Put) && role.has(Effect::Take));
        let (reserve, limit) = match takes_only_own {
            true => (draw.pick(&[0, 1, 1, 2, 2]), draw.pick(&[1, 1, 1, 2, 4])),
            false => (0, draw.pick(&[ANY, ANY, ANY, 2, 4, 16])),
        };
        // Reserves that filled the container would leave only refusals to test.
        let spare = capacity.map_or(u64::MAX, |capacity| capacity / 2 / places);
        let reserve = spare.min(most - 1).min(reserve);
        Self { held: 0, limit: most.min(reserve + limit), takes_only_own, reserve }
    }

    /// The same for a thread with `role`, which has no limit if it cannot take.
    pub(super) fn of(self, role: &Role) -> Self {
        if role.has(Effect::Take) { self } else { Self { limit: u64::MAX, ..self } }
    }

    /// How many more values it may put in.
    pub(super) fn room(&self) -> u64 {
        self.limit.saturating_sub(self.held)
    }

    pub(super) fn takes_only_own(&self) -> bool {
        self.takes_only_own
    }

    /// The effect that the thread must have in place of the drawn `effect`, which may be the same.
    #[inline]
    pub(super) fn steer(&self, effect: Effect) -> Effect {
        // The rare conditions come first, since a branch on a random effect is mispredicted.
        if self.held >= self.limit && effect == Effect::Put {
            Effect::Take
        } else if self.takes_only_own && self.held <= self.reserve && effect == Effect::Take {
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
            let quota = |seed| {
                let plan = Plan { seed, ops: 1000, threads, max_size, ..Plan::default() };
                Quota::draw(&mut plan.draw(), &plan, &[], threads as u64, capacity)
            };
            let quotas: Vec<_> = (1..100).map(quota).collect();
            assert!(quotas.iter().all(|quota| quota.reserve < quota.limit));
            assert_eq!(quotas.iter().map(|quota| quota.reserve).max(), Some(greatest));
        }
    }
}
