//! Standard output and standard error.

use std::io::{self, ErrorKind, Write};

use linmon_report::{Style, counted};

use crate::{
    check::Finding,
    progress,
    status::{SHOWN, Status},
};

/// Prints findings, and remembers what it printed.
pub(crate) struct Console {
    /// Why standard output takes no more.
    stopped: Option<ErrorKind>,
    last_was_paragraph: bool,
}

impl Console {
    pub(crate) fn new() -> Self {
        Self { stopped: None, last_was_paragraph: false }
    }

    /// Prints what was found about one file. Blank lines set off a report of several lines.
    pub(crate) fn show(&mut self, finding: &Finding) {
        progress::hidden(|| self.show_now(finding));
    }

    fn show_now(&mut self, finding: &Finding) {
        // Under this lock, a finding is shown and counted in one step.
        let _output = io::stdout().lock();
        if let Some(output) = &finding.output {
            let is_paragraph = output.contains('\n');
            if (is_paragraph || self.last_was_paragraph) && SHOWN.total() > 0 {
                self.print("");
            }
            self.print(output);
            self.last_was_paragraph = is_paragraph;
        }
        finding.complaints.iter().for_each(|complaint| self.complain(complaint));
        SHOWN.add(finding.status, 1);
    }

    /// Prints how many files came to each end.
    pub(crate) fn summarise(&mut self) {
        let counts = Status::ALL.map(|status| (status, SHOWN.count(status) as u64));
        let parts =
            counts.into_iter().filter(|&(_, count)| count > 0).map(
                |(status, count)| match status {
                    Status::Linearizable => format!("{count} linearizable"),
                    Status::Unknown => format!("{count} unknown"),
                    Status::Violation => counted(count, "violation"),
                    Status::Error => counted(count, "error"),
                },
            );
        let parts = parts.collect::<Vec<_>>().join(", ");
        self.print(&format!("\n{}: {parts}", counted(SHOWN.total() as u64, "file")));
    }

    /// Prints a line. Once the reader has gone it prints nothing, and the checks go on, so that
    /// the exit code still speaks for every file.
    pub(crate) fn print(&mut self, line: &str) {
        if self.stopped.is_none()
            && let Err(error) = writeln!(io::stdout().lock(), "{line}")
        {
            self.stopped = Some(error.kind());
            if self.has_failed() {
                self.complain(&format!("cannot write to standard output: {error}"));
            }
        }
    }

    pub(crate) fn complain(&self, complaint: &str) {
        // If this fails there is nowhere left to say so, and the exit code is 2 in any case.
        let _ = writeln!(io::stderr().lock(), "{}", Style::stderr().error(complaint));
    }

    /// Whether output was lost that somebody wanted.
    pub(crate) fn has_failed(&self) -> bool {
        self.stopped.is_some_and(|why| why != ErrorKind::BrokenPipe)
    }
}
