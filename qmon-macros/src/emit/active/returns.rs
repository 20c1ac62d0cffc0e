//! Finds and rewrites the ways out of a body.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Ident, Item, Lifetime, Macro, Stmt};

/// Calls a function on each expression whose `return` would leave the body, innermost first.
struct Own<F, M> {
    expr: F,
    mac: M,
}

impl<F: FnMut(&mut Expr), M: FnMut(&Macro)> VisitMut for Own<F, M> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if !matches!(expr, Expr::Closure(_) | Expr::Async(_) | Expr::Const(_)) {
            visit_mut::visit_expr_mut(self, expr);
            (self.expr)(expr);
        }
    }

    fn visit_macro_mut(&mut self, mac: &mut Macro) {
        (self.mac)(mac);
    }

    fn visit_item_mut(&mut self, _: &mut Item) {}
}

pub(super) fn for_own_expressions(block: &mut Block, expr: impl FnMut(&mut Expr)) {
    Own { expr, mac: |_: &Macro| {} }.visit_block_mut(block);
}

/// Calls `visit` on each expression that can be the value of `block`. With `cfg`, that need not be
/// its last statement.
fn tails(block: &mut Block, visit: &mut dyn FnMut(&mut Expr)) {
    for (distance, statement) in block.stmts.iter_mut().rev().enumerate() {
        let conditional = statement.to_token_stream().to_string().starts_with('#');
        match statement {
            Stmt::Expr(tail, None) if distance == 0 || conditional => values(tail, visit),
            _ if conditional => {}
            _ => break,
        }
    }
}

/// The same for the value of each `break`, wherever that leads.
fn breaks(block: &mut Block, visit: &mut dyn FnMut(&mut Expr)) {
    for_own_expressions(block, |expr| {
        if let Expr::Break(way_out) = expr {
            way_out.expr.iter_mut().for_each(|value| values(value, visit));
        }
    });
}

fn values(expr: &mut Expr, visit: &mut dyn FnMut(&mut Expr)) {
    match expr {
        Expr::Block(inner) => {
            if inner.label.is_some() {
                breaks(&mut inner.block, visit);
            }
            tails(&mut inner.block, visit);
        }
        Expr::Loop(inner) => breaks(&mut inner.body, visit),
        Expr::Unsafe(inner) => tails(&mut inner.block, visit),
        Expr::Group(inner) => values(&mut inner.expr, visit),
        Expr::Paren(inner) => values(&mut inner.expr, visit),
        Expr::Match(choice) => choice.arms.iter_mut().for_each(|arm| values(&mut arm.body, visit)),
        Expr::If(choice) => {
            tails(&mut choice.then_branch, visit);
            choice.else_branch.iter_mut().for_each(|(_, other)| values(other, visit));
        }
        Expr::Return(_) | Expr::Break(_) => {}
        _ => visit(expr),
    }
}

/// Calls `visit` on each expression that the function can return.
pub(super) fn results(block: &mut Block, mut visit: impl FnMut(&mut Expr)) {
    for_own_expressions(block, |expr| {
        if let Expr::Return(way_out) = expr {
            way_out.expr.iter_mut().for_each(|value| values(value, &mut visit));
        }
    });
    tails(block, &mut visit);
}

/// The standard macros that never return from their caller.
const PLAIN: [&str; 23] = [
    "assert",
    "assert_eq",
    "assert_ne",
    "cfg",
    "dbg",
    "debug_assert",
    "debug_assert_eq",
    "debug_assert_ne",
    "eprint",
    "eprintln",
    "format",
    "format_args",
    "matches",
    "panic",
    "pin",
    "print",
    "println",
    "todo",
    "unimplemented",
    "unreachable",
    "vec",
    "write",
    "writeln",
];

fn is_plain(name: &Ident) -> bool {
    PLAIN.iter().any(|plain| name == plain)
}

/// Whether these tokens may return, be that from a closure within them.
pub(super) fn may_have_one(tokens: TokenStream) -> bool {
    let tokens: Vec<_> = tokens.into_iter().collect();
    tokens.iter().enumerate().any(|(index, token)| match (token, &tokens[index + 1..]) {
        (TokenTree::Ident(word), _) if word == "return" => true,
        (TokenTree::Ident(name), [TokenTree::Punct(bang), TokenTree::Group(_), ..]) => {
            let has_path =
                matches!(&tokens[..index], [.., TokenTree::Punct(it)] if it.as_char() == ':');
            bang.as_char() == '!' && (has_path || !is_plain(name))
        }
        (TokenTree::Punct(punct), _) => punct.as_char() == '?',
        (TokenTree::Group(group), _) => may_have_one(group.stream()),
        _ => false,
    })
}

/// Whether the body may return in a way that [`report`] would miss.
pub(super) fn may_hide_one(block: &mut Block) -> bool {
    let (mut unparsed, mut in_macro) = (false, false);
    let expr = |expr: &mut Expr| unparsed |= matches!(expr, Expr::Verbatim(_));
    let mac = |mac: &Macro| {
        let mut names = mac.path.segments.iter().map(|segment| &segment.ident);
        let plain = names.next_back().is_some_and(is_plain)
            && names.next().is_none_or(|root| root == "std" || root == "core" || root == "alloc");
        in_macro |= !plain || may_have_one(mac.tokens.clone());
    };
    Own { expr, mac }.visit_block_mut(block);
    unparsed || in_macro
}

/// Turns each `return` into a `break` to `label`, and makes each `?` tell the guards `calls`.
///
/// Errors, panics and `Location::caller` point at an expression's first token, or at the attribute
/// if a macro has made that up. So what goes around a `?` has the spans of the user's own tokens.
pub(super) fn report(block: &mut Block, label: &Lifetime, calls: &[&Ident], support: &TokenStream) {
    let mut has_question = false;
    for_own_expressions(block, |expr| match expr {
        Expr::Return(way_out) => {
            let (attributes, value, span) =
                (&way_out.attrs, &way_out.expr, way_out.return_token.span);
            let (word, mut label) = (quote_spanned!(span=> break), label.clone());
            label.set_span(label.span().located_at(span));
            *expr = Expr::Verbatim(quote!(#(#attributes)* #word #label #value));
        }
        Expr::Try(attempt) if !calls.is_empty() => {
            let (attributes, question) = (&attempt.attrs, attempt.question_token);
            // Parentheses that `?` needed would be reported as unused in a tuple.
            let operand = match &*attempt.expr {
                Expr::Paren(parenthesised) => parenthesised.expr.to_token_stream(),
                operand => operand.to_token_stream(),
            };
            let mut spans = attempt.expr.to_token_stream().into_iter().map(|token| token.span());
            let first = spans.next().unwrap_or(question.span);
            let through = |function: &str, inner: TokenStream, last: Span| {
                let function = Ident::new(function, first);
                calls.iter().fold(inner, |inner, call| {
                    let arguments = quote!((#inner,), &mut #call);
                    quote_spanned!(last=> #function(#arguments))
                })
            };
            let operand = through("__qmon_trying", operand, spans.last().unwrap_or(first));
            let value = through("__qmon_passed", quote!(#operand #question), question.span);
            (*expr, has_question) = (Expr::Verbatim(quote!(#(#attributes)* #value)), true);
        }
        _ => {}
    });
    if has_question {
        let import = quote!(use #support::{passed as __qmon_passed, trying as __qmon_trying};);
        block.stmts.insert(0, Stmt::Item(Item::Verbatim(import)));
    }
}
