//! The statics of one attribute, and the code that enters them.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::{Expr, ExprLit, Lit, Signature};

use super::floats::is_float;
use super::hygiene::local;
use super::parameters::{self, Kind};
use crate::emit::arguments::{Arguments, borrowed};

/// See `Flow` in the runtime.
#[derive(Clone, Copy, Debug, PartialEq)]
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
    /// The kind of value of each of its events.
    values: Vec<Ident>,
    pub(super) statics: Ident,
    /// The guard.
    pub(super) call: Ident,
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
        let Arguments { value, ok_value, exit_value, .. } = &arguments;
        let own = [&None, ok_value, &None, &None, exit_value];
        let events = arguments.slots().into_iter().zip(own).filter(|(event, _)| event.is_some());
        let values = events.map(|(_, own)| match own.as_ref().or(value.as_ref()) {
            None => format_ident!("None"),
            Some(value) if is_float(value, signature) => format_ident!("Float"),
            Some(_) => format_ident!("Any"),
        });
        Sites {
            values: values.collect(),
            support: arguments.support(),
            arguments,
            keying: Ident::new(keying, Span::call_site()),
            statics: format_ident!("__QMON_SITES_{index}"),
            call: local(&format!("call{index}")),
        }
    }

    /// Two statics and one registration, however many events there are: each costs the build.
    pub(super) fn statics(&self, flow: Flow, function: Option<&str>) -> TokenStream {
        let Sites { support, keying, statics, arguments, values, .. } = self;
        let (sites, labels) =
            (format_ident!("{statics}_EACH"), arguments.labels.iter().map(|it| &it.0));
        let function = function.map_or(quote!(None), |name| quote!(Some(#name)));
        let exit_value = arguments.exit_value.as_ref().map(|_| quote!(.with_exit_value()));
        let names: Vec<_> = arguments.slots().into_iter().flatten().map(|it| &it.text).collect();
        let slots =
            arguments.slots().iter().rfold(0u8, |bits, it| bits << 1 | u8::from(it.is_some()));
        let (count, flow) = (names.len(), format_ident!("{flow:?}"));
        quote! {
            static #sites: [#support::Site; #count] = #support::Site::of_attribute(
                &#sites, #slots, [#((#names, #support::Values::#values)),*],
                (::core::file!(), ::core::line!(), #support::#function),
                #support::Keying::#keying, &[#(#labels),*],
            );
            #[#support::linkme::distributed_slice(#support::SITES)]
            #[linkme(crate = #support::linkme)]
            static #statics: #support::CallSites =
                #support::CallSites::new(&#sites, #slots, #support::Flow::#flow)#exit_value;
        }
    }

    /// The payload, as an expression.
    fn payload(&self) -> TokenStream {
        let Sites { support, arguments, keying, statics, .. } = self;
        let call_key = (keying == "PerCall").then(|| quote!(.with_call_key()));
        let (key, value) =
            (arguments.key.iter().map(borrowed), arguments.value.iter().map(borrowed));
        let labels = (!arguments.labels.is_empty()).then(|| {
            let values = arguments.labels.iter().map(|(_, value)| borrowed(value));
            quote!(.with_labels(#statics.first, [#(#support::AsLabel::text(#values)),*]))
        });
        quote!(#support::Payload::EMPTY #call_key #(.with_key(#key))* #(.with_value(#value))* #labels)
    }

    /// The same if `when` holds, as an `Option`.
    pub(super) fn wanted_payload(&self) -> TokenStream {
        let (support, payload) = (&self.support, self.payload());
        let some = quote!(#support::Some(#payload));
        let when = self.arguments.when.as_ref();
        when.map_or(some.clone(), |when| quote!(if (#when) { #some } else { #support::None }))
    }

    /// Enters if anybody watches, with `call` as the guard.
    fn enter(&self, call: &Ident) -> TokenStream {
        let (Sites { support, statics, .. }, payload) = (self, self.payload());
        let enter = match self.arguments.leaves() {
            true => quote!(#call.enter(&#statics, #payload);),
            false => quote!(#support::emit(#statics.first, &#payload);),
        };
        let when = self.arguments.when.iter();
        quote!(if #statics.first.is_armed() #(&& (#when))* { #enter })
    }

    /// Declares the guard, if there is anything to emit on the way out.
    fn guard(&self) -> Option<TokenStream> {
        let Sites { support, call, .. } = self;
        self.arguments.leaves().then(|| quote!(let mut #call = #support::Call::idle();))
    }

    /// The statements at the start of a call.
    pub(super) fn begin(&self) -> TokenStream {
        let (guard, enter) = (self.guard(), self.enter(&self.call));
        quote!(#guard #enter)
    }

    /// The same in two parts, of which the second is within a `move` closure or async block.
    pub(super) fn begin_inside(&self) -> (TokenStream, TokenStream) {
        let (Sites { support, call, .. }, lent) = (self, local(&format!("{}_lent", self.call)));
        let lend = |guard| quote!(#guard let #lent = #support::Lent::new(&mut #call););
        (self.guard().map(lend).unwrap_or_default(), self.enter(&lent))
    }

    /// The closure that tells the guard of the value that is returned. Unlike a function's type, a
    /// closure's outlives the value's.
    /// If it `ends` the call, the leaving events go out at once.
    pub(super) fn report(&self, ends: bool) -> TokenStream {
        let (Sites { support, arguments, .. }, call, value) = (self, local("call"), local("value"));
        let tell = match (arguments.on_result(), &arguments.within) {
            (Some(_), Some(_)) => quote!({
                use #support::Judged as _;
                (&#support::Returns::like(#value)).judge()(#call, #value);
            }),
            (Some(_), None) => quote!(#call.returned_result(#value);),
            (None, _) => quote!(#call.returned(#value);),
        };
        let (ok, exit) = (arguments.ok_value.iter(), arguments.exit_value.iter());
        let end = ends.then(
            || quote!(#call.end() #(.ok_value(#value, #ok))* #(.exit_value(#value, #exit))*;),
        );
        quote!(|#call, #value| { #tell #end })
    }
}
