//! Puts the events around one body, in the least intrusive way that works.
//!
//! 1. If the way out does not matter, a guard goes in front and the body stays as it is.
//! 2. If it does, and every `return` and `?` is in sight, they are rewritten to tell the guard.
//! 3. If a macro may hide one, the body becomes a closure or an inner async block.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Lifetime, Signature, Stmt, Type, parse_quote};

use super::hygiene::local;
use super::sites::{Flow, Sites};
use super::{parameters, returns};

pub(super) struct Body<'a> {
    pub(super) all: &'a [Sites],
    pub(super) is_async: bool,
    /// The expressions have been evaluated already.
    pub(super) is_prepared: bool,
    /// The type of its value, where that is written down.
    pub(super) output: Option<&'a Type>,
    /// It owns what it captures.
    pub(super) moves: bool,
    /// A closure would lose the caller's location.
    pub(super) tracks_caller: bool,
}

/// Replaces what is between a block's braces.
pub(super) fn replace(block: &mut Block, statements: impl FnOnce(Block) -> TokenStream) {
    let old = Block { brace_token: block.brace_token, stmts: std::mem::take(&mut block.stmts) };
    block.stmts = vec![Stmt::Expr(Expr::Verbatim(statements(old)), None)];
}

/// Our `statements`, then the user's block.
///
/// That stays a block: its items and imports must not reach our code, and its braces carry its
/// edition, which decides when temporaries are dropped. An empty statement keeps `unused_braces`
/// quiet.
pub(super) fn after(statements: &TokenStream, mut block: Block) -> TokenStream {
    block.stmts.insert(0, Stmt::Expr(Expr::Verbatim(quote!(;)), None));
    quote!(#statements #block)
}

/// Replaces `impl Trait`, which a `let` cannot have, by `_`.
struct Infer;

impl VisitMut for Infer {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match ty {
            Type::ImplTrait(_) | Type::Never(_) => *ty = parse_quote!(_),
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }
}

impl Body<'_> {
    pub(super) fn flow(&self) -> Flow {
        let any = |test: fn(&Sites) -> bool| self.all.iter().any(test);
        let on_result = any(|sites| sites.arguments.on_result().is_some());
        match self.is_async {
            true if on_result || any(|sites| sites.arguments.abort.is_some()) => Flow::Async,
            false if on_result => Flow::Sync,
            _ => Flow::Untracked,
        }
    }

    fn guarded(&self) -> impl Iterator<Item = &Sites> {
        self.all.iter().filter(|sites| sites.arguments.leaves())
    }

    /// The statements that replace those of `block`.
    pub(super) fn wrap(&self, mut block: Block, signature: Option<&mut Signature>) -> TokenStream {
        let guards = self.all.iter().filter_map(Sites::guard);
        let enters = self.all.iter().map(|sites| sites.enter(None, self.is_prepared));
        if self.flow() == Flow::Untracked {
            return after(&quote!(#(#guards)* #(#enters)*), block);
        }

        let result = local("result");
        let mut output = self.output.cloned().unwrap_or_else(|| parse_quote!(_));
        Infer.visit_type_mut(&mut output);
        let support = &self.all[0].support;
        let compute = if self.tracks_caller || !returns::may_hide_one(&mut block) {
            let label = Lifetime::new("'__qmon_body", Span::mixed_site());
            let calls: Vec<_> = self.guarded().map(|sites| &sites.call).collect();
            returns::report(&mut block, &label, &calls, support);
            // The `break` never runs. It keeps what follows a diverging body from being reported
            // as unreachable.
            let never =
                quote!(if let #support::Some(#result) = #support::None { break #label #result; });
            let block = after(&never, block);
            quote!(#(#enters)* let #result: #output = #label: { #block };)
        } else {
            let inner = self.inner(block, &output, signature);
            quote!(let #result = #inner;)
        };
        let reports =
            self.guarded().map(|Sites { call, arguments, .. }| match arguments.on_result() {
                Some(_) => quote!(#call.returned_result(&#result);),
                None => quote!(#call.returned();),
            });
        quote!(#(#guards)* #compute #(#reports)* #result)
    }

    /// An expression that runs the body as a closure or an async block of its own.
    fn inner(&self, block: Block, output: &Type, signature: Option<&mut Signature>) -> TokenStream {
        let support = &self.all[0].support;
        let adopt = signature.map(parameters::adopt);
        // The entry is inside, where destructured parameters have their names.
        let borrow = |sites: &Sites| local(&format!("{}_borrow", sites.call));
        let borrows = self.guarded().map(|sites| {
            let (call, borrow) = (&sites.call, borrow(sites));
            quote!(let #borrow = &mut #call;)
        });
        let enters =
            self.all.iter().map(|sites| sites.enter(Some(&borrow(sites)), self.is_prepared));
        let block = after(&quote!(#(#enters)*), block);
        let moves = self.moves.then(|| quote!(move));
        if self.is_async {
            // An async block has no return type. A `return` that never runs gives it one.
            let result = local("result");
            let typed = self.output.is_some().then(|| {
                quote!(if let #support::Some(#result) = #support::None::<#output> { return #result; })
            });
            quote!({ #(#borrows)* async #moves { #adopt #typed #block } }.await)
        } else {
            quote!({ #(#borrows)* #support::once(move || -> #output { #adopt #block }) })
        }
    }
}
