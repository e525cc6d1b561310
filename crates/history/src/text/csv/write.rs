//! Writes a table.

use crate::{
    History, Kind, Ties,
    error::Cause,
    legend::Spelling,
    text::{
        cell, settings,
        writing::{self, Fields, LineWriter},
    },
};

pub(crate) fn write(history: &History, lines: &mut LineWriter) -> Result<(), Cause> {
    writing::check_spellable(history)?;
    let header = history.header();
    lines.text("# ").text(header.kind.name()).end()?;
    if let Some(capacity) = header.capacity {
        lines.text("# capacity: ").number(capacity).end()?;
    }
    if header.ties != Ties::default() {
        lines.text("# ties: ").text(header.ties.name()).end()?;
    }
    settings::write_origin(header, lines)?;

    let has_key = header.kind == Kind::Map;
    let has_result = header.kind.holds_members() || header.capacity.is_some();
    let column = |is_there, name| if is_there { name } else { "" };
    lines.text("thread,op,").text(column(has_key, "key,")).text("value,");
    lines.text(column(has_result, "result,")).text("call,return").end()?;
    for operation in history.operations() {
        let fields = Fields::of(header, operation);
        write_cell(lines, fields.thread).text(",").text(fields.op).text(",");
        if has_key {
            write_cell(lines, fields.key).text(",");
        }
        write_cell(lines, fields.value).text(",");
        if has_result {
            lines
                .text(fields.result.map_or("", |yes| if yes { "true" } else { "false" }))
                .text(",");
        }
        write_cell(lines, Some(fields.call)).text(",");
        write_cell(lines, fields.returned).end()?;
    }
    Ok(())
}

fn write_cell<'a, 'w>(
    lines: &'a mut LineWriter<'w>,
    spelling: Option<Spelling>,
) -> &'a mut LineWriter<'w> {
    match spelling {
        Some(Spelling::Listed(token)) if token.as_number().is_none() => {
            let text = token.to_string();
            // No formula starts with a letter.
            let is_safe = text.starts_with(char::is_alphabetic)
                && !text.ends_with(char::is_whitespace)
                && cell::is_only_text(&text);
            lines
                .text(if is_safe { "\"" } else { "\"'" })
                .text(&text.replace('"', "\"\""))
                .text("\"")
        }
        Some(number) => lines.spelling(number),
        None => lines,
    }
}
