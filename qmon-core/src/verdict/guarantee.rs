//! How a verdict relates to its property in the long run.

use core::fmt;

use crate::value::domain::Domain;
use crate::verdict::automaton::{Automaton, Class, Classification};

/// How close a verdict comes to the property's value on infinite traces. The order runs from the
/// weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Modality {
    /// It ends up on its side of the value, perhaps far from it.
    Approximate,
    /// It ends up on its side, and after any trace it can still reach the value.
    Existential,
    /// It reaches the value on every trace.
    Universal,
}

impl Modality {
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Modality::Universal => "universal",
            Modality::Existential => "existential",
            Modality::Approximate => "approximate",
        }
    }
}

/// The side from which a verdict approaches the property's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Side {
    /// Its limit superior is at most the value.
    Below,
    /// Its limit inferior is at least the value.
    Above,
}

/// Which ways a verdict can move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Monotonicity {
    /// It never falls.
    Increasing,
    /// It never rises.
    Decreasing,
    /// It may move both ways.
    Unrestricted,
}

/// What a verdict promises, and what it takes to compute it.
#[derive(Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Guarantee {
    pub(crate) modality: Modality,
    /// Why it is not universal, to follow "because".
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) reason: &'static str,
    /// This and the monotonicity are in the numbers' own order, whatever `inverted` says.
    pub(crate) side: Side,
    pub(crate) monotonicity: Monotonicity,
    /// The value domain has the reverse order: the paper's complement.
    pub(crate) inverted: bool,
    /// The *exact* verdict tends to the property's value, so both bounds approximate that.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) settles: bool,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) non_negative: bool,
    /// It is about the recent past only.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) windowed: bool,
    pub(crate) formula: Option<Classification>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) automaton: Option<&'static Automaton>,
    pub(crate) registers: Option<usize>,
    pub(crate) states: Option<usize>,
}

impl Guarantee {
    /// That of a quantile.
    pub(crate) const BUCKETED: Guarantee = Guarantee::fluctuating(Side::Above).weakened(
        Modality::Approximate,
        "a quantile in fixed memory is rounded up to the end of a bucket",
    );

    /// The guarantee of a custom property. qmon takes it on trust.
    #[must_use]
    pub const fn new(modality: Modality, side: Side, monotonicity: Monotonicity) -> Self {
        Guarantee {
            modality,
            reason: "its `GUARANTEE` says so",
            side,
            monotonicity,
            inverted: false,
            settles: matches!(modality, Modality::Universal)
                && !matches!(monotonicity, Monotonicity::Unrestricted),
            non_negative: false,
            windowed: false,
            formula: None,
            automaton: None,
            registers: None,
            states: None,
        }
    }

    /// At most `modality`, for a `reason` that follows "because".
    pub(crate) const fn weakened(mut self, modality: Modality, reason: &'static str) -> Self {
        if (modality as u8) < self.modality as u8 {
            (self.modality, self.reason) = (modality, reason);
        }
        self
    }

    /// States that the values are never negative, which `product` needs to know of a signed type.
    #[must_use]
    pub const fn never_negative(mut self) -> Self {
        self.non_negative = true;
        self
    }

    pub(crate) const RISING: Guarantee =
        Guarantee::new(Modality::Universal, Side::Below, Monotonicity::Increasing);
    pub(crate) const FALLING: Guarantee =
        Guarantee::new(Modality::Universal, Side::Above, Monotonicity::Decreasing);

    /// For a verdict that moves both ways, of the property that is its own limit from `side`.
    pub(crate) const fn fluctuating(side: Side) -> Self {
        Guarantee::new(Modality::Universal, side, Monotonicity::Unrestricted)
    }

    /// States how many registers the monitor uses.
    #[must_use]
    pub const fn with_registers(mut self, registers: usize) -> Self {
        self.registers = Some(registers);
        self
    }

    /// States how many states the monitor has.
    #[must_use]
    pub const fn with_states(mut self, states: usize) -> Self {
        self.states = Some(states);
        self
    }

    /// How close the verdict comes to the property's value.
    #[must_use]
    pub const fn modality(&self) -> Modality {
        self.modality
    }

    /// The side that the verdict approaches from. Like the monotonicity, it is in the order of the
    /// verdict's domain, which `complement` reverses.
    #[must_use]
    pub const fn side(&self) -> Side {
        match (self.side, self.inverted) {
            (Side::Below, false) | (Side::Above, true) => Side::Below,
            _ => Side::Above,
        }
    }

    /// Which ways the verdict can move.
    #[must_use]
    pub const fn monotonicity(&self) -> Monotonicity {
        match (self.monotonicity, self.inverted) {
            (Monotonicity::Increasing, true) => Monotonicity::Decreasing,
            (Monotonicity::Decreasing, true) => Monotonicity::Increasing,
            (monotonicity, _) => monotonicity,
        }
    }

    /// For a formula, the lowest class that holds its language. For `invariant` and `past` it is always `Safety`.
    #[must_use]
    pub const fn class(&self) -> Option<Class> {
        match self.formula {
            Some(formula) => Some(formula.class),
            None => None,
        }
    }

    /// For a formula, the domain of its truth values, in whose order the side and the
    /// monotonicity of a `Verdict<Truth>` are meant.
    #[must_use]
    pub fn domain(&self) -> Option<Domain> {
        self.formula.map(|formula| formula.domain)
    }

    /// For a formula, whether it is classically monitorable: after any trace, some continuation
    /// makes the verdict final.
    #[must_use]
    pub fn is_monitorable(&self) -> Option<bool> {
        self.formula.map(|formula| formula.monitorable)
    }

    /// The counters in use now, where the monitor is a register machine.
    #[must_use]
    pub const fn registers(&self) -> Option<usize> {
        self.registers
    }

    /// The number of states, where the monitor is an automaton.
    #[must_use]
    pub const fn states(&self) -> Option<usize> {
        self.states
    }
}

impl PartialEq for Guarantee {
    fn eq(&self, other: &Self) -> bool {
        let shown = |of: &Self| {
            (of.modality, of.side(), of.monotonicity(), of.formula, of.registers, of.states)
        };
        shown(self) == shown(other)
    }
}

impl Eq for Guarantee {}

impl fmt::Debug for Guarantee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guarantee")
            .field("modality", &self.modality())
            .field("side", &self.side())
            .field("monotonicity", &self.monotonicity())
            .field("class", &self.class())
            .field("registers", &self.registers())
            .field("states", &self.states())
            .finish_non_exhaustive()
    }
}

impl fmt::Display for Guarantee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.modality.name())?;
        match (self.class(), self.side()) {
            (Some(class), _) => write!(f, ", {class:?}"),
            (None, Side::Below) => f.write_str(", from below"),
            (None, Side::Above) => f.write_str(", from above"),
        }
    }
}
