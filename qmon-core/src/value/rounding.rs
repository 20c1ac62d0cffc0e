//! Addition of floats with directed rounding, so that a bound on a sum stays a bound.

use super::wide::Round;

/// `a + b`, rounded in the direction of `round`. A NaN, such as ∞ − ∞, becomes the infinity in that
/// direction.
#[inline]
pub(crate) fn add(a: f64, b: f64, round: Round) -> f64 {
    let sum = a + b;
    let (large, small) = if a.abs() < b.abs() { (b, a) } else { (a, b) };
    // Dekker's Fast2Sum: this is exactly the true sum minus the rounded one.
    let error = small - (sum - large);
    match round {
        Round::Up if sum.is_nan() => f64::INFINITY,
        Round::Down if sum.is_nan() => f64::NEG_INFINITY,
        Round::Up if error > 0.0 => sum.next_up(),
        Round::Down if error < 0.0 => sum.next_down(),
        _ => sum,
    }
}
