//! The guarantee of a combination of verdicts, by the paper's closure propositions.

use crate::verdict::guarantee::Modality::{Approximate, Existential, Universal};
use crate::verdict::guarantee::{Guarantee, Monotonicity, Side};

/// A way to combine two verdicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// The greater.
    Max,
    /// The lesser.
    Min,
    /// The sum.
    Sum,
    /// The product.
    Product,
}

impl Operation {
    /// What it does to the numbers of a verdict with this guarantee.
    pub(crate) const fn on(self, guarantee: Guarantee) -> Operation {
        match self {
            Operation::Max if guarantee.inverted => Operation::Min,
            Operation::Min if guarantee.inverted => Operation::Max,
            _ => self,
        }
    }

    /// Why two verdicts cannot be combined, if they cannot. `signed` is of their type.
    pub const fn conflict(self, a: Guarantee, b: Guarantee, signed: bool) -> Option<&'static str> {
        if a.inverted != b.inverted {
            Some(
                "only one of these is a `complement`, so their orders differ; complement both, or the result",
            )
        } else if !same(a.side, b.side) && !a.settles && !b.settles {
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

    /// The guarantee of the combination, which has no [`conflict`](Self::conflict).
    pub const fn guarantee(self, a: Guarantee, b: Guarantee) -> Guarantee {
        // An operand that converges can serve on either side.
        let side = if converges(b) || !converges(a) && b.settles { a.side } else { b.side };
        let (a, b) = (facing(a, side), facing(b, side));
        let (modality, reason) = match (self.on(a), side) {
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
        let together = a.monotonicity as u8 == b.monotonicity as u8;
        let monotonicity = if together { a.monotonicity } else { Monotonicity::Unrestricted };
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

const fn same(a: Side, b: Side) -> bool {
    a as u8 == b as u8
}

/// Whether the verdict itself tends to the property's value.
pub(crate) const fn converges(guarantee: Guarantee) -> bool {
    matches!(guarantee.modality, Universal)
        && !matches!(guarantee.monotonicity, Monotonicity::Unrestricted)
}

/// The guarantee of the verdict's bound on `side`.
const fn facing(guarantee: Guarantee, side: Side) -> Guarantee {
    if same(guarantee.side, side) || converges(guarantee) {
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

/// The guarantee of the same verdict in the reverse order.
pub const fn complemented(guarantee: Guarantee) -> Guarantee {
    Guarantee { inverted: !guarantee.inverted, ..guarantee }
}

/// The guarantee of an increasing, continuous function of a verdict.
pub const fn mapped(guarantee: Guarantee) -> Guarantee {
    Guarantee { non_negative: false, ..guarantee }
}
