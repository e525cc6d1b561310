//! The text formats.
//!
//! Reading goes the same way for all of them:
//!
//! 1. [`encoding`] makes the bytes UTF-8, and [`preamble`] finds the format and the header.
//! 2. [`lines`] cuts the rest into chunks, which [`reader`] parses side by side.
//! 3. The format's own module splits a line into a [`row::Row`], which has a [`meaning`]. Most
//!    lines take the short cut of [`plain`].
//! 4. Values, stamps and threads become numbers, by some [`numbering`].
//! 5. [`passes`] joins the lines of one operation, and brings operations into order of call.
//!
//! A new format needs a folder with a reader and a writer, a case in [`log`], and a line in
//! [`preamble`] that recognises it.

mod batch;
mod cell;
mod coder;
mod comparing;
mod csv;
mod date;
mod digits;
mod encoding;
mod events;
mod field;
mod fields;
mod halves;
mod initial;
mod intervals;
mod json_value;
mod jsonl;
mod lines;
mod literal;
mod log;
mod meaning;
mod nesting;
mod numbering;
mod numeral;
mod outcome;
mod outline;
mod pairing;
mod part;
mod passes;
mod plain;
mod preamble;
mod priorities;
mod quoting;
mod ranks;
mod reader;
mod row;
mod row_writer;
mod scale;
mod scanner;
mod settings;
mod shape;
mod signs;
mod timeline;
mod writing;
mod written;

pub use jsonl::{json_header, json_row};

pub(crate) use self::{
    csv::Layout,
    encoding::{as_utf8, decode},
    events::EventWriter,
    initial::{adopt as adopt_initial, copy as copy_initial},
    intervals::IntervalWriter,
    lines::line_at,
    outline::Outline,
    part::{Parser, Part, Reading},
    passes::{Codes, Dictionary, Ended, Rows},
    preamble::open,
    row_writer::RowWriter,
    timeline::Timeline,
    writing::{LineWriter, TextWriter},
};
