//! An encoding of floats and 64-bit integers as [`Wide`]s that keeps their order and rounds
//! nothing.
//!
//! The *ordinal* of a float is its bit pattern, read as a sign and a magnitude and shifted left.
//! The shift leaves unused ordinals between neighbouring floats, and an integer that no float
//! equals takes one of those. So maxima and histograms work on integers alone, even if their
//! samples are a mix of both kinds.

use super::Ext;
use super::wide::{Round, Wide};

/// By how many bits a float's pattern is shifted. Neighbouring floats in the range of an `i64` are
/// less than 2 to this power apart, so every integer between them has an ordinal of its own.
pub(crate) const SHIFT: u32 = 12;

/// The ordinal of a float. Both zeros have the ordinal 0.
#[inline]
pub(crate) fn of_float(float: f64) -> Wide {
    let magnitude = Wide::from(float.abs().to_bits()) << SHIFT;
    if float < 0.0 { -magnitude } else { magnitude }
}

/// The ordinal of an integer. If a float equals the integer, they have the same ordinal.
#[inline]
pub(crate) fn of_integer(integer: i64) -> Wide {
    let below = rounded(integer.into(), Round::Down);
    of_float(below) + (Wide::from(integer) - below as Wide)
}

/// Converts an integer, which is not an ordinal, to a float. If no float equals it, it is rounded
/// in the direction of `round`.
#[inline]
pub(crate) fn rounded(integer: Wide, round: Round) -> f64 {
    let nearest = integer as f64;
    match round {
        Round::Down if nearest as Wide > integer => nearest.next_down(),
        Round::Up if (nearest as Wide) < integer => nearest.next_up(),
        _ => nearest,
    }
}

/// The float that an ordinal stands for. An ordinal between two floats is rounded in the direction
/// of `round`, and one beyond all finite floats is infinite.
#[inline]
pub(crate) fn to_float(ordinal: Wide, round: Round) -> Ext<f64> {
    let is_between = ordinal & ((1 << SHIFT) - 1) != 0;
    let index = (ordinal >> SHIFT) + Wide::from(is_between && round == Round::Up);
    match u64::try_from(index.unsigned_abs()).ok().filter(|&bits| bits < f64::INFINITY.to_bits()) {
        Some(bits) if index < 0 => Ext::Finite(-f64::from_bits(bits)),
        Some(bits) => Ext::Finite(f64::from_bits(bits)),
        None if index < 0 => Ext::NegInfinity,
        None => Ext::Infinity,
    }
}
