//! A verdict as one page that needs no network.
//!
//! The words and the table are markup. The charts are data, which the scripts of `page/` draw.

mod chart;
mod markup;
mod save;
mod survey;

use std::ops::ControlFlow;

use chart::{Chart, Plotter};
use linmon_history::{Operation, Source, Streamed};
pub use save::save_page;
use serde::Serialize;
use survey::{Neighbour, Survey};

use crate::{json, report::Report};

/// The most operations of the evidence that are drawn and listed.
const MOST_EVIDENCE: usize = 300;
/// The room for the chart of the neighbours. With the evidence, whose number and names are
/// bounded, a page stays under 2 MB.
const NEIGHBOUR_BYTES: usize = 700_000;

const STYLE: &str = include_str!("../../page/page.css");
const SCRIPT: &str = concat!(
    include_str!("../../page/common.js"),
    include_str!("../../page/timeline.js"),
    include_str!("../../page/controls.js"),
    include_str!("../../page/overview.js"),
    include_str!("../../page/main.js"),
);

/// `page/data.d.ts` describes this to the scripts.
#[derive(Serialize)]
struct Data<'a> {
    hint: Option<&'a str>,
    evidence: Option<Chart>,
    around: Chart,
    overview: Overview,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Overview {
    operations: u64,
    slice_length: u64,
    in_flight: Vec<usize>,
    size: Vec<u64>,
    evidence: Vec<usize>,
}

impl Report<'_> {
    /// The report as a self-contained HTML page of under 2 MB. `history` has all the operations
    /// that were checked, in order of call. Write the page with [`save_page`].
    pub fn html(&self, history: &[Operation]) -> String {
        let selection = Selection::of(self);
        let mut survey = selection.survey(self, history.len() as u64);
        survey.feed(history);
        self.render(&selection, &survey)
    }

    /// As [`html`](Self::html), for a history that need not fit in memory.
    ///
    /// # Errors
    ///
    /// If the source cannot be read.
    pub fn html_of_source<S: Source>(&self, source: &mut S) -> Result<String, S::Error> {
        let selection = Selection::of(self);
        let mut survey = selection.survey(self, self.operations);
        let streamed = source.stream(&mut |operations| {
            survey.feed(operations);
            ControlFlow::Continue(())
        })?;
        Ok(match streamed {
            Streamed::Whole => self.render(&selection, &survey),
            _ => self.html(source.load()?.operations()),
        })
    }

    fn render(&self, Selection { sorted, drawn }: &Selection, survey: &Survey) -> String {
        let evidence = self.evidence.as_ref();
        let plotter = Plotter { names: self.names(), evidence, sorted };
        let data = Data {
            hint: evidence.map(|evidence| evidence.hint.as_str()),
            evidence: evidence.map(|_| plotter.evidence(drawn, self.violation.is_some())),
            around: neighbourhood(&plotter, survey),
            overview: Overview {
                operations: survey.operations,
                slice_length: survey.slice_length,
                in_flight: survey.slices.iter().map(|slice| slice.in_flight).collect(),
                size: survey.slices.iter().map(|slice| slice.size).collect(),
                evidence: survey.slices.iter().map(|slice| slice.evidence).collect(),
            },
        };
        let (evidence_title, evidence_caption) = self.evidence_caption(drawn.len());
        format!(
            include_str!("../../page/page.html"),
            verdict = self.verdict(),
            headline = markup::escaped(&self.headline()),
            facts = self.fact_list(survey),
            remarks = self.remark_list(),
            evidence_hidden = if evidence.is_some() { "" } else { " hidden" },
            evidence_title = evidence_title,
            evidence_caption = evidence_caption,
            explanation = self.explanation_sections(),
            rows = self.table_rows(drawn),
            data = embedded(&data),
            style = STYLE,
            script = SCRIPT,
        )
    }
}

/// The evidence, sorted, and the part of it that is drawn.
#[derive(Default)]
struct Selection {
    sorted: Vec<Operation>,
    drawn: Vec<Operation>,
}

impl Selection {
    fn of(report: &Report) -> Self {
        let Some(evidence) = &report.evidence else { return Self::default() };
        Self {
            sorted: evidence.excerpt(usize::MAX),
            drawn: report.in_focus(evidence).excerpt(MOST_EVIDENCE),
        }
    }

    fn survey(&self, report: &Report, length: u64) -> Survey<'_> {
        Survey::new(report.header.ties, length, &self.sorted, &self.drawn)
    }
}

/// The chart of as many neighbours as there is room for, the nearest first.
fn neighbourhood(plotter: &Plotter, survey: &Survey) -> Chart {
    let mut kept: Vec<(&u64, &Neighbour)> = survey.neighbours.iter().collect();
    loop {
        let operations: Vec<Operation> = kept.iter().map(|(_, it)| it.operation).collect();
        let chart = plotter.chart(&operations, |index| Some(*kept[index].0));
        if embedded(&chart).len() <= NEIGHBOUR_BYTES {
            return chart;
        }
        kept.sort_by_key(|(_, it)| (!plotter.is_central(&it.operation), it.distance));
        kept.truncate(kept.len() * 3 / 4);
        kept.sort_unstable_by_key(|&(position, _)| position);
    }
}

/// JSON that cannot end the element it stands in.
fn embedded(data: &impl Serialize) -> String {
    // Serialising fails only for map keys that are not strings, and there are no maps.
    json::escaped(serde_json::to_string(data).unwrap_or_default(), |character| character == '<')
}
