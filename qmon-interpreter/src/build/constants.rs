//! Evaluates the constants of a plan, which in a derived monitor the compiler does.

use std::time::Duration;

use proc_macro2::Span;
use qmon_core::alert::threshold::Threshold;
use qmon_core::property::DEFAULT_CAPACITY;
use qmon_core::value::{Discounted, Ext, Truth, Value};
use qmon_spec::SideTable;
use qmon_spec::plan::{Capacity, Constant, FieldPlan, LiteralValue, ThresholdValue};
use syn::{Error, Expr, ExprCall, ExprLit, Lit, Result};

pub(crate) fn capacity(capacity: Capacity) -> u32 {
    match capacity {
        Capacity::Default => DEFAULT_CAPACITY,
        Capacity::Limited(entries) => entries,
    }
}

/// The error for a `constant` that is not what is `expected`.
pub(super) fn unfit(constant: Constant, side_table: &SideTable, expected: &str) -> Error {
    match constant {
        Constant::Literal { code, .. } => {
            Error::new_spanned(&side_table[code], format!("this must be {expected}"))
        }
        Constant::Expression(code) => Error::new_spanned(
            &side_table[code],
            format!("a Rust expression needs `#[derive(Monitor)]` in a program; write {expected}"),
        ),
        Constant::Nanoseconds(_) => {
            Error::new(Span::call_site(), format!("a time stands where {expected} must"))
        }
    }
}

/// The value of `constant`, if it is a whole number that fits a `T`.
fn integer<T: TryFrom<i128>>(constant: Constant) -> Option<T> {
    match constant {
        Constant::Literal { value: LiteralValue::Integer(integer), .. } => integer.try_into().ok(),
        _ => None,
    }
}

pub(super) fn signed(constant: Constant, side_table: &SideTable) -> Result<i64> {
    integer(constant).ok_or_else(|| unfit(constant, side_table, "a whole number of 64 bits"))
}

/// One end of a threshold, for a single value or for one element of an array.
pub(super) trait Limit: Sized {
    fn evaluate(constant: Constant, side_table: &SideTable) -> Result<Self>;
}

impl Limit for Ext<u64> {
    fn evaluate(constant: Constant, side_table: &SideTable) -> Result<Self> {
        let expected = "a whole number of 64 bits that is not negative";
        integer(constant).map(Ext::Finite).ok_or_else(|| unfit(constant, side_table, expected))
    }
}

impl Limit for Ext<i64> {
    fn evaluate(constant: Constant, side_table: &SideTable) -> Result<Self> {
        signed(constant, side_table).map(Ext::Finite)
    }
}

impl Limit for Ext<f64> {
    fn evaluate(constant: Constant, side_table: &SideTable) -> Result<Self> {
        match constant {
            Constant::Literal { value: LiteralValue::Float(float), .. } if float.is_finite() => {
                Ok(Ext::Finite(float))
            }
            _ => Err(unfit(constant, side_table, "a finite number, such as `0.5`")),
        }
    }
}

impl Limit for Ext<Duration> {
    fn evaluate(constant: Constant, side_table: &SideTable) -> Result<Self> {
        match constant {
            Constant::Nanoseconds(nanos) => Ok(Ext::Finite(Duration::from_nanos(nanos))),
            _ => Err(unfit(constant, side_table, "a time, such as `50ms`")),
        }
    }
}

/// A discounted value has no literal, so its two constructors are read as if they were literals.
impl Limit for Ext<Discounted> {
    fn evaluate(constant: Constant, side_table: &SideTable) -> Result<Self> {
        let value = match constant {
            Constant::Expression(code) => syn::parse2(side_table[code].clone()).ok(),
            _ => None,
        };
        let expected = "`Discounted::violated_at(n)` or `Discounted::satisfied_at(n)`";
        let value = value.and_then(|call| discounted(&call));
        value.map(Ext::Finite).ok_or_else(|| unfit(constant, side_table, expected))
    }
}

fn discounted(call: &ExprCall) -> Option<Discounted> {
    let arguments = Vec::from_iter(&call.args);
    let (Expr::Path(function), [Expr::Lit(ExprLit { lit: Lit::Int(step), .. })]) =
        (&*call.func, &arguments[..])
    else {
        return None;
    };
    let step = step.base10_parse().ok()?;
    let names = Vec::from_iter(function.path.segments.iter().map(|it| it.ident.to_string()));
    match &Vec::from_iter(names.iter().map(String::as_str))[..] {
        [.., "Discounted", "violated_at"] => Some(Discounted::violated_at(step)),
        [.., "Discounted", "satisfied_at"] => Some(Discounted::satisfied_at(step)),
        _ => None,
    }
}

impl Limit for Truth {
    fn evaluate(constant: Constant, side_table: &SideTable) -> Result<Self> {
        Err(unfit(constant, side_table, "left out, since a formula has no threshold"))
    }
}

/// The threshold of `field`, if it has one.
pub(super) fn threshold<T: Value<Element: Limit>>(
    field: &FieldPlan,
    side_table: &SideTable,
) -> Result<Option<Threshold<T>>> {
    let Some(threshold) = &field.threshold else { return Ok(None) };
    let end = |value: &ThresholdValue| {
        let constants = match value {
            ThresholdValue::Single(value) | ThresholdValue::Broadcast { value, .. } => {
                std::slice::from_ref(value)
            }
            ThresholdValue::List(values) => values,
        };
        let limits = constants.iter().map(|&constant| Limit::evaluate(constant, side_table));
        let limits: Vec<T::Element> = limits.collect::<Result<_>>()?;
        // The elements that have no limit of their own get the first.
        Result::Ok(T::from_elements(|index| *limits.get(index).unwrap_or(&limits[0])))
    };
    Ok(Some(Threshold {
        at_least: threshold.at_least.as_ref().map(end).transpose()?,
        at_most: threshold.at_most.as_ref().map(end).transpose()?,
        min_samples: threshold.min_samples.unwrap_or(0),
    }))
}
