//! One type for the verdicts of all fields.

use std::time::Duration;

use qmon_core::monitor::row::{Field, FieldMapper};
use qmon_core::value::{Discounted, Truth, Value};
use qmon_core::verdict::Verdict;

/// The length of the arrays that hold a short list of pairs.
///
/// An array's length is part of its type, so a field's array is held in the shortest of
/// three types that fits it: of one element, of this many, or of [`LONG`]. The further elements repeat the first.
pub(crate) const SHORT: usize = 4;
/// The length of the arrays that hold any longer list of pairs.
pub(crate) const LONG: usize = qmon_spec::MAX_PAIRS;

/// A type that the verdict of an interpreted field can have.
pub(crate) trait FieldValue: Value {
    fn erase(verdict: Verdict<Self>) -> AnyVerdict;

    /// The verdict that `any` holds, or `None` if that has another type.
    fn recover(any: &AnyVerdict) -> Option<&Verdict<Self>>;
}

macro_rules! any_verdict {
    ($($variant:ident($type:ty)),* $(,)?) => {
        /// The verdict of a field of any type.
        #[derive(Clone, Debug, PartialEq)]
        pub(crate) enum AnyVerdict {
            $($variant(Box<Verdict<$type>>),)*
        }

        impl AnyVerdict {
            /// What `mapper` makes of this verdict of `field`.
            pub(crate) fn map(&self, field: Field, mapper: &mut impl FieldMapper) -> AnyVerdict {
                match self {
                    $(AnyVerdict::$variant(verdict) => <$type>::erase(mapper.field(field, verdict)),)*
                }
            }
        }

        $(impl FieldValue for $type {
            fn erase(verdict: Verdict<Self>) -> AnyVerdict {
                AnyVerdict::$variant(Box::new(verdict))
            }

            fn recover(any: &AnyVerdict) -> Option<&Verdict<Self>> {
                if let AnyVerdict::$variant(verdict) = any { Some(verdict) } else { None }
            }
        })*
    };
}

any_verdict!(
    U64(u64),
    I64(i64),
    F64(f64),
    Duration(Duration),
    Truth(Truth),
    Discounted(Discounted),
    OneInSteps([u64; 1]),
    ShortInSteps([u64; SHORT]),
    LongInSteps([u64; LONG]),
    OneInTime([Duration; 1]),
    ShortInTime([Duration; SHORT]),
    LongInTime([Duration; LONG]),
);
