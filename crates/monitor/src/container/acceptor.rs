//! The first pass over a container's history, fed in pieces.
//!
//! It matches each pop to a push of the same value and takes pending pops to have done nothing.
//! That is one possible matching of any history, so what it accepts is linearizable. What it doubts
//! is a violation if values are distinct and every pop returned.

use std::fmt::Debug;

use linmon_history::{Header, Kind, Operation, Stamp, Ties, Value};

use super::{
    counts::{Occupancy, Scope},
    doubt::{Doubt, Level},
    streaming::{BagOrder, Elimination, Order, QueueBlocks, QueueOrder, StackOrder, Tracker},
    windows::Windows,
};
use crate::{actions::is_length, sequencer::Sequencer};

/// The fastest monitor of order for a type of container, and the count of its values if needed.
#[derive(Debug)]
pub(crate) struct Acceptor {
    level: Level,
    ties: Ties,
    order: Box<dyn Pass>,
    occupancy: Option<Sequencer<Occupancy>>,
    /// Once this is set, the acceptor ignores all further operations.
    pub(super) doubt: Option<Doubt>,
}

impl Acceptor {
    pub(super) fn at_level(header: &Header, level: Level) -> Self {
        let ties = header.ties;
        let elimination =
            (ties == Ties::Concurrent || level == Level::Quick).then(|| Elimination::new(ties));
        let order: Box<dyn Pass> = match (header.kind, level) {
            (Kind::Queue, Level::Quick) => Box::new(QueueBlocks::new(ties)),
            (Kind::Queue, Level::Plain) => Box::new(Tracking::<QueueOrder>::new(ties, None)),
            (Kind::Stack, Level::Quick | Level::Plain) => {
                Box::new(Tracking::<StackOrder>::new(ties, elimination))
            }
            (Kind::Bag, Level::Quick | Level::Plain) => {
                Box::new(Tracking::<BagOrder>::new(ties, elimination))
            }
            _ => Box::new(Windows::new(header)),
        };
        let counts = header.capacity.is_some() || level == Level::Counted;
        let occupancy = counts.then(|| Sequencer::new(ties, Occupancy::new(header, Scope::ALL)));
        Self { level, ties, order, occupancy, doubt: None }
    }

    /// Takes the next operations, in order of call.
    pub(super) fn accept(&mut self, operations: &[Operation]) -> Result<(), Doubt> {
        if self.level == Level::Windowed && operations.iter().any(is_length) {
            return Err(Doubt::Needs(Level::Counted));
        }
        let has_instant = || operations.iter().any(|it| it.call == it.returned);
        if self.level == Level::Quick && self.ties == Ties::Ordered && has_instant() {
            return Err(Doubt::Needs(Level::Plain));
        }
        self.order.feed(operations)?;
        let Some(occupancy) = &mut self.occupancy else { return Ok(()) };
        occupancy.feed(operations).map_err(|_| Doubt::Broken)
    }

    /// Takes the promise that every operation still to come is called at `stamp` or later.
    pub(super) fn accept_until(&mut self, stamp: Stamp) -> Result<(), Doubt> {
        self.order.advance(stamp)?;
        let Some(occupancy) = &mut self.occupancy else { return Ok(()) };
        occupancy.advance(stamp).map_err(|_| Doubt::Broken)
    }

    /// Whether the container has come so near its capacity that counting alone does not prove that
    /// the capacity is respected.
    pub(super) fn needs_one_order(&self) -> bool {
        self.occupancy.as_ref().is_some_and(|occupancy| occupancy.listener.needs_one_order())
    }

    /// After a doubt, the values among which a violation is likely to be.
    pub(super) fn suspects(&self) -> Vec<Value> {
        self.order.suspects()
    }

    /// Operations that return at or after this stamp may not have been checked yet, even if time
    /// has advanced past their return.
    pub(super) fn unchecked_since(&self) -> Stamp {
        self.order.unchecked_since()
    }
}

/// A monitor of order.
trait Pass: Debug + Send + Sync {
    fn feed(&mut self, operations: &[Operation]) -> Result<(), Doubt>;
    fn advance(&mut self, stamp: Stamp) -> Result<(), Doubt>;

    fn unchecked_since(&self) -> Stamp {
        Stamp::NEVER
    }

    fn suspects(&self) -> Vec<Value> {
        Vec::new()
    }
}

#[derive(Debug)]
struct Tracking<O: Order> {
    elimination: Option<Elimination>,
    tracker: Sequencer<Tracker<O>>,
}

impl<O: Order> Tracking<O> {
    fn new(ties: Ties, elimination: Option<Elimination>) -> Self {
        Self { elimination, tracker: Sequencer::new(ties, Tracker::default()) }
    }
}

impl<O: Order + Debug + Send + Sync> Pass for Tracking<O> {
    fn feed(&mut self, operations: &[Operation]) -> Result<(), Doubt> {
        Ok(match &mut self.elimination {
            Some(elimination) => elimination.feed(operations, |kept| self.tracker.feed(kept)),
            None => self.tracker.feed(operations),
        }?)
    }

    fn advance(&mut self, stamp: Stamp) -> Result<(), Doubt> {
        if let Some(elimination) = &mut self.elimination {
            elimination.flush(|kept| self.tracker.feed(kept))?;
        }
        Ok(self.tracker.advance(stamp)?)
    }

    fn suspects(&self) -> Vec<Value> {
        self.tracker.listener.suspects()
    }
}

impl Pass for QueueBlocks {
    fn feed(&mut self, operations: &[Operation]) -> Result<(), Doubt> {
        QueueBlocks::feed(self, operations).map_err(|doubt| self.unless_reused(doubt))
    }

    fn advance(&mut self, stamp: Stamp) -> Result<(), Doubt> {
        if stamp != Stamp::NEVER {
            return Err(Doubt::Needs(Level::Plain));
        }
        self.finish().map_err(|doubt| self.unless_reused(doubt))
    }

    fn suspects(&self) -> Vec<Value> {
        QueueBlocks::suspects(self)
    }
}

impl Pass for Windows {
    fn feed(&mut self, operations: &[Operation]) -> Result<(), Doubt> {
        Windows::feed(self, operations)
    }

    fn advance(&mut self, stamp: Stamp) -> Result<(), Doubt> {
        Windows::advance(self, stamp)
    }

    fn unchecked_since(&self) -> Stamp {
        self.checked_until()
    }
}
