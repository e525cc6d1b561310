//! The histories of Jepsen.

use linmon_history::{
    Action::{self, *},
    Condition, Exchange, History, Kind, Operation, Source, Stamp, Thread, Token, Value,
};
use linmon_logs::{Pairs, ReadOptions};

use crate::{assert_refused, load, open_with, try_load};

/// A history as text, from entries such as `0 invoke write 1` between semicolons.
fn text(entries: &str) -> String {
    entries.split("; ").map(|entry| entry.replacen(' ', "\t:", 2) + "\n").collect()
}

/// The same as EDN.
fn edn(entries: &str) -> String {
    let map = |entry: &str| match entry.splitn(4, ' ').collect::<Vec<_>>()[..] {
        [process, stage, f, value] => {
            format!("{{:process {process}, :type :{stage}, :f :{f}, :value {value}}}\n")
        }
        _ => panic!("{entry}"),
    };
    entries.split("; ").map(map).collect()
}

/// A history in which each call, such as `read nil -> 1`, is `:ok` at once.
fn sequential(calls: &str) -> String {
    let entries = calls.split("; ").map(|call| {
        let (f, values) = call.split_once(' ').unwrap();
        let (argument, result) = values.split_once(" -> ").unwrap_or((values, values));
        format!("0 invoke {f} {argument}; 0 ok {f} {result}")
    });
    edn(&entries.collect::<Vec<_>>().join("; "))
}

fn actions(history: &History) -> Vec<Action> {
    history.operations().iter().map(|operation| operation.action).collect()
}

fn v(number: u64) -> Value {
    Value::new(number)
}

fn cas(key: u64, old: Option<u64>, new: u64) -> Action {
    Action::Exchange(Exchange::new(v(key), Condition::IfEqual(old.map(v)), v(new)))
}

fn load_with(log: &str, options: ReadOptions) -> Result<History, String> {
    open_with(log, &options).and_then(|mut log| log.load()).map_err(|error| error.to_string())
}

#[test]
fn ok_happened_fail_did_not_and_info_is_pending() {
    let log = include_str!("samples/register.edn");
    let expected = [
        Operation::new(Thread(0), Insert(v(0), v(1)), Stamp(10), Stamp(13)),
        Operation::pending(Thread(7), cas(0, Some(1), 2), Stamp(11)),
        Operation::new(Thread(0), Get(v(0), Some(v(2))), Stamp(17), Stamp(18)),
    ];
    assert_eq!((load(log).header().kind, load(log).operations()), (Kind::Register, &expected[..]));

    // The order of the file is time, whatever the indexes say.
    for changed in [log.replace(":index 17", ":index 3"), log.replace(":index 17", "")] {
        let calls: Vec<_> = load(changed).operations().iter().map(|it| it.call.0).collect();
        assert_eq!(calls, [0, 1, 7]);
    }
}

#[test]
fn every_notation_gives_the_same_history() {
    let entries = "3 invoke cas [nil 1]; -4 invoke read nil; 3 ok cas [nil 1]; -4 ok read 1; \
                   3 invoke write 2.50; 3 invoke read nil";
    let (maps, history) = (edn(entries), load(edn(entries)));
    assert_eq!(history.header().legend.thread(Thread(1)), Some(Token::Number("-4".into())));
    let json = ["process", "type", "f", "value", "invoke", "ok", "cas", "read", "write"]
        .iter()
        .fold(maps.replace("nil 1", "nil,1").replace("nil", "null"), |json, word| {
            let colon = if ["process", "type", "f", "value"].contains(word) { ":" } else { "" };
            json.replace(&format!(":{word}"), &format!("\"{word}\"{colon}"))
        });
    let array = format!("[{}]", json.trim().replace('\n', ","));
    let pretty = serde_json::from_str::<serde_json::Value>(&array).unwrap();
    let wide: Vec<u8> =
        format!("\u{feff}{maps}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for log in [format!("\u{feff}({maps})"), maps.replace(", ", "\r\n"), json, array] {
        assert_eq!(load(log), history);
    }
    assert_eq!((load(format!("{pretty:#}")), load(wide)), (history.clone(), history));
    assert_eq!(load(maps.replace(":ok", ":OK").replace(":cas", ":Cas")), load(&maps));
    let entries = entries.replace("-4", "4");
    assert_eq!(load(text(&entries)), load(edn(&entries)));
    let asked = load_with(&text(&entries), ReadOptions::new().kind(Kind::Register));
    assert_eq!(asked, Ok(load(edn(&entries))));
}

