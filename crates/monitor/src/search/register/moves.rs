//! The beam's configurations, and the ways to let the operation that is *due* take effect in one.
//!
//! No update takes effect before it has to, but a read does as soon as it fits. An *attempt* is a
//! chain of writes that ends with the due operation:
//!
//! ```text
//!   exchanges of what is held, ... [a blind write, exchanges, ...] the due operation
//! ```
//!
//! Or the chain starts with a blind write and is *hidden* in the past, just before the last blind
//! write that was made. If all of the chain was in flight then, no other result can have seen it.

use super::{
    content::{Access, Content},
    in_flight::InFlight,
    key::Key,
    plan::{Pending, Required},
};
use crate::{
    access::{Effect, Need},
    search::{
        beam::Spent,
        interval::{Lanes, NEVER, each},
    },
};

/// The limit on `approaches` beyond which no more pending operations are considered for reaching
/// the content that the due operation needs.
const MOST_APPROACHES: usize = 48;

/// One way in which the operations so far may have taken effect.
#[derive(Debug, Clone)]
pub(super) struct Configuration {
    pub(super) held: Content,
    /// The operations in flight that have taken effect.
    pub(super) done: Lanes,
    /// The operations that were in flight at the last blind write, and so can still be put just
    /// before it.
    pub(super) hideable: Lanes,
    /// The position of that write.
    pub(super) last_blind: Option<usize>,
    pub(super) spent: Spent,
    /// The position at which it must meet a dead end, because it has overwritten a content that is
    /// needed there and that nothing can restore in time.
    pub(super) dead_end_at: usize,
}

/// What makes a configuration worse, in order of importance.
pub(super) type Cost = (usize, usize, u32);

impl Configuration {
    pub(super) fn start(held: Content) -> Self {
        Self {
            held,
            done: 0,
            hideable: 0,
            last_blind: None,
            spent: Spent::default(),
            dead_end_at: NEVER,
        }
    }

    /// An exchange or a read that has not taken effect adds to the cost, since it still needs a
    /// certain content. A blind write that has not taken effect lowers it, since it leaves a choice
    /// open, and more so if it can be hidden in the past.
    pub(super) fn cost(&self, in_flight: &InFlight, prices: &[usize]) -> Cost {
        let open = !self.done;
        let obligations = 3 * (in_flight.exchanges & open).count_ones()
            + 2 * (in_flight.reads & open).count_ones()
            + 2 * (in_flight.blind & self.done).count_ones()
            + (in_flight.blind & open & !self.hideable).count_ones();
        (
            NEVER - self.dead_end_at,
            self.spent.classes().iter().map(|&class| prices[class]).sum(),
            obligations,
        )
    }

    /// Whether it holds the same as `other`, and has made the same exchanges.
    pub(super) fn is_like(&self, other: &Self, in_flight: &InFlight) -> bool {
        self.held == other.held && (self.done ^ other.done) & in_flight.exchanges == 0
    }

    /// Whether it can do all that `other` can, given that the two are [alike](Self::is_like).
    pub(super) fn dominates(&self, other: &Self, in_flight: &InFlight) -> bool {
        let free = self.done | self.hideable;
        other.done & in_flight.reads & !self.done == 0
            && self.done & in_flight.blind & !other.done == 0
            && (other.done & in_flight.blind | other.hideable) & !free == 0
            && self.spent.is_within(&other.spent)
    }
}

/// A configuration in which the due operation has yet to take effect.
#[derive(Clone)]
pub(super) struct Attempt {
    pub(super) configuration: Configuration,
    pub(super) stage: Stage,
    /// If the last write was a pending one that served no read, how many more writes are needed.
    /// The next such write must get nearer.
    distance: usize,
}

/// Where an attempt stands in its chain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    BeforeBlind,
    AfterBlind,
    /// The chain lies in the past. In the present the key holds this.
    Hidden(Content),
}

impl Attempt {
    pub(super) fn new(configuration: Configuration) -> Self {
        Self { configuration, stage: Stage::BeforeBlind, distance: usize::MAX }
    }
}

pub(super) struct Moves<'a> {
    pub(super) key: &'a Key,
    pub(super) in_flight: &'a InFlight,
    pub(super) classes: &'a Pending,
    pub(super) due: Required,
    /// The contents from which a chain of writes leads to the content that the due operation needs,
    /// each with the number of writes in that chain.
    pub(super) approaches: &'a mut Vec<(Content, usize)>,
    /// The classes of pending operations that may bring the due operation nearer.
    pub(super) useful: &'a mut Vec<usize>,
}

