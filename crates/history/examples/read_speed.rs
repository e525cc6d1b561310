//! Times the reading of logs, with no monitor behind it.
//!
//! ```text
//! cargo run --release -p linmon-history --example read_speed -- run.txt run.lin
//! ```

use std::{env, ops::ControlFlow, time::Instant};

use linmon_history::{LogFile, ReadError, ReadOptions, Source};

const RUNS: usize = 5;

/// The median time of `read`, in milliseconds, and what it gave.
fn time<T>(mut read: impl FnMut() -> Result<T, ReadError>) -> Result<(f64, T), ReadError> {
    let mut times = Vec::new();
    loop {
        let start = Instant::now();
        let result = read()?;
        times.push(start.elapsed());
        if times.len() == RUNS {
            times.sort();
            return Ok((times[RUNS / 2].as_secs_f64() * 1e3, result));
        }
    }
}

fn main() -> Result<(), ReadError> {
    for path in env::args().skip(1) {
        let open = || LogFile::open(&path, &ReadOptions::new());
        let (streaming, end) = time(|| open()?.stream(&mut |_| ControlFlow::Continue(())))?;
        let (loading, history) = time(|| open()?.load())?;
        let count = history.operations().len();
        println!(
            "{path}: {count} operations; stream {streaming:.1} ms ({end:?}), load {loading:.1} ms"
        );
    }
    Ok(())
}
