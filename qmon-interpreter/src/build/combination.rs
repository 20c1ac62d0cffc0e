//! Builds the fields that are computed from earlier fields.

use std::time::Duration;

use qmon_core::value::{Discounted, Ext, Number};
use qmon_core::verdict::closure::{self, Operation};
use qmon_core::verdict::combine;
use qmon_spec::SideTable;
use qmon_spec::plan::{self, Combination, FieldPlan, Scalar, ValueType};
use syn::{Error, Result};

use super::BuiltField;
use super::constants::{self, Limit};
use crate::field::{Combine, CombinedField, FieldAlarm, FieldState, Rule};
use crate::leak_all;
use crate::value::{FieldValue, LONG, SHORT};

pub(super) fn build(
    field: &FieldPlan,
    combination: &Combination,
    side_table: &SideTable,
    earlier: &[BuiltField],
) -> Result<BuiltField> {
    let builder = CombinationBuilder { field, combination, side_table, earlier };
    let Some(ValueType { scalar, array_length }) = field.value_type else {
        unreachable!("only a custom property can have a type that the language does not know");
    };
    match (scalar, array_length) {
        (Scalar::U64, None) => builder.of_numbers::<u64, _>(),
        (Scalar::U64, Some(1)) => builder.of_numbers::<[u64; 1], _>(),
        (Scalar::U64, Some(..=SHORT)) => builder.of_numbers::<[u64; SHORT], _>(),
        (Scalar::U64, Some(_)) => builder.of_numbers::<[u64; LONG], _>(),
        (Scalar::Duration, None) => builder.of_numbers::<Duration, _>(),
        (Scalar::Duration, Some(1)) => builder.of_numbers::<[Duration; 1], _>(),
        (Scalar::Duration, Some(..=SHORT)) => builder.of_numbers::<[Duration; SHORT], _>(),
        (Scalar::Duration, Some(_)) => builder.of_numbers::<[Duration; LONG], _>(),
        (Scalar::I64, _) => builder.of_numbers::<i64, _>(),
        (Scalar::F64, _) => builder.of_numbers::<f64, _>(),
        (Scalar::Discounted, _) => builder.finish::<Discounted>(combine::extreme),
        (Scalar::Truth, _) => unreachable!("the language combines no truths"),
    }
}

struct CombinationBuilder<'a> {
    field: &'a FieldPlan,
    combination: &'a Combination,
    side_table: &'a SideTable,
    earlier: &'a [BuiltField],
}

impl CombinationBuilder<'_> {
    fn of_numbers<T, N>(&self) -> Result<BuiltField>
    where
        T: FieldValue<Element = Ext<N>>,
        N: Number,
        Ext<N>: Limit,
    {
        self.finish::<T>(|operation, a, b| match operation {
            Operation::Max | Operation::Min => combine::extreme(operation, a, b),
            Operation::Sum | Operation::Product => combine::arithmetic(operation, a, b),
        })
    }

    fn finish<T: FieldValue<Element: Limit>>(&self, combine: Combine<T>) -> Result<BuiltField> {
        let (first, rule, guarantee) = match *self.combination {
            Combination::Fold { operation, first, ref rest } => {
                let operation = core_operation(operation);
                let scalar = self.field.value_type.map(|ty| ty.scalar);
                let is_signed = matches!(scalar, Some(Scalar::I64 | Scalar::F64));
                let mut guarantee = self.earlier[first].guarantee;
                for operand in rest {
                    let next = self.earlier[operand.field].guarantee;
                    if let Some(conflict) = operation.conflict(guarantee, next, is_signed) {
                        return Err(Error::new(self.side_table[operand.span], conflict));
                    }
                    guarantee = operation.guarantee(guarantee, next);
                }
                let rest = leak_all(rest.iter().map(|operand| operand.field));
                (first, Rule::Fold { operation, combine, rest }, guarantee)
            }
            Combination::Complement(operand) => {
                (operand, Rule::Complement, closure::complemented(self.earlier[operand].guarantee))
            }
            Combination::Map { function, .. } => {
                let message = "`map` runs Rust code, so it needs `#[derive(Monitor)]` in a program";
                return Err(Error::new_spanned(&self.side_table[function], message));
            }
        };
        let threshold = constants::threshold(self.field, self.side_table)?;
        let start = move || {
            let alarm = FieldAlarm::new(threshold);
            FieldState::Combined(Box::new(CombinedField { first, rule, alarm }))
        };
        Ok(BuiltField { start: Box::new(start), is_timed: false, guarantee })
    }
}

fn core_operation(operation: plan::Operation) -> Operation {
    match operation {
        plan::Operation::Max => Operation::Max,
        plan::Operation::Min => Operation::Min,
        plan::Operation::Sum => Operation::Sum,
        plan::Operation::Product => Operation::Product,
    }
}