impl Moves<'_> {
    /// Works out `approaches` and, if pending operations may be spent, `useful`.
    pub(super) fn prepare(&mut self, spends: bool) {
        let Self { in_flight, classes, approaches, useful, .. } = self;
        approaches.clear();
        useful.clear();
        approaches.extend(self.due.access.found().map(|content| (content, 0)));
        let mut place = 0;
        while let Some(&(content, distance)) = approaches.get(place) {
            let writers =
                each(in_flight.writing(content)).map(|lane| in_flight.in_lane(lane).access);
            let known = useful.len();
            if spends && approaches.len() < MOST_APPROACHES {
                useful.extend(classes.writing(content, in_flight.position));
            }
            let pending = useful[known..].iter().map(|&class| classes.access(class));
            for from in writers.chain(pending).filter_map(Access::found) {
                if approaches.iter().all(|&(known, _)| known != from) {
                    approaches.push((from, distance + 1));
                }
            }
            place += 1;
        }
        if spends {
            if matches!(self.due.access.needs, Need::AnyBut(_)) || classes.has_appends() {
                useful.extend(classes.all(in_flight.position));
            }
            // Another operation may need a pending exchange of the present content, before that is
            // gone.
            let others = each(in_flight.reads | in_flight.exchanges);
            for content in others.filter_map(|lane| in_flight.in_lane(lane).access.found()) {
                if approaches.iter().all(|&(known, _)| known != content)
                    && in_flight.wanting(content) != 0
                {
                    useful.extend(classes.writing(content, in_flight.position));
                }
            }
            useful.sort_unstable();
            useful.dedup();
        }
    }

    /// How many writes it takes from `content` to what the due operation needs.
    fn distance(&self, content: Content) -> Option<usize> {
        match self.due.access.needs {
            Need::AnyBut(refused) => Some(usize::from(content == refused)),
            _ if self.in_flight.appends != 0 || self.classes.has_appends() => Some(0),
            _ => self.approaches.iter().find(|lead| lead.0 == content).map(|lead| lead.1),
        }
    }

    /// Adds to `next` each attempt that one more write leads to.
    pub(super) fn extend(&self, attempt: &Attempt, next: &mut Vec<Attempt>) {
        let Attempt { configuration, stage, .. } = attempt;
        let (in_flight, due) = (self.in_flight, 1 << self.due.lane);
        let is_done = configuration.done & due != 0;
        let may_hide = *stage == Stage::BeforeBlind && configuration.hideable & due != 0;
        let hidden = Stage::Hidden(configuration.held);
        let open = self.open(configuration, *stage);

        let fitting = in_flight.fitting(configuration.held) & in_flight.exchanges & open;
        for operation in self.first_of_each_kind(fitting) {
            let is_due = operation.lane == self.due.lane;
            if let Some(content) = self.key.after(operation.access, configuration.held)
                && (*stage == Stage::BeforeBlind
                    || is_due
                    || is_done
                    || self.distance(content).is_some())
            {
                next.push(self.write(attempt, *stage, content, 1 << operation.lane, None));
            }
        }
        if *stage == Stage::BeforeBlind {
            let blind = if self.due.access.is_blind_write() { due } else { in_flight.blind & open };
            for (stage, lanes) in [
                (Stage::AfterBlind, blind),
                (hidden, if may_hide { blind & configuration.hideable } else { 0 }),
            ] {
                for operation in self.first_of_each_kind(lanes) {
                    if let Some(content) = operation.access.written()
                        && (lanes == due || self.distance(content).is_some())
                    {
                        next.push(self.write(attempt, stage, content, 1 << operation.lane, None));
                    }
                }
            }
        }
        for &class in self.useful.iter().filter(|_| !is_done) {
            let access = self.classes.access(class);
            let Some(content) = self.key.after(access, configuration.held) else { continue };
            if !access.is_blind_write() {
                next.extend(self.spend(attempt, *stage, content, class));
            } else if *stage == Stage::BeforeBlind && self.distance(content).is_some() {
                next.extend(self.spend(attempt, Stage::AfterBlind, content, class));
                next.extend(
                    may_hide.then(|| self.spend(attempt, hidden, content, class)).flatten(),
                );
            }
        }
    }

    /// The lanes that may still take effect at `stage`.
    fn open(&self, configuration: &Configuration, stage: Stage) -> Lanes {
        !configuration.done & if let Stage::Hidden(_) = stage { configuration.hideable } else { !0 }
    }

    /// Of operations that do the same, the one that returns first is as good as any.
    fn first_of_each_kind(&self, lanes: Lanes) -> impl Iterator<Item = &Required> {
        let operations =
            move |among: Lanes| each(lanes & among).map(|lane| self.in_flight.in_lane(lane));
        operations(!0).filter(move |operation| {
            let alike =
                operation.access.written().map_or(!0, |content| self.in_flight.writing(content));
            operations(alike).all(|it| {
                it.access != operation.access || it.interval.rank >= operation.interval.rank
            })
        })
    }

    /// Spends a member of `class` to write `content`, if that serves an operation or gets nearer to
    /// one.
    fn spend(
        &self,
        attempt: &Attempt,
        stage: Stage,
        content: Content,
        class: usize,
    ) -> Option<Attempt> {
        let configuration = &attempt.configuration;
        let now = if let Stage::Hidden(_) = stage {
            configuration.last_blind?
        } else {
            self.in_flight.position
        };
        let open = self.open(configuration, stage);
        let serves = self.in_flight.fitting(content) & self.in_flight.reads & open != 0;
        let distance = self
            .distance(content)
            .or((self.in_flight.wanting(content) & open != 0).then_some(MOST_APPROACHES));
        let is_new = content != configuration.held
            || self.classes.access(class).effect != Effect::Keeps
                && matches!(stage, Stage::Hidden(_));
        if !is_new
            || !serves && distance? >= attempt.distance
            || self.classes.next_call(class, &configuration.spent)? > now
        {
            return None;
        }
        let next = self.write(attempt, stage, content, 0, Some(class));
        Some(if serves { next } else { Attempt { distance: distance?, ..next } })
    }

    /// Lets `lane`, or else a member of `class`, write `content`.
    fn write(
        &self,
        attempt: &Attempt,
        stage: Stage,
        content: Content,
        lane: Lanes,
        class: Option<usize>,
    ) -> Attempt {
        let (in_flight, mut next) = (self.in_flight, attempt.configuration.clone());
        let left = std::mem::replace(&mut next.held, content);
        class.into_iter().for_each(|class| next.spent.add(class));
        next.done |= lane | in_flight.fitting(content) & in_flight.reads & self.open(&next, stage);
        let starts = stage != attempt.stage;
        if starts && stage == Stage::AfterBlind {
            next.hideable = in_flight.reads | in_flight.blind | in_flight.exchanges;
            next.last_blind = Some(in_flight.position);
        }
        if left != content && !(starts && stage != Stage::AfterBlind) {
            self.leave(&mut next, left);
        }
        Attempt { configuration: next, stage, distance: usize::MAX }
    }

    /// The configuration in the present, once the due operation has taken effect in `attempt`.
    pub(super) fn finish(&self, attempt: &Attempt) -> Configuration {
        let mut configuration = attempt.configuration.clone();
        if let Stage::Hidden(held) = attempt.stage {
            let left = std::mem::replace(&mut configuration.held, held);
            if left != held {
                self.leave(&mut configuration, left);
            }
        }
        configuration
    }

    /// Records that `content` was overwritten. Sets `dead_end_at` if that content is needed before any
    /// write can restore it.
    fn leave(&self, configuration: &mut Configuration, content: Content) {
        let (in_flight, open) = (self.in_flight, !configuration.done);
        if in_flight.writing(content) & open != 0 || self.key.is_appended[content] {
            return;
        }
        let upcoming = in_flight.upcoming(content);
        let first = in_flight.first_to_return(in_flight.wanting(content) & open);
        let needed_by =
            first.map_or(upcoming.needed_by, |it| it.interval.rank.min(upcoming.needed_by));
        let is_available = |class| {
            self.classes.next_call(class, &configuration.spent).is_some_and(|it| it <= needed_by)
        };
        if needed_by < upcoming.written_from.min(configuration.dead_end_at)
            && !self.classes.writing(content, needed_by).any(is_available)
        {
            configuration.dead_end_at = needed_by;
        }
    }
}
