//! The statics of one attribute, and the code that enters them.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::{Expr, ExprLit, Lit, Signature};

use super::floats::is_float;
use super::hygiene::local;
use super::parameters::{self, TypeKind};
use crate::emit::arguments::{EmitArguments, borrowed};

/// How much the generated code tells a guard about the way in which its function ends. The variants
/// are those of the runtime's `ReturnTracking`, and their `Debug` names go into the code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ReturnTracking {
    Untracked,
    Sync,
    Async,
}

/// The code generator for one `#[emit]` or `event!`.
pub(super) struct AttributeSites {
    pub(super) arguments: EmitArguments,
    /// The path of `qmon::__private`.
    pub(super) private_path: TokenStream,
    /// The variant of the runtime's `Keying` for the attribute's keys.
    keying: Ident,
    /// The variant of the runtime's `Values` for each of the attribute's events.
    values: Vec<Ident>,
    /// The name of the static `CallSites`.
    pub(super) statics: Ident,
    /// The name of the guard, which is a local `Call`.
    pub(super) call: Ident,
}

/// The name of the `Keying` variant for a key, from what the syntax alone shows of its type.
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
                Some(TypeKind::Integer) => "Integer",
                Some(TypeKind::Text) => "Hashed",
                _ => "Any",
            }
        }
        _ => "Any",
    }
}

impl AttributeSites {
    /// `index` is the attribute's position among those of its function, and keeps their names
    /// distinct. `signature` is `None` for an `event!`.
    pub(super) fn new(
        arguments: EmitArguments,
        index: usize,
        signature: Option<&Signature>,
    ) -> AttributeSites {
        let keying = match &arguments.key {
            Some(key) => keying(key, signature),
            None if arguments.enter.is_some() && arguments.emits_on_leaving() => "PerCall",
            None => "None",
        };
        let EmitArguments { value, ok_value, exit_value, .. } = &arguments;
        // In the order of `events_by_kind`.
        let overrides = [&None, ok_value, &None, &None, exit_value];
        let events = arguments
            .events_by_kind()
            .into_iter()
            .zip(overrides)
            .filter(|(event, _)| event.is_some());
        let values = events.map(|(_, overriding)| match overriding.as_ref().or(value.as_ref()) {
            None => format_ident!("None"),
            Some(value) if is_float(value, signature) => format_ident!("Float"),
            Some(_) => format_ident!("Any"),
        });
        AttributeSites {
            values: values.collect(),
            private_path: arguments.private_path(),
            arguments,
            keying: Ident::new(keying, Span::call_site()),
            statics: format_ident!("__QMON_SITES_{index}"),
            call: local(&format!("call{index}")),
        }
    }

