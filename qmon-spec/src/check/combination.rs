//! Checks `max`, `min`, `sum`, `product`, `complement` and `map` against the fields that they name.

use syn::{Error, Ident, Path, Result};

use super::context::FieldContext;
use crate::ast::CombinationDeclaration;
use crate::plan::{Combination, Operand, Operation, Scalar, ValueType};
use crate::words;

pub(super) fn check(
    context: &mut FieldContext,
    declaration: &CombinationDeclaration,
) -> Result<Combination> {
    match declaration {
        CombinationDeclaration::Fold(operation, names) => fold(context, *operation, names),
        CombinationDeclaration::Complement(name) => {
            let (operand, ty) = resolve(context, name)?;
            context.expect_type_among(&[(ty, "like its operand")])?;
            Ok(Combination::Complement(operand))
        }
        CombinationDeclaration::Map { operand, function } => map(context, operand, function),
    }
}

/// The index and the type of the earlier field called `name`, which must not hold truths.
fn resolve(context: &FieldContext, name: &Ident) -> Result<(usize, ValueType)> {
    let refuse = |message: &str| Err(Error::new(name.span(), message));
    let Some(index) = context.earlier.iter().position(|field| field.name == *name) else {
        let known: Vec<_> = context.earlier.iter().map(|field| field.name.to_string()).collect();
        let unknown = words::unknown("earlier field", name, &known);
        let property = context.property_name;
        return refuse(&format!("{unknown} (`{property}` combines fields that stand above it)"));
    };
    match context.earlier[index].value_type {
        Some(ValueType { scalar: Scalar::Truth, .. }) => {
            refuse("truths are combined inside one formula, with `&&`, `||` and `!`")
        }
        Some(ty) => Ok((index, ty)),
        None => refuse(&format!("spell out the type of `{name}`, as in `Verdict<u64>`")),
    }
}

fn fold(context: &mut FieldContext, operation: Operation, names: &[Ident]) -> Result<Combination> {
    let first_name = &names[0];
    let (first, ty) = resolve(context, first_name)?;
    match (operation, ty.scalar) {
        (Operation::Sum | Operation::Product, Scalar::Discounted) => {
            return Err(context.error("discounted values have no arithmetic"));
        }
        (Operation::Product, Scalar::Duration) => {
            return Err(
                context.error("durations cannot be multiplied; `map` them to numbers first")
            );
        }
        _ => {}
    }
    let mut rest = Vec::new();
    for name in &names[1..] {
        let (field, other_ty) = resolve(context, name)?;
        if other_ty != ty {
            let mismatch = format!("this is a `{other_ty}`, but `{first_name}` is a `{ty}`");
            return Err(Error::new(
                name.span(),
                format!("{mismatch}; `map` one to the other's type"),
            ));
        }
        rest.push(Operand { field, span: context.side_table.add_span(name.span()) });
    }
    context.expect_type_among(&[(ty, "like its operands")])?;
    Ok(Combination::Fold { operation, first, rest })
}

fn map(context: &mut FieldContext, name: &Ident, function: &Path) -> Result<Combination> {
    let numbers = [Scalar::U64, Scalar::I64, Scalar::F64, Scalar::Duration].map(ValueType::from);
    let (operand, ty) = resolve(context, name)?;
    if !numbers.contains(&ty) {
        let message = format!("`map` takes a single ordinary number, not a `{ty}`");
        return Err(Error::new(name.span(), message));
    }
    context.expect_type_among(&numbers.map(|number| (number, "")))?;
    Ok(Combination::Map { operand, function: context.side_table.add_code(function) })
}
