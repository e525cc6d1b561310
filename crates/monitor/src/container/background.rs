//! Checks that run on other threads, while their caller goes on through the log.

use std::{
    collections::VecDeque,
    sync::Arc,
    thread::{self, JoinHandle},
};

use super::doubt::Doubt;

/// A window takes about twice as long to check as to gather and trim, so more would only wait.
const MOST_RUNNING: usize = 2;

/// Doubts come out in the order in which their checks were started. No thread outlives this.
#[derive(Debug, Default)]
pub(super) struct Background {
    running: VecDeque<JoinHandle<Result<(), Doubt>>>,
}

impl Background {
    /// Starts `check`, or fails with the doubt of an earlier one.
    pub(super) fn start(
        &mut self,
        check: impl Fn() -> Result<(), Doubt> + Send + Sync + 'static,
    ) -> Result<(), Doubt> {
        self.wait_until(MOST_RUNNING - 1)?;
        let check = Arc::new(check);
        let shared = Arc::clone(&check);
        match thread::Builder::new().spawn(move || shared()) {
            Ok(thread) => self.running.push_back(thread),
            // Where the system refuses a thread, the check is made here.
            Err(_) => self.finish().and_then(|()| check())?,
        }
        Ok(())
    }

    /// Waits for all checks, and gives the first doubt.
    pub(super) fn finish(&mut self) -> Result<(), Doubt> {
        self.wait_until(0)
    }

    fn wait_until(&mut self, left: usize) -> Result<(), Doubt> {
        while self.running.len() > left
            && let Some(oldest) = self.running.pop_front()
        {
            // A check that died has accepted nothing.
            oldest.join().unwrap_or(Err(Doubt::Broken))?;
        }
        Ok(())
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.running.drain(..).for_each(|thread| _ = thread.join());
    }
}
