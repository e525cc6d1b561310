//! Times on the command line.

use std::time::Duration;

/// A time that is not zero. A bare number is seconds.
pub(crate) fn time(text: &str) -> Result<Duration, &'static str> {
    humantime::parse_duration(text)
        .or_else(|_| humantime::parse_duration(&format!("{text}s")))
        .ok()
        .filter(|time| !time.is_zero())
        .ok_or("expected a time above zero, such as 500ms, 10s or 8h")
}
