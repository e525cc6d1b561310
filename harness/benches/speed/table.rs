//! Markdown tables, and the figures in them.

/// A section of the page, whose rows are also printed as they are measured.
pub(crate) struct Table(String);

impl Table {
    pub(crate) fn new(title: &str, text: &str, columns: &[&str]) -> Self {
        eprintln!("{title}");
        let rules = "---:|".repeat(columns.len() - 1);
        Self(format!("## {title}\n\n{text}\n\n| {} |\n|---|{rules}\n", columns.join(" | ")))
    }

    pub(crate) fn row(&mut self, name: &str, cells: &[String]) {
        let row = format!("| {name} | {} |\n", cells.join(" | "));
        eprint!("{row}");
        self.0 += &row;
    }

    pub(crate) fn finish(self) -> String {
        self.0
    }
}

pub(crate) fn time(seconds: f64) -> String {
    match seconds {
        ..0.01 => format!("{:.1} ms", seconds * 1e3),
        ..1.0 => format!("{:.0} ms", seconds * 1e3),
        _ => format!("{seconds:.2} s"),
    }
}

pub(crate) fn memory(megabytes: f64) -> String {
    format!("{megabytes:.0} MB")
}

pub(crate) fn ratio(ratio: f64) -> String {
    format!("{ratio:.*}×", usize::from(ratio < 20.0))
}
