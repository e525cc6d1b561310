//! Recognises a text format, and reads what stands above its rows.
//!
//! Lines are read until one can belong to only one format. A line before it that is neither blank
//! nor a comment is a *title* if a header follows it. Otherwise it is taken for a damaged first
//! row, and left to the format's reader to refuse: no row is ever skipped as a title.

use super::{
    batch::Batch,
    csv, events, intervals, jsonl,
    lines::{self, Breaks, Chunks},
    log::{Syntax, TextLog},
    quoting,
    reader::RowReader,
    settings::{self, Settings},
};
use crate::{
    ReadOptions, Ties,
    error::Fault,
    input::Input,
    limits::{PREAMBLE_BYTES, TITLE_LINES},
    pipeline::Pieces,
};

const NO_FORMAT: &str = "this is not a log that linmon reads: a binary log, JSON Lines, CSV with \
    the columns op, value, call and return, an event log of Violin or LiMo, or an interval log of \
    fastlin";

pub(crate) fn open(input: &mut Input, options: &ReadOptions) -> Result<TextLog, Fault> {
    let mut preamble = Preamble::default();
    let (syntax, rows) = match jsonl::locate(input)? {
        Some(jsonl::Document { settings, rows, is_one_line }) => {
            preamble.settings = settings;
            (Syntax::Json { is_one_line }, rows)
        }
        None => preamble.scan(input).map(|(syntax, first_row)| (syntax, first_row..u64::MAX))?,
    };
    let usual_ties = match syntax {
        Syntax::Intervals => Ties::Ordered,
        _ => Ties::Concurrent,
    };
    let header = preamble.settings.settle(usual_ties, options)?;
    if let Syntax::Csv(columns) = &syntax {
        let reader = csv::Reader::new(&header, &preamble.settings, columns);
        let is_row = |line: &str| {
            let mut batch = Batch::default();
            reader.read_row(line, &mut batch).is_ok() && !batch.operations.is_empty()
        };
        if let Some((offset, _)) = preamble.unknown.iter().find(|(_, line)| is_row(line)) {
            return Err(Fault::at(*offset, "this row stands above the column names"));
        }
    }
    Ok(TextLog { header, declared: preamble.settings, syntax, rows })
}

#[derive(Default)]
struct Preamble {
    settings: Settings,
    /// The lines that are not understood, with their offsets.
    unknown: Vec<(u64, String)>,
    /// The offset of the first of them that no header has followed.
    first_stray: Option<u64>,
}

impl Preamble {
    /// Finds the format, and the offset of the first row.
    fn scan(&mut self, input: &mut Input) -> Result<(Syntax, u64), Fault> {
        let mut chunks = Chunks::new(input, 0, Breaks::Anywhere)?;
        let mut chunk = Vec::new();
        let mut offset = 0;
        while chunks.next(&mut chunk)?.is_some() {
            let (mut rest, chunk_end) = (&chunk[..], offset + chunk.len() as u64);
            while !rest.is_empty() {
                if offset > PREAMBLE_BYTES || self.unknown.len() > TITLE_LINES {
                    return self.give_up().unwrap_or_else(|| {
                        let message = format!(
"no row within the limit of {PREAMBLE_BYTES} bytes and {TITLE_LINES} titles");
                        Err(Fault::at(offset, message))
                    });
                }
                let line = lines::take(&mut rest, offset, Breaks::Anywhere)?;
                let next = chunk_end - rest.len() as u64;
                let found = line.map_or(Ok(None), |line| self.read_line(&line, offset, next));
                if let Some(found) = found.map_err(|why| Fault::at(offset, why))? {
                    return Ok(found);
                }
                offset = next;
            }
        }
        self.give_up().unwrap_or_else(|| match self.settings.kind {
            Some(_) => Ok((self.declared_syntax(), offset)),
            None => Err(Fault::of_file("the file is empty: it has no header and no operations")),
        })
    }

    /// Reads the line from `offset` to `next`, and gives what [`Self::scan`] seeks if it shows it.
    fn read_line(
        &mut self,
        line: &str,
        offset: u64,
        next: u64,
    ) -> Result<Option<(Syntax, u64)>, String> {
        let first_row = self.first_stray.unwrap_or(offset);
        let content = line.trim();
        if content.starts_with('{') {
            let is_header = jsonl::read_header(content, &mut self.settings)?;
            return Ok(Some((Syntax::JsonLines, if is_header { next } else { first_row })));
        }
        if let Some(columns) = csv::Columns::recognise(line)? {
            return Ok(Some((Syntax::Csv(columns), next)));
        }
        if events::resembles(content) {
            return Ok(Some((Syntax::Events, first_row)));
        }
        if intervals::resembles(content) {
            return Ok(Some((Syntax::Intervals, first_row)));
        }

        let unquoted = quoting::lone_cell(line);
        if let Some(comment) = settings::comment(unquoted.as_deref().unwrap_or(line)) {
            let had_kind = self.settings.kind.is_some();
            self.settings.read_comment(comment)?;
            self.first_stray.take_if(|_| !had_kind && self.settings.kind.is_some());
        } else if !intervals::names_columns(content) {
            self.first_stray = Some(first_row);
            self.unknown.push((offset, line.to_owned()));
        }
        Ok(None)
    }

    /// What to make of lines of which none shows the format, unless all were understood.
    fn give_up(&self) -> Option<Result<(Syntax, u64), Fault>> {
        let stray = self.first_stray?;
        let incomplete = self.unknown.iter().find_map(|(offset, line)| {
            csv::Columns::what_is_missing(line).map(|why| Fault::at(*offset, why))
        });
        Some(match (incomplete, self.settings.kind) {
            (Some(fault), _) => Err(fault),
            (None, Some(_)) => Ok((self.declared_syntax(), stray)),
            (None, None) => Err(Fault::at(stray, NO_FORMAT)),
        })
    }

    /// The format that the comments alone suggest.
    fn declared_syntax(&self) -> Syntax {
        if self.settings.names_object { Syntax::Events } else { Syntax::Intervals }
    }
}
