//! Numbers in running text.

/// A number with its thousands marked, and a noun that takes an `s` in the plural.
///
/// ```
/// assert_eq!(linmon_report::counted(10_214, "operation"), "10,214 operations");
/// assert_eq!(linmon_report::counted(1, "round"), "1 round");
/// ```
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// A number with its thousands marked.
pub(crate) fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
