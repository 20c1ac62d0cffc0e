//! Properties of requests and their answers. Argument 0 names the requests, and 1 the answers.

mod above;
mod budget;
mod decisions;
mod maxima;
mod measure;
mod on_time;
mod ongoing;
mod pairing;
mod pairs;
mod pending;
mod poise;
mod samples;
mod times;

pub use above::{Ceiling, Wary};
pub use budget::Budget;
pub use maxima::{CommonBound, Grouped};
pub use on_time::OnTime;
pub use pairing::{Lane, Members, Young};
pub use pairs::Pairs;
pub use pending::Pending;
pub use times::Response;

use crate::alert::alarm::{Alarm, Breach};
use crate::event::Now;
use crate::property::Evaluator;
use crate::verdict::Verdict;

/// A property that can share a [`Lane`]. These are its [`Evaluator`]'s methods, for when it does.
pub trait Paired: Evaluator + Members {
    /// See [`Evaluator::verdict`].
    fn verdict_beside(&self, young: Young, now: Now) -> Verdict<Self::Value>;

    /// See [`Evaluator::is_calm`].
    #[inline(always)]
    fn is_calm_beside(&self, young: Young, now: Now, alarm: &Alarm<Self::Value>) -> bool {
        alarm.is_calm_at(&self.verdict_beside(young, now))
    }

    /// See [`Evaluator::breaches`].
    fn breaches_beside(
        &mut self,
        (young, now): (Young, Now),
        alarm: &mut Alarm<Self::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        alarm.check(&self.verdict_beside(young, now), raise);
    }

    /// See [`Evaluator::next_change`].
    fn next_change_beside(&self, _: Young, now: Now) -> Option<u64> {
        self.next_change(now)
    }

    /// See [`Evaluator::next_jump`].
    fn next_jump_beside(&self, _: Young, now: Now) -> Option<u64> {
        self.next_jump(now)
    }
}

/// What a second request on a pending key means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeat {
    /// As in the paper, it makes the maximum and the average ∞. Otherwise like `KeepFirst`.
    Infinite,
    /// It is ignored.
    KeepFirst,
    /// The wait starts again.
    Restart,
    /// It waits its turn: first in, first out.
    Queue,
}

/// A [`Repeat`] as a type, so that each monitor holds the code for its own only.
pub trait OnRepeat: Send + 'static {
    /// Which it is.
    const REPEAT: Repeat;
    /// Whether the property has `cancel`.
    const CANCELS: bool = false;
}

/// `R`, for a property that has `cancel`.
#[derive(Debug)]
pub struct Cancelling<R>(R);

impl<R: OnRepeat> OnRepeat for Cancelling<R> {
    const REPEAT: Repeat = R::REPEAT;
    const CANCELS: bool = true;
}

macro_rules! repeats {
    ($($name:ident),*) => {$(
        #[doc = concat!("[`Repeat::", stringify!($name), "`].")]
        #[derive(Debug)]
        pub struct $name;

        impl OnRepeat for $name {
            const REPEAT: Repeat = Repeat::$name;
        }
    )*};
}

repeats!(Infinite, KeepFirst, Restart, Queue);
