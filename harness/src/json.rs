//! The result of a run as one line of JSON.

use std::{borrow::Cow, io, path::Path};

use linmon::Outcome;
use linmon_impls::Entry;
use linmon_report::{Report, json_line};
use serde::Serialize;

#[derive(Serialize)]
struct Line<'a, Details> {
    #[serde(rename = "impl")]
    implementation: &'a str,
    #[serde(rename = "type")]
    kind: &'a str,
    verdict: &'a str,
    rounds: u64,
    operations: u64,
    seed: u64,
    overlap: f64,
    threads: usize,
    preempted: bool,
    seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    log: Option<Cow<'a, str>>,
    #[serde(flatten)]
    details: Details,
}

pub(crate) fn line(entry: &Entry, outcome: &Outcome, report: &Report) -> io::Result<String> {
    json_line(&Line {
        implementation: entry.name(),
        kind: entry.kind().name(),
        verdict: outcome.conclusion().name(),
        rounds: outcome.rounds(),
        operations: outcome.operations(),
        seed: outcome.seed(),
        overlap: outcome.overlap(),
        threads: outcome.threads(),
        preempted: outcome.preempted(),
        seconds: outcome.elapsed().as_secs_f64(),
        log: outcome.log().map(Path::to_string_lossy),
        details: report.details(),
    })
}
