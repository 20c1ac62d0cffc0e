//! Writes a machine twice: as a `match` on integers, and as data for following it through gaps.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Result;

use super::Machine;
use super::syntax::{Guard, Operator, Term};
use crate::derive::context::{Context, Side};
use crate::derive::property::Declaration;
use crate::derive::source::{Source, Stepped};
use crate::derive::value_type::Scalar;

impl Term {
    /// An `i64` expression that leaves by `?` on overflow.
    fn code(&self) -> TokenStream {
        match self {
            Term::Constant(constant) => quote!((#constant)),
            Term::Register(index) => quote!(__registers[#index]),
            Term::Value => quote!(__value),
            // The parser keeps ∞ and division to outputs, which are never compiled this way.
            Term::Infinity | Term::Binary(Operator::Div, ..) => quote!(__q::None::<i64>?),
            Term::Binary(operator, a, b) => {
                let (method, a, b) = (
                    format_ident!("checked_{}", format!("{operator:?}").to_lowercase()),
                    a.code(),
                    b.code(),
                );
                quote!(#a.#method(#b)?)
            }
        }
    }

    fn data(&self) -> TokenStream {
        match self {
            Term::Constant(constant) => quote!(__q::Term::Constant(#constant)),
            Term::Register(index) => quote!(__q::Term::Register(#index)),
            Term::Value => quote!(__q::Term::Value),
            Term::Infinity => quote!(__q::Term::Infinity),
            Term::Binary(operator, a, b) => {
                let (variant, a, b) = (format_ident!("{operator:?}"), a.data(), b.data());
                quote!(__q::Term::#variant(&#a, &#b))
            }
        }
    }
}

impl Guard {
    fn code(&self) -> TokenStream {
        match self {
            Guard::Always => quote!(true),
            Guard::AtLeast(a, b) => {
                let (a, b) = (a.code(), b.code());
                quote!((#a >= #b))
            }
            Guard::Not(inner) => {
                let inner = inner.code();
                quote!(!#inner)
            }
            Guard::And(a, b) => {
                let (a, b) = (a.code(), b.code());
                quote!((#a && #b))
            }
        }
    }

    fn data(&self) -> TokenStream {
        let (variant, parts) = match self {
            Guard::Always => return quote!(__q::Guard::Always),
            Guard::AtLeast(a, b) => (quote!(AtLeast), vec![a.data(), b.data()]),
            Guard::Not(inner) => (quote!(Not), vec![inner.borrowed()]),
            Guard::And(a, b) => (quote!(And), vec![a.borrowed(), b.borrowed()]),
        };
        quote!(__q::Guard::#variant(#(#parts),*))
    }

    fn borrowed(&self) -> TokenStream {
        let data = self.data();
        quote!(&#data)
    }
}

impl Machine {
    fn value_type(&self, context: &Context) -> Result<TokenStream> {
        let mut allowed = vec![(Scalar::I64.into(), ""), (Scalar::F64.into(), "to divide exactly")];
        if self.instructions.is_unsigned() {
            allowed.insert(1, (Scalar::U64.into(), ""));
        }
        Ok(match context.value_type(&allowed)?.scalar {
            Scalar::I64 => quote!(i64),
            Scalar::U64 => quote!(u64),
            _ => quote!(f64),
        })
    }

    fn guarantee(&self, context: &mut Context) -> Result<TokenStream> {
        let side = if context.side()?.is_some_and(|(side, _)| side == Side::Above) {
            quote!(Above)
        } else {
            quote!(Below)
        };
        let monotonicity =
            if self.is_increasing() { quote!(Increasing) } else { quote!(Unrestricted) };
        let unsigned = self.instructions.is_unsigned().then(|| quote!(.never_negative()));
        Ok(
            quote!(__q::Guarantee::new(__q::Modality::Universal, __q::Side::#side, __q::Monotonicity::#monotonicity) #unsigned),
        )
    }
}

impl Declaration for Machine {
    fn plan(&self, context: &mut Context) -> Result<Source> {
        let (value, guarantee) = (self.value_type(context)?, self.guarantee(context)?);
        let columns = self.graph.columns(context.alphabet);
        let (mut arms, mut edges) = (Vec::new(), Vec::new());
        let mut property = Stepped::default();
        for edge in &self.graph.edges {
            let taken =
                columns.letters.iter().zip(0u16..).filter(|&(&letter, _)| edge.takes(letter));
            let taken: Vec<_> =
                taken.map(|(_, column)| proc_macro2::Literal::u16_unsuffixed(column)).collect();
            let (from, to, guard) = (edge.from, edge.to, &edge.guard.node);
            let targets: Vec<_> = edge.action.iter().map(|update| update.node.register).collect();
            let terms = || edge.action.iter().map(|update| &update.node.term);

            let (test, code) = (
                (*guard != Guard::Always).then(|| guard.code()).into_iter(),
                terms().map(Term::code),
            );
            arms.push(quote!((#from, #(#taken)|*) #(if #test)* => { #(__registers[#targets] = #code;)* #to }));
            let (test, data) = (guard.data(), terms().map(Term::data));
            edges.push(quote! {
                __q::Edge { from: #from, columns: &[#(#taken),*], guard: #test, updates: &[#((#targets, #data)),*], to: #to }
            });
            if guard
                .comparisons()
                .into_iter()
                .flat_map(<[_; 2]>::from)
                .chain(terms())
                .any(Term::reads_value)
            {
                property.valued.extend(edge.events.iter().flatten());
            }
        }
        let (program, registers) = (context.item("Machine"), self.registers.len());
        let outputs = self.outputs.iter().map(|output| output.node.data());
        context.items.extend(quote! {
            #[derive(Clone)]
            pub struct #program;

            impl __q::Program<#registers> for #program {
                type Value = #value;
                const GUARANTEE: __q::Guarantee = #guarantee;
                const EDGES: &'static [__q::Edge] = &[#(#edges),*];
                const OUTPUTS: &'static [__q::Term] = &[#(#outputs),*];

                #[inline]
                fn step(__state: u16, __column: u64, __value: i64, mut __registers: [i64; #registers])
                    -> ::core::option::Option<(u16, [i64; #registers])>
                {
                    let __next = match (__state, __column) { #(#arms)* _ => __state };
                    __q::Some((__next, __registers))
                }
            }
        });
        let (ty, new) =
            (quote!(__q::Machine<#program, #registers>), quote!(__q::Machine::default()));
        Ok(Stepped { ty, new, roles: columns.roles, least_is_worst: Some(false), ..property }
            .into())
    }
}
