//! Puts the events around one function's body, in the least intrusive way that works.
//!
//! A *guard* is the runtime's `Call`, a local whose destructor emits the leaving events.
//!
//! 1. If it does not matter how the function is left, a guard goes in front and the body stays as
//!    it is.
//! 2. If it does, and every `return` and `?` is in sight, they are rewritten to tell the guard.
//! 3. If a macro may hide one, the body becomes a closure or an inner async block, unparsed.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Expr, Ident, Lifetime, Signature};

use super::hygiene::local;
use super::sites::{AttributeSites, ReturnTracking};
use super::{parameters, returns};
use crate::emit::block::UnparsedBlock;
use crate::emit::groups;

/// How the generated code gets hold of a body's value, however the body is left.
pub(super) enum Capture {
    /// The body becomes a labelled block, with its `return`s rewritten as `break`s. If
    /// `may_escape`, a macro may still return from the function unseen.
    InPlace { block: UnparsedBlock, may_escape: bool },
    /// The body becomes a closure or an async block, from which its `return`s return.
    Nested,
}

/// A body to put events around, with what decides how.
pub(super) struct FunctionBody<'a> {
    /// The function's attributes, in the order written. There is at least one.
    pub(super) attributes: &'a [AttributeSites],
    pub(super) block: &'a UnparsedBlock,
    pub(super) is_async: bool,
    /// Whether the function needs its caller's location, which a closure would lose.
    pub(super) tracks_caller: bool,
    /// Whether the function is `async` and returns an `impl Fn`; see `return_closure`.
    pub(super) infers_closure: bool,
}

/// The label of the block that a body becomes in place.
fn body_label() -> Lifetime {
    Lifetime::new("'__qmon_body", Span::mixed_site())
}

/// The local that stands for the type of the body's value. It is a `ReturnTypeMarker`.
pub(super) fn type_marker() -> Ident {
    local("returns")
}

