//! A cache of two tiers. Each key has one slot in front, which it shares with others. An entry that
//! is evicted from there joins the slot's few *victims*, of which the oldest is forgotten.

use std::collections::VecDeque;

use linmon::ConcurrentMap;
use parking_lot::Mutex;

/// When an evicted entry joins the victims.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Demotion {
    /// While its slot is still locked.
    Locked,
    /// The fault: after that, so a write or remove of its key in between does not find it, and it
    /// lives on with its old value.
    Unlocked,
}

const SLOTS: usize = 4;
const VICTIMS: usize = 4;

/// Whoever holds both locks takes the first one first.
#[derive(Default)]
struct Slot {
    front: Mutex<Option<(u64, u64)>>,
    victims: Mutex<VecDeque<(u64, u64)>>,
}

impl Slot {
    fn remove_victim(&self, key: u64) -> Option<u64> {
        let mut victims = self.victims.lock();
        let place = victims.iter().position(|entry| entry.0 == key)?;
        victims.remove(place).map(|entry| entry.1)
    }
}

pub(super) struct VictimCache {
    slots: [Slot; SLOTS],
    demotion: Demotion,
}

impl VictimCache {
    pub(super) fn new(demotion: Demotion) -> Self {
        Self { slots: Default::default(), demotion }
    }

    fn slot(&self, key: u64) -> &Slot {
        &self.slots[key as usize % SLOTS]
    }
}

impl ConcurrentMap for VictimCache {
    fn insert(&self, key: u64, value: u64) {
        let slot = self.slot(key);
        let mut front = slot.front.lock();
        slot.remove_victim(key);
        let Some(evicted) = front.replace((key, value)).filter(|old| old.0 != key) else { return };
        if self.demotion == Demotion::Unlocked {
            drop(front);
        }
        let mut victims = slot.victims.lock();
        victims.truncate(VICTIMS - 1);
        victims.push_front(evicted);
    }

    fn get(&self, key: u64) -> Option<u64> {
        let slot = self.slot(key);
        let front = slot.front.lock();
        let victims = slot.victims.lock();
        front.iter().chain(&*victims).find(|entry| entry.0 == key).map(|entry| entry.1)
    }

    fn remove(&self, key: u64) -> Option<u64> {
        let slot = self.slot(key);
        let mut front = slot.front.lock();
        let in_front = front.take_if(|entry| entry.0 == key);
        in_front.map(|entry| entry.1).or_else(|| slot.remove_victim(key))
    }
}
