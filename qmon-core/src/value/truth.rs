//! Truth values for traces that have not ended.

use core::fmt;

/// Whether a formula or a threshold holds on a trace that may still go on.
///
/// The values are ordered from `False`, the least, to `True`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Truth {
    /// The property is false, whatever events follow.
    False,
    /// The property is false so far, but later events can change that.
    CurrentlyFalse,
    /// The monitor cannot tell whether it holds.
    Unknown,
    /// The property is true so far, but later events can change that.
    CurrentlyTrue,
    /// The property is true, whatever events follow.
    True,
}

impl Truth {
    /// Whether this is `True` or `False`, which no later event can change.
    #[must_use]
    pub const fn is_final(self) -> bool {
        matches!(self, Truth::True | Truth::False)
    }

    /// Whether this is `True` or `CurrentlyTrue`.
    #[must_use]
    pub const fn holds(self) -> bool {
        matches!(self, Truth::True | Truth::CurrentlyTrue)
    }

    /// Whether this is `False` or `CurrentlyFalse`. `Unknown` neither holds nor fails.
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
