//! The paper's four boolean domains, as ordered types. Each can be converted from a [`Truth`].
//!
//! A formula's guarantee is stated in the order of its [`Domain`]. For example, the verdict of a
//! safety formula is in [`BFalse`], where it *rises* from true to false.

use core::cmp::Ordering;

use crate::value::Truth;

/// Which of the four boolean domains a formula's verdicts are in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Domain {
    /// The domain [`B`], which a field selects with `domain = b`.
    B,
    /// The domain [`BBot`], which a field selects with `domain = b_bot`.
    BBot,
    /// The domain [`BTrue`], which a field selects with `domain = b_true`.
    BTrue,
    /// The domain [`BFalse`], which a field selects with `domain = b_false`.
    BFalse,
}

/// The domain 𝔹, in which true and false are incomparable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum B {
    /// False, the paper's F.
    False,
    /// True, the paper's T.
    True,
}

/// The domain 𝔹⊥, in which true and false are incomparable, and ⊥ is below both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BBot {
    /// The paper's ⊥: the verdict says nothing.
    Bottom,
    /// False, the paper's F.
    False,
    /// True, the paper's T.
    True,
}

/// The domain 𝔹t, in which false is below true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum BTrue {
    /// False, the paper's F.
    False,
    /// True, the paper's T.
    True,
}

/// The domain 𝔹f, in which true is below false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum BFalse {
    /// True, the paper's T.
    True,
    /// False, the paper's F.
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

/// The conversion fails for `Unknown`, since this domain has no value for it.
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

/// `Unknown` becomes ⊥.
impl From<Truth> for BBot {
    fn from(truth: Truth) -> BBot {
        match truth {
            Truth::False | Truth::CurrentlyFalse => BBot::False,
            Truth::Unknown => BBot::Bottom,
            Truth::CurrentlyTrue | Truth::True => BBot::True,
        }
    }
}

/// `Unknown` becomes false, which is this domain's least value.
impl From<Truth> for BTrue {
    fn from(truth: Truth) -> BTrue {
        if truth.holds() { BTrue::True } else { BTrue::False }
    }
}

/// `Unknown` becomes true, which is this domain's least value.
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
