//! A violation whose operations are given by their indices in a history, so that it can be found
//! among renamed operations and shown with the original ones.

use linmon_history::Operation;

use crate::{Cause, Violation, actions::pick};

#[derive(Debug)]
pub(super) struct Proof {
    pub(super) cause: Cause,
    pub(super) culprit: usize,
    pub(super) rival: Option<usize>,
    /// The rest of the witness, in any order. The culprit and the rival may be among them.
    pub(super) others: Vec<usize>,
    pub(super) minimal: bool,
    pub(super) omits_copies: bool,
}

impl Proof {
    pub(super) fn new(
        cause: Cause,
        culprit: usize,
        rival: Option<usize>,
        others: Vec<usize>,
    ) -> Self {
        Self { cause, culprit, rival, others, minimal: true, omits_copies: false }
    }

    /// Translates the proof to another history, by replacing each index `i` with `origins[i]`.
    pub(super) fn moved(mut self, origins: &[usize]) -> Self {
        let all = self.others.iter_mut().chain(&mut self.rival).chain([&mut self.culprit]);
        all.for_each(|place| *place = origins[*place]);
        self
    }

    pub(super) fn in_terms_of(self, operations: &[Operation]) -> Violation {
        let Self { cause, culprit, rival, others: mut all, minimal, omits_copies } = self;
        all.extend(rival.into_iter().chain([culprit]));
        all.sort_unstable();
        all.dedup();
        let rival = rival.map(|rival| operations[rival]);
        Violation {
            minimal,
            omits_copies,
            ..Violation::new(cause, operations[culprit], rival, pick(operations, &all))
        }
    }
}
