//! Whether a map's key can be absent for each of its "none" results, the *probes*.
//!
//! Groups arrive dead, by deadline. One with a call after its first return holds the key for that
//! whole *zone*. Any other fits at one point of the window from its last call to its first return:
//! a *clearer* if its value is removed, else a *setter*. Absent is the better state, as no dead
//! value is read again, so:
//!
//! - a setter hides just before another value if its window allows, else it makes the key present;
//! - a probe is served if the key was absent at any point since its call;
//! - else it takes on a *debt*: some clearer took effect at its deadline;
//! - a clearer pays the oldest debt inside its window, else it takes effect at its deadline;
//! - a debt that no clearer pays goes to a remove that never returned, or is a violation.
//!
//! ```text
//! |- insert 1 -|   |-------- insert 2 --------|
//!                       |- get: none -|
//! ```

use std::collections::{BTreeMap, VecDeque};

use super::{machine::Stop, map::Group};
use crate::span::Moment;

#[derive(Debug, Clone, Default)]
pub(super) struct Presence {
    /// Since when the key is present, if it is.
    present_since: Option<Moment>,
    /// When the last value came that a setter can hide before.
    last_cover: Moment,
    /// Each debt, and the deadline of the last clearer that might pay it.
    debts: BTreeMap<Moment, Moment>,
    last_clearer: Moment,
    /// The calls of the removes that never returned and have paid no debt.
    pending_removes: VecDeque<Moment>,
}

impl Presence {
    pub(super) fn restart(&mut self) {
        (self.present_since, self.last_cover) = (None, Moment::START);
        self.last_clearer = Moment::START;
    }

    /// Notes the call of a remove whose group has this deadline, or an earlier one.
    pub(super) fn expect_remove(&mut self, deadline: Moment) {
        self.last_clearer = self.last_clearer.max(deadline);
    }

    pub(super) fn expect_pending_remove(&mut self, call: Moment) {
        self.pending_removes.push_back(call);
    }

    /// Lets a group take effect, or begin its zone, by `deadline`.
    pub(super) fn place(&mut self, group: &Group, deadline: Moment) {
        if group.value.is_none() {
            if self.present_since.is_some_and(|since| since < group.last_call) {
                self.debts.insert(deadline, self.last_clearer);
                (self.present_since, self.last_cover) = (None, deadline);
            }
        } else if group.removed.is_some() {
            if let Some((&debt, _)) = self.debts.range(group.last_call..).next() {
                self.debts.remove(&debt);
            } else {
                (self.present_since, self.last_cover) = (None, deadline);
            }
        } else if !self.can_hide(group) {
            self.present_since.get_or_insert(deadline);
        }
    }

    /// Whether a setter can take effect unseen and leave the key absent.
    pub(super) fn can_hide(&self, setter: &Group) -> bool {
        setter.last_call < self.last_cover
    }

    /// Gives up on the debts that only groups with a deadline before `placed` could have paid.
    #[inline]
    pub(super) fn collect_debts(&mut self, placed: Moment) -> Result<(), Stop> {
        while let Some(debt) = self.debts.first_entry().filter(|debt| *debt.get() < placed) {
            let (debt, _) = debt.remove_entry();
            self.pending_removes
                .pop_front()
                .filter(|&call| call < debt)
                .ok_or(Stop::Broken(debt))?;
        }
        Ok(())
    }

    pub(super) fn is_settled(&self) -> bool {
        self.debts.is_empty() && self.pending_removes.is_empty()
    }
}