#[test]
fn entries_are_found_among_the_lines_of_a_logger() {
    let log = include_str!("samples/jepsen.log");
    let expected = [
        Operation::pending(Thread(1), Insert(v(0), v(1)), Stamp(0)),
        Operation::new(Thread(0), Get(v(0), Some(v(1))), Stamp(3), Stamp(4)),
    ];
    assert_eq!((load(log).header().kind, load(log).operations()), (Kind::Map, &expected[..]));
    assert_refused(log.repeat(2), "line 18: a second run");
    assert_eq!(load(format!("{log}Linearizable prefix was:\n0\t:ok\t:read\t[5 1]\n")), load(log));
}

#[test]
fn pairs_are_keys_unless_the_history_or_the_user_says_otherwise() {
    let keyed = sequential("write [1 2]; cas [1 [2 3]]; read [1 nil] -> [1 3]; read [4 nil]");
    let expected = [Insert(v(1), v(2)), cas(1, Some(2), 3), Get(v(1), Some(v(3))), Get(v(4), None)];
    assert_eq!(actions(&load(&keyed)), expected);
    for (calls, kind) in [
        ("write [1 2]; read 1 -> [1 2]", Kind::Map),
        ("write [1 2]; read nil", Kind::Register),
        ("cas [nil [1 2]]; cas [[1 2] [3 4]]; read nil -> [3 4]", Kind::Register),
        ("acquire [1 nil]; acquire [2 nil]", Kind::Map),
        ("acquire [\"n1\" 7]; release nil", Kind::Mutex),
    ] {
        assert_eq!(load(sequential(calls)).header().kind, kind, "{calls}");
    }
    let ambiguous = sequential("write [1 2]; read nil -> [1 2]");
    assert_refused(&ambiguous, "line 4: this pair may be [key value]");
    let kind = |options| load_with(&ambiguous, options).unwrap().header().kind;
    assert_eq!(kind(ReadOptions::new().pairs(Pairs::Keys)), Kind::Map);
    let one = load_with(&ambiguous, ReadOptions::new().pairs(Pairs::Values)).unwrap();
    assert_eq!(one.header().legend.value(v(0)), Token::Text("[1 2]".into()));
    assert!(
        load_with(&keyed, ReadOptions::new().kind(Kind::Register)).unwrap_err().contains("--pairs")
    );
}

