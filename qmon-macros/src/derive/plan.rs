//! Checks each field against its type and options, and chooses the monitor behind it.

use proc_macro2::TokenStream;
use syn::{Ident, Result, Type};

use super::alphabet::{Alphabet, Events};
use super::context::{Context, Operand};
use super::source::{Order, Sharing, Source, Stepped};
use super::threshold::Threshold;
use super::value_type::{Scalar, Unit, ValueType};
use super::{parse, per_key};

pub(super) struct Field<'a> {
    pub(super) name: &'a Ident,
    pub(super) ty: &'a Type,
    pub(super) doc: String,
    pub(super) source: Source,
    pub(super) threshold: Option<Threshold>,
    /// Whether it has a window of time, or combines a field that does.
    pub(super) forgets: bool,
    /// Tables, and checks that the compiler evaluates.
    pub(super) items: TokenStream,
}

impl Field<'_> {
    /// Whether it needs the order of events on different threads.
    pub(super) fn is_ordered(&self) -> bool {
        match &self.source {
            Source::Stepped(property) if property.order == Order::Free => false,
            Source::Stepped(property) if property.order == Order::Matters => true,
            _ => self.threshold.is_some(),
        }
    }

    /// Whether its events can be shared out by key.
    pub(super) fn is_shareable(&self) -> bool {
        match &self.source {
            Source::Stepped(property) if property.sharing != Sharing::UnlessJudged => {
                property.sharing == Sharing::Always
            }
            _ => self.threshold.is_none(),
        }
    }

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

impl Monitor<'_> {
    pub(super) fn property(&self, index: usize) -> Option<&Stepped> {
        match &self.fields[index].source {
            Source::Stepped(property) => Some(property),
            Source::Derived(_) => None,
        }
    }

    pub(super) fn properties(&self) -> impl Iterator<Item = (usize, &Stepped)> {
        (0..self.fields.len()).filter_map(|index| Some((index, self.property(index)?)))
    }

    pub(super) fn alarmed(&self) -> impl Iterator<Item = (usize, &Field<'_>)> {
        self.fields.iter().enumerate().filter(|(_, field)| field.is_alarmed())
    }
}

pub(super) fn monitor(monitor: parse::Monitor<'_>) -> Result<Monitor<'_>> {
    let parse::Monitor { name, krate, alphabet, external, grouping, fields: declared } = monitor;
    let may_be_operand =
        declared.iter().any(|field| field.declaration.combines() && field.options.has_threshold());
    let (mut fields, mut earlier) = (Vec::<Field>::new(), Vec::new());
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
            window: None,
            may_be_operand,
            items,
        };
        let mut source = declaration.plan(&mut context)?;
        let threshold = Threshold::take(&mut context, &source)?;
        let per_key =
            per_key::apply(&mut context, &mut source, threshold.as_ref(), &named, &close)?;
        if let Source::Stepped(property) = &mut source
            && (per_key || property.budgeted || context.window == Some(Unit::Steps))
        {
            property.order = Order::Matters;
            property.sharing = if per_key { Sharing::Always } else { Sharing::Never };
        }
        context.requirements()?;
        context.options.finish(&property)?;
        let forgets = match &source {
            Source::Stepped(_) => context.window == Some(Unit::Time),
            Source::Derived(derived) => derived.operands.iter().any(|&it| fields[it].forgets),
        };
        let items = context.items;
        fields.push(Field { name, ty, doc, source, threshold, forgets, items });
        earlier.push(Operand { name, ty, per_key });
    }
    Ok(Monitor { name, krate, alphabet, external, grouping, fields })
}
