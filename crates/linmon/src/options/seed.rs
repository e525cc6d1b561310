//! Where the seed of a run comes from.

use std::{
    env,
    hash::{BuildHasher, RandomState},
};

use super::values::Options;
use crate::error::Error;

/// Seeds that linmon chooses are short enough to retype.
const CHOSEN_SEEDS: u64 = 1_000_000;

impl Options {
    pub(crate) fn choose_seed(&self) -> Result<u64, Error> {
        match (self.seed, env::var_os("LINMON_SEED").filter(|text| !text.is_empty())) {
            (Some(seed), _) => Ok(seed),
            (None, Some(text)) => {
                let text = text.to_string_lossy();
                text.trim().parse().map_err(|_| Error::Seed(text.into_owned()))
            }
            (None, None) => Ok(RandomState::new().hash_one(()) % CHOSEN_SEEDS),
        }
    }
}
