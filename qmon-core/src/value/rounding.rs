//! Sums of floats that err to one side only.

use super::wide::Round;

#[inline]
pub(crate) fn add(a: f64, b: f64, round: Round) -> f64 {
    let (sum, (large, small)) = (a + b, if a.abs() < b.abs() { (b, a) } else { (a, b) });
    // Dekker: this is exactly what the sum lacks.
    let error = small - (sum - large);
    match round {
        Round::Up if sum.is_nan() => f64::INFINITY,
        Round::Down if sum.is_nan() => f64::NEG_INFINITY,
        Round::Up if error > 0.0 => sum.next_up(),
        Round::Down if error < 0.0 => sum.next_down(),
        _ => sum,
    }
}
