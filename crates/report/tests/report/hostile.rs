//! Text from a log stays text.

use linmon_history::{Header, Kind, Legend, Token};
use linmon_monitor::Cause;
use linmon_report::json_line;

use crate::{blame, first_in_first_out, report};

const HOSTILE: &str = "\x1b[2J\r\n\u{9b}\u{202e}</script><x>";

#[test]
fn nothing_from_outside_acts_on_a_terminal_or_a_page() {
    let mut header = Header::new(Kind::Stack);
    header.implementation = Some(HOSTILE.to_owned());
    header.clock = Some(HOSTILE.to_owned());
    header.legend = Legend::of_values([HOSTILE, "<x>"].map(|text| Token::Text(text.into())));
    let history = first_in_first_out(header, 2, 2);
    let verdict = blame(&history, Cause::Buried, Some(0));
    let report = report(&history, &verdict).file(HOSTILE).saved(HOSTILE).page(HOSTILE);
    let report = report.check_again(HOSTILE).note(HOSTILE).warning(HOSTILE).help(HOSTILE);

    let (json, page) = (json_line(&report.details()).unwrap(), report.html(history.operations()));
    for output in [&report.to_string(), &json, &page] {
        assert!(!output.contains(['\x1b', '\r', '\u{9b}', '\u{202e}']), "{output:?}");
    }
    assert!(!page.contains("<x"));
    assert_eq!(page.matches("</script>").count(), 2);
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["witness"][0]["value"], HOSTILE);
}

#[test]
fn long_values_are_cut_and_stay_distinct() {
    let mut header = Header::new(Kind::Stack);
    let long = |middle| Token::Text(format!("{0}{middle}{0}", "x".repeat(5000)).into());
    header.legend = Legend::of_values([long('a'), long('b')]);
    let history = first_in_first_out(header, 2, 2);
    let verdict = blame(&history, Cause::Buried, Some(0));
    let name = r#""xxxxxxxxxxxx...xxxxxxxxxxxxx""#;
    let sentence = format!("{name}#1 was popped while {name}#0 was still above it");
    assert_eq!(report(&history, &verdict).reason(), Some(&*sentence));
}

#[cfg(unix)]
#[test]
fn a_shell_reads_a_word_back_unchanged() {
    for word in ["plain.lin", "", "two words", "it's", "$HOME `a` *", "a\\b", "ü\t1\u{202e}\\'"] {
        let quoted = linmon_report::shell_word(word);
        assert!(!quoted.contains(['\t', '\u{202e}']), "{quoted:?}");
        let script = format!("printf '[%s]' {quoted}");
        let output = std::process::Command::new("bash").args(["-c", &script]).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout), format!("[{word}]"));
    }
}
