//! Pauses and steps, in columns.

use super::style::{INDENT, Ink, Style};
use crate::{
    escape::columns,
    explanation::{Row, Table},
};

const GAP: &str = "   ";

/// The lines of `table`. They are not wrapped, so that a place can be searched for and clicked.
pub(super) fn lines(Table { title, rows }: &Table, style: Style) -> Vec<String> {
    let thread_room = rows.iter().map(|row| columns(&row.thread)).max().unwrap_or(0);
    let lead = |row: &Row| {
        let operation = row.operation.as_ref().map(|operation| format!("{GAP}{operation}"));
        format!("{INDENT}{INDENT}{:thread_room$}{}", row.thread, operation.unwrap_or_default())
    };
    let with_phrase = rows.iter().filter(|row| row.phrase.is_some());
    let room = with_phrase.map(|row| columns(&lead(row))).max().unwrap_or(0) + GAP.len();

    let mut lines = vec![format!("{INDENT}{}:", style.paint(Ink::Strong, title))];
    for row in rows {
        let mut line = lead(row);
        if let Some(phrase) = &row.phrase {
            line += &" ".repeat(room - columns(&line));
            line += &style.paint(Ink::Rival, phrase);
        }
        lines.push(line);
        lines.extend(row.quotation.iter().map(|text| format!("{:room$}{text}", "")));
    }
    lines
}
