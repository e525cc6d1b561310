//! Everything that is done for one file: read, check, convert, draw, and word the result.

use std::{borrow::Cow, error::Error, path::Path};

use linmon_history::{Kind, Source};
use linmon_monitor::Verdict;
use linmon_report::{Report, Style, json_line, save_page};
use serde::Serialize;

use crate::{
    input::{self, is_read_once, is_standard_input},
    options::Options,
    progress,
    status::Status,
};

/// What there is to say about one file.
pub(crate) struct Finding {
    pub(crate) status: Status,
    /// For standard output.
    pub(crate) output: Option<String>,
    /// For standard error.
    pub(crate) complaints: Vec<String>,
}

/// A line of `--json`.
#[derive(Serialize)]
struct Line<'a, Details> {
    file: Cow<'a, str>,
    #[serde(rename = "type")]
    kind: Option<&'static str>,
    verdict: &'static str,
    operations: Option<u64>,
    #[serde(flatten)]
    details: Details,
}

#[derive(Serialize)]
struct ErrorDetails {
    error: String,
}

pub(crate) fn check(options: &Options, file: &Path, style: Style) -> Finding {
    try_check(options, file, style)
        .unwrap_or_else(|error| failure(options, file, error.to_string()))
}

/// The finding on a file that memory did not suffice for.
pub(crate) fn out_of_memory(options: &Options, file: &Path) -> Finding {
    let advice = "give the process more, or let a search hold less with --memory";
    failure(options, file, format!("{}: out of memory; {advice}", name(file).display()))
}

fn name(file: &Path) -> &Path {
    if is_standard_input(file) { Path::new("standard input") } else { file }
}

fn failure(options: &Options, file: &Path, error: String) -> Finding {
    let line = Line {
        file: file.to_string_lossy(),
        kind: options.kind.map(Kind::name),
        verdict: "error",
        operations: None,
        details: ErrorDetails { error },
    };
    let output = options.json.then(|| json_line(&line).ok()).flatten();
    let complaints = if output.is_none() { vec![line.details.error] } else { Vec::new() };
    Finding { status: Status::Error, output, complaints }
}

/// Fails if there is no verdict. An output that cannot be written leaves the verdict standing.
fn try_check(options: &Options, file: &Path, style: Style) -> Result<Finding, Box<dyn Error>> {
    let mut log = input::open(file, &options.reading())?;
    let title = name(file).to_string_lossy();
    let checked = progress::shown(&title, options.checker(), |it| it.check_source(&mut log))?;
    let report = Report::new(&checked.header, checked.operations, &checked.verdict);
    let report = checked.progress.into_iter().fold(report, Report::progress);
    let mut report = report.file(name(file)).for_command();
    let status = match checked.verdict {
        Verdict::Linearizable(_) => Status::Linearizable,
        Verdict::Violation(_) => Status::Violation,
        _ => Status::Unknown,
    };

    if checked.operations == 0 {
        report = report.warning("the log has no operations, so nothing was tested");
    }

    let mut complaints = Vec::new();
    if let Some(target) = &options.convert {
        match linmon_history::write(target, &log.load()?) {
            Ok(()) => report = report.saved(target),
            Err(error) => complaints.push(error.to_string()),
        }
    }
    if let Some(target) = &options.html {
        match save_page(target, &report.html_of_source(&mut log)?) {
            Ok(()) => report = report.page(target),
            Err(error) => complaints.push(error.to_string()),
        }
    } else if status == Status::Violation && !is_read_once(file) {
        report = report.check_again(options.command_to_draw(file));
    }

    let output = if options.json {
        json_line(&Line {
            file: file.to_string_lossy(),
            kind: Some(checked.header.kind.name()),
            verdict: report.verdict(),
            operations: Some(checked.operations),
            details: report.details(),
        })?
    } else {
        report.text(style)
    };
    let status = if complaints.is_empty() { status } else { Status::Error };
    Ok(Finding { status, output: Some(output), complaints })
}
