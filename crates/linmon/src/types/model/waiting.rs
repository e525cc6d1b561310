//! A user's model, with what can be said of a call that has given no result.

use linmon_monitor::Model;

/// What the history says of an operation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Claim {
    Happens,
    /// It was cancelled, and is not cancel safe.
    MayHappen,
    /// It was still waiting when all threads rested.
    Waits,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct WithClaims<M>(pub(super) M);

impl<M: Model> Model for WithClaims<M> {
    type Op = (Claim, M::Op);
    type Output = M::Output;

    fn apply(&mut self, (_, op): &Self::Op) -> M::Output {
        self.0.apply(op)
    }

    fn successors(&self, (claim, op): &Self::Op, output: Option<&M::Output>) -> Vec<Self> {
        let mut states: Vec<_> = self.0.successors(op, output).into_iter().map(Self).collect();
        match claim {
            Claim::Happens => {}
            Claim::MayHappen => states.push(self.clone()),
            // It has an output only when the search asks what it could have returned instead.
            Claim::Waits if states.is_empty() == output.is_none() => states = vec![self.clone()],
            Claim::Waits => states.clear(),
        }
        states
    }

    fn key((_, op): &Self::Op) -> Option<u64> {
        M::key(op)
    }

    fn is_read_only((claim, op): &Self::Op) -> bool {
        *claim == Claim::Waits || M::is_read_only(op)
    }
}
