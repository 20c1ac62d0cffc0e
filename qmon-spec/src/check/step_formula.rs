//! Checks the formulas that are judged at every step: `past`, `invariant`, `violations` and
//! `robustness`.

use syn::Result;

use super::context::{CheckedProperty, FieldContext};
use super::formula_plan;
use crate::logic::TooLarge;
use crate::plan::{
    Capacity, Formula, FormulaColumns, FormulaReading, Measurement, Property, Role, Scalar,
    StepFormula, WorstKey,
};

/// The derive turns a boolean past formula into a nested type, and the compiler limits the depth of
/// those to 128.
const MAX_PAST_DEPTH: usize = 48;

/// How many entries each operator of an instance may remember under `per_key`, where the option
/// `capacity` counts keys instead.
const CAPACITY_PER_KEY: u32 = 1024;

pub(super) fn check(
    context: &mut FieldContext,
    reading: FormulaReading,
    formula: Formula,
) -> Result<CheckedProperty> {
    context.expect_type(match reading {
        FormulaReading::Truth => Scalar::Truth,
        FormulaReading::Violations => Scalar::U64,
        FormulaReading::Robustness => Scalar::F64,
    })?;
    let columns = FormulaColumns::new(&formula, context.alphabet.names.len())
        .ok_or_else(|| context.error(TooLarge::Columns))?;
    let too_large = |limit: String| context.error(format!("{limit}; split it into several fields"));
    if reading.is_boolean_past(&formula) && depth(&formula, &columns) > MAX_PAST_DEPTH {
        return Err(too_large(format!(
            "a past formula can be nested at most {MAX_PAST_DEPTH} deep"
        )));
    }
    let plan = formula_plan::build(&[&formula], &columns).ok_or_else(|| {
        let limit = formula_plan::MAX_WIDTH;
        too_large(format!("a formula can have at most {limit} parts side by side"))
    })?;
    let capacity = take_capacity(context, reading, &formula)?;

    let letters = context.alphabet.letters();
    let roles = letters.map(|letter| (letter, Role::numbered(columns.column_of(letter)))).collect();
    let valued_events = formula.compared_events();
    let property = Property::StepFormula(StepFormula { reading, formula, columns, plan, capacity });
    let measurement = Measurement { valued_events, ..Measurement::new(property, roles) };
    let worst_key = match reading {
        FormulaReading::Violations => WorstKey::Highest,
        FormulaReading::Truth | FormulaReading::Robustness => WorstKey::Lowest,
    };
    Ok(CheckedProperty { worst_key: Some(worst_key), ..measurement.into() })
}

/// The depth of the formula's operators. A subformula that is just a set of columns has depth 0.
fn depth(formula: &Formula, columns: &FormulaColumns) -> usize {
    if columns.mask(formula).is_some() {
        return 0;
    }
    1 + formula.operands().into_iter().map(|operand| depth(operand, columns)).max().unwrap_or(0)
}

/// Takes the option `capacity`, unless it belongs to `per_key`. It is refused for a formula whose
/// memory has a fixed size.
fn take_capacity(
    context: &mut FieldContext,
    reading: FormulaReading,
    formula: &Formula,
) -> Result<Capacity> {
    if context.options.has("per_key") {
        return Ok(Capacity::Limited(CAPACITY_PER_KEY));
    }
    let has_growing_memory = |subformula: &Formula| match subformula {
        Formula::Since(range, ..) => {
            reading == FormulaReading::Robustness || (range.from > 0 && range.to.is_some())
        }
        Formula::BoundedUntil(..) => true,
        _ => false,
    };
    if let Some(given) = context.options.peek("capacity")
        && !formula.any(&has_growing_memory)
    {
        return Err(given.error("this formula needs no `capacity`: only a range with both a start above 0 and an end remembers more than one stretch"));
    }
    context.take_capacity()
}
