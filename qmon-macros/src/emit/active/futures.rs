//! Functions that are not `async` but return an async block. Their events follow the future.
//!
//! The syntax only shows *that* a function is one. Whatever it then returns, by whichever way, is
//! wrapped as a value, so the future captures what it did.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Expr, ExprAsync, Signature, Type};

use super::body::{self, Body, Way};
use super::hygiene::local;
use super::parameters::{self, Kind};
use super::returns::{self, results};
use super::sites::{Flow, Sites};
use crate::emit::block::Block;
use crate::emit::groups;

/// The async block of `async {…}`, `Box::pin(async {…})` or `async {…}.boxed()`.
fn async_block(expr: &mut Expr) -> Option<&mut Expr> {
    match expr {
        Expr::Async(_) => Some(expr),
        Expr::Group(inner) => async_block(&mut inner.expr),
        Expr::Paren(inner) => async_block(&mut inner.expr),
        Expr::Cast(inner) => async_block(&mut inner.expr),
        Expr::Call(call) => {
            let function = call.func.to_token_stream().to_string();
            let mut words = crate::words::of(&function);
            let pins =
                words.rfind(|word| !word.is_empty())? == "pin" && words.any(|word| word == "Box");
            async_block(call.args.first_mut().filter(|_| pins)?)
        }
        Expr::MethodCall(call) if call.method == "boxed" || call.method == "boxed_local" => {
            async_block(&mut call.receiver)
        }
        _ => None,
    }
}

/// Declares the closure that gives a call's payload at the first poll. An expression that uses a
/// parameter other than an integer cannot wait until then, since the future would have to keep that.
fn prepare(sites: &Sites, signature: &Signature) -> TokenStream {
    let (name, payload) = (local(&format!("{}_payload", sites.call)), sites.wanted_payload());
    let code = payload.to_string();
    let can_wait = parameters::names(signature).iter().all(|(name, _)| {
        !parameters::mentions(&code, name) || parameters::kind(signature, name) == Kind::Integer
    });
    let early = (!can_wait).then(|| quote!(let #name = #payload;));
    let payload = if can_wait { payload } else { quote!(#name) };
    quote!(#early let #name = move || #payload;)
}

/// `future`, with the events of every attribute.
fn followed(all: &[Sites], future: TokenStream) -> TokenStream {
    all.iter().rfold(future, |future, sites| {
        let (Sites { support, statics, .. }, report) =
            (sites, sites.report(sites.arguments.reads_result()));
        let payload = local(&format!("{}_payload", sites.call));
        quote!(#support::Followed::new(#future, &#statics, #payload, #report))
    })
}

/// Replaces the async block of `expr`.
fn replace(expr: &mut Expr, new: impl FnOnce(&ExprAsync) -> TokenStream) {
    if let Some(place) = async_block(expr)
        && let Expr::Async(block) = &*place
    {
        *place = Expr::Verbatim(new(block));
    }
}

/// `#[async_trait]` moves every parameter into the block, so the expressions can be evaluated there.
fn within(body: &Body, signature: &Signature, block: &ExprAsync) -> (Flow, TokenStream) {
    let inner = Block::of(&block.block);
    let body = Body { block: &inner, is_async: true, tracks_caller: false, ..*body };
    // In the order in which the block captured them.
    let (names, cfgs): (Vec<_>, Vec<_>) = parameters::names(signature).into_iter().unzip();
    let statements = body.wrap(None, false);
    let statements = inner.with(quote!(#(#cfgs let _ = &#names;)* #statements));
    (body.flow(), quote!(async move #statements))
}

/// Whether the body can return an async block.
pub(super) fn is_returned_by(block: &Block) -> bool {
    let mut found = false;
    block
        .parse()
        .iter_mut()
        .for_each(|it| results(it, |result| found |= async_block(result).is_some()));
    found
}

/// If the function returns an async block, the statements that stand for its body.
pub(super) fn follow(
    body: &Body,
    signature: &mut Signature,
    output: &Type,
) -> Option<(Flow, TokenStream)> {
    let (mut parsed, mut are_blocks, mut is_bare) = (body.block.parse()?, Vec::new(), false);
    results(&mut parsed, |result| {
        is_bare |= matches!(result, Expr::Async(_));
        are_blocks.push(async_block(result).is_some());
    });
    if !are_blocks.contains(&true) {
        return None;
    }
    let has_expressions = body.all.iter().any(|it| it.arguments.expressions().next().is_some());
    let by_async_trait =
        signature.generics.lifetimes().any(|it| it.lifetime.ident == "async_trait");
    let prepared: TokenStream = body.all.iter().map(|sites| prepare(sites, signature)).collect();

    // With no other way out, the block is wrapped where it stands, which spares a second box.
    // Only a bare block has its type, so any other way out diverges or comes from this function.
    let is_fragile = !by_async_trait && groups::has_invisible(body.block.statements.clone());
    if !is_fragile && (is_bare || are_blocks == [true] && !returns::may_hide_one(&mut parsed)) {
        let (mut flow, inside) = (Flow::Async, by_async_trait && has_expressions);
        results(&mut parsed, |result| {
            replace(result, |block| {
                if !inside {
                    return followed(body.all, block.to_token_stream());
                }
                let tokens;
                (flow, tokens) = within(body, signature, block);
                tokens
            });
        });
        let (prepared, block) = ((!inside).then_some(prepared), Block::of(&parsed).nested());
        return Some((flow, quote!(#prepared #block)));
    }

    // An opaque type becomes the wrapper's. Any other is a box, and the wrapper goes in a new one.
    let text = output.to_token_stream().to_string().replace(' ', "");
    let is_opaque = matches!(output, Type::ImplTrait(_));
    let declare = body.declare_type(!is_opaque && !text.contains("Box<impl"));
    let (support, returns, way) = (&body.all[0].support, body::returns(), body.way(&[]));
    let mut value = body.value(&way, Some(signature), &TokenStream::new());
    let mut guards = TokenStream::new();
    if let Way::InPlace { leaky: true, .. } = way {
        for sites in body.all {
            let (Sites { call, statics, .. }, returns) = (sites, &returns);
            guards.extend(quote!(let #call = #support::Leak::new(&#statics);));
            value = quote!(#call.stopped(#returns.is(#value)));
        }
    }
    let future = followed(body.all, quote!(#returns.is(#value)));
    let future = if is_opaque { future } else { quote!(#support::Box::pin(#future)) };
    Some((Flow::Async, quote!(#declare #prepared #guards return #future;)))
}
