//! The types of fields, and the small quantities that several properties take.

use std::fmt;

/// A type that a verdict, or each element of an array's verdict, can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    /// `u64`.
    U64,
    /// `i64`.
    I64,
    /// `f64`.
    F64,
    /// `Duration`.
    Duration,
    /// `Truth`, the value of a formula.
    Truth,
    /// `Discounted`, the value of a formula together with how soon it was decided.
    Discounted,
}

impl Scalar {
    pub(crate) const ALL: [Scalar; 6] = [
        Scalar::U64,
        Scalar::I64,
        Scalar::F64,
        Scalar::Duration,
        Scalar::Truth,
        Scalar::Discounted,
    ];

    /// The type's name in Rust.
    pub fn name(self) -> &'static str {
        match self {
            Scalar::U64 => "u64",
            Scalar::I64 => "i64",
            Scalar::F64 => "f64",
            Scalar::Duration => "Duration",
            Scalar::Truth => "Truth",
            Scalar::Discounted => "Discounted",
        }
    }
}

/// The `T` of a field's `Verdict<T>`. It displays as the whole of `Verdict<T>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ValueType {
    /// The type of the value, or of each element if the value is an array.
    pub scalar: Scalar,
    /// The number of elements, or `None` if the value is not an array.
    pub array_length: Option<usize>,
}

impl From<Scalar> for ValueType {
    fn from(scalar: Scalar) -> Self {
        ValueType { scalar, array_length: None }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.scalar.name();
        match self.array_length {
            Some(length) => write!(f, "Verdict<[{name}; {length}]>"),
            None => write!(f, "Verdict<{name}>"),
        }
    }
}

/// What a wait, a window or a range is measured in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// The number of events of the monitor's alphabet.
    Steps,
    /// Nanoseconds.
    Time,
}

/// The option `side`: from which side a verdict may approximate the property's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The verdict ends up at or below the value.
    Below,
    /// The verdict ends up at or above the value.
    Above,
}

/// The option `capacity`: how many entries a property's table may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capacity {
    /// No capacity is given, so the core's `DEFAULT_CAPACITY` applies.
    Default,
    /// At most this many entries.
    Limited(u32),
}

/// Which quantile a field reports, and how fine its histogram is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quantile {
    /// The quantile's rank, as a fraction of [`Quantile::RANK_SCALE`]. It is above 0.
    pub rank: u64,
    /// The histogram has 2 to this power buckets for each doubling of the sample. It follows from
    /// the option `accuracy`.
    pub precision_bits: u32,
}

impl Quantile {
    /// The rank of the greatest sample, which is written `1.0`.
    pub const RANK_SCALE: u64 = 1_000_000_000;
}
