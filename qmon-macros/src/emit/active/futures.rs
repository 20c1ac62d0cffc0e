//! Functions that are not `async` but return an async block. Their events follow the future: the
//! call enters at its first poll, and ends when it completes or is dropped.
//!
//! The syntax only shows *that* a function is one of these. Whatever it then returns, by whichever
//! way, is wrapped as a value, so the future captures the same variables as without the attribute.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Expr, ExprAsync, Ident, Signature, Type};

use super::body::{self, Capture, FunctionBody};
use super::hygiene::local;
use super::parameters::{self, TypeKind};
use super::returns::{self, for_each_returned};
use super::sites::{AttributeSites, ReturnTracking};
use crate::emit::block::UnparsedBlock;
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

/// The local that holds the closure of [`declare_payload`].
fn payload_closure(sites: &AttributeSites) -> Ident {
    local(&format!("{}_payload", sites.call))
}

/// Declares the closure that gives a call's payload at the first poll. An expression that uses a
/// parameter other than an integer is evaluated at once instead, since the future would otherwise
/// have to keep that parameter.
fn declare_payload(sites: &AttributeSites, signature: &Signature) -> TokenStream {
    let name = payload_closure(sites);
    let payload = sites.wanted_payload();
    let code = payload.to_string();
    let can_wait = parameters::names(signature).iter().all(|(name, _)| {
        !parameters::mentions(&code, name) || parameters::kind(signature, name) == TypeKind::Integer
    });
    let early = (!can_wait).then(|| quote!(let #name = #payload;));
    let payload = if can_wait { payload } else { quote!(#name) };
    quote!(#early let #name = move || #payload;)
}

/// Wraps `future` in an `InstrumentedFuture` for each attribute, with the first one outermost.
fn instrumented(attributes: &[AttributeSites], future: TokenStream) -> TokenStream {
    attributes.iter().rfold(future, |future, sites| {
        let AttributeSites { private_path, statics, .. } = sites;
        let report = sites.report(sites.arguments.reads_result());
        let payload = payload_closure(sites);
        quote!(#private_path::InstrumentedFuture::new(#future, &#statics, #payload, #report))
    })
}

/// Replaces the async block of `expr`.
fn replace_async_block(expr: &mut Expr, new: impl FnOnce(&ExprAsync) -> TokenStream) {
    if let Some(place) = async_block(expr)
        && let Expr::Async(block) = &*place
    {
        *place = Expr::Verbatim(new(block));
    }
}

/// Puts the events inside the async block, as for an `async fn`. That is for `#[async_trait]`,
/// which moves every parameter into the block, so the expressions can be evaluated there.
fn wrap_inside_block(
    body: &FunctionBody,
    signature: &Signature,
    block: &ExprAsync,
) -> (ReturnTracking, TokenStream) {
    let inner = UnparsedBlock::of(&block.block);
    let body = FunctionBody { block: &inner, is_async: true, tracks_caller: false, ..*body };
    // The parameters are mentioned first, so that the block captures them in the order in which it
    // did.
    let (names, cfgs): (Vec<_>, Vec<_>) = parameters::names(signature).into_iter().unzip();
    let statements = body.wrap(None, false);
    let statements = inner.with(quote!(#(#cfgs let _ = &#names;)* #statements));
    (body.tracking(), quote!(async move #statements))
}

/// Whether the body can return an async block.
pub(super) fn is_returned_by(block: &UnparsedBlock) -> bool {
    let mut found = false;
    if let Some(mut parsed) = block.parse() {
        for_each_returned(&mut parsed, |result| found |= async_block(result).is_some());
    }
    found
}

/// The statements that replace the body, and what they tell the guards; or `None` if the function
/// returns no async block.
pub(super) fn instrument(
    body: &FunctionBody,
    signature: &mut Signature,
    output: &Type,
) -> Option<(ReturnTracking, TokenStream)> {
    let mut parsed = body.block.parse()?;
    // For each expression that can be returned, whether it is an async block, boxed or not.
    let mut are_blocks = Vec::new();
    // Whether any of them is an async block that is not boxed.
    let mut is_bare = false;
    for_each_returned(&mut parsed, |result| {
        is_bare |= matches!(result, Expr::Async(_));
        are_blocks.push(async_block(result).is_some());
    });
    if !are_blocks.contains(&true) {
        return None;
    }
    let has_expressions =
        body.attributes.iter().any(|it| it.arguments.expressions().next().is_some());
    let by_async_trait =
        signature.generics.lifetimes().any(|it| it.lifetime.ident == "async_trait");
    let prepared: TokenStream =
        body.attributes.iter().map(|sites| declare_payload(sites, signature)).collect();

    // If there is no other way out, the block is wrapped where it stands, which spares a second
    // box. No other expression has the type of a bare block, so with one of those, any other way
    // out diverges or calls this function again.
    let has_fragments =
        !by_async_trait && groups::has_invisible_group(body.block.statements.clone());
    if !has_fragments
        && (is_bare || are_blocks == [true] && !returns::may_return_unseen(&mut parsed))
    {
        let mut tracking = ReturnTracking::Async;
        let emits_inside = by_async_trait && has_expressions;
        for_each_returned(&mut parsed, |result| {
            replace_async_block(result, |block| {
                if !emits_inside {
                    return instrumented(body.attributes, block.to_token_stream());
                }
                let tokens;
                (tracking, tokens) = wrap_inside_block(body, signature, block);
                tokens
            });
        });
        let prepared = (!emits_inside).then_some(prepared);
        let block = UnparsedBlock::of(&parsed).nested();
        return Some((tracking, quote!(#prepared #block)));
    }

    // Otherwise the body's whole value is wrapped. An opaque return type becomes the wrapper's. Any
    // other type is a box, and the wrapper goes into a new one.
    let text = output.to_token_stream().to_string().replace(' ', "");
    let is_opaque = matches!(output, Type::ImplTrait(_));
    let declare = body.declare_type(!is_opaque && !text.contains("Box<impl"));
    let private_path = &body.attributes[0].private_path;
    let type_marker = body::type_marker();
    let capture = body.capture(&[]);
    let mut value = body.value(&capture, Some(signature), &TokenStream::new());
    let mut guards = TokenStream::new();
    if let Capture::InPlace { may_escape: true, .. } = capture {
        for sites in body.attributes {
            let AttributeSites { call, statics, .. } = sites;
            guards.extend(quote!(let #call = #private_path::EscapeGuard::new(&#statics);));
            value = quote!(#call.defuse(#type_marker.coerce(#value)));
        }
    }
    let future = instrumented(body.attributes, quote!(#type_marker.coerce(#value)));
    let future = if is_opaque { future } else { quote!(#private_path::Box::pin(#future)) };
    Some((ReturnTracking::Async, quote!(#declare #prepared #guards return #future;)))
}
