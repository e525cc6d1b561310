//! A handle for each thread: operations take `&mut self`, and the handle is not `Sync`.

use std::{
    cell::Cell,
    sync::{Arc, Mutex},
};

use linmon::{Handle, Kind, Stress};

/// A bag of several shelves. Each handle puts on one of its own, and takes from there first.
struct BagHandle {
    shelves: Arc<[Mutex<Vec<u64>>]>,
    home: Cell<usize>,
}

impl BagHandle {
    fn put(&mut self, value: u64) {
        self.shelves[self.home.get()].lock().unwrap().push(value);
    }

    fn take(&mut self) -> Option<u64> {
        if let Some(value) = self.shelves[self.home.get()].lock().unwrap().pop() {
            return Some(value);
        }
        // "Empty" is true only if all shelves are empty at once.
        let mut shelves: Vec<_> = self.shelves.iter().map(|shelf| shelf.lock().unwrap()).collect();
        self.home.set(shelves.iter().position(|shelf| !shelf.is_empty())?);
        shelves[self.home.get()].pop()
    }
}

fn main() {
    let outcome = Stress::new().rounds(10).handles(Kind::Bag, |team| {
        let shelves: Arc<[_]> = (0..team.threads()).map(|_| Mutex::default()).collect();
        for home in 0..team.threads() {
            let handle = BagHandle { shelves: Arc::clone(&shelves), home: Cell::new(home) };
            team.add(Handle::new(handle).push(BagHandle::put).pop(BagHandle::take));
        }
    });
    outcome.assert_linearizable();
    println!("{outcome}");
}
