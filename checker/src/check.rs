//! Everything that is done for one file: read, check, convert, draw, and word the result.

use std::{borrow::Cow, error::Error, path::Path, process::ExitCode};

use linmon_history::{Kind, LogFile, Source};
use linmon_monitor::Verdict;
use linmon_report::{Report, Style, json_line, save_page};
use serde::Serialize;

use crate::{options::Options, outputs::is_standard_input};

/// How the check of a file ended, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Linearizable,
    Unknown,
    Violation,
    Error,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Linearizable => 0,
            Status::Violation => 1,
            Status::Error => 2,
            Status::Unknown => 3,
        })
    }
}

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
    try_check(options, file, style).unwrap_or_else(|error| {
        let line = Line {
            file: file.to_string_lossy(),
            kind: options.kind.map(Kind::name),
            verdict: "error",
            operations: None,
            details: ErrorDetails { error: error.to_string() },
        };
        let output = options.json.then(|| json_line(&line).ok()).flatten();
        let complaints = if output.is_none() { vec![line.details.error] } else { Vec::new() };
        Finding { status: Status::Error, output, complaints }
    })
}

/// Fails if there is no verdict. An output that cannot be written leaves the verdict standing.
fn try_check(options: &Options, file: &Path, style: Style) -> Result<Finding, Box<dyn Error>> {
    let mut log = LogFile::open(file, &options.reading())?;
    let checked = options.checker().check_source(&mut log)?;
    let name = if is_standard_input(file) { Path::new("standard input") } else { file };
    let report = Report::new(&checked.header, checked.operations, &checked.verdict);
    let mut report = report.file(name).for_command();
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
    } else if status == Status::Violation && !is_standard_input(file) && file.is_file() {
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
