//! Verdicts as people read them: three digits, and one short reason.

use std::time::Duration;

use qmon_core::monitor::row::RawRow;
use qmon_core::value::{Datum, Scale, Truth};
use qmon_core::verdict::cause::Cause;
use qmon_core::verdict::guarantee::{Modality, Monotonicity, Side};

const DIGITS: i32 = 3;

/// A bound is rounded outwards, so that it still holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Round {
    Down,
    Nearest,
    Up,
}

/// Each has its length in nanoseconds, and the least that is written in it.
pub(super) const TIME_UNITS: [(&str, f64, f64); 8] = [
    (" d", 864e11, 2592e11),
    (" h", 36e11, 108e11),
    (" min", 6e10, 3e11),
    (" s", 1e9, 1e9),
    (" ms", 1e6, 1e6),
    (" µs", 1e3, 1e3),
    (" ns", 1.0, 1.0),
    (" s", 1.0, 0.0),
];

/// A number in a unit that suits it, and that unit.
fn scaled(datum: Datum) -> Option<(f64, &'static str)> {
    let (number, units): (f64, &[_]) = match datum {
        Datum::Time(time) => (time.as_nanos() as f64, &TIME_UNITS),
        Datum::Real(real) if !real.is_finite() => return None,
        Datum::Integer(_) | Datum::Real(_) | Datum::Discounted(_) => (
            datum.to_f64(),
            &[
                ("", 1.0, 1e15),
                (" T", 1e12, 1e12),
                (" G", 1e9, 1e9),
                (" M", 1e6, 1e6),
                (" k", 1e3, 1e4),
                ("", 1.0, 0.0),
            ],
        ),
        _ => return None,
    };
    units
        .iter()
        .find(|&&(.., least)| number.abs() >= least)
        .map(|&(unit, length, _)| (number / length, unit))
}

fn rounded(datum: Datum, digits: i32, round: Round) -> String {
    let Some((number, unit)) = scaled(datum) else { return datum.to_string() };
    if number == 0.0 || unit.is_empty() && matches!(datum, Datum::Integer(-9_999..=9_999)) {
        return format!("{}{unit}", number + 0.0);
    }
    // Its shortest decimal digits are cut, since arithmetic on floats would round once more.
    let shortest = format!("{:e}", number.abs());
    let (mantissa, exponent) = shortest.split_once('e').unwrap_or((&shortest, "0"));
    let (all, exponent) =
        (format!("{:0<17}", mantissa.replace('.', "")), exponent.parse().unwrap_or(0));
    let (kept, rest) = all.split_at(digits as usize);
    let grows = match round {
        Round::Nearest => rest >= "5",
        _ => (round == Round::Up) == (number > 0.0) && rest.bytes().any(|digit| digit != b'0'),
    };
    let (kept, last): (u64, i32) =
        (kept.parse().unwrap_or(0) + u64::from(grows), exponent - digits + 1);
    let number = format!("{kept}e{last}")
        .parse::<f64>()
        .ok()
        .filter(|it| it.is_finite())
        .unwrap_or(number)
        .copysign(number);
    if (-4..15).contains(&exponent) {
        format!("{number}{unit}")
    } else {
        format!("{number:e}{unit}")
    }
}

pub(super) fn age(length: Duration) -> String {
    rounded(length.into(), DIGITS, Round::Nearest)
}

/// With three digits, or with as many as it takes to tell it from each of `marks`.
fn apart(datum: Datum, marks: &[Datum], round: Round) -> String {
    let is_clear = |digits: &i32| {
        let shown = rounded(datum, *digits, round);
        marks.iter().all(|&mark| {
            mark.partial_cmp(&datum).is_some_and(|it| it.is_eq())
                || rounded(mark, *digits, Round::Nearest) != shown
        })
    };
    rounded(datum, (DIGITS..17).find(is_clear).unwrap_or(17), round)
}

/// A value beside its limit.
pub(super) fn number(datum: Datum, limit: Option<Datum>) -> String {
    apart(datum, limit.as_slice(), Round::Nearest)
}

/// A threshold, which is as somebody wrote it.
pub(super) fn limit(datum: Datum) -> String {
    rounded(datum, 15, Round::Nearest)
}

/// A verdict's value, or the range that it lies in.
pub(super) fn figure(row: &RawRow) -> String {
    // A share that is nearly 1 is not 1.
    let whole = matches!(row.value, Datum::Real(0.99..1.0)).then_some(Datum::Real(1.0));
    let marks =
        Vec::from_iter([row.threshold.lower, row.threshold.upper, whole].into_iter().flatten());
    let (lower, upper) =
        (apart(row.bounds.lower, &marks, Round::Down), apart(row.bounds.upper, &marks, Round::Up));
    match (row.bounds.lower, row.bounds.upper) {
        _ if row.scale == Scale::Truth => row.value.to_string(),
        _ if row.is_unsampled() => "no data".into(),
        (lower, upper) if lower == upper => apart(lower, &marks, Round::Nearest),
        (Datum::NegInfinity, Datum::Infinity) => "anything".into(),
        (_, Datum::Infinity) => format!("at least {lower}"),
        (Datum::NegInfinity, _) => format!("at most {upper}"),
        _ => {
            match lower.rsplit_once(' ').filter(|(_, unit)| upper.ends_with(&format!(" {unit}"))) {
                Some((number, _)) => format!("{number} to {upper}"),
                None => format!("{lower} to {upper}"),
            }
        }
    }
}

