//! What `[a b]` means in a Jepsen history.

use std::{fmt, str::FromStr};

/// What the pairs in a Jepsen history are. A history of independent keys wraps each value as
/// `[key value]`, and that of one register which holds pairs can look the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Pairs {
    /// A key and its value.
    Keys,
    /// One value.
    Values,
}

impl Pairs {
    /// Both readings.
    pub const ALL: &[Self] = &[Self::Keys, Self::Values];

    /// The name that flags use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Keys => "keys",
            Self::Values => "values",
        }
    }
}

/// A name that is not one of [`Pairs::ALL`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("pairs are keys or values, not {}", crate::error::quoted(.0))]
pub struct UnknownPairs(String);

impl FromStr for Pairs {
    type Err = UnknownPairs;

    /// Ignores letter case.
    fn from_str(text: &str) -> Result<Self, UnknownPairs> {
        let found = Self::ALL.iter().find(|pairs| pairs.name().eq_ignore_ascii_case(text.trim()));
        found.copied().ok_or_else(|| UnknownPairs(text.to_owned()))
    }
}

impl fmt::Display for Pairs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
