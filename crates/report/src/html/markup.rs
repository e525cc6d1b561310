//! The parts of the page that need no script. Everything that varies passes through [`element`].

use linmon_history::{Operation, Ties};

use super::survey::Survey;
use crate::{
    escape::name,
    explanation::{Row, Table},
    report::{Outcome, Report},
    wording::{counted, grouped},
};

/// `text` as the content of an element.
pub(super) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn element(tag: &'static str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

impl Report<'_> {
    pub(super) fn headline(&self) -> String {
        match self.reason() {
            Some(reason) => reason.to_owned(),
            None => format!(
                "no fault found in {} on a {}",
                counted(self.operations, "operation"),
                self.names().structure()
            ),
        }
    }

    /// The items of a description list.
    pub(super) fn fact_list(&self, survey: &Survey) -> String {
        let header = self.header;
        let if_any = |count: u64| (count > 0).then(|| grouped(count));
        let facts = [
            ("Log", self.file.clone().or_else(|| self.saved.clone())),
            ("Structure", self.implementation()),
            ("Type", Some(header.kind.to_string())),
            ("Capacity", header.capacity.map(grouped)),
            ("Operations", Some(grouped(self.operations))),
            ("Never returned", if_any(survey.pending)),
            (
                if self.names().is_jepsen() { "Processes" } else { "Threads" },
                if_any(survey.threads.len() as u64),
            ),
            ("Round", self.round.map(grouped)),
            ("Seed", self.seed.map(|seed| seed.to_string())),
            ("Clock", header.clock.as_deref().map(name)),
            ("Ties", (header.ties == Ties::Ordered).then(|| "ordered".to_owned())),
        ];
        let item = |(term, fact): (&str, Option<String>)| {
            Some(format!("<div>{}{}</div>", element("dt", term), element("dd", &fact?)))
        };
        facts.into_iter().filter_map(item).collect()
    }

    pub(super) fn remark_list(&self) -> String {
        let item = |lead, body| format!("<li class=\"{lead}\">{} {body}</li>", element("b", lead));
        let remarks = self.remarks().map(|(level, text)| item(level.name(), escaped(text)));
        let commands = [("check again", &self.command), ("again", &self.replay_command)];
        let command =
            |(lead, text): (_, &Option<String>)| Some(item(lead, element("code", text.as_ref()?)));
        remarks.chain(commands.into_iter().filter_map(command)).collect()
    }

    /// A section on where threads stood, and one on the steps that repeat the failure.
    pub(super) fn explanation_sections(&self) -> String {
        let row = |Row { thread, operation, phrase, quotation }: &Row| {
            let lead = [thread].into_iter().chain(operation).map(|text| element("td", text));
            let place = phrase.iter().map(|text| element("b", text));
            let place = place.chain(quotation.iter().map(|text| element("samp", text)));
            format!("<tr>{}<td>{}</td></tr>\n", String::from_iter(lead), String::from_iter(place))
        };
        let section = |Table { title, rows }| {
            format!(
                "<section class=\"explanation\">{}<div class=\"table\" tabindex=\"0\">\
                 <table>\n{}</table></div></section>\n",
                element("h2", &title),
                rows.iter().map(row).collect::<String>(),
            )
        };
        self.explanation.tables().map(section).collect()
    }

    /// The title of the section on the evidence, and what the reader should know of it.
    pub(super) fn evidence_caption(&self, drawn: usize) -> (&'static str, String) {
        let all = self.evidence.as_ref().map_or(0, |evidence| evidence.operations.len());
        let (title, claim) = match self.outcome {
            Outcome::Violation => ("The witness", "that no order explains, whatever the rest did"),
            Outcome::Hang if self.violation.is_some() => {
                ("The witness", "that should have ended the wait")
            }
            Outcome::Memory => ("Operations concerned", "in which the value had a part"),
            _ => ("Unfinished operations", "that had not returned when the run ended"),
        };
        let mut caption = format!("{} {claim}.", counted(all as u64, "operation"));
        if drawn < all {
            caption += &format!(" Drawn are the {} nearest the fault.", grouped(drawn as u64));
        }
        (title, caption)
    }

    /// A table row for each of the `drawn` operations of the evidence.
    pub(super) fn table_rows(&self, drawn: &[Operation]) -> String {
        let (names, Some(evidence)) = (self.names(), &self.evidence) else { return String::new() };
        let row = |operation: &Operation| {
            let is_culprit = *operation == evidence.culprit;
            let returned = (!operation.is_pending()).then(|| names.stamp(operation.returned));
            let cells: [&str; 5] = [
                &names.thread(operation.thread).unwrap_or_default(),
                &names.label(operation),
                &names.stamp(operation.call),
                returned.as_deref().unwrap_or("never"),
                if is_culprit { &evidence.hint } else { "" },
            ];
            let class = if is_culprit { " class=\"culprit\"" } else { "" };
            format!("<tr{class}>{}</tr>\n", cells.map(|cell| element("td", cell)).concat())
        };
        drawn.iter().map(row).collect()
    }
}
