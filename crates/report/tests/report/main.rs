//! Reports on verdicts that are made up here, so that no monitor's choices matter.

mod explanation;
mod hostile;
mod maps;
mod page;
mod text;
mod timeline;
mod wording;

use linmon_history::{Action, Header, History, Kind, Operation, Stamp, Thread, Value};
use linmon_monitor::{Cause, Verdict, Violation};
use linmon_report::Report;

/// A violation whose witness is all of `history`. The last operation is the culprit.
fn blame(history: &History, cause: Cause, rival: Option<usize>) -> Verdict {
    let witness = history.operations().to_vec();
    let (culprit, rival) = (witness[witness.len() - 1], rival.map(|index| witness[index]));
    Verdict::Violation(Violation::new(cause, culprit, rival, witness))
}

fn report<'a>(history: &'a History, verdict: &'a Verdict) -> Report<'a> {
    Report::new(history.header(), history.operations().len() as u64, verdict)
}

/// So many values pushed onto a stack one after the other, and popped in the same order.
fn first_in_first_out(header: Header, values: u64, threads: u64) -> History {
    assert_eq!(header.kind, Kind::Stack);
    let operation = |index: u64| {
        let value = Value::new(index % values);
        let action = if index < values { Action::Push(value) } else { Action::Pop(Some(value)) };
        let thread = Thread((index % threads) as u32);
        Operation::new(thread, action, Stamp(2 * index), Stamp(2 * index + 1))
    };
    History::new(header, (0..2 * values).map(operation).collect()).unwrap()
}
