//! Recognises the format of a log from its content, and reads what stands above its rows.
//!
//! In text, lines are read until one can belong to only one format. A line before it that is
//! neither blank nor a comment is a *title* if a header follows it. Otherwise it is taken for a
//! damaged first row, and left to the format's parser to refuse: no row is ever skipped as a title.

mod document;

use linmon_history::binary;

use self::document::Document;
use crate::{
    ReadOptions,
    error::Fault,
    header::{self, Settings},
    input::{
        Input,
        chunks::{self, Breaks},
        decoding, quoting,
        window::Window,
    },
    jepsen::JepsenLog,
    limits::{PREAMBLE_BYTES, TITLE_LINES},
    syntax::{Layout, Syntax, csv, intervals, rows::Schema},
};

const NO_FORMAT: &str = "this is not a log that linmon reads: a binary log, JSON Lines, CSV with \
    the columns op, value, call and return, a history of Jepsen, an event log of Violin or LiMo, \
    or an interval log of fastlin or fptlin";

/// What a file has turned out to be.
pub(crate) enum Detected {
    Rows(Box<Layout>),
    /// A history of Jepsen, which has been read whole.
    Jepsen(Box<JepsenLog>),
}

/// Whether `input` is a binary log, though perhaps a damaged one.
pub(crate) fn is_binary(input: &mut Input) -> bool {
    input.first_bytes(8).is_ok_and(|start| binary::resembles(&start))
}

pub(crate) fn detect(input: &mut Input, options: &ReadOptions) -> Result<Detected, Fault> {
    if is_binary(input) {
        return Ok(Detected::Rows(Box::new(open_binary(input, options)?)));
    }
    decoding::check_is_text(&input.first_bytes(16)?)?;
    if let Some(log) = JepsenLog::of_maps(input, options)? {
        return Ok(Detected::Jepsen(Box::new(log)));
    }
    match open_text(input, options) {
        Ok(layout) => Ok(Detected::Rows(Box::new(layout))),
        // This comes last, because Jepsen's entries may stand among any other lines.
        Err(fault) => {
            JepsenLog::of_lines(input, options)?.map(Box::new).map(Detected::Jepsen).ok_or(fault)
        }
    }
}

fn open_binary(input: &mut Input, options: &ReadOptions) -> Result<Layout, Fault> {
    input.return_to(0)?;
    let (mut header, blocks) = binary::read_header(input)?;
    options.settle_kind(Some(header.kind))?;
    header.ties = options.ties.unwrap_or(header.ties);
    header::adopt_initial_in_binary(&mut header, options)?;
    let (syntax, rows) = (Syntax::Binary(blocks), blocks.offset..u64::MAX);
    Ok(Layout { header, declared: Settings::default(), syntax, rows })
}

fn open_text(input: &mut Input, options: &ReadOptions) -> Result<Layout, Fault> {
    let mut preamble = Preamble::default();
    let (syntax, rows) = match document::locate(input)? {
        Some(Document { settings, rows, is_one_line }) => {
            preamble.settings = settings;
            (Syntax::JsonDocument { is_one_line }, rows)
        }
        None => preamble.scan(input).map(|(syntax, first_row)| (syntax, first_row..u64::MAX))?,
    };
    let header = preamble.settings.settle(syntax.usual_ties(), options)?;
    if let Syntax::Csv(columns) = &syntax {
        let schema = Schema::new(&header, &preamble.settings);
        let is_row = |line| columns.is_row(line, &schema);
        if let Some((offset, _)) = preamble.unknown.iter().find(|(_, line)| is_row(line)) {
            return Err(Fault::at(*offset, "this row stands above the column names"));
        }
    }
    Ok(Layout { header, declared: preamble.settings, syntax, rows })
}

/// What stands above the first row.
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
        let mut window = Window::new(input)?;
        while let Some((offset, mut line)) = window.line()? {
            if offset > PREAMBLE_BYTES || self.unknown.len() > TITLE_LINES {
                let limit = format!("{PREAMBLE_BYTES} bytes and {TITLE_LINES} titles");
                let fault = Fault::at(offset, format!("no row within the limit of {limit}"));
                return self.give_up().unwrap_or(Err(fault));
            }
            let next = offset + line.len() as u64;
            let line = chunks::take_row(&mut line, offset, Breaks::AtLineEnd)?;
            let found = line.map_or(Ok(None), |line| self.read_line(&line, offset, next));
            if let Some(found) = found.map_err(|why| Fault::at(offset, why))? {
                return Ok(found);
            }
        }
        self.give_up().unwrap_or_else(|| match self.settings.kind {
            Some(_) => Ok((self.declared_syntax(), window.offset)),
            None => Err(Fault::of_file("the file is empty: it has no header and no operations")),
        })
    }

    /// Reads the line from `offset` to `next`. If it shows the format, gives that and the offset of
    /// the first row.
    fn read_line(
        &mut self,
        line: &str,
        offset: u64,
        next: u64,
    ) -> Result<Option<(Syntax, u64)>, String> {
        let first_row = self.first_stray.unwrap_or(offset);
        let content = line.trim();
        if content.starts_with('{') {
            let is_header = self.settings.read_object(content)?;
            return Ok(Some((Syntax::JsonLines, if is_header { next } else { first_row })));
        }
        if let Some(columns) = csv::Columns::recognise(line)? {
            return Ok(Some((Syntax::Csv(columns), next)));
        }
        if let Some(syntax) = Syntax::of_row(content) {
            return Ok(Some((syntax, first_row)));
        }

        let unquoted = quoting::lone_cell(line);
        if let Some(comment) = header::comment(unquoted.as_deref().unwrap_or(line)) {
            let had_kind = self.settings.kind.is_some();
            self.settings.read_comment(comment)?;
            self.first_stray.take_if(|_| !had_kind && self.settings.kind.is_some());
        } else if !intervals::names_columns(content) {
            self.first_stray = Some(first_row);
            self.unknown.push((offset, line.to_owned()));
        }
        Ok(None)
    }

    /// The fallback format, or the error, if no line has revealed the format. `None` if there is no
    /// stray line.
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
