//! Checks each field against its type and options, and chooses the monitor behind it.

use proc_macro2::TokenStream;
use syn::{Ident, Result, Type};

use super::alphabet::{Alphabet, Events};
use super::context::{Context, Operand};
use super::source::Source;
use super::threshold::Threshold;
use super::value_type::{Scalar, ValueType};
use super::{parse, per_key};

pub(super) struct Field<'a> {
    pub(super) name: &'a Ident,
    pub(super) ty: &'a Type,
    pub(super) doc: String,
    pub(super) source: Source,
    pub(super) threshold: Option<Threshold>,
    /// Tables, and checks that the compiler evaluates.
    pub(super) items: TokenStream,
}

impl Field<'_> {
    /// Whether it can alert.
    pub(super) fn is_alarmed(&self) -> bool {
        let scalar = ValueType::of_field(self.ty).map(|ty| ty.scalar);
        let is_formula = matches!(
            (&self.source, scalar),
            (Source::Stepped(_), Some(Scalar::Truth | Scalar::Discounted))
        );
        is_formula || self.threshold.is_some()
    }
}

pub(super) struct Monitor<'a> {
    pub(super) name: &'a Ident,
    pub(super) krate: TokenStream,
    pub(super) alphabet: Alphabet,
    pub(super) external: Events,
    pub(super) grouping: parse::Grouping,
    pub(super) fields: Vec<Field<'a>>,
}

pub(super) fn monitor(monitor: parse::Monitor<'_>) -> Result<Monitor<'_>> {
    let parse::Monitor { name, krate, alphabet, external, grouping, fields: declared } = monitor;
    let (mut fields, mut earlier) = (Vec::new(), Vec::new());
    for parse::Field { name, ty, doc, property, declaration, options, named, close, cancel } in
        declared
    {
        let items = TokenStream::new();
        let mut context = Context {
            options,
            property: &property,
            ty,
            alphabet: &alphabet,
            earlier: &earlier,
            cancel,
            items,
        };
        let mut source = declaration.plan(&mut context)?;
        let threshold = Threshold::take(&mut context, &source)?;
        let per_key =
            per_key::apply(&mut context, &mut source, threshold.as_ref(), &named, &close)?;
        context.requirements()?;
        context.options.finish(&property)?;
        let items = context.items;
        fields.push(Field { name, ty, doc, source, threshold, items });
        earlier.push(Operand { name, ty, per_key });
    }
    Ok(Monitor { name, krate, alphabet, external, grouping, fields })
}
