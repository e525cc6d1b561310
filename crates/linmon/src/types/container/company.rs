//! Whether a thread that can only put, or only take, still has another to wait for.

use std::sync::{Arc, Weak};

use crate::method::{Effect, Role};

/// The threads of one round. Each holds a count on what it can do, until its share is done.
#[derive(Debug, Default)]
pub(super) struct Company {
    putting: Arc<()>,
    taking: Arc<()>,
}

impl Company {
    pub(super) fn join(&self, role: &Role) -> Membership {
        let [puts, takes] = [Effect::Put, Effect::Take].map(|effect| role.has(effect));
        let (putting, taking) = (&self.putting, &self.taking);
        Membership {
            offers: [puts.then(|| putting.clone()), takes.then(|| taking.clone())],
            needs: Arc::downgrade(if puts { taking } else { putting }),
        }
    }
}

#[derive(Debug)]
pub(super) struct Membership {
    offers: [Option<Arc<()>>; 2],
    needs: Weak<()>,
}

impl Membership {
    /// Whether a thread is at work that can do what this one cannot.
    pub(super) fn has_help(&self) -> bool {
        self.needs.strong_count() > 0
    }

    pub(super) fn leave(&mut self) {
        self.offers = Default::default();
    }
}
