//! How a verdict relates to its property in the long run.

use core::fmt;

use crate::value::domain::Domain;
use crate::verdict::automaton::{Automaton, Class, Classification};

/// How close a verdict comes to the property's value on infinite traces.
///
/// The modalities are ordered from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Modality {
    /// In the long run the verdict stays on its [`Side`] of the property's value, but it may be far
    /// from that value.
    Approximate,
    /// In the long run the verdict stays on its [`Side`] of the property's value, and every finite
    /// trace has some continuation on which it reaches that value.
    Existential,
    /// In the long run the verdict reaches the property's value, on every trace.
    Universal,
}

impl Modality {
    /// The modality as it is written in `require(…)` and in messages.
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
    /// The verdict's limit superior is at most the property's value.
    Below,
    /// The verdict's limit inferior is at least the property's value.
    Above,
}

/// In which directions a verdict can move as the trace grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Monotonicity {
    /// The verdict never falls.
    Increasing,
    /// The verdict never rises.
    Decreasing,
    /// The verdict may both rise and fall.
    Unrestricted,
}

/// What a verdict promises about its property in the long run, and what it takes to compute it.
///
/// The promise consists of a [`Modality`], a [`Side`] and a [`Monotonicity`]. The cost is a number
/// of [`registers`](Self::registers) or of [`states`](Self::states).
#[derive(Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Guarantee {
    pub(crate) modality: Modality,
    /// Why the modality is not universal, as a clause that can follow "because".
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) reason: &'static str,
    /// The side in the numbers' own order, whatever `inverted` says.
    pub(crate) side: Side,
    /// The monotonicity in the numbers' own order, whatever `inverted` says.
    pub(crate) monotonicity: Monotonicity,
    /// Whether the verdict's domain has the reverse of the numbers' order, as after `complement`.
    pub(crate) inverted: bool,
    /// Whether the *exact* verdict converges to the property's value. If so, either bound
    /// approximates that value from its own side.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) settles: bool,
    /// Whether the values are known never to be negative.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) non_negative: bool,
    /// Whether the verdict is about a window of the recent past. Only such a verdict alerts when it
    /// recovers.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) windowed: bool,
    /// What is known of the formula, if the property is one.
    pub(crate) formula: Option<Classification>,
    /// The automaton that `Verdict::graphviz` draws, if the property has one.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) automaton: Option<&'static Automaton>,
    pub(crate) registers: Option<usize>,
    pub(crate) states: Option<usize>,
}

impl Guarantee {
    /// The guarantee of a quantile, which is known only to within a bucket of its histogram.
    pub(crate) const BUCKETED: Guarantee = Guarantee::fluctuating(Side::Above).weakened(
        Modality::Approximate,
        "a quantile in fixed memory is rounded up to the end of a bucket",
    );

    /// Makes the guarantee of a custom property. qmon does not check that the property keeps it.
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

    /// Lowers the modality to `modality`, if it is stronger than that. `reason` is a clause that
    /// can follow "because".
    pub(crate) const fn weakened(mut self, modality: Modality, reason: &'static str) -> Self {
        if (modality as u8) < self.modality as u8 {
            self.modality = modality;
            self.reason = reason;
        }
        self
    }

    /// States that the verdict's values are never negative. `product` requires this of operands of
    /// a signed type.
    #[must_use]
    pub const fn never_negative(mut self) -> Self {
        self.non_negative = true;
        self
    }

    /// The guarantee of an exact verdict that never falls, such as a count or a maximum.
    pub(crate) const RISING: Guarantee =
        Guarantee::new(Modality::Universal, Side::Below, Monotonicity::Increasing);

    /// The guarantee of an exact verdict that never rises, such as a minimum.
    pub(crate) const FALLING: Guarantee =
        Guarantee::new(Modality::Universal, Side::Above, Monotonicity::Decreasing);

    /// The guarantee of an exact verdict that moves both ways, such as an average. The property's
    /// value is defined as the verdict's limit superior if `side` is `Below`, and otherwise as its
    /// limit inferior.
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

    /// The side from which the verdict approaches the property's value.
    ///
    /// It is meant in the order of the verdict's domain, which `complement` reverses.
    #[must_use]
    pub const fn side(&self) -> Side {
        match (self.side, self.inverted) {
            (Side::Below, false) | (Side::Above, true) => Side::Below,
            _ => Side::Above,
        }
    }

    /// In which directions the verdict can move.
    ///
    /// They are meant in the order of the verdict's domain, which `complement` reverses.
    #[must_use]
    pub const fn monotonicity(&self) -> Monotonicity {
        match (self.monotonicity, self.inverted) {
            (Monotonicity::Increasing, true) => Monotonicity::Decreasing,
            (Monotonicity::Decreasing, true) => Monotonicity::Increasing,
            (monotonicity, _) => monotonicity,
        }
    }

    /// For a formula, the lowest class of the safety-progress hierarchy that contains its language.
    /// For `invariant` and `past`, it is always `Safety`. It is `None` if the property is not a
    /// formula.
    #[must_use]
    pub const fn class(&self) -> Option<Class> {
        match self.formula {
            Some(formula) => Some(formula.class),
            None => None,
        }
    }

    /// For a formula, the domain of its truth values. The side and the monotonicity of a
    /// `Verdict<Truth>` are meant in that domain's order. It is `None` if the property is not a
    /// formula.
    #[must_use]
    pub fn domain(&self) -> Option<Domain> {
        self.formula.map(|formula| formula.domain)
    }

    /// For a formula, whether it is classically monitorable: every finite trace has some
    /// continuation that makes the verdict final. It is `None` if the property is not a formula.
    #[must_use]
    pub fn is_monitorable(&self) -> Option<bool> {
        self.formula.map(|formula| formula.monitorable)
    }

    /// How many registers are in use now, or `None` if the monitor is not a register machine.
    #[must_use]
    pub const fn registers(&self) -> Option<usize> {
        self.registers
    }

    /// How many states the monitor has, or `None` if it is not an automaton.
    #[must_use]
    pub const fn states(&self) -> Option<usize> {
        self.states
    }
}

impl PartialEq for Guarantee {
    fn eq(&self, other: &Self) -> bool {
        let compared = |of: &Self| {
            (of.modality, of.side(), of.monotonicity(), of.formula, of.registers, of.states)
        };
        compared(self) == compared(other)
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
