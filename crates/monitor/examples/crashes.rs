//! Generates one history with crashed operations, checks it, and prints what that took as JSON.
//!
//! ```text
//! cargo run --release -p linmon-monitor --example crashes -- register 100000 --clients 30 --stale
//! ```

use std::{
    error::Error,
    path::PathBuf,
    time::{Duration, Instant},
};

use clap::Parser;
use linmon_history::Kind;
use linmon_monitor::{Checker, Verdict};
use linmon_testkit::{Crashes, corrupt};

#[derive(Parser)]
struct Options {
    /// register, mutex, queue, stack or priority-queue
    kind: Kind,
    /// The number of operations
    length: usize,
    #[arg(long, default_value_t = 10)]
    clients: u32,
    /// The share of operations that never return
    #[arg(long, default_value_t = 0.01)]
    crashed: f64,
    /// The share of those that take effect
    #[arg(long, default_value_t = 0.5)]
    effective: f64,
    /// How many different values there are; without it, all differ
    #[arg(long)]
    values: Option<u64>,
    /// Append strings to the register
    #[arg(long)]
    appends: bool,
    /// Make one result certainly wrong
    #[arg(long)]
    stale: bool,
    /// Make one random change, which may or may not be a violation
    #[arg(long)]
    corrupt: bool,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// In seconds
    #[arg(long, default_value_t = 60)]
    timeout: u64,
    /// Save the history, in the format of this file's extension
    #[arg(long)]
    out: Option<PathBuf>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let options = Options::parse();
    let Options { kind, length, clients, crashed, effective, values, appends, stale, seed, .. } =
        options;
    let mut history =
        Crashes { kind, length, clients, crashed, effective, values, appends, stale }.history(seed);
    if options.corrupt {
        history = corrupt(&history, seed);
    }
    if let Some(path) = options.out {
        linmon_history::write(path, &history)?;
    }
    let started = Instant::now();
    let verdict = Checker::new().timeout(Duration::from_secs(options.timeout)).check(&history);
    let seconds = started.elapsed().as_secs_f64();
    let (verdict, witness) = match verdict {
        Verdict::Linearizable(_) => ("linearizable", 0),
        Verdict::Violation(violation) => ("violation", violation.witness.len()),
        _ => ("unknown", 0),
    };
    println!(r#"{{"verdict":"{verdict}","seconds":{seconds:.3},"witness":{witness}}}"#);
    Ok(())
}
