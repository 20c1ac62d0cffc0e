//! Writes the expressions that compute a combination from the verdicts and guarantees of its
//! operands.

use proc_macro2::TokenStream;
use qmon_spec::SideTable;
use qmon_spec::plan::{Combination, Operation, Scalar, ValueType};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

use super::{constants, names};

/// An expression for the combination's verdict. Those of its operands must be bound to their
/// [`names::verdict`].
pub(super) fn verdict(combination: &Combination, side_table: &SideTable) -> TokenStream {
    match *combination {
        Combination::Fold { operation, first, ref rest } => {
            let function = match operation {
                Operation::Max | Operation::Min => quote!(extreme),
                Operation::Sum | Operation::Product => quote!(arithmetic),
            };
            let operation = constants::variant(operation);
            let mut result = names::verdict(first).into_token_stream();
            for operand in rest {
                let next = names::verdict(operand.field);
                result =
                    quote!(__q::combine::#function(__q::Operation::#operation, &#result, &#next));
            }
            result
        }
        Combination::Complement(operand) => {
            let operand = names::verdict(operand);
            quote!(__q::combine::complement(&#operand))
        }
        Combination::Map { operand, function } => {
            let operand = names::verdict(operand);
            let function = &side_table[function];
            // With this span, a function of the wrong type is reported where the user names it.
            let map = quote_spanned!(function.span()=> map);
            quote!(__q::combine::#map(&#operand, #function))
        }
    }
}

/// A constant expression for the guarantee of a combination of this `value_type`. It adds to `items`
/// the checks that fail the build if the operands' guarantees conflict.
pub(super) fn guarantee(
    combination: &Combination,
    value_type: Option<ValueType>,
    side_table: &SideTable,
    items: &mut TokenStream,
) -> TokenStream {
    match *combination {
        Combination::Fold { operation, first, ref rest } => {
            let operation = constants::variant(operation);
            let signed =
                value_type.is_some_and(|ty| matches!(ty.scalar, Scalar::I64 | Scalar::F64));
            let mut result = names::guarantee(first).into_token_stream();
            for operand in rest {
                let next = names::guarantee(operand.field);
                let problem = quote!(__q::Operation::#operation.conflict(#result, #next, #signed));
                let span = side_table[operand.span];
                items.extend(constants::compile_time_check(span, &problem, &quote!(problem)));
                result = quote!(__q::Operation::#operation.guarantee(#result, #next));
            }
            result
        }
        Combination::Complement(operand) => {
            let operand = names::guarantee(operand);
            quote!(__q::closure::complemented(#operand))
        }
        Combination::Map { operand, .. } => {
            let operand = names::guarantee(operand);
            quote!(__q::closure::mapped(#operand))
        }
    }
}