    /// Declares and registers the sites. There are two statics and one registration, however many
    /// events there are, since each costs build time. `function` is the value of the label
    /// `function`.
    pub(super) fn statics(&self, tracking: ReturnTracking, function: Option<&str>) -> TokenStream {
        let AttributeSites { private_path, keying, statics, arguments, values, .. } = self;
        let sites = format_ident!("{statics}_EACH");
        let labels = arguments.labels.iter().map(|(name, _)| name);
        let function = function.map_or(quote!(None), |name| quote!(Some(#name)));
        let exit_value = arguments.exit_value.as_ref().map(|_| quote!(.with_exit_value()));
        let names: Vec<_> = arguments.events().map(|event| &event.text).collect();
        let kinds = arguments
            .events_by_kind()
            .iter()
            .rfold(0u8, |bits, event| bits << 1 | u8::from(event.is_some()));
        let count = names.len();
        let tracking = format_ident!("{tracking:?}");
        quote! {
            static #sites: [#private_path::Site; #count] = #private_path::Site::of_attribute(
                &#sites, #kinds, [#((#names, #private_path::Values::#values)),*],
                #private_path::SiteOrigin {
                    file: ::core::file!(), line: ::core::line!(), function: #private_path::#function,
                },
                #private_path::Keying::#keying, &[#(#labels),*],
            );
            #[#private_path::linkme::distributed_slice(#private_path::SITES)]
            #[linkme(crate = #private_path::linkme)]
            static #statics: #private_path::CallSites =
                #private_path::CallSites::new(&#sites, #kinds, #private_path::ReturnTracking::#tracking)#exit_value;
        }
    }

    /// An expression for the `Payload`, which evaluates the key, the value and the labels.
    fn payload(&self) -> TokenStream {
        let AttributeSites { private_path, arguments, keying, statics, .. } = self;
        let call_key = (keying == "PerCall").then(|| quote!(.with_call_key()));
        let key = arguments.key.iter().map(borrowed);
        let value = arguments.value.iter().map(borrowed);
        let labels = (!arguments.labels.is_empty()).then(|| {
            let values = arguments.labels.iter().map(|(_, value)| borrowed(value));
            quote!(.with_labels(#statics.first, [#(#private_path::AsLabel::text(#values)),*]))
        });
        quote!(#private_path::Payload::EMPTY #call_key #(.with_key(#key))* #(.with_value(#value))* #labels)
    }

    /// An expression for an `Option<Payload>`, which is `None` if the attribute's `when` does not
    /// hold.
    pub(super) fn wanted_payload(&self) -> TokenStream {
        let private_path = &self.private_path;
        let payload = self.payload();
        let some = quote!(#private_path::Some(#payload));
        let when = self.arguments.when.as_ref();
        when.map_or(some.clone(), |when| quote!(if (#when) { #some } else { #private_path::None }))
    }

    /// A statement that enters the guard `call`, if anybody watches and `when` holds. An attribute
    /// with no leaving event has no guard, and only emits.
    fn enter(&self, call: &Ident) -> TokenStream {
        let AttributeSites { private_path, statics, .. } = self;
        let payload = self.payload();
        let enter = if self.arguments.emits_on_leaving() {
            quote!(#call.enter(&#statics, #payload);)
        } else {
            quote!(#private_path::emit(#statics.first, &#payload);)
        };
        let when = self.arguments.when.iter();
        quote!(if #statics.first.is_armed() #(&& (#when))* { #enter })
    }

    /// Declares the guard, if there is anything to emit on leaving.
    fn guard(&self) -> Option<TokenStream> {
        let AttributeSites { private_path, call, .. } = self;
        self.arguments
            .emits_on_leaving()
            .then(|| quote!(let mut #call = #private_path::Call::idle();))
    }

    /// The statements at the start of a call.
    pub(super) fn begin(&self) -> TokenStream {
        let guard = self.guard();
        let enter = self.enter(&self.call);
        quote!(#guard #enter)
    }

    /// The statements at the start of a call whose body is nested in a `move` closure or async
    /// block. The first part goes before that, and the second within it.
    pub(super) fn begin_inside(&self) -> (TokenStream, TokenStream) {
        let AttributeSites { private_path, call, .. } = self;
        let borrowed_call = local(&format!("{call}_lent"));
        let lend = |guard| quote!(#guard let #borrowed_call = #private_path::BorrowedCall::new(&mut #call););
        (self.guard().map(lend).unwrap_or_default(), self.enter(&borrowed_call))
    }

    /// A closure that tells the guard of the value that is returned. It is a closure because,
    /// unlike a generic function's type, its type does not carry the value's lifetimes. If
    /// `ends_call`, it also emits the leaving events at once, while the value can still be read.
    pub(super) fn report(&self, ends_call: bool) -> TokenStream {
        let AttributeSites { private_path, arguments, .. } = self;
        let call = local("call");
        let value = local("value");
        let set_outcome = match (arguments.result_event(), &arguments.inherited_prefix) {
            (Some(_), Some(_)) => quote!({
                use #private_path::DetectResult as _;
                (&#private_path::ReturnTypeMarker::of_value(#value)).reporter()(#call, #value);
            }),
            (Some(_), None) => quote!(#call.returned_result(#value);),
            (None, _) => quote!(#call.returned(#value);),
        };
        let ok = arguments.ok_value.iter();
        let exit = arguments.exit_value.iter();
        let end = ends_call.then(
            || quote!(#call.end() #(.ok_value(#value, #ok))* #(.exit_value(#value, #exit))*;),
        );
        quote!(|#call, #value| { #set_outcome #end })
    }
}
