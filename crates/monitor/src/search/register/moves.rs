//! The ways to let a duty take effect before it returns.
//!
//! Nothing is done before it has to be, but a read is done as soon as it fits. An attempt is a
//! chain of writes that ends with the duty:
//!
//! ```text
//!   exchanges of what is held, ... [a blind write, exchanges, ...] the duty
//! ```
//!
//! Or the chain starts with a blind write, and *hides* in the past, just before the last blind
//! write that was made: if all of it was running then, nobody else can have noticed.

use super::{
    access::{Access, Change, Content, Need},
    configuration::Configuration,
    key::Key,
    plan::Duty,
    running::Running,
    stocks::Stocks,
};
use crate::search::interval::{Lanes, each};

/// How many contents are listed from which a duty's need can be reached.
const MOST_LEADS: usize = 48;

/// A configuration on its way to doing the duty.
#[derive(Clone)]
pub(super) struct Attempt {
    pub(super) configuration: Configuration,
    pub(super) stage: Stage,
    /// If pending operations were spent last and did nobody any good: how far the need still is.
    distance: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    BeforeBlind,
    AfterBlind,
    /// In the past. The key really holds this.
    Hidden(Content),
}

impl Attempt {
    pub(super) fn new(configuration: Configuration) -> Self {
        Self { configuration, stage: Stage::BeforeBlind, distance: usize::MAX }
    }
}

pub(super) struct Moves<'a> {
    pub(super) key: &'a Key,
    pub(super) running: &'a Running,
    pub(super) stocks: &'a Stocks,
    pub(super) duty: Duty,
    /// The contents from which writes lead to what the duty needs, each with how many it takes.
    pub(super) leads: &'a mut Vec<(Content, usize)>,
    /// The stocks that are worth a thought.
    pub(super) offers: &'a mut Vec<usize>,
}

