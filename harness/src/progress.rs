//! The line that a long run keeps up to date on a terminal.

use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressStyle};
use linmon::Progress;

use crate::options::Options;

/// A run that ends sooner shows nothing.
const QUIET_START: Duration = Duration::from_millis(1500);
const DRAWS_PER_SECOND: u8 = 4;
const STEPS: u64 = 1000;

#[derive(Debug, Clone)]
pub(crate) struct Bar {
    bar: ProgressBar,
    rounds: Option<u64>,
    time: Option<Duration>,
}

impl Bar {
    /// A bar on standard error, which stays hidden unless that is a terminal.
    pub(crate) fn new(options: &Options) -> Self {
        let target = ProgressDrawTarget::stderr_with_hz(DRAWS_PER_SECOND);
        let style = ProgressStyle::with_template("{elapsed_precise} {bar:20} {wide_msg}");
        let style = style.expect("the template is well formed");
        let bar = ProgressBar::with_draw_target(Some(STEPS), target).with_style(style);
        Self { bar, rounds: options.rounds, time: options.duration.or(options.repeat_for) }
    }

    pub(crate) fn show(&self, progress: &Progress) {
        if progress.elapsed < QUIET_START || self.bar.is_hidden() {
            return;
        }
        let by_rounds = self.rounds.map_or(0.0, |rounds| progress.rounds as f64 / rounds as f64);
        let by_time = self.time.map_or(0.0, |time| progress.elapsed.div_duration_f64(time));
        let millions_a_second = progress.operations as f64 / progress.elapsed.as_secs_f64() / 1e6;
        self.bar.set_position((by_rounds.max(by_time) * STEPS as f64) as u64);
        self.bar.set_message(format!(
            "{} operations, {millions_a_second:.1} million a second",
            HumanCount(progress.operations),
        ));
    }

    pub(crate) fn clear(&self) {
        self.bar.finish_and_clear();
    }
}
