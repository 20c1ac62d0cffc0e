//! Formats numbers and times for people: three significant digits, in a unit that suits them.
//!
//! More digits are shown where three would make a value look equal to its threshold.

use std::time::Duration;

use qmon_core::value::Datum;

const USUAL_DIGITS: i32 = 3;
/// This many significant digits tell any two floats apart.
const MAX_DIGITS: i32 = 17;

/// The direction in which to round. A bound is rounded outwards, so that it still holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rounding {
    Down,
    Nearest,
    Up,
}

/// A unit in which numbers or times are shown. For a time, both numbers are in nanoseconds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DisplayUnit {
    /// What follows the number, with any leading space.
    pub(super) suffix: &'static str,
    /// The quantity that is shown as 1.
    pub(super) size: f64,
    /// The least magnitude that is shown in this unit.
    pub(super) used_from: f64,
}

/// The units for times, largest first. The last is for zero.
pub(super) const TIME_UNITS: [DisplayUnit; 8] = [
    DisplayUnit { suffix: " d", size: 864e11, used_from: 2592e11 },
    DisplayUnit { suffix: " h", size: 36e11, used_from: 108e11 },
    DisplayUnit { suffix: " min", size: 6e10, used_from: 3e11 },
    DisplayUnit { suffix: " s", size: 1e9, used_from: 1e9 },
    DisplayUnit { suffix: " ms", size: 1e6, used_from: 1e6 },
    DisplayUnit { suffix: " µs", size: 1e3, used_from: 1e3 },
    DisplayUnit { suffix: " ns", size: 1.0, used_from: 1.0 },
    DisplayUnit { suffix: " s", size: 1.0, used_from: 0.0 },
];

/// The units for plain numbers, largest first. The first is for numbers that take an exponent.
const NUMBER_UNITS: [DisplayUnit; 6] = [
    DisplayUnit { suffix: "", size: 1.0, used_from: 1e15 },
    DisplayUnit { suffix: " T", size: 1e12, used_from: 1e12 },
    DisplayUnit { suffix: " G", size: 1e9, used_from: 1e9 },
    DisplayUnit { suffix: " M", size: 1e6, used_from: 1e6 },
    DisplayUnit { suffix: " k", size: 1e3, used_from: 1e4 },
    DisplayUnit { suffix: "", size: 1.0, used_from: 0.0 },
];

/// `datum` in the unit that suits it, with that unit's suffix. `None` if it is no finite number or time.
fn in_best_unit(datum: Datum) -> Option<(f64, &'static str)> {
    let (number, units): (f64, &[DisplayUnit]) = match datum {
        Datum::Time(time) => (time.as_nanos() as f64, &TIME_UNITS),
        Datum::Real(real) if !real.is_finite() => return None,
        Datum::Integer(_) | Datum::Real(_) | Datum::Discounted(_) => {
            (datum.to_f64(), &NUMBER_UNITS)
        }
        _ => return None,
    };
    let unit = units.iter().find(|unit| number.abs() >= unit.used_from)?;
    Some((number / unit.size, unit.suffix))
}

/// Formats `datum` with up to `digits` significant digits. An integer below 10,000 keeps all of its digits.
fn format_rounded(datum: Datum, digits: i32, rounding: Rounding) -> String {
    debug_assert!((1..=MAX_DIGITS).contains(&digits));
    let Some((number, unit)) = in_best_unit(datum) else { return datum.to_string() };
    if number == 0.0 || unit.is_empty() && matches!(datum, Datum::Integer(-9_999..=9_999)) {
        // Adding zero turns -0 into 0.
        return format!("{}{unit}", number + 0.0);
    }

    // The rounding is done on the decimal digits, since arithmetic on floats would round once more.
    let scientific = format!("{:e}", number.abs());
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let exponent: i32 = exponent.parse().unwrap_or(0);
    let all_digits = format!("{:0<17}", mantissa.replace('.', ""));
    let (kept, dropped) = all_digits.split_at(digits as usize);
    let magnitude_grows = if rounding == Rounding::Nearest {
        dropped >= "5"
    } else {
        let is_away_from_zero = (rounding == Rounding::Up) == (number > 0.0);
        is_away_from_zero && dropped.bytes().any(|digit| digit != b'0')
    };
    let kept: u64 = kept.parse().unwrap_or(0) + u64::from(magnitude_grows);
    let rounded = match format!("{kept}e{}", exponent - digits + 1).parse::<f64>() {
        Ok(magnitude) if magnitude.is_finite() => magnitude.copysign(number),
        _ => number,
    };
    if (-4..15).contains(&exponent) {
        format!("{rounded}{unit}")
    } else {
        format!("{rounded:e}{unit}")
    }
}

pub(super) fn format_duration(duration: Duration) -> String {
    format_rounded(duration.into(), USUAL_DIGITS, Rounding::Nearest)
}

/// Formats `datum` with three digits, or with as many as it takes to look different from each of
/// `others` that it does not equal.
pub(super) fn format_distinct_from(datum: Datum, others: &[Datum], rounding: Rounding) -> String {
    let is_enough = |&digits: &i32| {
        let text = format_rounded(datum, digits, rounding);
        others.iter().all(|&other| {
            other.partial_cmp(&datum).is_some_and(|order| order.is_eq())
                || format_rounded(other, digits, Rounding::Nearest) != text
        })
    };
    let digits = (USUAL_DIGITS..MAX_DIGITS).find(is_enough).unwrap_or(MAX_DIGITS);
    format_rounded(datum, digits, rounding)
}

/// Formats a value with enough digits to show on which side of its threshold it is.
pub(super) fn format_beside_threshold(value: Datum, threshold: Option<Datum>) -> String {
    format_distinct_from(value, threshold.as_slice(), Rounding::Nearest)
}

/// Formats a threshold with up to 15 digits, so that it reads as the user wrote it.
pub(super) fn format_threshold(threshold: Datum) -> String {
    format_rounded(threshold, 15, Rounding::Nearest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_digits_and_bounds_that_still_hold() {
        let time = |nanos| Datum::Time(Duration::from_nanos(nanos));
        let each_way = |datum| {
            let roundings = [Rounding::Down, Rounding::Nearest, Rounding::Up];
            roundings.map(|rounding| format_rounded(datum, 3, rounding)).join("|")
        };
        assert_eq!(each_way(time(90_701_824)), "90.7 ms|90.7 ms|90.8 ms");
        assert_eq!(each_way(time(999_600_000)), "999 ms|1000 ms|1000 ms");
        assert_eq!(each_way(time(250_000_000)), "250 ms|250 ms|250 ms");
        assert_eq!(each_way(Datum::Real(-0.012_36)), "-0.0124|-0.0124|-0.0123");
        assert_eq!(each_way(Datum::Real(1.234e-9)), "1.23e-9|1.23e-9|1.24e-9");
        assert_eq!(each_way(Datum::Real(f64::INFINITY)), "inf|inf|inf");
        assert_eq!(each_way(Datum::Integer(1_234)), "1234|1234|1234");
        assert_eq!(each_way(Datum::Integer(1_234_567)), "1.23 M|1.23 M|1.24 M");
        assert_eq!(
            format_beside_threshold(Datum::Real(0.998_96), Some(Datum::Real(0.999))),
            "0.99896"
        );
    }
}
