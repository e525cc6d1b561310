//! Why an evaluation stops.

use std::{io, path::PathBuf, process::ExitCode};

use super::grid::Point;
use crate::console::{FAILED, REFUSED};

#[derive(Debug, thiserror::Error)]
pub(super) enum Error {
    #[error("{}: {}", .0.display(), .1)]
    File(PathBuf, io::Error),
    /// The message already names the file.
    #[error(transparent)]
    Save(io::Error),
    #[error("{}: another evaluation is writing to it", .0.display())]
    InUse(PathBuf),
    #[error(
        "{}: {}\nhelp: choose another folder with --out, or discard these points with --restart",
        .0.display(), .1
    )]
    CannotResume(PathBuf, String),
    #[error("cannot draw {0}: {1}")]
    Drawing(&'static str, String),
    #[error("cannot record {0}:\n{1}")]
    Recording(Point, String),
    #[error("the verdicts on {point} cannot all be right: {verdicts}\n{evidence}")]
    Dispute { point: Point, verdicts: String, evidence: String },
}

impl Error {
    pub(super) fn exit_code(&self) -> ExitCode {
        match self {
            Self::Recording(..) | Self::Dispute { .. } => ExitCode::from(FAILED),
            _ => ExitCode::from(REFUSED),
        }
    }
}