impl Moves<'_> {
    /// Works out `leads` and, if pending operations may be spent, `offers`.
    pub(super) fn prepare(&mut self, spends: bool) {
        let Self { running, stocks, leads, offers, .. } = self;
        leads.clear();
        offers.clear();
        leads.extend(self.duty.access.wanted().map(|content| (content, 0)));
        let mut place = 0;
        while let Some(&(content, distance)) = leads.get(place) {
            let writers = each(running.writing(content)).map(|lane| running.duty(lane).access);
            let known = offers.len();
            if spends && leads.len() < MOST_LEADS {
                offers.extend(stocks.writing(content, running.position));
            }
            let pending = offers[known..].iter().map(|&stock| stocks.access(stock));
            for from in writers.chain(pending).filter_map(Access::wanted) {
                if leads.iter().all(|&(known, _)| known != from) {
                    leads.push((from, distance + 1));
                }
            }
            place += 1;
        }
        if spends {
            if matches!(self.duty.access.need, Need::IsNot(_)) || stocks.has_appends() {
                offers.extend(stocks.all(running.position));
            }
            // What is held may be the only way to what another duty needs.
            let others = each(running.looks | running.exchanges);
            for content in others.filter_map(|lane| running.duty(lane).access.wanted()) {
                if leads.iter().all(|&(known, _)| known != content) && running.wanting(content) != 0
                {
                    offers.extend(stocks.writing(content, running.position));
                }
            }
            offers.sort_unstable();
            offers.dedup();
        }
    }

    /// How many writes it takes from `content` to what the duty needs.
    fn distance(&self, content: Content) -> Option<usize> {
        match self.duty.access.need {
            Need::IsNot(refused) => Some(usize::from(content == refused)),
            _ if self.running.appends != 0 || self.stocks.has_appends() => Some(0),
            _ => self.leads.iter().find(|lead| lead.0 == content).map(|lead| lead.1),
        }
    }

    /// Adds to `next` each attempt that one more write leads to.
    pub(super) fn extend(&self, attempt: &Attempt, next: &mut Vec<Attempt>) {
        let Attempt { configuration, stage, .. } = attempt;
        let (running, due) = (self.running, 1 << self.duty.lane);
        let is_done = configuration.done & due != 0;
        let may_hide = *stage == Stage::BeforeBlind && configuration.hideable & due != 0;
        let hidden = Stage::Hidden(configuration.held);
        let open = self.open(configuration, *stage);

        let fitting = running.fitting(configuration.held) & running.exchanges & open;
        for duty in self.first_of_each_kind(fitting) {
            let is_due = duty.lane == self.duty.lane;
            if let Some(content) = self.key.after(duty.access, configuration.held)
                && (*stage == Stage::BeforeBlind
                    || is_due
                    || is_done
                    || self.distance(content).is_some())
            {
                next.push(self.write(attempt, *stage, content, 1 << duty.lane, None));
            }
        }
        if *stage == Stage::BeforeBlind {
            let blind = if self.duty.access.is_blind() { due } else { running.blind & open };
            for (stage, lanes) in [
                (Stage::AfterBlind, blind),
                (hidden, if may_hide { blind & configuration.hideable } else { 0 }),
            ] {
                for duty in self.first_of_each_kind(lanes) {
                    if let Some(content) = duty.access.written()
                        && (lanes == due || self.distance(content).is_some())
                    {
                        next.push(self.write(attempt, stage, content, 1 << duty.lane, None));
                    }
                }
            }
        }
        for &stock in self.offers.iter().filter(|_| !is_done) {
            let access = self.stocks.access(stock);
            let Some(content) = self.key.after(access, configuration.held) else { continue };
            if !access.is_blind() {
                next.extend(self.spend(attempt, *stage, content, stock));
            } else if *stage == Stage::BeforeBlind && self.distance(content).is_some() {
                next.extend(self.spend(attempt, Stage::AfterBlind, content, stock));
                next.extend(
                    may_hide.then(|| self.spend(attempt, hidden, content, stock)).flatten(),
                );
            }
        }
    }

    /// The lanes that may still take effect at `stage`.
    fn open(&self, configuration: &Configuration, stage: Stage) -> Lanes {
        !configuration.done & if let Stage::Hidden(_) = stage { configuration.hideable } else { !0 }
    }

    /// Of duties that do the same, the one that returns first is as good as any.
    fn first_of_each_kind(&self, lanes: Lanes) -> impl Iterator<Item = &Duty> {
        let duties = move |among: Lanes| each(lanes & among).map(|lane| self.running.duty(lane));
        duties(!0).filter(move |duty| {
            let alike = duty.access.written().map_or(!0, |content| self.running.writing(content));
            duties(alike)
                .all(|it| it.access != duty.access || it.interval.rank >= duty.interval.rank)
        })
    }

    /// Spends a member of `stock` to write `content`, if that serves a duty or gets nearer to one.
    fn spend(
        &self,
        attempt: &Attempt,
        stage: Stage,
        content: Content,
        stock: usize,
    ) -> Option<Attempt> {
        let configuration = &attempt.configuration;
        let now = if let Stage::Hidden(_) = stage {
            configuration.last_blind?
        } else {
            self.running.position
        };
        let open = self.open(configuration, stage);
        let serves = self.running.fitting(content) & self.running.looks & open != 0;
        let distance = self
            .distance(content)
            .or((self.running.wanting(content) & open != 0).then_some(MOST_LEADS));
        let is_new = content != configuration.held
            || self.stocks.access(stock).change != Change::None
                && matches!(stage, Stage::Hidden(_));
        if !is_new
            || !serves && distance? >= attempt.distance
            || self.stocks.next_call(stock, configuration)? > now
        {
            return None;
        }
        let next = self.write(attempt, stage, content, 0, Some(stock));
        Some(if serves { next } else { Attempt { distance: distance?, ..next } })
    }

    /// Lets `lane`, or else a member of `stock`, write `content`.
    fn write(
        &self,
        attempt: &Attempt,
        stage: Stage,
        content: Content,
        lane: Lanes,
        stock: Option<usize>,
    ) -> Attempt {
        let (running, mut next) = (self.running, attempt.configuration.clone());
        let left = std::mem::replace(&mut next.held, content);
        stock.into_iter().for_each(|stock| next.spent.add(stock));
        next.done |= lane | running.fitting(content) & running.looks & self.open(&next, stage);
        let starts = stage != attempt.stage;
        if starts && stage == Stage::AfterBlind {
            next.hideable = running.looks | running.blind | running.exchanges;
            next.last_blind = Some(running.position);
        }
        if left != content && !(starts && stage != Stage::AfterBlind) {
            self.leave(&mut next, left);
        }
        Attempt { configuration: next, stage, distance: usize::MAX }
    }

    /// The configuration in the present that an attempt gives which has done the duty.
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

    /// Notes when `configuration` must die, if `content` is needed before anything can bring it back.
    fn leave(&self, configuration: &mut Configuration, content: Content) {
        let (running, open) = (self.running, !configuration.done);
        if running.writing(content) & open != 0 || self.key.is_appended[content] {
            return;
        }
        let outlook = running.outlook(content);
        let first = running.first_to_return(running.wanting(content) & open);
        let needed_by =
            first.map_or(outlook.needed_by, |it| it.interval.rank.min(outlook.needed_by));
        let is_in_stock =
            |stock| self.stocks.next_call(stock, configuration).is_some_and(|it| it <= needed_by);
        if needed_by < outlook.written_from.min(configuration.dies_at)
            && !self.stocks.writing(content, needed_by).any(is_in_stock)
        {
            configuration.dies_at = needed_by;
        }
    }
}
