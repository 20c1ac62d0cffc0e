//! Truth values for traces that have not ended.

use core::fmt;

/// What is known of a formula or a threshold. The order runs from `False` to `True`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Truth {
    /// False, whatever follows.
    False,
    /// False so far; later events can change that.
    CurrentlyFalse,
    /// The monitor cannot tell.
    Unknown,
    /// True so far; later events can change that.
    CurrentlyTrue,
    /// True, whatever follows.
    True,
}

impl Truth {
    /// Whether no later event can change it.
    #[must_use]
    pub const fn is_final(self) -> bool {
        matches!(self, Truth::True | Truth::False)
    }

    /// Whether it is `True` or `CurrentlyTrue`.
    #[must_use]
    pub const fn holds(self) -> bool {
        matches!(self, Truth::True | Truth::CurrentlyTrue)
    }

    /// Whether it is `False` or `CurrentlyFalse`.
    #[must_use]
    pub const fn fails(self) -> bool {
        matches!(self, Truth::False | Truth::CurrentlyFalse)
    }
}

impl fmt::Display for Truth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Truth::False => "false",
            Truth::CurrentlyFalse => "currently false",
            Truth::Unknown => "unknown",
            Truth::CurrentlyTrue => "currently true",
            Truth::True => "true",
        })
    }
}
