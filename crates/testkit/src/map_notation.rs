//! How a test writes exchanges, scans and clears.
//!
//! | words | meaning |
//! |---|---|
//! | `swap`, `update` or `insert_if_absent`, then `KEY VALUE FOUND` | `FOUND` is a value or `-`, or only `true` or `false` |
//! | `cas KEY EXPECTED VALUE FOUND` | the same |
//! | `scan 1=5 2=6`, `range FIRST LAST 1=5` | a scan with the entries that it showed |
//! | `clear` | |

use linmon_history::{Action, Condition, Exchange, Found, Scan, Value};

fn value(word: &str) -> Value {
    Value::new(word.parse().unwrap_or_else(|_| panic!("{word:?} is not a number")))
}

fn held(word: &str) -> Option<Value> {
    (word != "-").then(|| value(word))
}

/// The actions of one call, if it is one of these.
pub(crate) fn actions(verb: &str, words: &[&str]) -> Option<Vec<Action>> {
    let exchange = |condition, key, written, result| {
        let exchange = Exchange::new(value(key), condition, value(written));
        vec![Action::Exchange(match result {
            "true" | "false" => exchange.with_result(result == "true", Found::Unreported),
            found => exchange.finding(held(found)),
        })]
    };
    let scan = |scan, entries: &[&str]| {
        let shown = entries.iter().zip(0..).map(|(entry, place)| {
            let (key, shown) = entry.split_once('=').unwrap_or((entry, entry));
            Action::Shown(place, value(key), value(shown))
        });
        [Action::Scan(scan)].into_iter().chain(shown).collect()
    };
    Some(match (verb, words) {
        ("swap", &[key, new, result]) => exchange(Condition::Always, key, new, result),
        ("update", &[key, new, result]) => exchange(Condition::IfPresent, key, new, result),
        ("insert_if_absent", &[key, new, result]) => {
            exchange(Condition::IfAbsent, key, new, result)
        }
        ("cas", &[key, old, new, result]) => {
            exchange(Condition::IfEqual(held(old)), key, new, result)
        }
        ("scan", entries) => scan(Scan::new(None, false), entries),
        ("range", [first, last, entries @ ..]) => {
            scan(Scan::new(Some(value(first)..=value(last)), true), entries)
        }
        ("clear", []) => vec![Action::Clear],
        _ => return None,
    })
}

/// The words of an action, if it is one of these. An entry is written apart from its scan.
pub(crate) fn words(action: Action) -> Option<String> {
    let held = |held: Option<Value>| held.map_or("-".to_owned(), |value| value.get().to_string());
    Some(match action {
        Action::Exchange(exchange) => {
            let (verb, key) = (action.verb(linmon_history::Kind::Map), exchange.key().get());
            let result = exchange.found().reported().map_or(exchange.succeeded().to_string(), held);
            let expected = match exchange.condition() {
                Condition::IfEqual(expected) => format!(" {}", held(expected)),
                _ => String::new(),
            };
            format!("{verb} {key}{expected} {} {result}", held(exchange.offered()))
        }
        Action::Scan(scan) => match scan.range() {
            Some(range) => format!("range {} {}", range.start().get(), range.end().get()),
            None => "scan".to_owned(),
        },
        _ => return None,
    })
}
