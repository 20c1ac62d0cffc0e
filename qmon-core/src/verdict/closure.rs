//! The guarantee of a combination of verdicts, by the paper's closure propositions.
//!
//! Everything here is `const`, so that a combination that can promise nothing is a compile error.
//! The verdicts themselves are combined in [`combine`](super::combine).

use crate::verdict::guarantee::Modality::{Approximate, Existential, Universal};
use crate::verdict::guarantee::{Guarantee, Monotonicity, Side};

/// A way to combine two verdicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// The greater of the two, in the order of their domain.
    Max,
    /// The lesser of the two, in the order of their domain.
    Min,
    /// The sum of the two.
    Sum,
    /// The product of the two.
    Product,
}

impl Operation {
    /// What the operation does to the numbers of a verdict that has this guarantee. In a
    /// complemented domain, `Max` and `Min` change places.
    pub(crate) const fn on_numbers(self, guarantee: Guarantee) -> Operation {
        match self {
            Operation::Max if guarantee.inverted => Operation::Min,
            Operation::Min if guarantee.inverted => Operation::Max,
            _ => self,
        }
    }

    /// The error message if verdicts with the guarantees `a` and `b` cannot be combined, and
    /// otherwise `None`. `signed` says whether their type can be negative.
    pub const fn conflict(self, a: Guarantee, b: Guarantee, signed: bool) -> Option<&'static str> {
        if a.inverted != b.inverted {
            Some(
                "only one of these is a `complement`, so their orders differ; complement both, or the result",
            )
        } else if !is_same_side(a.side, b.side) && !a.settles && !b.settles {
            Some(
                "these verdicts approach from opposite sides and need not settle, so nothing could be promised of the result",
            )
        } else if matches!(self, Operation::Product)
            && signed
            && !(a.non_negative && b.non_negative)
        {
            Some("a product needs operands that are never negative; `map` these to `u64` first")
        } else {
            None
        }
    }

    /// The guarantee of the combination of two verdicts. They must have no
    /// [`conflict`](Self::conflict).
    pub const fn guarantee(self, a: Guarantee, b: Guarantee) -> Guarantee {
        // An operand that converges can serve on either side.
        let side = if converges(b) || !converges(a) && b.settles { a.side } else { b.side };
        let a = bound_on_side(a, side);
        let b = bound_on_side(b, side);
        let (modality, reason) = match (self.on_numbers(a), side) {
            (Operation::Max, Side::Below) | (Operation::Min, Side::Above) => {
                match (a.modality, b.modality) {
                    (Approximate, _) => (Approximate, a.reason),
                    (_, Approximate) => (Approximate, b.reason),
                    (Existential, Existential) => (
                        Approximate,
                        "its two existential operands may reach their values only on different traces",
                    ),
                    (Existential, Universal) => (Existential, a.reason),
                    (Universal, other) => (other, b.reason),
                }
            }
            (Operation::Max | Operation::Min, _) => (
                Approximate,
                "`min` from below and `max` from above keep only the side: the operands may peak at different steps",
            ),
            _ => (
                Approximate,
                "sums and products keep only the side: the operands may peak at different steps",
            ),
        };
        let move_together = a.monotonicity as u8 == b.monotonicity as u8;
        let monotonicity = if move_together { a.monotonicity } else { Monotonicity::Unrestricted };
        Guarantee {
            reason,
            settles: a.settles && b.settles,
            non_negative: a.non_negative && b.non_negative,
            inverted: a.inverted,
            windowed: a.windowed || b.windowed,
            registers: match (a.registers, b.registers) {
                (Some(a), Some(b)) => Some(a.saturating_add(b)),
                _ => None,
            },
            ..Guarantee::new(modality, side, monotonicity)
        }
    }
}

/// Compares two sides, since `==` cannot be used in a `const fn`.
const fn is_same_side(a: Side, b: Side) -> bool {
    a as u8 == b as u8
}

/// Whether the verdict itself converges to the property's value, because it is universal and
/// monotone.
pub(crate) const fn converges(guarantee: Guarantee) -> bool {
    matches!(guarantee.modality, Universal)
        && !matches!(guarantee.monotonicity, Monotonicity::Unrestricted)
}

/// The guarantee of a verdict's bound on `side`. It is only approximate if the verdict approaches
/// from the other side and need not converge.
const fn bound_on_side(guarantee: Guarantee, side: Side) -> Guarantee {
    if is_same_side(guarantee.side, side) || converges(guarantee) {
        Guarantee { side, ..guarantee }
    } else {
        let reason = "an operand approaches from the other side, so only its bound can be used";
        Guarantee {
            side,
            modality: Approximate,
            monotonicity: Monotonicity::Unrestricted,
            reason,
            ..guarantee
        }
    }
}

/// The guarantee of `complement`: the same verdict, in a domain with the reverse order.
pub const fn complemented(guarantee: Guarantee) -> Guarantee {
    Guarantee { inverted: !guarantee.inverted, ..guarantee }
}

/// The guarantee of `map`: an increasing, continuous function of a verdict. Its results may be
/// negative.
pub const fn mapped(guarantee: Guarantee) -> Guarantee {
    Guarantee { non_negative: false, ..guarantee }
}
