//! A short way to write a history in a test, and to print one that failed.

use linmon_history::{Action, Header, History, Kind, Operation, Stamp, Thread, Value};

use crate::map_notation;

/// Reads operations such as `push 1 0..3; pop - 1..2; add 7 false 4..5; get 1 9 6..7; pop 8..`.
///
/// Each is a verb, its arguments and result, and its stamps. `-` is an empty result. The verbs
/// are the names of the actions, in lower case. A first item `capacity N` sets the capacity,
/// `ends S R` a channel's senders and receivers, and `ordered` the tie rule.
///
/// # Panics
/// On anything else.
pub fn parse(kind: Kind, text: &str) -> History {
    let mut header = Header::new(kind);
    let mut operations = Vec::<Operation>::new();
    for item in text.split([';', '\n']) {
        match item.split_whitespace().collect::<Vec<_>>()[..] {
            [] => {}
            ["ordered"] => header.ties = linmon_history::Ties::Ordered,
            ["eviction"] => header.eviction = true,
            ["initial", value] => header.initial = Some(Value::new(number(value))),
            ["capacity", count] => header.capacity = Some(number(count)),
            ["ends", senders, receivers] => {
                (header.senders, header.receivers) = (number(senders), number(receivers));
            }
            [verb, ref words @ .., stamps] => {
                let (call, returned) = stamps.split_once("..").expect("stamps are CALL..RETURN");
                let returned = if returned.is_empty() { u64::MAX } else { number(returned) };
                let actions =
                    map_notation::actions(verb, words).unwrap_or_else(|| vec![action(verb, words)]);
                let thread = match (actions[0], operations.last()) {
                    (Action::BatchPush(1.., _) | Action::BatchPop(1.., _), Some(last)) => {
                        last.thread
                    }
                    _ => Thread(operations.len() as u32),
                };
                let ran =
                    |action| Operation::new(thread, action, Stamp(number(call)), Stamp(returned));
                operations.extend(actions.into_iter().map(ran));
            }
            _ => panic!("cannot read {item:?}"),
        }
    }
    History::new(header, operations).expect("the operations fit the type")
}

fn number(word: &str) -> u64 {
    word.parse().unwrap_or_else(|_| panic!("{word:?} is not a number"))
}

fn action(verb: &str, words: &[&str]) -> Action {
    let value = |index: usize| Value::new(number(words[index]));
    let result = |index| words.get(index).filter(|word| **word != "-").map(|_| value(index));
    let answer = words.get(1) != Some(&"false");
    match verb {
        "push" => Action::Push(value(0)),
        "full" => Action::Full(value(0)),
        "pop" => Action::Pop(result(0)),
        "peek" => Action::Peek(result(0)),
        "batchpush" => Action::BatchPush(number(words[0]) as u32, value(1)),
        "batchpop" => Action::BatchPop(number(words[0]) as u32, result(1)),
        "len" => Action::Len(linmon_history::Count::new(number(words[words.len() - 1]))),
        "isempty" => Action::IsEmpty(words == ["true"]),
        "maintain" => Action::Maintain,
        "sendclosed" => Action::SendClosed(value(0)),
        "sendcancelled" => Action::SendCancelled(value(0)),
        "sendblocked" => Action::SendBlocked(value(0)),
        "receiveclosed" => Action::ReceiveClosed,
        "receivecancelled" => Action::ReceiveCancelled,
        "receiveblocked" => Action::ReceiveBlocked,
        "dropsender" => Action::DropSender,
        "dropreceiver" => Action::DropReceiver,
        "add" => Action::Add(value(0), answer),
        "remove" => Action::Remove(value(0), answer),
        "contains" => Action::Contains(value(0), answer),
        "acquire" => Action::Acquire,
        "release" => Action::Release,
        "insert" => Action::Insert(value(0), value(1)),
        "get" => Action::Get(value(0), result(1)),
        "delete" => Action::Delete(value(0), result(1)),
        _ => panic!("unknown verb {verb:?}"),
    }
}

/// Writes `operations` as [`parse`] reads them.
pub fn show(header: &Header, operations: &[Operation]) -> String {
    let mut items = Vec::new();
    items.extend((header.ties == linmon_history::Ties::Ordered).then(|| "ordered".to_owned()));
    items.extend(header.capacity.map(|capacity| format!("capacity {capacity}")));
    items.extend(
        (header.kind == Kind::Channel)
            .then(|| format!("ends {} {}", header.senders, header.receivers)),
    );
    items.extend(header.eviction.then(|| "eviction".to_owned()));
    items.extend(header.initial.map(|value| format!("initial {}", value.get())));
    for operation in operations {
        let words = format!("{:?}", operation.action).to_lowercase().replace("none", "-");
        let words =
            words.split(['(', ')', ',', ' ']).filter(|w| !["", "some", "value"].contains(w));
        let words = words.collect::<Vec<_>>().join(" ");
        let words = map_notation::words(operation.action).unwrap_or(words);
        let returned = (!operation.is_pending()).then(|| operation.returned.0.to_string());
        items.push(format!("{words} {}..{}", operation.call.0, returned.unwrap_or_default()));
    }
    items.join("; ")
}
