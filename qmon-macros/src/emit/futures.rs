//! Functions that are not `async` but return an async block, as `#[async_trait]` makes them. Their
//! events follow the future.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{AssocType, Block, Expr, ExprAsync, Ident, Signature, Stmt, Type, parse_quote};

use super::body::{self, Body};
use super::hygiene::local;
use super::parameters::{self, Kind};
use super::returns;
use super::sites::Sites;

/// Calls `visit` on each expression that can be the value of `block`.
fn tails(block: &mut Block, visit: &mut dyn FnMut(&mut Expr)) {
    if let Some(Stmt::Expr(tail, None)) = block.stmts.last_mut() {
        values(tail, visit);
    }
}

fn values(expr: &mut Expr, visit: &mut dyn FnMut(&mut Expr)) {
    match expr {
        Expr::Block(inner) => tails(&mut inner.block, visit),
        Expr::Unsafe(inner) => tails(&mut inner.block, visit),
        Expr::Group(inner) => values(&mut inner.expr, visit),
        Expr::Paren(inner) => values(&mut inner.expr, visit),
        Expr::Match(choice) => choice.arms.iter_mut().for_each(|arm| values(&mut arm.body, visit)),
        Expr::If(choice) => {
            tails(&mut choice.then_branch, visit);
            choice.else_branch.iter_mut().for_each(|(_, other)| values(other, visit));
        }
        Expr::Macro(call)
            if ["panic", "todo", "unimplemented", "unreachable"]
                .iter()
                .any(|name| call.mac.path.is_ident(name)) => {}
        Expr::Return(_) | Expr::Loop(_) => {}
        _ => visit(expr),
    }
}

/// Calls `visit` on each expression that the function can return.
fn results(block: &mut Block, mut visit: impl FnMut(&mut Expr)) {
    returns::for_own_expressions(block, |expr| {
        if let Expr::Return(way_out) = expr {
            way_out.expr.iter_mut().for_each(|value| values(value, &mut visit));
        }
    });
    tails(block, &mut visit);
}

/// The async block of `async {…}`, `Box::pin(async {…})` or `async {…}.boxed()`.
fn async_block(expr: &mut Expr) -> Option<&mut ExprAsync> {
    match expr {
        Expr::Async(block) => Some(block),
        Expr::Group(inner) => async_block(&mut inner.expr),
        Expr::Paren(inner) => async_block(&mut inner.expr),
        Expr::Call(call) => {
            let Expr::Path(function) = &*call.func else { return None };
            let mut names = function.path.segments.iter().rev().map(|segment| &segment.ident);
            let pins = names.next()? == "pin" && names.next()? == "Box";
            async_block(call.args.first_mut().filter(|_| pins)?)
        }
        Expr::MethodCall(call) if call.method == "boxed" || call.method == "boxed_local" => {
            async_block(&mut call.receiver)
        }
        _ => None,
    }
}

/// The `T` of the first `Output = T` in a type.
fn future_output(ty: &Type) -> Option<Type> {
    struct Find(Option<Type>);

    impl VisitMut for Find {
        fn visit_assoc_type_mut(&mut self, binding: &mut AssocType) {
            if binding.ident == "Output" {
                self.0.get_or_insert_with(|| binding.ty.clone());
            }
            visit_mut::visit_assoc_type_mut(self, binding);
        }
    }

    let mut find = Find(None);
    find.visit_type_mut(&mut ty.clone());
    find.0
}

fn mentions(tokens: TokenStream, name: &Ident) -> usize {
    let count = |token| match token {
        TokenTree::Ident(word) => usize::from(word == *name),
        TokenTree::Group(group) => mentions(group.stream(), name),
        _ => 0,
    };
    tokens.into_iter().map(count).sum()
}

/// Whether the expressions can wait for the first poll: each parameter that they use reaches every
/// block unchanged, and capturing it asks nothing new of the future.
fn can_wait(signature: &Signature, body: &Block, blocks: &[ExprAsync], all: &[Sites]) -> bool {
    let expressions = all.iter().flat_map(|sites| sites.arguments.expressions());
    let expressions = quote!(#(#expressions)*);
    let by_async_trait =
        signature.generics.lifetimes().any(|each| each.lifetime.ident == "async_trait");
    let used = |name: &Ident| mentions(expressions.clone(), name) > 0;
    parameters::names(signature).into_iter().filter(used).all(|name| {
        let counts: Vec<_> =
            blocks.iter().map(|each| mentions(each.to_token_stream(), &name)).collect();
        let free = by_async_trait || parameters::kind(signature, &name) == Kind::Integer;
        blocks.iter().all(|block| block.capture.is_some())
            && mentions(body.to_token_stream(), &name) == counts.iter().sum()
            && (free || !counts.contains(&0))
    })
}

/// If the function returns an async block, instruments it and returns true.
pub(super) fn follow(
    signature: &Signature,
    output: &Type,
    block: &mut Block,
    all: &[Sites],
) -> bool {
    let (mut blocks, mut others) = (Vec::new(), false);
    results(block, |result| match async_block(result) {
        Some(block) => blocks.push(block.clone()),
        None => others = true,
    });
    if blocks.is_empty() {
        return false;
    }
    let is_prepared = others || !can_wait(signature, block, &blocks, all);
    let output = future_output(output);
    let wrapper = |moves| Body {
        all,
        is_async: true,
        is_prepared,
        output: output.as_ref(),
        moves,
        tracks_caller: false,
    };
    results(block, |result| {
        // No two async blocks have one type, so a function with other results returns a box.
        if async_block(result).is_none() {
            let (future, support) = (local("future"), &all[0].support);
            *result = parse_quote!({
                let #future = #result;
                #support::Box::pin(async move { #future.await })
            });
        }
        values(result, &mut |result| {
            if let Some(block) = async_block(result) {
                let wrapper = wrapper(block.capture.is_some());
                body::replace(&mut block.block, |block| wrapper.wrap(block, None));
            }
        });
    });
    let statics = all.iter().map(|sites| sites.statics(wrapper(true).flow()));
    let prepare = all.iter().filter(|_| is_prepared).map(Sites::prepare);
    body::replace(block, |block| body::after(&quote!(#(#statics)* #(#prepare)*), block));
    true
}
