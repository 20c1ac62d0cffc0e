//! The properties, a file or a folder for each, and the [`Evaluator`] trait that they implement.

pub mod aggregate;
pub mod aggregation;
pub mod custom;
pub mod discounted;
pub mod energy;
pub mod event_ratio;
pub mod formula;
mod kept;
pub mod longest_run;
pub mod ltl;
pub mod machine;
pub mod order;
pub mod ordered_counts;
pub mod per_key;
mod reach;
pub mod response;
mod schedule;
pub mod up_to;

pub use kept::{Inspect, KeptEvent};
use order::{Commutes, Conflict};
pub use schedule::{Schedule, check_time_for_jump, earlier};

use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::{Gap, Keys, Missing};
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::spec::Pair;
use crate::event::{Now, Step};
use crate::value::Value;
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};
use crate::verdict::Verdict;
use crate::verdict::guarantee::Guarantee;

/// How many keys a property tracks at once, unless `capacity` says otherwise.
pub const DEFAULT_CAPACITY: u32 = 65_536;

/// Works out one property from a trace: the state behind one field of a monitor.
///
/// # What is required
///
/// A property says how to take a [`step`](Self::step), how to take a [`gap`](Self::gap), and what its
/// [`verdict`](Self::verdict) is. If it reads the time, it also sets [`TIMED`](Self::TIMED). That is
/// enough to be correct everywhere. Each other item has a default that is safe for any property, and
/// is overridden only to be faster or to give tighter bounds:
///
/// | Override | In order to | By default |
/// |---|---|---|
/// | [`advance`](Self::advance) | change the state as time passes | only `verdict` sees the time |
/// | [`schedule`](Self::schedule) | be checked only when an alert can be due | a timed property is polled |
/// | [`may_alert`](Self::may_alert), [`check`](Self::check) | build no verdict at each step | the verdict is compared with the threshold |
/// | [`commutes`](Self::commutes), [`counts_steps`](Self::counts_steps) | stay exact under skew | each concurrent step is in conflict |
/// | [`step_in_conflict`](Self::step_in_conflict) | use the values of the steps in a conflict | each becomes a gap |
/// | [`ALLOWS_FOR_SKEW`](Self::ALLOWS_FOR_SKEW) | give bounds on times under skew | a timed verdict is unknown under skew |
/// | [`handle`](Self::handle) | use what a [`Message`] says | a lost event becomes a gap, and the rest is ignored |
/// | [`kept`](Self::kept) | name an earlier event in an alert | alerts name the present event |
/// | [`guarantee`](Self::guarantee) | follow settings that are given at run time | it is [`GUARANTEE`](Self::GUARANTEE) |
/// | [`unmatched`](Self::unmatched) | count answers that had no request | there are none |
///
/// A property is split among workers only if it implements [`Shardable`], and shares a table of
/// requests only if it implements [`SharesTable`](response::SharesTable). Its entry in the
/// declaration language must ask for either.
///
/// # The order of calls
///
/// 1. If the field has an alarm, `check` is called once before any event.
/// 2. `handle` may be given [`Message::ExpectKeys`] and [`Message::Clocks`].
/// 3. `step`, `gap`, `handle` and `advance` follow in the order of the trace. The time never goes
///    back. A step carries its own time, and need not be preceded by an `advance` to that time.
/// 4. After each step, `may_alert` is asked, and if any field says yes then `check` is called on all.
///    `check` is also called after each of the other three.
///
/// The methods that take `&self` may be called between any two of those.
pub trait Evaluator: Sized + Send + 'static {
    /// The `T` of the field's `Verdict<T>`.
    type Value: Value;

    /// What the verdict promises while nothing is lost.
    const GUARANTEE: Guarantee;

    /// Whether the property reads the time. Unless some property does, events are not stamped, and
    /// the time that a step carries means nothing.
    const TIMED: bool = false;

    /// Whether a [`TIMED`](Self::TIMED) property widens its bounds when it is given
    /// [`Message::Clocks`]. If it does not, its verdict is unknown wherever the clocks differ.
    const ALLOWS_FOR_SKEW: bool = false;

    /// Takes in one event of the monitor's alphabet, whether this property names it or not. The
    /// step's [`Role`] says what the event means to this property.
    fn step(&mut self, step: &Step);

    /// Takes in a gap of at least one event. From now on, the bounds must hold however the gap is
    /// filled: by any of the events that it lists, in any order, with any values, or by none.
    ///
    /// The lost events are not among the steps that `now` counts. One loss may be reported by
    /// several gaps, and it is always safe to take each of them as new.
    fn gap(&mut self, gap: &Gap<Role>, now: Now);

    /// The verdict on everything up to `now`.
    fn verdict(&self, now: Now) -> Verdict<Self::Value>;

    /// What the verdict promises while nothing is lost. Only a property that has a
    /// [`Setting`](crate::setting::Setting), or that wraps another, overrides this.
    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        Self::GUARANTEE
    }

    /// Moves to a later time, with no event.
    #[inline]
    fn advance(&mut self, now: Now) {
        let _ = now;
    }

    /// When the alarm must be checked again, if no event comes after `now`.
    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        if Self::TIMED { Schedule::polling(true, now) } else { Schedule::NEVER }
    }

    /// Whether [`check`](Self::check) may do anything. It is asked after every step, so it should be
    /// cheap, and it may err towards yes.
    ///
    /// It must also say yes if the step has moved the schedule's `next_check` to a time that is
    /// sooner than its `min_delay` from now.
    #[inline(always)]
    fn may_alert(&self, now: Now, alarm: &Alarm<Self::Value>) -> bool {
        alarm.would_change(&self.verdict(now))
    }

    /// Calls `raise` for each alert that is due, and updates the alarm so that none is raised twice.
    fn check(&mut self, now: Now, alarm: &mut Alarm<Self::Value>, raise: &mut impl FnMut(Breach)) {
        alarm.check(&self.verdict(now), raise);
    }

    /// Which steps a step of this role can change places with, and leave the property in the same
    /// state. `is_valued` says whether the monitor reads the values of its events.
    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        let _ = (role, is_valued);
        Commutes::Never
    }

    /// Takes in a step whose place is uncertain, since it does not commute with a concurrent one.
    /// Exactly one of the conflict's candidates truly stands at this place.
    ///
    /// If the property [counts steps](Self::counts_steps), the run has not counted this one.
    fn step_in_conflict(&mut self, conflict: &Conflict) {
        conflict.with_gap(|gap| self.gap(gap, conflict.step.now));
    }

    /// Whether the property reads how many steps the run has taken.
    fn counts_steps(&self) -> bool {
        true
    }

    /// Takes in one of the rare inputs. An override passes the messages that it has no use for to
    /// `handle_by_default`.
    #[inline]
    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        handle_by_default(self, message, context);
    }

    /// Shows every event that the property remembers. The run forgets the labels of all others.
    fn kept(&self, inspect: &mut Inspect) {
        let _ = inspect;
    }

    /// How many answers had no request.
    fn unmatched(&self) -> u64 {
        0
    }
}