/// A statement that never runs, and that leaves by `way_out`, a `return` or a `break`, with a value
/// of the marker's type. It ties the two types together with no need to write either, and keeps
/// what follows a diverging body from being reported as unreachable.
fn type_hint(private_path: &TokenStream, way_out: &TokenStream) -> TokenStream {
    let type_marker = type_marker();
    let value = local("value");
    quote!(if let #private_path::Some(#value) = #type_marker.never() { #way_out #value; })
}

impl FunctionBody<'_> {
    /// How much the guards must be told about the way in which the function ends.
    pub(super) fn tracking(&self) -> ReturnTracking {
        let any = |test: fn(&AttributeSites) -> bool| self.attributes.iter().any(test);
        let needs_result =
            any(|sites| sites.arguments.result_event().is_some() || sites.arguments.reads_result());
        if self.is_async && (needs_result || any(|sites| sites.arguments.abort.is_some())) {
            ReturnTracking::Async
        } else if needs_result {
            ReturnTracking::Sync
        } else {
            ReturnTracking::Untracked
        }
    }

    /// The attributes that have a guard, since they emit something on leaving.
    fn with_guards(&self) -> impl DoubleEndedIterator<Item = &AttributeSites> {
        self.attributes.iter().filter(|sites| sites.arguments.emits_on_leaving())
    }

    /// Chooses how to get at the body's value. If that is in place, each `?` is rewritten to tell
    /// the guards named `calls`.
    pub(super) fn capture(&self, calls: &[&Ident]) -> Capture {
        let tokens = || self.block.statements.clone();
        if !returns::may_return(tokens()) && !self.infers_closure {
            return Capture::InPlace { block: self.block.clone(), may_escape: false };
        }
        let has_fragments = !self.tracks_caller && groups::has_invisible_group(tokens());
        let Some(mut parsed) = (!has_fragments).then(|| self.block.parse()).flatten() else {
            return Capture::Nested;
        };
        let may_escape = returns::may_return_unseen(&mut parsed);
        let mut has_try = false;
        returns::for_own_expressions(&mut parsed, |expr| has_try |= matches!(expr, Expr::Try(_)));
        // A `?` tells the guard that the function fails, but not what it returns.
        let needs_value =
            has_try && self.attributes.iter().any(|sites| sites.arguments.exit_value.is_some());
        if (may_escape || needs_value) && !self.tracks_caller {
            return Capture::Nested;
        }
        if self.infers_closure {
            returns::for_each_returned(&mut parsed, |result| self.return_closure(result, calls));
        }
        returns::rewrite_exits(&mut parsed, &body_label(), calls, &self.attributes[0].private_path);
        Capture::InPlace { block: UnparsedBlock::of(&parsed), may_escape }
    }

    /// If `result` is a closure, rewrites it so that it is returned directly, since only then does
    /// it get its parameters' types from the `impl Fn`. Making a closure can neither wait nor fail,
    /// so the guards are told first.
    fn return_closure(&self, result: &mut Expr, calls: &[&Ident]) {
        if let Expr::Closure(_) = result {
            let private_path = &self.attributes[0].private_path;
            let type_marker = type_marker();
            let value = local("value");
            *result = Expr::Verbatim(quote!(match #type_marker.never() {
                #private_path::Some(#value) => #value,
                #private_path::None => { #(#calls.returned(&());)* return #result; }
            }));
        }
    }

    /// Declares the [`type_marker`]. If `is_return_type`, it is tied to the type that the
    /// surrounding function returns; otherwise the body alone decides it.
    pub(super) fn declare_type(&self, is_return_type: bool) -> TokenStream {
        let private_path = &self.attributes[0].private_path;
        let type_marker = type_marker();
        let tie = is_return_type.then(|| type_hint(private_path, &quote!(return)));
        quote!(let #type_marker = #private_path::ReturnTypeMarker::new(); #tie)
    }

    /// An expression for the body's value. If the body is nested, `prologue` comes first within it,
    /// and it takes over the parameters of `signature`, if that is given.
    pub(super) fn value(
        &self,
        capture: &Capture,
        signature: Option<&mut Signature>,
        prologue: &TokenStream,
    ) -> TokenStream {
        let private_path = &self.attributes[0].private_path;
        let type_marker = type_marker();
        let body_label = body_label();
        if let Capture::InPlace { block, .. } = capture {
            let type_hint = type_hint(private_path, &quote!(break #body_label));
            let block = block.nested();
            return quote!(#body_label: { #type_hint #block });
        }
        let expressions = self.attributes.iter().flat_map(|sites| sites.arguments.expressions());
        let block = self.block.nested();
        let code = &self.block.statements;
        let move_in = signature.map(|signature| {
            parameters::move_in(signature, &quote!(#(#expressions)* #code).to_string())
        });
        if self.is_async {
            let type_hint = type_hint(private_path, &quote!(return));
            quote!(async move { #move_in #type_hint #prologue #block }.await)
        } else {
            quote!(#type_marker.run(move || { #move_in #prologue #block }))
        }
    }

    /// Statements that tell the guards whether the function returns a `Result`. An attribute that
    /// was copied from a container needs that, since a rewritten `?` may be that of an `Option`.
    fn report_can_fail(&self, capture: &Capture) -> TokenStream {
        let may_not_be_result = |sites: &&AttributeSites| {
            sites.arguments.inherited_prefix.is_some() && sites.arguments.result_event().is_some()
        };
        let undecided = self
            .attributes
            .iter()
            .filter(may_not_be_result)
            .filter(|_| matches!(capture, Capture::InPlace { .. }));
        let tell = |AttributeSites { private_path, call, .. }: &AttributeSites| {
            let type_marker = type_marker();
            quote!({ use #private_path::DetectResult as _; #call.can_fail((&#type_marker).is_result()); })
        };
        undecided.map(tell).collect()
    }

    /// The statements that replace the body. A body that `diverges`, with the return type `!`, has
    /// no value to look at.
    pub(super) fn wrap(&self, signature: Option<&mut Signature>, diverges: bool) -> TokenStream {
        if self.tracking() == ReturnTracking::Untracked || diverges {
            let enters = self.attributes.iter().map(AttributeSites::begin);
            let block = self.block.nested();
            return quote!(#(#enters)* #block);
        }
        let capture = self.capture(&Vec::from_iter(self.with_guards().map(|sites| &sites.call)));
        let (before, prologue) = match capture {
            Capture::InPlace { .. } => {
                (self.attributes.iter().map(AttributeSites::begin).collect(), TokenStream::new())
            }
            // The entry is inside, where destructured parameters have their names.
            Capture::Nested => self
                .attributes
                .iter()
                .map(AttributeSites::begin_inside)
                .unzip::<_, _, TokenStream, _>(),
        };
        let declare = self.declare_type(true);
        let type_marker = type_marker();
        let ends_call = self.attributes.iter().any(|sites| sites.arguments.reads_result());
        let report_can_fail = self.report_can_fail(&capture);
        let value =
            self.with_guards().rfold(self.value(&capture, signature, &prologue), |value, sites| {
                let call = &sites.call;
                let report = sites.report(ends_call);
                quote!(#type_marker.report_return(#value, &mut #call, #report))
            });
        quote!(#declare #before #report_can_fail return #value;)
    }
}
