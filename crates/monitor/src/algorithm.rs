//! The methods that a check can be asked to use.

use std::{fmt, str::FromStr};

/// A method of deciding a history.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// The fastest method that is exact for the history.
    #[default]
    Fast,
    /// The algorithms of *Efficient Linearizability Monitoring*, step for step.
    Paper,
    /// Rule saturation, that paper's baseline. It can prove a violation, but not its absence.
    Saturation,
    /// The general search, which is exact for any history but can take exponential time.
    Search,
}

impl Algorithm {
    /// Every method.
    pub const ALL: &[Self] = &[Self::Fast, Self::Paper, Self::Saturation, Self::Search];

    /// The name that flags use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fast => "fast",
            Self::Paper => "paper",
            Self::Saturation => "saturation",
            Self::Search => "search",
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that is not one of [`Algorithm::ALL`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("unknown algorithm {0:?}; the algorithms are fast, paper, saturation, search")]
pub struct UnknownAlgorithm(String);

impl FromStr for Algorithm {
    type Err = UnknownAlgorithm;

    fn from_str(text: &str) -> Result<Self, UnknownAlgorithm> {
        let found = Self::ALL.iter().find(|known| known.name().eq_ignore_ascii_case(text));
        found.copied().ok_or_else(|| UnknownAlgorithm(text.to_owned()))
    }
}
