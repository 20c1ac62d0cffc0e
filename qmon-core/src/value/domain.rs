//! The paper's four boolean domains, as ordered types. Each converts from a [`Truth`].
//!
//! A formula's guarantee is stated in the order of its [`Domain`]: the verdict of a safety formula
//! *rises* from true to false, in [`BFalse`].

use core::cmp::Ordering;

use crate::value::Truth;

/// Names one of the domains.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Domain {
    /// [`B`], or `domain = b`.
    B,
    /// [`BBot`], or `domain = b_bot`.
    BBot,
    /// [`BTrue`], or `domain = b_true`.
    BTrue,
    /// [`BFalse`], or `domain = b_false`.
    BFalse,
}

/// 𝔹: true and false are incomparable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum B {
    /// F.
    False,
    /// T.
    True,
}

/// 𝔹⊥: true and false are incomparable, and ⊥ is below both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BBot {
    /// ⊥: nothing is said.
    Bottom,
    /// F.
    False,
    /// T.
    True,
}

/// 𝔹t: false is below true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum BTrue {
    /// F.
    False,
    /// T.
    True,
}

/// 𝔹f: true is below false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum BFalse {
    /// T.
    True,
    /// F.
    False,
}

impl PartialOrd for B {
    fn partial_cmp(&self, other: &B) -> Option<Ordering> {
        (self == other).then_some(Ordering::Equal)
    }
}

impl PartialOrd for BBot {
    fn partial_cmp(&self, other: &BBot) -> Option<Ordering> {
        match (self, other) {
            _ if self == other => Some(Ordering::Equal),
            (BBot::Bottom, _) => Some(Ordering::Less),
            (_, BBot::Bottom) => Some(Ordering::Greater),
            _ => None,
        }
    }
}

/// It fails on `Unknown`, for which this domain has no value.
impl TryFrom<Truth> for B {
    type Error = Truth;

    fn try_from(truth: Truth) -> Result<B, Truth> {
        match BBot::from(truth) {
            BBot::Bottom => Err(truth),
            BBot::False => Ok(B::False),
            BBot::True => Ok(B::True),
        }
    }
}

/// `Unknown` is ⊥.
impl From<Truth> for BBot {
    fn from(truth: Truth) -> BBot {
        match truth {
            Truth::False | Truth::CurrentlyFalse => BBot::False,
            Truth::Unknown => BBot::Bottom,
            Truth::CurrentlyTrue | Truth::True => BBot::True,
        }
    }
}

/// `Unknown` is the least value, false.
impl From<Truth> for BTrue {
    fn from(truth: Truth) -> BTrue {
        if truth.holds() { BTrue::True } else { BTrue::False }
    }
}

/// `Unknown` is the least value, true.
impl From<Truth> for BFalse {
    fn from(truth: Truth) -> BFalse {
        if truth.fails() { BFalse::False } else { BFalse::True }
    }
}

impl Domain {
    /// Whether nothing is above `truth` in this domain.
    pub(crate) fn is_maximal(self, truth: Truth) -> bool {
        match self {
            Domain::B | Domain::BBot => BBot::from(truth) != BBot::Bottom,
            Domain::BTrue => BTrue::from(truth) == BTrue::True,
            Domain::BFalse => BFalse::from(truth) == BFalse::False,
        }
    }
}
