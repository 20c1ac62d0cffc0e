//! Conversions between a field's type and the numbers that properties compute in.

use core::fmt::Debug;
use core::time::Duration;

use super::interval::Endpoint;
use super::wide::{INFINITY, NEG_INFINITY, Ratio, Round, Wide};
use super::{Bounds, Datum, Ext, Value};

/// A numeric type that a verdict can hold: `u64`, `i64`, `f64` or `Duration`.
pub trait Number:
    Value<Out = Ext<Self>, Element = Ext<Self>>
    + PartialOrd
    + Debug
    + Into<Datum>
    + super::wire::Portable
{
    /// The type in which arithmetic on this type's bounds is done.
    type Endpoint: Endpoint;

    /// Converts a bound to the type that arithmetic is done in.
    fn to_endpoint(bound: Ext<Self>) -> Self::Endpoint;

    /// Converts the result of arithmetic back. A bound that does not fit moves outwards.
    fn from_endpoints(bounds: Bounds<Self::Endpoint>) -> Bounds<Ext<Self>>;

    /// Converts one bound, which for a duration is in nanoseconds.
    ///
    /// An integer type drops the fraction by rounding down, and `f64` rounds to the nearest.
    /// `round` matters only if the number is beyond the type's range, and then says which way the
    /// bound may move.
    fn convert(ratio: Ratio, round: Round) -> Ext<Self>;

    /// The number of steps or nanoseconds in `length`. It is `u64::MAX` if the length is infinite,
    /// a float or too long a duration, and 0 if it is a negative integer.
    #[inline]
    fn as_position(length: Ext<Self>) -> u64 {
        match length.into() {
            Datum::Integer(steps) => steps.try_into().unwrap_or(0),
            Datum::Time(time) => time.as_nanos().try_into().unwrap_or(u64::MAX),
            _ => u64::MAX,
        }
    }

    /// Converts a lower and an upper bound; see [`convert`](Self::convert).
    #[inline]
    fn bounds(lower: impl Into<Ratio>, upper: impl Into<Ratio>) -> Bounds<Ext<Self>> {
        Bounds {
            lower: Self::convert(lower.into(), Round::Down),
            upper: Self::convert(upper.into(), Round::Up),
        }
    }
}

/// Converts an integer to a type whose range is from `least` to `greatest`. A number outside that
/// range moves in the direction of `round`, to the end of the range or to an infinity.
#[inline]
fn narrow<T: TryFrom<Wide>>(number: Wide, round: Round, least: T, greatest: T) -> Ext<T> {
    match (number, T::try_from(number), round) {
        (_, Ok(fits), _) => Ext::Finite(fits),
        (INFINITY, ..) | (1.., _, Round::Up) => Ext::Infinity,
        (1.., _, Round::Down) => Ext::Finite(greatest),
        (NEG_INFINITY, ..) | (_, _, Round::Down) => Ext::NegInfinity,
        (_, _, Round::Up) => Ext::Finite(least),
    }
}

/// The items of [`Number`] for a type whose arithmetic is done in [`Wide`], to which `$widen`
/// converts it.
macro_rules! integer_endpoints {
    ($widen:expr) => {
        type Endpoint = Wide;

        #[inline]
        fn to_endpoint(bound: Ext<Self>) -> Wide {
            match bound.map($widen) {
                Ext::NegInfinity => NEG_INFINITY,
                Ext::Finite(number) => number,
                Ext::Infinity => INFINITY,
            }
        }

        #[inline]
        fn from_endpoints(bounds: Bounds<Wide>) -> Bounds<Ext<Self>> {
            Self::bounds(bounds.lower, bounds.upper)
        }
    };
}

impl Number for u64 {
    integer_endpoints!(Wide::from);

    #[inline]
    fn convert(ratio: Ratio, round: Round) -> Ext<u64> {
        narrow(ratio.floor().max(0), round, 0, u64::MAX)
    }
}

impl Number for i64 {
    integer_endpoints!(Wide::from);

    #[inline]
    fn convert(ratio: Ratio, round: Round) -> Ext<i64> {
        narrow(ratio.floor(), round, i64::MIN, i64::MAX)
    }
}

impl Number for Duration {
    integer_endpoints!(|time| time.as_nanos() as Wide);

    #[inline]
    fn convert(ratio: Ratio, round: Round) -> Ext<Duration> {
        u64::convert(ratio, round).map(Duration::from_nanos)
    }
}

impl Number for f64 {
    type Endpoint = f64;

    #[inline]
    fn to_endpoint(bound: Ext<f64>) -> f64 {
        bound.to_f64()
    }

    #[inline]
    fn from_endpoints(bounds: Bounds<f64>) -> Bounds<Ext<f64>> {
        bounds.map(|bound| match bound {
            f64::NEG_INFINITY => Ext::NegInfinity,
            f64::INFINITY => Ext::Infinity,
            _ => Ext::Finite(bound),
        })
    }

    #[inline]
    fn convert(ratio: Ratio, _: Round) -> Ext<f64> {
        match ratio.numerator {
            INFINITY => Ext::Infinity,
            NEG_INFINITY => Ext::NegInfinity,
            _ => Ext::Finite(ratio.nearest()),
        }
    }
}
