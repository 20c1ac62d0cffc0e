//! The statics of one attribute, and the code that enters them.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, ExprLit, Lit, Signature};

use super::arguments::Arguments;
use super::hygiene::local;
use super::parameters::{self, Kind};

/// See `Flow` in the runtime.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flow {
    Untracked,
    Sync,
    Async,
}

pub(super) struct Sites {
    pub(super) arguments: Arguments,
    /// The path of qmon's hidden module.
    pub(super) support: TokenStream,
    keying: Ident,
    statics: Ident,
    /// The guard.
    pub(super) call: Ident,
    prepared: Ident,
}

/// What the syntax alone shows of a key's type.
fn keying(key: &Expr, signature: Option<&Signature>) -> &'static str {
    match key {
        Expr::Reference(inner) => keying(&inner.expr, signature),
        Expr::Group(inner) => keying(&inner.expr, signature),
        Expr::Tuple(_) | Expr::Lit(ExprLit { lit: Lit::Str(_), .. }) => "Hashed",
        Expr::Lit(ExprLit { lit: Lit::Int(int), .. }) if !int.suffix().ends_with("128") => {
            "Integer"
        }
        Expr::Path(path) => {
            let parameter = signature.zip(path.path.get_ident());
            match parameter.map(|(signature, name)| parameters::kind(signature, name)) {
                Some(Kind::Integer) => "Integer",
                Some(Kind::Text) => "Hashed",
                _ => "Any",
            }
        }
        _ => "Any",
    }
}

impl Sites {
    pub(super) fn new(arguments: Arguments, index: usize, signature: Option<&Signature>) -> Sites {
        let keying = match &arguments.key {
            Some(key) => keying(key, signature),
            None if arguments.enter.is_some() && arguments.leaves() => "PerCall",
            None => "None",
        };
        let krate = arguments.krate.as_ref().map_or(quote!(::qmon), |path| quote!(#path));
        Sites {
            arguments,
            support: quote!(#krate::__private),
            keying: Ident::new(keying, Span::call_site()),
            statics: format_ident!("__QMON_SITES_{index}"),
            call: local(&format!("call{index}")),
            prepared: local(&format!("prepared{index}")),
        }
    }

    pub(super) fn statics(&self, flow: Flow) -> TokenStream {
        let Sites { support, keying, statics, .. } = self;
        let valued = self.arguments.value.is_some();
        let (mut items, mut fields, mut first) = (Vec::new(), Vec::new(), None);
        for (kind, name) in self.arguments.slots() {
            let field = format_ident!("{kind}");
            let Some(name) = name.map(|name| &name.text) else {
                fields.push(quote!(#field: #support::None));
                continue;
            };
            let site = format_ident!("__QMON_{}", kind.to_uppercase());
            let link = first
                .as_ref()
                .map_or(quote!(#support::None), |first| quote!(#support::Some(&#first)));
            let part = match kind {
                _ if self.arguments.enter.is_none() || !self.arguments.leaves() => quote!(Alone),
                "enter" => quote!(Entry),
                "exit" => quote!(Exit),
                _ => quote!(Outcome),
            };
            items.push(quote! {
                #[#support::linkme::distributed_slice(#support::SITES)]
                #[linkme(crate = #support::linkme)]
                static #site: #support::Site = #support::Site::new(
                    #name, (::core::file!(), ::core::line!()), #support::Keying::#keying,
                    #support::Part::#part, #valued, #link,
                );
            });
            fields.push(quote!(#field: #support::Some(&#site)));
            first.get_or_insert(site);
        }
        let flow = match flow {
            Flow::Untracked => quote!(Untracked),
            Flow::Sync => quote!(Sync),
            Flow::Async => quote!(Async),
        };
        quote! {
            static #statics: #support::CallSites = {
                #(#items)*
                #support::CallSites { first: &#first, #(#fields,)* flow: #support::Flow::#flow }
            };
        }
    }

    /// The payload, as an expression.
    fn payload(&self) -> TokenStream {
        let Sites { support, arguments, keying, .. } = self;
        let call_key = (keying == "PerCall").then(|| quote!(.with_call_key()));
        // A type error then points at the user's expression, and a lint at nothing.
        let borrowed =
            |expr: &Expr| quote_spanned!(Span::call_site().located_at(expr.span())=> &(#expr));
        let (key, value) =
            (arguments.key.iter().map(borrowed), arguments.value.iter().map(borrowed));
        quote!(#support::Payload::EMPTY #call_key #(.with_key(#key))* #(.with_value(#value))*)
    }

    /// For the feature `off`: keeps the expressions checked, and their variables in use.
    pub(super) fn unused(&self) -> TokenStream {
        let (when, payload) = (self.arguments.when.iter(), self.payload());
        quote!(if false #(&& (#when))* { let _ = #payload; })
    }

    /// Declares the guard, if there is anything to emit on the way out.
    pub(super) fn guard(&self) -> Option<TokenStream> {
        let Sites { support, statics, call, .. } = self;
        self.arguments.leaves().then(|| quote!(let mut #call = #support::Call::new(&#statics);))
    }

    /// Evaluates the expressions now, for an entry that comes later.
    pub(super) fn prepare(&self) -> TokenStream {
        let Sites { support, prepared, .. } = self;
        let payload = self.payload();
        let when = self.arguments.when.as_ref().map_or(quote!(true), |when| quote!((#when)));
        quote! {
            let #prepared = #support::Prepared(if #when { #support::Some(#payload) } else { #support::None });
        }
    }

    /// Enters, if anybody watches. `call` is the guard where that is not [`Sites::call`].
    pub(super) fn enter(&self, call: Option<&Ident>, is_prepared: bool) -> TokenStream {
        let Sites { support, statics, prepared, .. } = self;
        let call = call.unwrap_or(&self.call);
        let enter = |payload: TokenStream| {
            if self.arguments.leaves() {
                quote!(#call.enter(#payload);)
            } else {
                quote!(#support::emit(#statics.first, #payload);)
            }
        };
        if is_prepared {
            let payload = local("payload");
            let enter = enter(quote!(#payload));
            quote!(if let #support::Some(#payload) = #prepared.take(&#statics) { #enter })
        } else {
            let (when, enter) = (self.arguments.when.iter(), enter(self.payload()));
            quote!(if #statics.first.is_armed() #(&& (#when))* { #enter })
        }
    }
}
