//! Logs that are parts of one run.

use crate::Place;

fn place() -> Place {
    let place = Place::new();
    place.write("a.csv", "# queue\nop,value,call,return\npush,x,0.5,1\npush,y,2,3\n");
    place.write("b.csv", "# queue\nop,value,call,return\npop,x,4,5\n");
    place.write("c.csv", "# queue\nop,value,call,return\npop,y,4,5\n");
    place
}

#[test]
fn files_that_fail_apart_suggest_merging() {
    let place = place();
    let (apart, alone) = (place.run("a.csv b.csv"), place.run("b.csv"));
    assert_eq!((apart.code, alone.code), (1, 1));
    assert!(apart.stdout.contains("--merge") && !alone.stdout.contains("--merge"), "{apart:?}");
}

#[test]
fn merged_files_have_one_verdict_and_convert_as_one() {
    let place = place();
    let merged = place.run("--json --merge a.csv b.csv --convert all.jsonl");
    let line = r#"{"file":"a.csv + b.csv","type":"queue","verdict":"linearizable","operations":3,"warnings":[]}"#;
    assert_eq!(merged.stdout.trim_end(), line);
    assert_eq!(place.run("--json all.jsonl").json()[0]["operations"], 3);

    let failed = place.run("--merge a.csv c.csv");
    assert!(failed.code == 1 && failed.stdout.contains("a.csv c.csv --merge --html"), "{failed:?}");
    assert_eq!(place.run("--merge a.csv c.csv --html page.html").code, 1);
    assert!(place.run("--merge a.csv b.csv --convert b.csv").stderr.contains("would overwrite"));
}
