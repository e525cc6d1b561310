//! What `/proc` and `/sys` say of a thread, and of memory.

use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

/// Lets one thread see how the scheduler treats another.
#[derive(Debug)]
pub(crate) struct ThreadProbe(PathBuf);

impl ThreadProbe {
    pub(crate) fn of_this_thread() -> Option<Self> {
        fs::read_link("/proc/thread-self").ok().map(|task| Self(Path::new("/proc").join(task)))
    }

    /// How long the thread has run, if the kernel counts that.
    pub(crate) fn time_on_core(&self) -> Option<Duration> {
        let nanoseconds = first_number(&fs::read_to_string(self.0.join("schedstat")).ok()?)?;
        (nanoseconds > 0).then(|| Duration::from_nanos(nanoseconds))
    }

    /// Whether it wants a core or waits for the disk, rather than for another thread.
    pub(crate) fn waits_for_machine(&self) -> bool {
        let stat = fs::read_to_string(self.0.join("stat")).unwrap_or_default();
        stat.rsplit_once(") ").is_some_and(|(_name, state)| state.starts_with(['R', 'D']))
    }
}

/// The bytes that can be used without swapping, within the limit of a container.
pub(crate) fn available_memory() -> Option<u64> {
    let summary = fs::read_to_string("/proc/meminfo").ok()?;
    let available = first_number(summary.split_once("MemAvailable:")?.1)? * 1024;
    let limit = fs::read_to_string("/sys/fs/cgroup/memory.max").ok();
    Some(limit.as_deref().and_then(first_number).map_or(available, |limit| limit.min(available)))
}

fn first_number(text: &str) -> Option<u64> {
    text.split_whitespace().next()?.parse().ok()
}
