//! Puts the events around one body, in the least intrusive way that works.
//!
//! 1. If the way out does not matter, a guard goes in front and the body stays as it is.
//! 2. If it does, and every `return` and `?` is in sight, they are rewritten to tell the guard.
//! 3. If a macro may hide one, the body becomes a closure or an inner async block, unopened.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Expr, Ident, Lifetime, Signature};

use super::hygiene::local;
use super::sites::{Flow, Sites};
use super::{parameters, returns};
use crate::emit::block::Block;
use crate::emit::groups;

/// How to get at a body's value, however it is left.
pub(super) enum Way {
    /// In a labelled block, with its `return`s rewritten. With `leaky`, a macro may still return.
    InPlace { block: Block, leaky: bool },
    /// In a closure or an async block.
    Inner,
}

pub(super) struct Body<'a> {
    pub(super) all: &'a [Sites],
    pub(super) block: &'a Block,
    pub(super) is_async: bool,
    /// A closure would lose the caller's location.
    pub(super) tracks_caller: bool,
    /// It is `async`, and returns an `impl Fn`.
    pub(super) infers_closure: bool,
}

fn label() -> Lifetime {
    Lifetime::new("'__qmon_body", Span::mixed_site())
}

/// The local that stands for the type of the body's value.
pub(super) fn returns() -> Ident {
    local("returns")
}

/// A statement that never runs. It gives the value of `way_out` that type, with no need to write
/// the type again, and keeps what follows a diverging body from being reported as unreachable.
fn never(support: &TokenStream, way_out: &TokenStream) -> TokenStream {
    let (returns, value) = (returns(), local("value"));
    quote!(if let #support::Some(#value) = #returns.never() { #way_out #value; })
}

impl Body<'_> {
    pub(super) fn flow(&self) -> Flow {
        let any = |test: fn(&Sites) -> bool| self.all.iter().any(test);
        let on_result = any(|it| it.arguments.on_result().is_some() || it.arguments.reads_result());
        match self.is_async {
            true if on_result || any(|sites| sites.arguments.abort.is_some()) => Flow::Async,
            false if on_result => Flow::Sync,
            _ => Flow::Untracked,
        }
    }

    fn guarded(&self) -> impl DoubleEndedIterator<Item = &Sites> {
        self.all.iter().filter(|sites| sites.arguments.leaves())
    }

    /// Each `?` tells the guards `calls`.
    pub(super) fn way(&self, calls: &[&Ident]) -> Way {
        let tokens = || self.block.statements.clone();
        if !returns::may_have_one(tokens()) && !self.infers_closure {
            return Way::InPlace { block: self.block.clone(), leaky: false };
        }
        let is_fragile = !self.tracks_caller && groups::has_invisible(tokens());
        let Some(mut parsed) = (!is_fragile).then(|| self.block.parse()).flatten() else {
            return Way::Inner;
        };
        let (leaky, mut has_question) = (returns::may_hide_one(&mut parsed), false);
        returns::for_own_expressions(&mut parsed, |it| has_question |= matches!(it, Expr::Try(_)));
        // A `?` tells that the function fails, but not what it returns.
        let needs_value =
            has_question && self.all.iter().any(|it| it.arguments.exit_value.is_some());
        if (leaky || needs_value) && !self.tracks_caller {
            return Way::Inner;
        }
        if self.infers_closure {
            returns::results(&mut parsed, |result| self.return_closure(result, calls));
        }
        returns::report(&mut parsed, &label(), calls, &self.all[0].support);
        Way::InPlace { block: Block::of(&parsed), leaky }
    }

    /// A closure gets its parameters' types from an `impl Fn` only if it is returned directly.
    /// Making one can neither wait nor fail, so the guards are told first.
    fn return_closure(&self, result: &mut Expr, calls: &[&Ident]) {
        if let Expr::Closure(_) = result {
            let (support, returns, value) = (&self.all[0].support, returns(), local("value"));
            *result = Expr::Verbatim(quote!(match #returns.never() {
                #support::Some(#value) => #value,
                #support::None => { #(#calls.returned(&());)* return #result; }
            }));
        }
    }

    /// Declares [`returns`]. If `tied`, the type is the one that the code around it returns.
    pub(super) fn declare_type(&self, tied: bool) -> TokenStream {
        let (support, returns) = (&self.all[0].support, returns());
        let tie = tied.then(|| never(support, &quote!(return)));
        quote!(let #returns = #support::Returns::new(); #tie)
    }

    /// An expression for the body's value. If it is an inner one, `first` comes first within it.
    pub(super) fn value(
        &self,
        way: &Way,
        signature: Option<&mut Signature>,
        first: &TokenStream,
    ) -> TokenStream {
        let (support, returns, label) = (&self.all[0].support, returns(), label());
        if let Way::InPlace { block, .. } = way {
            let (never, block) = (never(support, &quote!(break #label)), block.nested());
            return quote!(#label: { #never #block });
        }
        let expressions = self.all.iter().flat_map(|sites| sites.arguments.expressions());
        let (block, code) = (self.block.nested(), &self.block.statements);
        let adopt =
            signature.map(|it| parameters::adopt(it, &quote!(#(#expressions)* #code).to_string()));
        if self.is_async {
            let never = never(support, &quote!(return));
            quote!(async move { #adopt #never #first #block }.await)
        } else {
            quote!(#returns.of(move || { #adopt #first #block }))
        }
    }

    /// Under an attribute on several functions, tells the guards if a `?` is not that of a `Result`.
    fn infallible(&self, way: &Way) -> TokenStream {
        let is_unsure =
            |it: &&Sites| it.arguments.within.is_some() && it.arguments.on_result().is_some();
        let unsure =
            self.all.iter().filter(is_unsure).filter(|_| matches!(way, Way::InPlace { .. }));
        let tell = |Sites { support, call, .. }: &Sites| {
            let returns = returns();
            quote!({ use #support::Judged as _; #call.can_fail((&#returns).is_result()); })
        };
        unsure.map(tell).collect()
    }

    /// The statements that stand for the body. One that `diverges` has no value to look at.
    pub(super) fn wrap(&self, signature: Option<&mut Signature>, diverges: bool) -> TokenStream {
        if self.flow() == Flow::Untracked || diverges {
            let (enters, block) = (self.all.iter().map(Sites::begin), self.block.nested());
            return quote!(#(#enters)* #block);
        }
        let way = self.way(&Vec::from_iter(self.guarded().map(|sites| &sites.call)));
        let (before, first) = match way {
            Way::InPlace { .. } => {
                (self.all.iter().map(Sites::begin).collect(), TokenStream::new())
            }
            // The entry is inside, where destructured parameters have their names.
            Way::Inner => self.all.iter().map(Sites::begin_inside).unzip::<_, _, TokenStream, _>(),
        };
        let (declare, returns) = (self.declare_type(true), returns());
        let ends = self.all.iter().any(|sites| sites.arguments.reads_result());
        let infallible = self.infallible(&way);
        let value = self.guarded().rfold(self.value(&way, signature, &first), |value, sites| {
            let (call, report) = (&sites.call, sites.report(ends));
            quote!(#returns.ended(#value, &mut #call, #report))
        });
        quote!(#declare #before #infallible return #value;)
    }
}
