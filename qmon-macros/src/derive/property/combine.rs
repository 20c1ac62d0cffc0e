//! `max`, `min`, `sum`, `product`, `complement` and `map`, over earlier fields.

use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Ident, Path, Result};

use super::{Arguments, Declaration};
use crate::derive::context::Context;
use crate::derive::source::{self, Derived, Source};
use crate::derive::value_type::{Scalar, ValueType};
use crate::words;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operation {
    Max,
    Min,
    Sum,
    Product,
}

struct Fold(Operation, Vec<Ident>);
struct Complement(Ident);
struct Map(Ident, Path);

fn field(arguments: &Arguments) -> Result<Ident> {
    let name = arguments.input.parse().map_err(|_| arguments.misshapen())?;
    if arguments.input.peek(syn::token::Paren) {
        let advice = format!(
            "`{}` combines fields; give this property a field of its own",
            arguments.property
        );
        return Err(Error::new_spanned(name, advice));
    }
    Ok(name)
}

macro_rules! parsers {
    ($($name:ident: $operation:ident),*) => {$(
        pub(super) fn $name(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
            let mut operands = vec![field(arguments)?];
            arguments.comma()?;
            operands.push(field(arguments)?);
            while arguments.more()? {
                operands.push(field(arguments)?);
            }
            Ok(Box::new(Fold(Operation::$operation, operands)))
        }
    )*};
}

parsers!(max: Max, min: Min, sum: Sum, product: Product);

pub(super) fn complement(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    Ok(Box::new(Complement(field(arguments)?)))
}

pub(super) fn map(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let operand = field(arguments)?;
    arguments.comma()?;
    Ok(Box::new(Map(operand, arguments.input.parse().map_err(|_| arguments.surplus())?)))
}

/// The index and type of the earlier field `name`, which must hold numbers.
fn operand(context: &Context, name: &Ident) -> Result<(usize, ValueType)> {
    let Some(index) = context.earlier.iter().position(|field| field.name == name) else {
        let known: Vec<_> = context.earlier.iter().map(|field| field.name.to_string()).collect();
        let unknown = words::unknown("earlier field", name, &known);
        return Err(Error::new(
            name.span(),
            format!("{unknown} (`{}` combines fields that stand above it)", context.property),
        ));
    };
    match ValueType::of_field(context.earlier[index].ty) {
        Some(ValueType { scalar: Scalar::Truth, .. }) => Err(Error::new(
            name.span(),
            "truths are combined inside one formula, with `&&`, `||` and `!`",
        )),
        Some(ty) => Ok((index, ty)),
        None => Err(Error::new(
            name.span(),
            format!("spell out the type of `{name}`, as in `Verdict<u64>`"),
        )),
    }
}

impl Declaration for Fold {
    fn combines(&self) -> bool {
        true
    }

    fn plan(&self, context: &mut Context) -> Result<Source> {
        let Fold(operation, operands) = self;
        let (first, ty) = operand(context, &operands[0])?;
        let problem = match (operation, ty.scalar) {
            (Operation::Sum | Operation::Product, Scalar::Discounted) => {
                Some("discounted values have no arithmetic")
            }
            (Operation::Product, Scalar::Duration) => {
                Some("durations cannot be multiplied; `map` them to numbers first")
            }
            _ => None,
        };
        problem.map_or(Ok(()), |problem| Err(Error::new(context.property.span(), problem)))?;

        let function = if matches!(operation, Operation::Max | Operation::Min) {
            quote!(extreme)
        } else {
            quote!(arithmetic)
        };
        let (operation, signed) =
            (format_ident!("{operation:?}"), matches!(ty.scalar, Scalar::I64 | Scalar::F64));
        let (verdict, guarantee) = (source::verdict(first), source::guarantee(first));
        let mut result = Derived {
            verdict: quote!(#verdict),
            guarantee: quote!(#guarantee),
            operands: vec![first],
        };
        for name in &operands[1..] {
            let (index, other) = operand(context, name)?;
            if other != ty {
                let advice = format!(
                    "this is a `{other}`, but `{}` is a `{ty}`; `map` one to the other's type",
                    operands[0]
                );
                return Err(Error::new(name.span(), advice));
            }
            let (Derived { verdict: a, guarantee: of_a, operands: before }, b, of_b) =
                (&result, source::verdict(index), source::guarantee(index));
            context.refuse(
                name.span(),
                &quote!(__q::Operation::#operation.conflict(#of_a, #of_b, #signed)),
                false,
            );
            result = Derived {
                verdict: quote!(__q::combine::#function(__q::Operation::#operation, &#a, &#b)),
                guarantee: quote!(__q::Operation::#operation.guarantee(#of_a, #of_b)),
                operands: [&before[..], &[index]].concat(),
            };
        }
        context.value_type(&[(ty, "like its operands")])?;
        Ok(Source::Derived(result))
    }
}

impl Declaration for Complement {
    fn combines(&self) -> bool {
        true
    }

    fn plan(&self, context: &mut Context) -> Result<Source> {
        let (index, ty) = operand(context, &self.0)?;
        context.value_type(&[(ty, "like its operand")])?;
        let (verdict, guarantee) = (source::verdict(index), source::guarantee(index));
        Ok(Source::Derived(Derived {
            verdict: quote!(__q::combine::complement(&#verdict)),
            guarantee: quote!(__q::closure::complemented(#guarantee)),
            operands: vec![index],
        }))
    }
}

impl Declaration for Map {
    fn combines(&self) -> bool {
        true
    }

    fn plan(&self, context: &mut Context) -> Result<Source> {
        let Map(name, function) = self;
        let numbers = [Scalar::U64, Scalar::I64, Scalar::F64, Scalar::Duration]
            .map(|scalar| (scalar.into(), ""));
        let (index, ty) = operand(context, name)?;
        if !numbers.iter().any(|&(number, _)| number == ty) {
            return Err(Error::new(
                name.span(),
                format!("`map` takes a single ordinary number, not a `{ty}`"),
            ));
        }
        context.value_type(&numbers)?;
        let (verdict, guarantee) = (source::verdict(index), source::guarantee(index));
        let call = quote_spanned!(function.span()=> map);
        Ok(Source::Derived(Derived {
            verdict: quote!(__q::combine::#call(&#verdict, #function)),
            guarantee: quote!(__q::closure::mapped(#guarantee)),
            operands: vec![index],
        }))
    }
}
