//! Pauses threads at atomic accesses, and runs those on the [memory model](crate::memory). This
//! works only in a program that `cargo linmon` has built, whose code calls hooks.
//!
//! The model follows only the code of operations that has hooks. All other code is *unseen*, and is
//! taken to synchronise. An *outsider* is a thread that linmon does not control, such as one that the
//! structure has started. The handler's own work is *unobserved*: its hooks do nothing.
//!
//! | module | job |
//! |---|---|
//! | `handler` | receives the events of all threads |
//! | `observed` | handles those of a controlled thread |
//! | `session` | the state that they share: the round's memory, its clock and its policy |
//! | `sites` | names each access by its place in the source |
//! | `futex` | lets threads sleep and wake without the kernel's choice of who runs |
//! | `allocator` | tests whether the program's frees can be seen |

mod allocator;
mod futex;
mod handler;
mod observed;
mod session;
mod sites;
pub(super) mod unobserved;

use linmon_hooks::IS_LINKED;

use super::interleaving::PausePoint;
use crate::{memory::Trace, source::Locator};
use session::{ObservedRound, Session};

pub(crate) use allocator::Allocator;
pub(crate) use handler::{pretend_access, synchronise_all};
pub(crate) use observed::CallBounds;
pub(super) use observed::{Attached, attach};
pub(super) use session::{Policy, Watch};
pub(crate) use sites::{ORDERINGS, Site};

/// The hooks are in use as long as this exists. There is at most one at a time, since hooks know
/// nothing of runs.
pub(crate) struct Hooks {
    pub(crate) allocator: Allocator,
}

impl Hooks {
    /// `None` if the program has no hooks.
    pub(crate) fn claim() -> Option<Self> {
        if !IS_LINKED {
            return None;
        }
        // Reading the debug information for the first time would look like a hang inside a call.
        Locator::default().knows_lines();
        let allocator = Allocator::probe();
        Session::replace(Some(Session::default()));
        linmon_hooks::set_handler(Some(handler::handle));
        Some(Self { allocator })
    }

    /// The sites that operations have reached, in the order in which they first did.
    pub(crate) fn sites(&self) -> Vec<Site> {
        Session::with(|session| session.sites.reached().to_vec()).unwrap_or_default()
    }

    /// The identifier of the reached site that `choose` picks by its index, given their number.
    pub(super) fn pick_site(&self, choose: impl FnOnce(usize) -> usize) -> Option<usize> {
        let pick = |session: &mut Session| {
            let sites = Some(session.sites.reached()).filter(|it| !it.is_empty())?;
            Some(sites[choose(sites.len())].id)
        };
        Session::with(pick).flatten()
    }

    /// Lets `policy` pause threads, whenever no point is armed.
    pub(super) fn set_policy(&self, policy: Option<Policy>) {
        Session::with_round(|round| round.policy = policy);
    }

    pub(super) fn arm(&self, point: Option<PausePoint>) {
        Session::with_round(|round| round.armed = point);
    }

    /// Whether the structure is known to have threads of its own, which may wake ours.
    pub(super) fn has_outsiders(&self) -> bool {
        Session::has_outsiders()
    }

    pub(super) fn begin_round(&self, watch: Watch) {
        let round = ObservedRound::new(watch, self.allocator == Allocator::Seen);
        Session::with(|session| session.round = Some(round));
    }

    pub(super) fn end_round(&self, has_stuck_threads: bool) -> Option<Trace> {
        Some(Session::with(|session| session.round.take())??.end(has_stuck_threads))
    }

    /// A hash of the values of the round's atomics.
    pub(super) fn fingerprint(&self) -> u64 {
        Session::with_round(|round| round.memory.fingerprint()).unwrap_or_default()
    }
}

impl Drop for Hooks {
    fn drop(&mut self) {
        linmon_hooks::set_handler(None);
        Session::replace(None);
    }
}
