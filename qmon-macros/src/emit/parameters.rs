//! A function's parameters: their kinds, and how an inner closure takes them over.

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit_mut::VisitMut;
use syn::{FnArg, Ident, Pat, PatIdent, Signature, Type, parse_quote};

use super::hygiene::local;

/// What a parameter's type is, as far as its spelling shows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// An integer of up to 64 bits, by value.
    Integer,
    /// A string.
    Text,
    Other,
}

const INTEGERS: [&str; 10] =
    ["u8", "u16", "u32", "u64", "usize", "i8", "i16", "i32", "i64", "isize"];

fn kind_of(ty: &Type) -> Kind {
    match ty {
        Type::Group(group) => kind_of(&group.elem),
        Type::Reference(reference) if kind_of(&reference.elem) == Kind::Text => Kind::Text,
        Type::Path(ty) if INTEGERS.iter().any(|name| ty.path.is_ident(name)) => Kind::Integer,
        Type::Path(ty) if ty.path.is_ident("str") || ty.path.is_ident("String") => Kind::Text,
        _ => Kind::Other,
    }
}

pub(super) fn kind(signature: &Signature, name: &Ident) -> Kind {
    let of_name = |input: &FnArg| match input {
        FnArg::Typed(typed) => {
            matches!(&*typed.pat, Pat::Ident(pat) if pat.ident == *name).then(|| kind_of(&typed.ty))
        }
        FnArg::Receiver(_) => None,
    };
    signature.inputs.iter().find_map(of_name).unwrap_or(Kind::Other)
}

/// Every name that the parameters bind, `self` included.
pub(super) fn names(signature: &Signature) -> Vec<Ident> {
    struct Names(Vec<Ident>);

    impl VisitMut for Names {
        fn visit_pat_ident_mut(&mut self, pat: &mut PatIdent) {
            self.0.push(pat.ident.clone());
            syn::visit_mut::visit_pat_ident_mut(self, pat);
        }
    }

    let mut names =
        Names(signature.receiver().map(|this| this.self_token.into()).into_iter().collect());
    names.visit_signature_mut(&mut signature.clone());
    names.0
}

/// The statements with which a `move` closure or async block takes over every parameter, so that
/// all are dropped in the order that the function would drop them: the last first.
///
/// Captures are dropped in the order of their first mention, and cost a future no more room than
/// the parameters did. A pattern needs a `let`, though. Locals are dropped before captures, so from
/// the first pattern on, each parameter gets one.
pub(super) fn adopt(signature: &mut Signature) -> TokenStream {
    let (mut mentions, mut lets) = (Vec::new(), Vec::new());
    for (index, input) in signature.inputs.iter_mut().enumerate() {
        let typed = match input {
            FnArg::Receiver(receiver) => {
                let this = receiver.self_token;
                mentions.push(quote!(let _ = &#this;));
                continue;
            }
            FnArg::Typed(typed) => typed,
        };
        let attributes = &typed.attrs;
        let cfgs: Vec<_> = attributes.iter().filter(|each| each.path().is_ident("cfg")).collect();
        let allow = quote!(#(#cfgs)* #[allow(clippy::used_underscore_binding)]);
        let stand_in = local(&format!("argument{index}"));
        match &mut *typed.pat {
            Pat::Ident(PatIdent { by_ref: None, subpat: None, mutability, ident, .. }) => {
                if lets.is_empty() {
                    mentions.push(quote!(#allow let _ = &#ident;));
                } else {
                    let mutability = mutability.take();
                    lets.push(quote!(#allow let #mutability #ident = #ident;));
                }
            }
            pattern => {
                let pattern = std::mem::replace(pattern, parse_quote!(#stand_in));
                if lets.is_empty() && matches!(pattern, Pat::Wild(_)) {
                    mentions.push(quote!(#(#cfgs)* let _ = &#stand_in;));
                } else {
                    lets.push(quote! {
                        #(#cfgs)* let mut #stand_in = #stand_in;
                        #(#attributes)* let #pattern = #stand_in;
                    });
                }
            }
        }
    }
    mentions.reverse();
    quote!(#(#mentions)* #(#lets)*)
}
