//! sharded-slab 0.1.7: `get` and `contains` panic for the key of a `VacantEntry`, if its slot was
//! last emptied by `take`. One thread is enough.
//!
//! `take` advances the slot's generation, but leaves it marked as occupied.

use sharded_slab::Slab;

fn main() {
    let slab = Slab::new();
    let Some(key) = slab.insert(1) else { return };
    slab.take(key);
    let Some(vacant) = slab.vacant_entry() else { return };
    slab.get(vacant.key());
}
