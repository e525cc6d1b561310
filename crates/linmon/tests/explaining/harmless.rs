//! Explaining is a bonus: it changes no verdict, and runs nothing in the process of the test.

use std::{
    process,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use crate::{patient, structures::torn};

#[test]
fn it_runs_no_code_in_this_process_and_can_be_turned_off() {
    for explain in [true, false] {
        let writes = Arc::new(AtomicUsize::new(0));
        let (counted, at_verdict) = (Arc::clone(&writes), Arc::new(AtomicUsize::new(0)));
        let (seen, noted) = (Arc::clone(&writes), Arc::clone(&at_verdict));
        let stress =
            patient().explain(explain).on_progress(move |_| noted.store(seen.load(SeqCst), SeqCst));
        let outcome = torn(&stress, move || _ = counted.fetch_add(1, SeqCst));
        assert_eq!(outcome.conclusion().name(), "violation");
        assert_eq!(writes.load(SeqCst), at_verdict.load(SeqCst));
        let text = outcome.to_string();
        let has_tried = text.contains("paused at") || text.contains("no line is named");
        assert_eq!(has_tried, explain, "{text}");
    }
}

#[test]
fn a_crash_or_hang_while_explaining_costs_only_the_explanation() {
    let original = process::id();
    for trouble in [(|| process::abort()) as fn(), || thread::sleep(Duration::MAX)] {
        let outcome = torn(&patient(), move || {
            if process::id() != original {
                trouble();
            }
        });
        assert_eq!(outcome.conclusion().name(), "violation");
        assert!(outcome.to_string().contains("no line is named"), "{outcome}");
    }
}
