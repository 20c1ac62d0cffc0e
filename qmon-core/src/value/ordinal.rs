//! Floats and integers on one line of [`Wide`]s, in order and with nothing rounded.
//!
//! A float's place is its bits, as a sign and a magnitude, shifted left. An integer that lies between
//! two floats takes one of the places between theirs. So maxima and histograms need no floats.

use super::Ext;
use super::wide::{Round, Wide};

/// Two neighbouring floats in the range of an `i64` are less than 2 to this power apart.
pub(crate) const SHIFT: u32 = 12;

#[inline]
pub(crate) fn of_float(float: f64) -> Wide {
    let magnitude = Wide::from(float.abs().to_bits()) << SHIFT;
    if float < 0.0 { -magnitude } else { magnitude }
}

#[inline]
pub(crate) fn of_integer(integer: i64) -> Wide {
    let below = rounded(integer.into(), Round::Down);
    of_float(below) + (Wide::from(integer) - below as Wide)
}

/// The float at or beside an integer.
#[inline]
pub(crate) fn rounded(integer: Wide, round: Round) -> f64 {
    let nearest = integer as f64;
    match round {
        Round::Down if nearest as Wide > integer => nearest.next_down(),
        Round::Up if (nearest as Wide) < integer => nearest.next_up(),
        _ => nearest,
    }
}

/// The float at or beside a place.
#[inline]
pub(crate) fn to_float(place: Wide, round: Round) -> Ext<f64> {
    let is_between = place & ((1 << SHIFT) - 1) != 0;
    let index = (place >> SHIFT) + Wide::from(is_between && round == Round::Up);
    match u64::try_from(index.unsigned_abs()).ok().filter(|&bits| bits < f64::INFINITY.to_bits()) {
        Some(bits) if index < 0 => Ext::Finite(-f64::from_bits(bits)),
        Some(bits) => Ext::Finite(f64::from_bits(bits)),
        None if index < 0 => Ext::NegInfinity,
        None => Ext::Infinity,
    }
}
