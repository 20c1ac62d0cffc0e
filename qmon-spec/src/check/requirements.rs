//! The option `require`.

use syn::punctuated::Punctuated;
use syn::{Ident, Result, Token};

use super::context::FieldContext;
use crate::plan::{RequiredGuarantee, Requirement};

/// Takes every `require(…)` of the field. Unlike other options, it may be given several times.
pub(super) fn take(context: &mut FieldContext) -> Result<Vec<RequiredGuarantee>> {
    const EXPECTED: &str = "`universal`, `existential` or `monotone`";
    let mut requirements = Vec::new();
    while let Some(given) = context.options.take("require") {
        for word in given.parse_with(EXPECTED, Punctuated::<Ident, Token![,]>::parse_terminated)? {
            let requirement = match word.to_string().as_str() {
                "universal" => Requirement::Universal,
                "existential" => Requirement::Existential,
                "monotone" => Requirement::Monotone,
                _ => return Err(given.invalid_value(EXPECTED)),
            };
            let span = context.side_table.add_span(word.span());
            requirements.push(RequiredGuarantee { requirement, span });
        }
    }
    Ok(requirements)
}
