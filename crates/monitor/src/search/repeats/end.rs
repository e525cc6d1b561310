//! One end of a queue: its pushes or its pops, and which of them are used.
//!
//! The unused one that returns first is *due*. Only what is running at its return can be used ahead
//! of it, so a place and a set of lanes name all that is used.

use foldhash::HashMap;
use linmon_history::Value;

use super::flow::Transfer;
use crate::search::interval::{Lanes, NEVER};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Used {
    /// The place of the one that is due.
    due: usize,
    ahead: Lanes,
    /// The sum of the places of those ahead.
    places: usize,
}

impl Used {
    /// How much later those that are used return than as many would at best.
    pub(super) fn haste(self) -> usize {
        let count = self.ahead.count_ones() as usize;
        self.places - (self.due..self.due + count).sum::<usize>()
    }
}

/// An operation that can be used now.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub(super) transfer: Transfer,
    place: usize,
    /// Whether it returns first among the unused of its value, even those that are called later.
    pub(super) is_first: bool,
}

pub(super) struct End {
    /// In order of return.
    transfers: Vec<Transfer>,
    /// The places of those of each value, each with the first call among it and the rest.
    by_value: HashMap<Option<Value>, Vec<(usize, usize)>>,
}

impl End {
    pub(super) fn new(transfers: Vec<Transfer>) -> Self {
        let mut by_value = HashMap::<_, Vec<_>>::default();
        for (place, transfer) in transfers.iter().enumerate().rev() {
            let alike = by_value.entry(transfer.value).or_default();
            let first_call = alike.last().map_or(NEVER, |&(_, first_call)| first_call);
            alike.push((place, first_call.min(transfer.interval.opens)));
        }
        by_value.values_mut().for_each(|alike| alike.reverse());
        Self { transfers, by_value }
    }

    pub(super) fn len(&self) -> usize {
        self.transfers.len()
    }

    pub(super) fn due(&self, used: Used) -> Option<Offer> {
        Some(Offer { transfer: *self.transfers.get(used.due)?, place: used.due, is_first: true })
    }

    /// The rank of the one that is due.
    pub(super) fn deadline(&self, used: Used) -> usize {
        self.due(used).map_or(NEVER, |due| due.transfer.interval.rank)
    }

    /// The first to return among the unused of `value` that were called by the return at `rank`.
    pub(super) fn offer(&self, used: Used, value: Option<Value>, rank: usize) -> Option<Offer> {
        let (alike, deadline) = (self.by_value.get(&value)?, self.deadline(used));
        let later = &alike[alike.partition_point(|&(place, _)| place < used.due)..];
        let mut is_first = true;
        for &(place, _) in later.iter().take_while(|&&(_, first_call)| first_call <= rank) {
            let transfer = self.transfers[place];
            if transfer.interval.opens > deadline || used.ahead & transfer.lane == 0 {
                if transfer.interval.opens <= rank {
                    return Some(Offer { transfer, place, is_first });
                }
                is_first = false;
            }
        }
        None
    }

    pub(super) fn take(&self, used: &mut Used, offer: Offer) {
        used.ahead |= offer.transfer.lane;
        used.places += offer.place;
        while let Some(due) = self.transfers.get(used.due).filter(|it| used.ahead & it.lane != 0) {
            used.ahead &= !due.lane;
            used.places -= used.due;
            used.due += 1;
        }
    }
}
