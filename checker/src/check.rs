//! Everything that is done for one log: read, check, convert, draw, and word the result.

use std::{
    error::Error,
    path::{Path, PathBuf},
};

use linmon_history::Kind;
use linmon_monitor::{Cause, Verdict};
use linmon_report::{Report, Style, json_line, save_page};
use serde::Serialize;

use crate::{
    deciding::{self, Decided},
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
    file: String,
    #[serde(rename = "type")]
    kind: Option<&'static str>,
    verdict: &'static str,
    operations: Option<u64>,
    #[serde(flatten)]
    details: Details,
    warnings: Vec<&'a str>,
}

#[derive(Serialize)]
struct ErrorDetails {
    error: String,
}

pub(crate) fn check(options: &Options, files: &[PathBuf], style: Style) -> Finding {
    try_check(options, files, style)
        .unwrap_or_else(|error| failure(options, files, error.to_string()))
}

/// The finding on a file that memory did not suffice for.
pub(crate) fn out_of_memory(options: &Options, files: &[PathBuf]) -> Finding {
    let advice = "give the process more, or let a search hold less with --memory";
    failure(options, files, format!("{}: out of memory; {advice}", title(files)))
}

/// The names of the files of a log, as they were given.
fn name(files: &[PathBuf]) -> String {
    files.iter().map(|file| file.to_string_lossy()).collect::<Vec<_>>().join(" + ")
}

/// What the text calls a log.
fn title(files: &[PathBuf]) -> String {
    let title = |file: &Path| match is_standard_input(file) {
        true => "standard input".to_owned(),
        false => file.display().to_string(),
    };
    match files {
        [first, _, _, ..] => format!("{} + {} more", title(first), files.len() - 1),
        few => few.iter().map(|file| title(file)).collect::<Vec<_>>().join(" + "),
    }
}

fn failure(options: &Options, files: &[PathBuf], error: String) -> Finding {
    let line = Line {
        file: name(files),
        kind: options.kind.map(Kind::name),
        verdict: "error",
        operations: None,
        details: ErrorDetails { error },
        warnings: Vec::new(),
    };
    let output = options.json.then(|| json_line(&line).ok()).flatten();
    let complaints = if output.is_none() { vec![line.details.error] } else { Vec::new() };
    Finding { status: Status::Error, output, complaints }
}

/// Fails if there is no verdict. An output that cannot be written leaves the verdict standing.
fn try_check(
    options: &Options,
    files: &[PathBuf],
    style: Style,
) -> Result<Finding, Box<dyn Error>> {
    let mut log = input::open(files, &options.reading())?;
    let decide = |checker: &_| deciding::decide(checker, &mut log, options.html.is_some());
    let Decided { checked, history } = progress::shown(&title(files), options.checker(), decide)?;
    let report = Report::new(&checked.header, checked.operations, &checked.verdict);
    let report = checked.progress.into_iter().fold(report, Report::progress);
    let mut report = report.file(title(files)).for_command();
    let status = match checked.verdict {
        Verdict::Linearizable(_) => Status::Linearizable,
        Verdict::Violation(_) => Status::Violation,
        _ => Status::Unknown,
    };

    report = log.warnings().into_iter().fold(report, Report::warning);
    if let Verdict::Violation(violation) = &checked.verdict
        && matches!(
            (violation.cause, violation.rival),
            (Cause::NeverAdded | Cause::WasAbsent, None)
        )
        && options.logs().len() > 1
    {
        report = report.help("if the files are parts of one run, check them together with --merge");
    }

    let mut complaints = Vec::new();
    if let Some(target) = &options.convert {
        match log.convert(target)? {
            Ok(()) => report = report.saved(target),
            Err(error) => complaints.push(error.to_string()),
        }
    }
    if let Some(target) = &options.html {
        let page = match &history {
            Some(history) => report.html(history.operations()),
            None => report.html_of_source(&mut log)?,
        };
        match save_page(target, &page) {
            Ok(()) => report = report.page(target),
            Err(error) => complaints.push(error.to_string()),
        }
    } else if status == Status::Violation && !is_read_once(files) {
        report = report.check_again(options.command_to_draw(files));
    }

    let output = if options.json {
        json_line(&Line {
            file: name(files),
            kind: Some(checked.header.kind.name()),
            verdict: report.verdict(),
            operations: Some(checked.operations),
            details: report.details(),
            warnings: report.warnings().collect(),
        })?
    } else {
        report.text(style)
    };
    let status = if complaints.is_empty() { status } else { Status::Error };
    Ok(Finding { status, output: Some(output), complaints })
}