/// What it must be.
pub(super) fn target(row: &RawRow) -> Option<String> {
    match (row.threshold.lower.map(limit), row.threshold.upper.map(limit)) {
        (Some(least), Some(most)) => Some(format!("must be {least} to {most}")),
        (Some(least), None) => Some(format!("at least {least}")),
        (None, most) => most.map(|most| format!("limit {most}")),
    }
}

/// How a verdict stands, worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    Breached,
    Unknown,
    Holds,
    /// It has no threshold or formula.
    Unjudged,
}

impl Standing {
    pub(super) fn of(row: &RawRow) -> Standing {
        match row.status {
            Some(status) if status.fails() => Standing::Breached,
            Some(Truth::Unknown) => Standing::Unknown,
            Some(_) => Standing::Holds,
            None => Standing::Unjudged,
        }
    }

    /// It is also a class of the style sheet.
    pub(super) fn word(self) -> &'static str {
        ["breached", "unknown", "holds", ""][self as usize]
    }
}

/// The chief thing that a reader should know of a verdict, if there is any.
pub(super) fn reason(row: &RawRow) -> Option<&'static str> {
    let has = |cause| row.causes.iter().any(|own| own == cause);
    let is_unknown = Standing::of(row) == Standing::Unknown;
    let reasons = [
        (has(Cause::Stopped), "the monitor has stopped"),
        (has(Cause::Filtered), "a log filter may hide events"),
        (has(Cause::Absent), "a process is not heard from"),
        (has(Cause::Lost), "events were lost"),
        (has(Cause::Capacity), "too much was in flight"),
        (has(Cause::RepeatedRequest), "requests shared a key"),
        (has(Cause::Overflow), "a number overflowed"),
        (
            has(Cause::AlwaysTrue) || has(Cause::AlwaysFalse) || row.mistake.is_some(),
            "its declaration looks wrong",
        ),
        (has(Cause::CutOff), "the file was cut off"),
        (row.lacks_samples(), "too few samples to judge"),
        (has(Cause::Skew), "the clocks may differ"),
        (has(Cause::Pending), "a request is still open"),
        (has(Cause::Budget), "kept in little memory"),
        (is_unknown && row.threshold.lower.or(row.threshold.upper).is_some(), "too close to tell"),
    ];
    reasons.into_iter().find(|(applies, _)| *applies).map(|(_, reason)| reason)
}

/// A guarantee in plain words.
pub(super) fn promise(row: &RawRow) -> String {
    let guarantee = row.guarantee;
    let never = match guarantee.side() {
        _ if row.scale == Scale::Truth => "In the long run it never claims what is not so",
        Side::Below => "In the long run it never overstates the true value",
        Side::Above => "In the long run it never understates the true value",
    };
    let promise = match guarantee.modality() {
        Modality::Universal => "In the long run it gives the true value, whatever happens.".into(),
        Modality::Existential => format!("{never}, and it can always still reach it."),
        Modality::Approximate => format!("{never}, but it may stay away from it."),
    };
    let motion = match guarantee.monotonicity() {
        Monotonicity::Unrestricted => "It can move both ways.",
        _ if row.scale == Scale::Truth => "It changes at most once.",
        Monotonicity::Increasing => "It never falls.",
        Monotonicity::Decreasing => "It never rises.",
    };
    format!("{promise} {motion}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_digits_and_bounds_that_still_hold() {
        let time = |nanos| Datum::Time(Duration::from_nanos(nanos));
        let all = |datum| {
            [Round::Down, Round::Nearest, Round::Up].map(|it| rounded(datum, 3, it)).join("|")
        };
        assert_eq!(all(time(90_701_824)), "90.7 ms|90.7 ms|90.8 ms");
        assert_eq!(all(time(999_600_000)), "999 ms|1000 ms|1000 ms");
        assert_eq!(all(time(250_000_000)), "250 ms|250 ms|250 ms");
        assert_eq!(all(Datum::Real(-0.012_36)), "-0.0124|-0.0124|-0.0123");
        assert_eq!(all(Datum::Real(1.234e-9)), "1.23e-9|1.23e-9|1.24e-9");
        assert_eq!(all(Datum::Real(f64::INFINITY)), "inf|inf|inf");
        assert_eq!(all(Datum::Integer(1_234)), "1234|1234|1234");
        assert_eq!(all(Datum::Integer(1_234_567)), "1.23 M|1.23 M|1.24 M");
        assert_eq!(number(Datum::Real(0.998_96), Some(Datum::Real(0.999))), "0.99896");
    }
}
