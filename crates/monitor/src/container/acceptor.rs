//! The first pass over a container's history, fed in batches.
//!
//! It matches each pop to a push of the same value and takes pending pops to have done nothing.
//! That is one possible reading of any history, so what it accepts is linearizable. What it doubts
//! is a violation if values are distinct and every pop returned.

use std::fmt::Debug;

use linmon_history::{Header, Kind, Operation, Stamp, Value};

use super::{
    capacity::Occupancy,
    streaming::{Alarm, BagOrder, Order, QueueOrder, StackOrder, Tracker},
    table::Stretches,
};
use crate::{Assurance, sequencer::Sequencer};

/// Why an [`Acceptor`] stopped. It must not be fed again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// It met a peek that it was not made for.
    Peek,
    /// A value was pushed while it was inside.
    Repeat,
    /// Its reading of the history breaks a rule.
    Broken,
}

/// The fastest monitor for a type of container, and the count of its values if it is bounded.
#[derive(Debug)]
pub(super) struct Acceptor {
    order: Box<dyn Pass>,
    occupancy: Option<Sequencer<Occupancy>>,
}

/// What a monitor still needs of the operations that it has been fed.
pub(super) enum Needed {
    /// Those that bear on these values.
    Around(Vec<Value>),
    /// All but so many more of the earliest.
    AllBut(usize),
}

impl Acceptor {
    /// Without `peeks` it is faster and keeps only what is live, but stops at the first peek.
    pub(super) fn new(header: &Header, peeks: bool) -> Self {
        let ties = header.ties;
        let order: Box<dyn Pass> = match (header.kind, peeks) {
            (Kind::Stack, false) => {
                Box::new(Sequencer::new(ties, Tracker::<StackOrder>::default()))
            }
            (Kind::Queue, false) => {
                Box::new(Sequencer::new(ties, Tracker::<QueueOrder>::default()))
            }
            (Kind::Bag, false) => Box::new(Sequencer::new(ties, Tracker::<BagOrder>::default())),
            (kind, _) => Box::new(Sequencer::new(ties, Stretches::new(kind))),
        };
        let occupancy = header.capacity.map(|most| Sequencer::new(ties, Occupancy::new(most)));
        Self { order, occupancy }
    }

    /// Accepts a whole history, or does not.
    pub(super) fn run(header: &Header, operations: &[Operation]) -> Option<Assurance> {
        let run = |peeks| {
            let mut acceptor = Self::new(header, peeks);
            acceptor.feed(operations).and_then(|()| acceptor.finish())
        };
        run(false).or_else(|doubt| if doubt == Doubt::Peek { run(true) } else { Err(doubt) }).ok()
    }

    /// Takes the next operations, in order of call.
    pub(super) fn feed(&mut self, operations: &[Operation]) -> Result<(), Doubt> {
        self.order.feed(operations)?;
        let Some(occupancy) = &mut self.occupancy else { return Ok(()) };
        occupancy.feed(operations).map_err(|_| Doubt::Broken)
    }

    /// Takes the promise that every operation still to come is called at `stamp` or later.
    pub(super) fn advance(&mut self, stamp: Stamp) -> Result<(), Doubt> {
        self.order.advance(stamp)?;
        let Some(occupancy) = &mut self.occupancy else { return Ok(()) };
        occupancy.advance(stamp).map_err(|_| Doubt::Broken)
    }

    /// Takes the promise that no operation is still to come.
    pub(super) fn finish(&mut self) -> Result<Assurance, Doubt> {
        self.advance(Stamp::NEVER)?;
        Ok(self.occupancy.as_ref().map_or(Assurance::Exact, |count| count.listener.assurance()))
    }

    pub(super) fn needed(&mut self) -> Needed {
        self.order.needed()
    }
}

/// A monitor of order behind its sequencer.
trait Pass: Debug + Send + Sync {
    fn feed(&mut self, operations: &[Operation]) -> Result<(), Doubt>;
    fn advance(&mut self, stamp: Stamp) -> Result<(), Doubt>;
    fn needed(&mut self) -> Needed;
}

impl<O: Order + Debug + Send + Sync> Pass for Sequencer<Tracker<O>> {
    fn feed(&mut self, operations: &[Operation]) -> Result<(), Doubt> {
        Ok(Sequencer::feed(self, operations)?)
    }

    fn advance(&mut self, stamp: Stamp) -> Result<(), Doubt> {
        Ok(Sequencer::advance(self, stamp)?)
    }

    fn needed(&mut self) -> Needed {
        Needed::Around(self.listener.live_values().collect())
    }
}

impl Pass for Sequencer<Stretches> {
    fn feed(&mut self, operations: &[Operation]) -> Result<(), Doubt> {
        Sequencer::feed(self, operations).map_err(|()| Doubt::Broken)
    }

    fn advance(&mut self, stamp: Stamp) -> Result<(), Doubt> {
        Sequencer::advance(self, stamp).map_err(|()| Doubt::Broken)?;
        if stamp == Stamp::NEVER {
            self.listener.settle().map_err(|()| Doubt::Broken)?;
        }
        Ok(())
    }

    fn needed(&mut self) -> Needed {
        Needed::AllBut(self.listener.take_accepted())
    }
}

impl From<Alarm> for Doubt {
    fn from(alarm: Alarm) -> Self {
        match alarm {
            Alarm::Peek => Self::Peek,
            Alarm::Repeat => Self::Repeat,
            Alarm::Unmatched | Alarm::NotEmpty | Alarm::Lingers(..) => Self::Broken,
        }
    }
}
