//! The exhaustive search itself, on histories whose verdicts are plain to see.

use linmon_history::Kind::*;
use linmon_testkit::{is_linearizable, parse};

#[test]
fn the_exhaustive_search_knows_each_type() {
    let cases = [
        (Stack, "push 1 0..1; push 2 2..3; pop 2 4..5; pop 1 6..7", true),
        (Stack, "push 1 0..1; push 2 2..3; pop 1 4..5", false),
        (Stack, "push 1 0..1; push 2 2..3; pop 1 4..5; pop 3..", true),
        (Stack, "push 1 0..1; pop - 1..2", true),
        (Stack, "ordered; push 1 0..1; pop - 1..2", false),
        (Stack, "ordered; push 1 1..1; pop - 1..1", true),
        (Queue, "push 1 0..1; push 2 2..3; peek 2 4..5", false),
        (Queue, "capacity 1; push 1 0..1; full 2 2..3", true),
        (Queue, "capacity 2; push 1 0..1; full 2 2..3", false),
        (Queue, "capacity 1; push 1 0..1; push 2 2..3", false),
        (PriorityQueue, "push 1 0..1; push 2 2..3; pop 1 4..5", false),
        (MinPriorityQueue, "push 1 0..1; push 2 2..3; pop 1 4..5", true),
        (Bag, "push 1 0..1; push 2 2..3; pop 4..; pop 1 5..6; pop - 7..8", true),
        (Set, "add 1 0..7; remove 1 1..2; add 1 3..4; contains 1 false 5..6", false),
        (Multiset, "add 1 0..1; add 1 2..3; remove 1 4..5; contains 1 true 6..7", true),
        (Map, "insert 1 5 0..1; insert 1 6 2..3; get 1 5 4..5", false),
        (Map, "insert 1 5 0..1; delete 1 2..; get 1 - 4..5", true),
    ];
    for (kind, text, expected) in cases {
        assert_eq!(is_linearizable(&parse(kind, text)), expected, "{kind}: {text}");
    }
}
