//! What a whole run costs: recording, short rounds beside long ones, and the parts of a default second.

use std::path::Path;

use linmon::{Outcome, Phase, Stress};

use crate::{
    Bench, Fallible,
    process::{self, line},
    table::{Table, ratio},
};

const STRUCTURES: [&str; 4] = ["treiber", "michael-scott", "harris-set", "cow-map"];

/// A run of about a second, which must pass.
fn run(structure: &str, stress: &Stress) -> Fallible<Outcome> {
    let entry = linmon_impls::find(structure).ok_or(format!("there is no {structure}"))?;
    let outcome = entry.run(stress);
    if outcome.is_linearizable() { Ok(outcome) } else { Err(outcome.to_string().into()) }
}

/// The figures of the turn whose first is the median. Each turn has a seed of its own.
fn median_turn<const N: usize>(
    bench: &Bench,
    turn: impl Fn(Stress) -> Fallible<[f64; N]>,
) -> Fallible<[f64; N]> {
    let seeds = 1..=u64::from(bench.turns);
    let mut turns =
        seeds.map(|seed| turn(Stress::new().seed(seed))).collect::<Fallible<Vec<_>>>()?;
    turns.sort_by(|one, other| one[0].total_cmp(&other[0]));
    Ok(turns[turns.len() / 2])
}

/// The table, and the nanoseconds that recording adds to an operation.
pub(crate) fn recording(overhead: &Path) -> Fallible<(String, f64)> {
    let mut table = Table::new(
        "The cost of recording",
        "One thread makes a million calls on a locked stack, first in a bare loop and then under \
         `Stress`, in one process.\nWhat is added is the two stamps, the buffer and drawing the \
         workload.",
        &["loop", "each operation"],
    );
    let mut added = 0.0;
    for printed in process::once(&line(&[&overhead]))?.output.lines() {
        let [name, nanoseconds, ..] = printed.split(' ').collect::<Vec<_>>()[..] else {
            return Err(format!("cannot read {printed:?}").into());
        };
        table.row(name, &[format!("{nanoseconds} ns")]);
        added = nanoseconds.parse()?;
    }
    Ok((table.finish(), added))
}

pub(crate) fn short_rounds(bench: &Bench) -> Fallible<String> {
    let mut table = Table::new(
        "Short rounds",
        "The time of a whole run for each operation, with `ops` set and the other options left \
         alone. Every round builds,\ndrains, checks and drops a structure of its own.",
        &["structure", "rounds of 10,000", "rounds of 16", "ratio"],
    );
    for structure in STRUCTURES {
        let [times, long, short] = median_turn(bench, |stress| {
            let cost = |ops| -> Fallible<f64> {
                let outcome = run(structure, &stress.clone().ops(ops))?;
                Ok(outcome.elapsed().as_nanos() as f64 / outcome.operations() as f64)
            };
            let (long, short) = (cost(10_000)?, cost(16)?);
            Ok([short / long, long, short])
        })?;
        let cells = [format!("{long:.0} ns"), format!("{short:.0} ns"), ratio(times)];
        table.row(&format!("`{structure}`"), &cells);
    }
    Ok(table.finish())
}

/// `recording` is what that adds to one operation, in nanoseconds.
pub(crate) fn default_second(bench: &Bench, recording: f64) -> Fallible<String> {
    let mut table = Table::new(
        "A default second",
        "Shares of the wall clock, in a run with default options. The last four are timed. The time \
         in which threads race is\ndivided by a second run: *pauses* is what `preempt(false)` saves \
         for each operation, *recording* is the cost above on two\ncores, and the rest counts as \
         the *structure*, with the waits of threads for each other.",
        &[
            "structure",
            "operations",
            "structure",
            "pauses",
            "recording",
            "building",
            "draining",
            "merging",
            "checking",
        ],
    );
    for structure in STRUCTURES {
        let [operations, shares @ ..] = median_turn(bench, |stress| {
            let (usual, plain) =
                (run(structure, &stress)?, run(structure, &stress.preempt(false))?);
            let share = |phase| usual.spent(phase).div_duration_f64(usual.elapsed());
            let operations = usual.operations() as f64;
            let share_at =
                |nanoseconds| nanoseconds * operations / usual.elapsed().as_nanos() as f64;
            let unpaused = plain.spent(Phase::Racing).as_nanos() as f64 / plain.operations() as f64;
            Ok([
                operations,
                share_at(unpaused - recording / 2.0),
                share(Phase::Racing) - share_at(unpaused),
                share_at(recording / 2.0),
                share(Phase::Building),
                share(Phase::Draining),
                share(Phase::Merging),
                share(Phase::Checking),
            ])
        })?;
        let mut cells = vec![format!("{:.1} million", operations / 1e6)];
        cells.extend(shares.map(|share| format!("{:.0}%", 100.0 * share)));
        table.row(&format!("`{structure}`"), &cells);
    }
    Ok(table.finish())
}
