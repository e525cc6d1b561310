//! A history that is written and read again is the same, or at least has the same verdict.

use linmon_history::{
    Action, Header, History, Kind, Legend, Operation, Stamp, Thread, Ties, Token, Value,
};
use linmon_logs::ReadOptions;
use linmon_testkit::{Recipe, Simulation, cases, is_linearizable};

use crate::{encode, encode_text, load, open_with, rows, try_encode};

const LOSSLESS: [&str; 3] = ["lin", "jsonl", "csv"];

fn pushes(mut header: Header, values: impl IntoIterator<Item = Token>) -> History {
    let values: Vec<_> = values.into_iter().collect();
    let push = |n| Operation::new(Thread(0), Action::Push(Value::new(n)), Stamp(n), Stamp(n));
    let operations = (0..values.len() as u64).map(push).collect();
    header.legend = Legend::of_values(values);
    History::new(header, operations).unwrap()
}

#[test]
fn lossless_formats_keep_every_kind_of_history() {
    for &kind in linmon_testkit::PLAIN_KINDS {
        for seed in 0..cases(12) {
            let bounded = kind.is_container() && seed % 2 == 0;
            let recipe =
                Recipe { peeks: true, pending: true, repeats: true, bounded, ..Recipe::new(kind) };
            let history = recipe.history(seed);
            for extension in LOSSLESS {
                assert_eq!(load(encode(&history, extension)), history, "{extension}");
            }
        }
        let long = Simulation::new(kind, 6_000).history(3);
        for extension in LOSSLESS {
            assert!(load(encode(&long, extension)) == long, "{kind} as {extension}");
        }
    }
}

#[test]
fn formats_with_their_own_rule_for_ties_keep_the_verdict() {
    use Kind::*;
    let formats = [("txt", &[Stack, Queue, PriorityQueue, Set][..]), ("log", &[Stack, Queue])];
    for (extension, kinds) in formats {
        let mut verdicts = [0, 0];
        for (&kind, seed) in kinds.iter().flat_map(|kind| (0..cases(60)).map(move |n| (kind, n))) {
            let recipe = Recipe { peeks: true, pending: extension == "log", ..Recipe::new(kind) };
            let history = recipe.history(seed);
            let text = encode_text(&history, extension);
            let verdict = is_linearizable(&history);
            assert_eq!(is_linearizable(&load(&text)), verdict, "seed {seed}:\n{text}");
            verdicts[usize::from(verdict)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 0), "{verdicts:?}");
    }
}

#[test]
fn new_stamps_keep_which_operation_precedes_which() {
    let precedes = |ties, first: &Operation, second: &Operation| {
        let are_instants = first.call == first.returned && second.call == second.returned;
        first.returned < second.call
            || (first.returned == second.call && ties == Ties::Ordered && !are_instants)
    };
    let order = |history: &History| {
        let mut operations = history.operations().to_vec();
        operations.sort_by_key(|operation| operation.action);
        let pairs = operations.iter().flat_map(|one| operations.iter().map(move |two| (one, two)));
        pairs.map(|(one, two)| precedes(history.header().ties, one, two)).collect::<Vec<_>>()
    };
    for (&ties, base) in Ties::ALL.iter().flat_map(|ties| [(ties, 0), (ties, u64::MAX - 5)]) {
        let intervals = (0..5).flat_map(|call| (call..5).flat_map(move |end| [(call, end); 2]));
        let push = |(value, (call, end))| {
            let action = Action::Push(Value::new(value));
            Operation::new(Thread(0), action, Stamp(base + call), Stamp(base + end))
        };
        let mut header = Header::new(Kind::Stack);
        header.ties = ties;
        let history = History::new(header, (0..).zip(intervals).map(push).collect()).unwrap();
        for extension in ["txt", "log"] {
            assert_eq!(order(&load(encode(&history, extension))), order(&history), "{extension}");
        }
    }
}

#[test]
fn an_interval_log_is_as_fastlin_reads_it() {
    for (table, expected) in [
        ("# queue\npush,7,,10,20\npop,,,30,40", "# queue\nenq 7 10 20\ndeq -1 30 40\n"),
        ("# stack\npush,-7,,1,2\npeek,-7,,2,3", "# stack\npush -7 1 3\npeek -7 2 3\n"),
        ("# stack\npush,-1,,0.5,1.5\npush,x,,2,3", "# stack\npush 0 0 1\npush 1 2 3\n"),
        (
            "# priority-queue\npush,18446744073709551615,,1,2\npop,5,,3,4",
            "# priorityqueue\ninsert 1 1 2\npoll 0 3 4\n",
        ),
        (
            "# set\nadd,1,true,1,2\nadd,1,false,3,4\nremove,1,true,5,6\nremove,1,false,7,8",
            "# set\ninsert 1 1 2\ncontains_true 1 3 4\nremove 1 5 6\ncontains_false 1 7 8\n",
        ),
    ] {
        let history = load(table.replacen('\n', "\nop,value,result,call,return\n", 1));
        assert_eq!(encode_text(&history, "txt"), expected);
    }
}

