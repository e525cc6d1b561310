//! The second pass: the operations of the doubted keys, and the verdict on them.

use std::collections::BTreeMap;

use linmon_history::{Action, Header, Key, Operation};

use super::{
    judge::{self, Judged},
    key_history::KeyHistory,
};
use crate::{Assurance, Verdict, budget::Budget};

#[derive(Debug)]
pub(super) struct Gathered {
    keys: BTreeMap<Key, Vec<Operation>>,
    /// The clears and scans.
    shared: Vec<Operation>,
}

impl Gathered {
    pub(super) fn of(keys: &[Key]) -> Self {
        Self { keys: keys.iter().map(|&key| (key, Vec::new())).collect(), shared: Vec::new() }
    }

    pub(super) fn add(&mut self, operations: &[Operation]) {
        for operation in operations {
            if let Some(of_key) = operation.action.key().and_then(|key| self.keys.get_mut(&key)) {
                of_key.push(*operation);
            } else if matches!(operation.action, Action::Clear | Action::Scan(_)) {
                self.shared.push(*operation);
            }
        }
    }

    /// The violation of the least key that needs no long search, or else the keys that need one.
    pub(super) fn judge_quickly(
        self,
        header: &Header,
        budget: &Budget,
    ) -> Result<Verdict, Vec<KeyHistory>> {
        let mut hard = Vec::new();
        for (key, operations) in self.keys {
            let history = KeyHistory::new(header.kind, key, operations, &self.shared);
            match judge::at_first(header, &history, budget) {
                Judged::Linearizable => {}
                Judged::Violation(violation) => return Ok(Verdict::Violation(*violation)),
                Judged::Hard => hard.push(history),
            }
        }
        if hard.is_empty() { Ok(Verdict::Linearizable(Assurance::Exact)) } else { Err(hard) }
    }

    pub(super) fn judge(self, header: &Header, budget: &Budget) -> Verdict {
        self.judge_quickly(header, budget)
            .unwrap_or_else(|hard| judge::at_length(header, hard, budget))
    }
}
