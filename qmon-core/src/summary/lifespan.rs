//! For how long a property's samples count.

use core::marker::PhantomData;

use crate::event::Now;
use crate::event::unit::Unit;
use crate::setting::{Setting, WorstCase};
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity};

/// The size of a window, in nanoseconds if it `is_timed` and otherwise in steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WindowSize {
    /// Whether a position is a nanosecond, and not a step.
    pub is_timed: bool,
    /// For how many positions a sample counts. It is above 0.
    pub length: u64,
    /// How many positions a pane covers. It is from 1 to `length`.
    pub pane_width: u64,
}

impl WindowSize {
    /// The position of `now`, in the window's unit.
    #[inline(always)]
    pub(crate) fn position(self, now: Now) -> u64 {
        if self.is_timed { now.time } else { now.steps }
    }
}

impl WorstCase for WindowSize {
    const WORST_CASE: WindowSize = WindowSize { is_timed: true, length: 2, pane_width: 2 };
}

/// A [`WindowSize`] as a type.
#[derive(Clone, Copy, Debug)]
pub struct FixedWindowSize<U, const LENGTH: u64, const PANE_WIDTH: u64>(PhantomData<U>);

impl<U, const LENGTH: u64, const PANE_WIDTH: u64> Default
    for FixedWindowSize<U, LENGTH, PANE_WIDTH>
{
    fn default() -> Self {
        FixedWindowSize(PhantomData)
    }
}

impl<U: Unit, const LENGTH: u64, const PANE_WIDTH: u64> Setting<WindowSize>
    for FixedWindowSize<U, LENGTH, PANE_WIDTH>
{
    const FIXED: WindowSize =
        WindowSize { is_timed: U::TIMED, length: LENGTH, pane_width: PANE_WIDTH };
}

/// For how long a sample counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lifespan {
    /// No sample is ever forgotten.
    Unlimited,
    /// A sample counts while it is in a window of this size.
    Window(WindowSize),
}

impl Lifespan {
    /// Whether samples are forgotten at all.
    #[inline(always)]
    pub(crate) const fn forgets(self) -> bool {
        matches!(self, Lifespan::Window(_))
    }

    /// Whether samples are forgotten by time.
    #[inline(always)]
    pub(crate) const fn is_timed(self) -> bool {
        matches!(self, Lifespan::Window(WindowSize { is_timed: true, .. }))
    }

    /// Whether samples are forgotten by steps.
    #[inline(always)]
    pub(crate) const fn counts_steps(self) -> bool {
        matches!(self, Lifespan::Window(WindowSize { is_timed: false, .. }))
    }

    /// For how many nanoseconds after its true time a sample surely counts, whatever steps come.
    pub(crate) const fn sure_stay(self) -> u64 {
        match self {
            Lifespan::Unlimited => u64::MAX,
            Lifespan::Window(size) if size.is_timed => size.length,
            Lifespan::Window(_) => 0,
        }
    }

    /// For how many nanoseconds a sample surely stays out of the panes at the edge. It is `u64::MAX` if time removes none.
    #[inline(always)]
    pub(crate) const fn min_stay(self) -> u64 {
        match self {
            Lifespan::Window(size) if size.is_timed => size.length - size.pane_width,
            _ => u64::MAX,
        }
    }

    /// The guarantee of a property with this lifespan, given the one that it has if its lifespan is
    /// `unlimited`.
    #[inline(always)]
    pub(crate) const fn guarantee(self, unlimited: Guarantee) -> Guarantee {
        let Lifespan::Window(size) = self else { return unlimited };
        let monotonicity = Monotonicity::Unrestricted;
        let guarantee = Guarantee {
            monotonicity,
            settles: false,
            windowed: true,
            registers: None,
            ..unlimited
        };
        if size.pane_width == 1 {
            return guarantee;
        }
        let reason =
            "its window forgets a pane at a time; only with a pane for each step is it exact";
        guarantee.weakened(Modality::Approximate, reason)
    }
}