#[test]
fn an_event_log_is_as_violin_and_limo_read_it() {
    let written = |log: &str| encode_text(&load(log), "hist");
    let reused = "# @object atomic-queue\n# seed: 5\n[4] call enq(a_1)\n[9] call deq\n[4] return\n\
                  [9] return a_1\n[4] call deq\n[4] return empty\n[4] call deq\n";
    let expected = "# seed: 5\n# @object atomic-queue\n[1] call add(a_1)\n[2] call remove\n\
                    [1] return\n[2] return a_1\n[3] call remove\n[3] return empty\n[4] call remove\n";
    assert_eq!(written(reused), expected);
    // Not words; names beside numbers; numbers of more than 31 bits.
    for [one, other] in [["?<0,1>", "?<0,2>"], ["5", "x"], ["7", "2147483648"]] {
        let log = |one, other| {
            format!("# @object atomic-stack\n[1] call push({one})\n[2] call push({other})\n")
        };
        assert_eq!(written(&log(one, other)), log("0", "1"));
    }
}

#[test]
fn awkward_text_converts_back_unchanged_and_is_never_a_formula() {
    let texts = [
        "=1+1",
        "+1",
        "-x",
        "@SUM(A1)",
        "\t=1",
        "\r=1",
        " =1",
        "'",
        "''a",
        "7",
        "1e5",
        "007",
        "",
        " ",
        "a ",
        "null",
        "Empty",
        "a,b",
        "a;b",
        "\"",
        "a\"\"b",
        "two\nlines\r\n",
        "#x",
        "#N/A",
        "é\u{1b}[2J",
        "a\0",
        "(a)",
        "\u{feff}",
        "1,250",
        "\n```\n",
    ];
    let mut values = texts.map(|text| Token::Text(text.into())).to_vec();
    values.extend(["7", "-1", "1.125"].map(|number| Token::Number(number.into())));
    let mut header = Header::new(Kind::Stack);
    header.implementation = Some("a,=b;\n# queue".into());
    header.clock = Some(" \"odd\" ".into());
    let history = pushes(header, values);
    for extension in LOSSLESS {
        let again = load(encode(&history, extension));
        assert_eq!(rows(&again), rows(&history), "{extension}");
        assert_eq!(again.header().implementation, history.header().implementation);
        assert_eq!(again.header().clock, history.header().clock);
    }
    for extension in ["txt", "log"] {
        assert_eq!(load(encode(&history, extension)).operations().len(), texts.len() + 3);
    }

    let table = encode(&history, "csv");
    let mut reader = csv::ReaderBuilder::new().flexible(true).from_reader(&table[..]);
    let records: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert_eq!(records.len(), 3 + history.operations().len());
    for cell in records.iter().flatten().filter(|&cell| cell != "-1") {
        assert!(!cell.starts_with(['=', '+', '-', '@', '\t', '\r', ' ']), "{cell:?}");
    }
}

#[test]
fn the_log_of_a_model_keeps_its_text() {
    let mut header = Header::new(Kind::Model);
    header.legend = Legend::of_values([Token::Text("increment() -> 1".into())]);
    let custom = Operation::new(Thread(0), Action::Custom(Value::new(0)), Stamp(1), Stamp(2));
    let history = History::new(header, vec![custom]).unwrap();
    for extension in LOSSLESS {
        assert_eq!(load(encode(&history, extension)), history);
    }
}

#[test]
fn a_history_of_no_operations_converts() {
    let history = History::new(Header::new(Kind::Queue), Vec::new()).unwrap();
    for extension in ["lin", "jsonl", "csv", "txt", "log"] {
        let again = load(encode(&history, extension));
        assert_eq!((again.header().kind, again.operations()), (Kind::Queue, &[][..]));
    }
}

#[test]
fn a_legend_that_text_would_spell_wrongly_is_refused() {
    let number = |text: &str| Token::Number(text.into());
    let folder = tempfile::tempdir().unwrap();
    for (history, name, expected) in [
        (pushes(Header::new(Kind::Stack), ["1", "1.0"].map(number)), "a.csv", "two values alike"),
        (pushes(Header::new(Kind::PriorityQueue), ["2", "1"].map(number)), "a.jsonl", "order"),
    ] {
        let mut log = open_with(encode(&history, "lin"), &ReadOptions::new()).unwrap();
        let error = log.convert(&folder.path().join(name)).unwrap_err();
        assert!(format!("{error:?}").contains(expected), "{error:?}");
    }
}

#[test]
fn what_a_format_cannot_hold_is_refused() {
    let bounded = load(r#"{"type":"queue","capacity":1}"#);
    for (history, extension, expected) in [
        (load("# map"), "txt", "an interval log cannot hold a map; .lin, .jsonl and .csv can"),
        (load("# min-priority-queue"), "txt", "cannot hold a min-priority-queue"),
        (load("# set"), "log", "an event log cannot hold a set"),
        (bounded.clone(), "txt", "cannot hold a capacity"),
        (bounded, "hist", "cannot hold a capacity"),
        (load("# @object atomic-stack\n[1] call pop"), "txt", "an operation that never returned"),
        (load("# stack"), "json", "must be one of .lin, .jsonl, .csv, .txt, .log, .hist"),
        (
            pushes(Header::new(Kind::Stack), [Token::Text("a".repeat(1 << 20).into())]),
            "csv",
            "limit",
        ),
    ] {
        let message = try_encode(&history, extension).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_table_has_a_column_that_only_its_last_row_needs() {
    let pushes: String = (0..20_000).map(|n| format!("push,v{n},,{n},{n}\n")).collect();
    let table =
        format!("# queue\nop,value,result,call,return\n{pushes}is_empty,,false,20000,20001");
    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("copy.csv");
    open_with(&table, &ReadOptions::new()).unwrap().convert(&copy).unwrap();
    assert!(linmon_logs::read(&copy).unwrap() == load(&table));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}
