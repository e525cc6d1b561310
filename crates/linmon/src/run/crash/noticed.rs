//! A crash that has been told of, and has yet to be reported in full.

use std::{fmt, path::PathBuf, sync::Arc};

use super::guard::Guard;

/// Until this is dropped, the guard watches over the report.
pub(crate) struct Noticed {
    pub(super) guard: Arc<Guard>,
    pub(crate) log: Option<PathBuf>,
}

impl Drop for Noticed {
    fn drop(&mut self) {
        self.guard.dismiss();
    }
}

impl fmt::Debug for Noticed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Noticed").field("log", &self.log).finish_non_exhaustive()
    }
}
