//! A failure says at which lines threads stood.

use std::{
    hint, process,
    sync::{
        Arc,
        atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use linmon::{Handle, Kind, Outcome, Stress, Tracked};

use crate::quick;

/// The source lines that the report quotes for its pauses.
fn quoted(outcome: &Outcome) -> Vec<String> {
    let text = outcome.to_string();
    let lines: Vec<_> = text.lines().collect();
    let pauses = lines.windows(2).filter(|pair| pair[0].contains("paused at"));
    let here = "paused at crates/linmon/tests/linmon/places.rs:";
    pauses
        .inspect(|pair| assert!(pair[0].contains(here), "{text}"))
        .map(|it| it[1].to_owned())
        .collect()
}

/// One thread on a stack whose every pop first calls `trouble`.
fn troubled(stress: Stress, trouble: fn()) -> Outcome {
    stress.explain(true).handles(Kind::Stack, move |team| {
        team.add(Handle::new(Vec::new()).push(Vec::push).pop(move |stack| {
            trouble();
            stack.pop()
        }));
    })
}

#[test]
fn a_hang_a_crash_and_a_memory_fault_name_their_line() {
    fn hang() {
        loop {
            thread::sleep(Duration::MAX); // Here.
        }
    }
    fn crash() {
        process::abort(); // Here.
    }
    #[allow(unsafe_code)]
    fn misuse() {
        // SAFETY: a `Tracked` is only integers.
        hint::black_box(unsafe { std::mem::zeroed::<Tracked>() }.get()); // Here.
    }
    for trouble in [hang, crash, misuse] {
        let stress = quick().preempt(false).hang_timeout(Duration::from_millis(100));
        let outcome = troubled(stress, trouble);
        assert!(matches!(&quoted(&outcome)[..], [line] if line.ends_with("// Here.")), "{outcome}");
    }
}

/// A register in two copies. A write takes as long before it begins as between the two.
fn torn(stress: &Stress, on_write: impl Fn() + Send + Sync + 'static) -> Outcome {
    #[inline(never)]
    fn write(copies: &[AtomicU64; 2], value: u64) {
        (0..50).for_each(|it| _ = hint::black_box(it));
        copies[0].store(value, SeqCst); // Inside.
        (0..50).for_each(|it| _ = hint::black_box(it)); // Inside.
        copies[1].store(value, SeqCst); // Inside.
    }
    let on_write = Arc::new(on_write);
    stress.handles(Kind::Register, move |team| {
        let (copies, on_write) = (Arc::new([0, 0].map(AtomicU64::new)), Arc::clone(&on_write));
        team.add(Handle::new(Arc::clone(&copies)).write(move |copies, value| {
            on_write();
            write(copies, value);
        }));
        team.add(Handle::new((copies, 0)).read(|(copies, turn)| {
            *turn ^= 1;
            Some(copies[*turn].load(SeqCst)).filter(|&value| value != 0)
        }));
    })
}

fn patient() -> Stress {
    Stress::new().repeat_for(Duration::from_secs(60)).save_failures(false)
}

#[test]
fn a_race_names_a_line_inside_its_window() {
    let is_inside = |line: &String| line.ends_with("// Inside.");
    // A busy machine may leave too few failures to tell.
    let mut tries = (0..30).map(|_| quoted(&torn(&patient(), || ())));
    assert!(tries.any(|lines| !lines.is_empty() && lines.iter().all(is_inside)));
}

#[test]
fn explaining_runs_no_code_in_this_process_and_can_be_turned_off() {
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
        assert_eq!(
            text.contains("paused at") || text.contains("no line is named"),
            explain,
            "{text}"
        );
    }
}

#[test]
fn a_crash_or_hang_while_explaining_costs_only_the_explanation() {
    let original = process::id();
    for trouble in [(|| process::abort()) as fn(), || thread::sleep(Duration::MAX)] {
        let outcome = torn(&patient().explain(true), move || {
            if process::id() != original {
                trouble();
            }
        });
        assert_eq!(outcome.conclusion().name(), "violation");
        assert!(outcome.to_string().contains("no line is named"), "{outcome}");
    }
}
