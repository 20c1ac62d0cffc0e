//! The arguments of `max`, `min`, `sum`, `product`, `complement` and `map`, which name fields.

use syn::{Error, Ident, Result};

use super::arguments::ArgumentParser;
use crate::ast::{CombinationDeclaration, PropertyDeclaration};
use crate::plan::Operation;

fn field_name(arguments: &ArgumentParser) -> Result<Ident> {
    let name = arguments.input.parse().map_err(|_| arguments.usage_error())?;
    if arguments.input.peek(syn::token::Paren) {
        let property = arguments.property;
        let advice = format!("`{property}` combines fields; give this property a field of its own");
        return Err(Error::new_spanned(name, advice));
    }
    Ok(name)
}

/// Parses the names of two or more fields.
pub(super) fn fold(
    arguments: &mut ArgumentParser,
    operation: Operation,
) -> Result<PropertyDeclaration> {
    let mut operands = vec![field_name(arguments)?];
    arguments.expect_argument()?;
    operands.push(field_name(arguments)?);
    while arguments.next_argument()? {
        operands.push(field_name(arguments)?);
    }
    Ok(PropertyDeclaration::Combination(CombinationDeclaration::Fold(operation, operands)))
}

/// Parses the name of one field.
pub(super) fn complement(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let operand = field_name(arguments)?;
    Ok(PropertyDeclaration::Combination(CombinationDeclaration::Complement(operand)))
}

/// Parses `field, path::to::function`.
pub(super) fn map(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let operand = field_name(arguments)?;
    arguments.expect_argument()?;
    let function = arguments.input.parse().map_err(|_| arguments.surplus_error())?;
    Ok(PropertyDeclaration::Combination(CombinationDeclaration::Map { operand, function }))
}
