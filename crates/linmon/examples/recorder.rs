//! Your own threads and your own workload, with linmon's stamps and checker.

use std::{collections::HashMap, sync::RwLock, thread};

use linmon::{Kind, Recorder};

fn main() {
    let cache = &RwLock::new(HashMap::new());
    let recorder = Recorder::new(Kind::Map);
    thread::scope(|scope| {
        for _ in 0..4 {
            let mut log = recorder.thread();
            scope.spawn(move || {
                for key in (1..=3).cycle().take(20_000) {
                    if log.get(key, || cache.read().unwrap().get(&key).copied()).is_some() {
                        log.delete(key, || cache.write().unwrap().remove(&key));
                    } else {
                        let value = log.fresh_value();
                        log.insert(key, value, || _ = cache.write().unwrap().insert(key, value));
                    }
                }
            });
        }
    });
    let outcome = recorder.check();
    outcome.assert_linearizable();
    println!("{outcome}");
}