/// A property whose trace can be split by key among several workers, each with a run of its own.
///
/// The derive requires this of every field of a monitor that it lets be split by key. The methods
/// exist only with the feature `split`.
pub trait Shardable: Evaluator {
    /// Writes what the verdict on this shard is made of.
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut ShardWriter);

    /// Takes in what every shard has written, and returns `None` if one cannot be read. The property
    /// has had no event itself, and is only read afterwards.
    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [ShardReader]) -> Option<()>;
}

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

/// Handles a message with nothing but steps and gaps, which is correct for every property.
///
/// A lost event becomes a gap of one. A concurrent event is in conflict if its order matters. Every
/// other message could only make the bounds tighter, and is ignored.
#[inline]
pub(crate) fn handle_by_default(
    property: &mut impl Evaluator,
    message: &Message<Step>,
    context: &Context,
) {
    match message {
        Message::Lost(step) => {
            let missing = [Missing::one(step.provenance.letter, step.role, Keys::of(step.key))];
            let keys = [step.key].into_iter().collect();
            let gap = Gap::new(1, &missing).with_keys(Some(&keys)).until(Some(step.now.time));
            property.gap(&gap, step.now);
        }
        Message::UnderSkew(step, concurrency) => {
            order::step_or_gap(property, step, concurrency, context);
        }
        _ => {}
    }
}
