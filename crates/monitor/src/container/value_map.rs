//! A hash table from values to small numbers, for values that come and go all the time.
//!
//! Each value has one place in a sparse array. The few that find it taken go to an ordinary table.
//! With that table alone, its removals took a quarter of the queue monitor's time. The hash is
//! seeded at random, so no log can be made to collide.

use std::hash::BuildHasher;

use foldhash::{HashMap, fast::RandomState};
use linmon_history::Value;

/// The array grows, up to a size that a cache holds, until no more than so few values are crowded.
const CROWDED: usize = 32;
const FEWEST_PLACES: usize = 1 << 8;
const MOST_PLACES: usize = 1 << 15;

const VACANT: u32 = u32::MAX;

#[derive(Debug)]
pub(super) struct ValueMap {
    hasher: RandomState,
    places: Vec<Place>,
    crowded: HashMap<Value, u32>,
}

#[derive(Debug, Clone, Copy)]
struct Place {
    value: Value,
    number: u32,
    /// How many values of this place are in the other table.
    crowded: u32,
}

impl Default for ValueMap {
    fn default() -> Self {
        Self::with_places(FEWEST_PLACES)
    }
}

impl ValueMap {
    fn with_places(count: usize) -> Self {
        let places = vec![Place { value: Value::new(0), number: VACANT, crowded: 0 }; count];
        Self { hasher: RandomState::default(), places, crowded: HashMap::default() }
    }

    #[inline(always)]
    fn index(&self, value: Value) -> usize {
        self.hasher.hash_one(value.get()) as usize & (self.places.len() - 1)
    }

    #[inline(always)]
    pub(super) fn get(&self, value: Value) -> Option<u32> {
        match self.places[self.index(value)] {
            place if place.holds(value) => Some(place.number),
            Place { crowded: 0, .. } => None,
            _ => self.crowded.get(&value).copied(),
        }
    }

    /// Adds a value that is not in the table.
    #[inline(always)]
    pub(super) fn insert(&mut self, value: Value, number: u32) {
        let index = self.index(value);
        match &mut self.places[index] {
            place if place.number == VACANT => (place.value, place.number) = (value, number),
            _ => self.crowd(index, value, number),
        }
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, value: Value) -> Option<u32> {
        let index = self.index(value);
        let place = &mut self.places[index];
        if place.holds(value) {
            return Some(std::mem::replace(&mut place.number, VACANT));
        }
        if place.crowded == 0 {
            return None;
        }
        self.crowded.remove(&value).inspect(|_| place.crowded -= 1)
    }

    #[inline(never)]
    fn crowd(&mut self, index: usize, value: Value, number: u32) {
        self.places[index].crowded += 1;
        self.crowded.insert(value, number);
        if self.crowded.len() > CROWDED && self.places.len() < MOST_PLACES {
            let old = std::mem::replace(self, Self::with_places(2 * self.places.len()));
            let placed = old.places.iter().filter(|place| place.number != VACANT);
            for (value, number) in
                placed.map(|place| (place.value, place.number)).chain(old.crowded)
            {
                self.insert(value, number);
            }
        }
    }
}

impl Place {
    #[inline(always)]
    fn holds(&self, value: Value) -> bool {
        (self.value == value) & (self.number != VACANT)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn it_agrees_with_an_ordinary_table() {
        let rng = &mut SmallRng::seed_from_u64(1);
        let (mut ours, mut ordinary) = (ValueMap::default(), HashMap::default());
        for number in 0..200_000 {
            let value = Value::new(rng.random_range(0..=u64::from(number) / 2));
            assert_eq!(ours.get(value), ordinary.get(&value).copied());
            assert_eq!(ours.remove(value), ordinary.remove(&value));
            if rng.random() {
                ours.insert(value, number);
                ordinary.insert(value, number);
            }
        }
    }
}
