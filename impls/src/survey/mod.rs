//! Adapters for published crates.

use crate::Entry;

/// The structures that the feature `survey` adds, whether or not this build has it.
pub const SURVEY_NAMES: &[&str] = &[];

pub(crate) const FAMILIES: &[&[Entry]] = &[];
