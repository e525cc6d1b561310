//! papaya 0.2.5: `iter` resizes for ever once a few dozen keys have one hash. With
//! `ResizeMode::Blocking`, so does `insert`. One thread is enough.
//!
//! It allocates all the while, so this program waits only for a second.

use std::{
    hash::{BuildHasherDefault, Hasher},
    sync::mpsc,
    thread,
    time::Duration,
};

#[derive(Default)]
struct Constant;

impl Hasher for Constant {
    fn write(&mut self, _: &[u8]) {}

    fn finish(&self) -> u64 {
        0
    }
}

fn main() {
    let (sender, counts) = mpsc::channel();
    thread::spawn(move || {
        let map = papaya::HashMap::with_hasher(BuildHasherDefault::<Constant>::default());
        for key in 1..=100 {
            map.pin().insert(key, ());
            sender.send(map.pin().iter().count()).unwrap();
        }
    });
    for keys in 1..=100 {
        let count = counts.recv_timeout(Duration::from_secs(1));
        assert_eq!(count, Ok(keys), "iter did not return");
    }
}
