//! What the adapters of maps share: their hasher, and ways to spell one operation by another.

use std::{
    borrow::Borrow,
    hash::{BuildHasher, DefaultHasher, Hasher, RandomState},
    iter, mem,
    ops::RangeInclusive,
    sync::Arc,
};

use linmon::{CollidingHasher, Handle, Kind, Outcome, Stress, Tracked};

use crate::channel::blocking::block_on;

pub(super) type Shared<S> = Handle<Arc<S>>;

/// The standard hasher, or [`CollidingHasher`]. One type for both halves the code to compile.
#[derive(Clone, Default)]
pub(super) struct Hashing {
    plain: RandomState,
    collides: bool,
}

impl Hashing {
    pub(super) fn colliding() -> Self {
        Self { collides: true, ..Self::default() }
    }
}

pub(super) enum EitherHasher {
    Plain(DefaultHasher),
    Colliding(CollidingHasher),
}

impl BuildHasher for Hashing {
    type Hasher = EitherHasher;

    fn build_hasher(&self) -> EitherHasher {
        match self.collides {
            true => EitherHasher::Colliding(CollidingHasher::default()),
            false => EitherHasher::Plain(self.plain.build_hasher()),
        }
    }
}

impl Hasher for EitherHasher {
    fn write(&mut self, bytes: &[u8]) {
        match self {
            Self::Plain(hasher) => hasher.write(bytes),
            Self::Colliding(hasher) => hasher.write(bytes),
        }
    }

    fn finish(&self) -> u64 {
        match self {
            Self::Plain(hasher) => hasher.finish(),
            Self::Colliding(hasher) => hasher.finish(),
        }
    }
}

/// Tests a hash map. One structure in three, at random, has colliding hashes.
pub(super) fn hashed<S: Send + Sync + 'static>(
    stress: &Stress,
    make: fn(Hashing) -> S,
    operations: fn(Shared<S>) -> Shared<S>,
) -> Outcome {
    stress.handles(Kind::Map, move |team| {
        let plain = RandomState::new();
        let collides = plain.hash_one(0).is_multiple_of(3);
        team.share(make(Hashing { plain, collides }), operations);
    })
}

pub(super) fn wait<T>(future: impl Future<Output = T>) -> T {
    block_on(future, None).expect("there is no timeout")
}

pub(super) fn pair((key, value): (impl Borrow<u64>, impl Borrow<Tracked>)) -> (u64, u64) {
    (*key.borrow(), value.borrow().get())
}

/// Writes `value`, and returns what was there.
pub(super) fn replace(place: &mut Tracked, value: u64) -> u64 {
    mem::replace(place, Tracked::new(value)).get()
}

/// The same, if `expected` is there.
pub(super) fn replace_if(place: &mut Tracked, expected: u64, value: u64) -> u64 {
    if place.get() == expected { replace(place, value) } else { place.get() }
}

/// The result of a compare-and-swap that has `found` this.
pub(super) fn compared(expected: u64, found: Option<u64>) -> Result<(), Option<u64>> {
    if found == Some(expected) { Ok(()) } else { Err(found) }
}

/// The result of an insert-if-absent of `value`, after which the key `holds` this. No value is
/// offered twice.
pub(super) fn unless_own(value: u64, holds: u64) -> Option<u64> {
    (holds != value).then_some(holds)
}

/// The result of a range that has gone backwards.
pub(super) fn reversed(entries: impl Iterator<Item = (u64, u64)>) -> Vec<(u64, u64)> {
    let mut entries: Vec<_> = entries.collect();
    entries.reverse();
    entries
}

/// A range, by asking again and again for the first entry `from` a key on.
pub(super) fn stepping(
    keys: RangeInclusive<u64>,
    from: impl Fn(u64) -> Option<(u64, u64)>,
) -> Vec<(u64, u64)> {
    let entries = iter::successors(from(*keys.start()), |&(key, _)| from(key + 1));
    entries.take_while(|(key, _)| key <= keys.end()).collect()
}
