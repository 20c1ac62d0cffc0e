//! The properties, a file or a folder for each, and the trait that they implement.

pub mod aggregate;
mod aggregation;

pub mod custom;
pub mod discounted;
pub mod energy;
pub mod formula;
pub mod longest_run;
pub mod ltl;
pub mod machine;
pub mod order;
pub mod ordered_counts;
pub mod per_key;
mod reach;
pub mod response;
pub mod share;
pub mod up_to;

use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::{Gap, Keys, Missing};
use crate::event::key::Key;
use crate::event::message::Message;
use crate::event::provenance::Provenance;
use crate::event::role::Role;
use crate::event::spec::Pair;
use crate::event::{Now, Step};
use crate::property::order::Commutes;
use crate::value::Value;
#[cfg(feature = "split")]
use crate::value::wire::{Reader, Writer};
use crate::verdict::Verdict;
use crate::verdict::guarantee::Guarantee;

/// How many keys a property tracks at once, unless `capacity` says otherwise.
pub const DEFAULT_CAPACITY: u32 = 65_536;

/// The earlier of two times, where `None` is never.
#[inline]
pub fn earlier(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}

/// When to look next at a verdict that may `jump`. Until then it moves one way, so it is at its
/// furthest just before.
#[inline]
pub fn around(jump: Option<u64>, now: Now) -> Option<u64> {
    jump.map(|jump| if jump.saturating_sub(now.time) > 1 { jump - 1 } else { jump })
}

/// An event that a property remembers, and may name later.
#[derive(Clone, Copy, Debug)]
pub struct Kept {
    pub(crate) key: Key,
    pub(crate) provenance: Provenance,
    /// If it is a request that certainly waits, since which time.
    pub(crate) waits_since: Option<u64>,
}

impl Kept {
    #[inline]
    fn of(step: &Step) -> Kept {
        Kept { key: step.key, provenance: step.provenance, waits_since: None }
    }

    fn blame(culprit: Option<Kept>, breach: Breach) -> Breach {
        culprit.map_or(breach, |it| breach.by(it.key, it.provenance))
    }
}

/// Takes the events that one table keeps. Those that wait come first, and oldest first.
pub type Inspect<'a> = dyn FnMut(&mut dyn Iterator<Item = Kept>) + 'a;

/// What a property may need to know in order to handle a [`Message`].
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The run's position.
    pub(crate) now: Now,
    /// The property's table from letters to roles.
    pub(crate) roles: &'a dyn Fn(u16) -> Role,
    /// Whether the run leaves a concurrent event out of its count of steps. Such an event is lost
    /// to every property that counts steps.
    pub(crate) is_uncounted: bool,
}

impl Context<'_> {
    /// What the events of `letter` mean to the property.
    #[inline]
    pub(crate) fn role_of(&self, letter: u16) -> Role {
        (self.roles)(letter)
    }

    /// Whether the property's requests and answers are exactly those of `pair`, in an alphabet of
    /// this many `letters`.
    pub(crate) fn has_pair(&self, pair: &Pair, letters: usize) -> bool {
        (0..letters as u16).all(|letter| {
            let role = self.role_of(letter);
            role.is_request() == pair.requests.contains(&letter)
                && role.is_answer() == pair.answers.contains(&letter)
        })
    }
}

/// Handles a message with nothing but [`Evaluator::step`] and [`Evaluator::gap`], which is correct
/// for every property.
///
/// A lost event becomes a gap of one. A concurrent event becomes a gap if its order matters. Every
/// other message could only make the bounds tighter, and is ignored.
#[inline]
pub(crate) fn handle_by_default(
    property: &mut impl Evaluator,
    message: &Message<Step>,
    context: &Context,
) {
    match message {
        Message::Lost(step) => {
            let missing = [Missing::new([step.role], Keys::of(step.key), 1)];
            let keys = [step.key].into_iter().collect();
            let gap = Gap::new(1, &missing).with_keys(Some(&keys)).until(Some(step.now.time));
            property.gap(&gap, step.now);
        }
        Message::Concurrent(step, concurrency) => {
            order::step_or_gap(property, step, concurrency, context);
        }
        _ => {}
    }
}

/// What works out one property from a trace.
pub trait Evaluator: Sized + Send + 'static {
    /// The `T` of the field's `Verdict<T>`.
    type Value: Value;

    /// What the verdict promises while nothing is lost.
    const GUARANTEE: Guarantee;

    /// Whether the property reads the time. Unless one does, events are not stamped.
    const TIMED: bool = false;

    /// Takes in one event of the monitor's alphabet.
    fn step(&mut self, step: &Step);

    /// Takes in a gap of at least one event, which it sees as roles. From now on the bounds must
    /// hold however the gap is filled.
    fn gap(&mut self, gap: &Gap<Role>, now: Now);

    /// Takes in one of the rare inputs.
    #[inline]
    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        handle_by_default(self, message, context);
    }

    /// Which steps one of this role can change places with.
    fn commutes(&self, _role: Role, _is_valued: bool) -> Commutes {
        Commutes::Never
    }

    /// Whether it reads how many steps the run has taken.
    fn counts_steps(&self) -> bool {
        true
    }

    /// The verdict on everything so far.
    fn verdict(&self, now: Now) -> Verdict<Self::Value>;

    /// The time has moved on, with no event.
    #[inline]
    fn advance(&mut self, _: Now) {}

    /// Whether [`breaches`](Self::breaches) would do nothing. It may err towards no.
    #[inline(always)]
    fn is_calm(&self, now: Now, alarm: &Alarm<Self::Value>) -> bool {
        !self.is_hurried() && alarm.is_calm_at(&self.verdict(now))
    }

    /// Raises the alerts that are due. It is called before any event, and after any change that
    /// leaves some field not calm.
    fn breaches(
        &mut self,
        now: Now,
        alarm: &mut Alarm<Self::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        alarm.check(&self.verdict(now), &mut |breach| raise(Kept::blame(self.culprit(), breach)));
    }

    /// The event that is at fault for its verdict, where that is not the last one.
    fn culprit(&self) -> Option<Kept> {
        None
    }

    /// The time, in nanoseconds, at which to look for alerts again if no event comes.
    fn next_change(&self, now: Now) -> Option<u64> {
        Self::TIMED.then(|| now.soon())
    }

    /// The time at which its verdict may next change other than by a wait growing, if no event comes.
    fn next_jump(&self, now: Now) -> Option<u64> {
        self.next_change(now)
    }

    /// For how many nanoseconds after an event its alert cannot fall due, if that is not at once.
    fn notice(&self) -> u64 {
        if Self::TIMED { 0 } else { u64::MAX }
    }

    /// Whether the last step has made an earlier one's alert fall due sooner than that.
    #[inline]
    fn is_hurried(&self) -> bool {
        false
    }

    /// Shows every event that it remembers. The run forgets the labels of all others.
    fn kept(&self, _: &mut Inspect) {}

    /// If the derive splits it by key: writes what its verdict is made of.
    #[cfg(feature = "split")]
    fn export(&self, _: Now, _: &mut impl Writer) {}

    /// Takes in what every share has written, having had no event itself. It is then only read.
    #[cfg(feature = "split")]
    fn import(&mut self, _: Now, _shares: &mut [impl Reader]) -> Option<()> {
        None
    }

    /// The answers that had no request.
    fn unmatched(&self) -> u64 {
        0
    }
}