#[test]
fn values_are_equal_as_in_clojure() {
    for (written, read, is_equal) in [
        ("{:a #{1 2} :b (3)}", "{:b [3N], :a #{2 +1}}", true),
        (r#""é\n""#, "\"\\u00e9\n\"", true),
        ("1.50", "15e-1", true),
        ("1", "1.0", false),
        ("1", "\"1\"", false),
        (":a", "\":a\"", false),
        ("#uuid \"a\"", "\"a\"", false),
        ("18446744073709551616", "18446744073709551617", false),
    ] {
        let found = actions(&load(sequential(&format!("write {written}; read nil -> {read}"))));
        assert_eq!(found[0].value() == found[1].value(), is_equal, "{written} and {read}");
    }
}

#[test]
fn the_first_value_is_none_unless_something_says_otherwise() {
    let starts_with_what_is_read = |calls: &str, initial: Option<&str>| {
        let history = load_with(&sequential(calls), ReadOptions::new().initial(initial)).unwrap();
        actions(&history)[0].value() == history.header().initial
    };
    assert!(!starts_with_what_is_read("read nil -> 0", None));
    for (calls, initial) in [
        ("read nil", None),
        ("read nil", Some("nil")),
        ("read nil -> 0", Some("0")),
        ("read nil -> :idle", Some(":idle")),
        ("read nil -> \"idle\"", Some("idle")),
        ("read nil -> [1 2 3]", Some("[1,2,3]")),
        ("read nil; write nil", None),
        ("get nil -> \"\"; put \"a\"", None),
        ("get nil; append \"a\"", None),
    ] {
        assert!(starts_with_what_is_read(calls, initial), "{calls}");
    }
    let erased = actions(&load(sequential("write nil; read nil")));
    assert_eq!(erased[0].value(), erased[1].value());
}

#[test]
fn a_drain_is_its_dequeues_and_need_not_empty_the_queue() {
    let drained = |value: &str| actions(&load(sequential(&format!("drain nil -> {value}"))));
    assert_eq!(drained("[8 7]"), [BatchPop(0, Some(v(8))), BatchPop(1, Some(v(7)))]);
    assert_eq!(drained("#{8}"), [Pop(Some(v(8)))]);
    assert_eq!(actions(&load(edn("0 invoke drain nil; 0 info drain [1]"))), [BatchPop(0, None)]);
    let bag = load_with(include_str!("samples/queue.json"), ReadOptions::new().kind(Kind::Bag));
    assert_eq!(actions(&bag.unwrap()), [Push(v(0)), Pop(Some(v(0)))]);
}

#[test]
fn another_workload_is_sent_to_elle() {
    for calls in [
        "txn [[:r 1 nil]]",
        "add 1",
        "write [[:w 1 2]]",
        "write [[:write :x 2]]",
        "read nil -> #{1}",
        "append 1",
        // Transactions under keys, a versioned register, a key as the argument, and a list.
        "write [0 [[:w 1 3]]]; read [0 [[:r 1 nil]]] -> [0 [[:r 1 3]]]",
        "write [0 [nil 3]] -> [0 [1 3]]; read [0 nil] -> [0 [1 3]]",
        "write [nil 3] -> [1 3]",
        "write 7; read 5 -> 7",
        "write 1; write 2; write 3; read nil -> [1 2 3]",
        "enqueue 1; dequeue nil -> [1]",
        // Several registers in one map, and locks with names.
        "write {:x 1}; write {:y 2}; read nil -> {:x 1 :y 2}",
        "acquire :a; acquire :b",
    ] {
        assert_refused(sequential(calls), "Elle");
    }
    let torn = sequential("write [1 1 1]; read nil -> [1 2 1]");
    assert_refused(&torn, "pass --type");
    assert!(load_with(&torn, ReadOptions::new().kind(Kind::Register)).is_ok());
    assert_refused(sequential("write 1; enqueue 1"), "line 4: the history has both");
    assert_refused("{:process 0 :type :invoke :value [[:append 1 2]]}", "Elle");
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (entries, expected) in [
        (
            "0 invoke read nil; 1 ok read 1",
            "line 2: a :read completes, but its process invoked none",
        ),
        (
            "0 invoke read nil; 0 ok write 1",
            "line 2: a :write completes, but its process invoked :",
        ),
        ("0 invoke read nil; 0 done read 1", "line 2: the :type is"),
        ("0 invoke write 1; 1 invoke cas 1", "line 2: the value of a :cas is [old new]"),
        ("0 invoke read [1 nil]; 1 invoke write 2", "line 2: the history has independent keys"),
        ("0 invoke read [1 nil]; 0 ok read [2 1]", "line 2: the key is not"),
        ("0 invoke put 1 :key 1; 1 invoke put 1", "line 2: this operation has no :key"),
        ("0 invoke dequeue [1 nil]; 1 invoke dequeue [2 nil]", "several queues"),
        ("0 invoke write 1 :value 2", "line 1: the entry has :value twice"),
        ("0 invoke write [1 2", "line 1: `}` stands where a value should"),
        ("0 invoke write {1}", "key without a value"),
        ("0 invoke write \"\\q\"", "faulty escape"),
        ("\"c1\" invoke write 1", "line 1: no :process is an integer"),
    ] {
        assert_refused(edn(entries), expected);
    }
    assert_refused(r#"[{"process":0,"type":"begin","f":"read"}]"#, "line 1: the :type is");
    assert_refused(text("0 invoke read nil; 0 ok read 1\x1b[0m"), "colour code");
    assert_refused(text("0 invoke read nil; 0 ok read"), "line 2: the line has no value");
    assert_refused(format!("[{0}]\n[{0}]", sequential("write 1")), "line 4: more follows");
}

#[test]
fn a_history_that_is_cut_off_is_refused() {
    for log in [&include_bytes!("samples/register.edn")[..], include_bytes!("samples/queue.json")] {
        let start = log.iter().position(|&byte| byte == b'[').unwrap();
        assert!((start + 1..log.len() - 1).all(|length| try_load(&log[..length]).is_err()));
    }
}

#[test]
fn size_and_nesting_have_their_limits() {
    let deep = "[".repeat(100_000);
    for field in [deep.clone(), format!("1 :error {deep}"), "#_".repeat(9999), "#a ".repeat(9999)] {
        assert_refused(edn(&format!("0 invoke write {field}")), "limit of 128 levels");
    }
    let long = format!("0 invoke write 1; 1 invoke write \"{}\"", "x".repeat(5 << 20));
    assert_refused(edn(&long), "line 2: the entry is longer than the limit");
    assert_refused(text(&long), "line 2: the line is longer than the limit");
    assert_refused(edn(&format!("0 invoke write {}", "9".repeat(401))), "limit of 400 digits");
}

#[test]
fn no_entry_is_lost_where_the_window_slides() {
    let padding = "x".repeat(1000);
    let entries = (0..10_000).map(|n| format!("{n} invoke write {n} :error \"{padding}\""));
    let entries = entries.collect::<Vec<_>>().join("; ");
    let expected: Vec<_> = (0..10_000).map(|n| Insert(v(0), v(n))).collect();
    assert!(
        actions(&load(edn(&entries))) == expected && actions(&load(text(&entries))) == expected
    );
}
