//! The paper's evaluation, on the smallest grid: 18 series of two sizes.

use std::{fs, path::Path};

use crate::{Ran, harness, run};

fn evaluate(folder: &Path, arguments: &str) -> Ran {
    run(&mut harness(folder, &format!("evaluate --max-ops 200 --histories 1 {arguments}")))
}

#[test]
fn pauses_resumes_and_draws() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("target/linmon/paper");
    let read = |name| fs::read_to_string(out.join(name)).unwrap();

    let paused = evaluate(folder.path(), "--pause-after 1ns");
    assert_eq!(paused.code, Some(3), "{paused:?}");
    let finished = evaluate(folder.path(), "");
    assert_eq!(finished.code, Some(0), "{finished:?}");
    assert!(finished.stderr.contains("36 of 36 points"), "{finished:?}");
    for figure in ["slowdown.svg", "slowdown-small.svg", "time.svg"] {
        // Only the curves, and their nine samples in the legend, are drawn thick.
        assert_eq!(read(figure).matches(r#"stroke-width="2""#).count(), 18 * 3 + 9, "{figure}");
        assert!(read("summary.md").contains(figure));
    }

    // As a kill would leave it: the last row is cut short, and only that is measured again.
    let data = read("data.csv");
    fs::write(out.join("data.csv"), &data[..data.len() - 3]).unwrap();
    assert_eq!(evaluate(folder.path(), "").code, Some(0));
    let resumed = read("data.csv");
    assert_eq!(resumed.lines().count(), 37);
    assert!(resumed.lines().take(36).eq(data.lines().take(36)));

    let refused = evaluate(folder.path(), "--limit 1m");
    assert_eq!(refused.code, Some(2), "{refused:?}");
    assert!(refused.stderr.contains(r#"limit "5m", not "1m""#), "{refused:?}");
    assert_eq!(read("data.csv"), resumed);
}

#[test]
fn a_series_that_times_out_has_no_points() {
    let folder = tempfile::tempdir().unwrap();
    let ran = evaluate(folder.path(), "--quick --limit 5m --baseline-limit 1ns");
    assert_eq!(ran.code, Some(0), "{ran:?}");
    let out = folder.path().join("target/linmon/paper-quick");
    for row in fs::read_to_string(out.join("data.csv")).unwrap().lines().skip(1) {
        let solved: Vec<_> = row.split(',').skip(6).map(|time| !time.is_empty()).collect();
        assert_eq!(solved, [false, true, true], "{row}");
    }
    let summary = fs::read_to_string(out.join("summary.md")).unwrap();
    assert_eq!(summary.matches("none solved").count(), 18);
    assert!(!folder.path().join("target/linmon/paper").exists());
}
