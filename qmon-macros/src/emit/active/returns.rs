//! Finds and rewrites the ways in which a body returns: its last expression, `return` and `?`.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Ident, Item, Lifetime, Macro, Stmt};

/// Visits the body's own expressions and macro calls, innermost first. It skips closures, async and
/// const blocks and nested items, since a `return` there does not leave the body.
struct OwnExpressions<F, M> {
    expr: F,
    mac: M,
}

impl<F: FnMut(&mut Expr), M: FnMut(&Macro)> VisitMut for OwnExpressions<F, M> {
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

/// Calls `expr` on each expression in which a `return` would leave `block`.
pub(super) fn for_own_expressions(block: &mut Block, expr: impl FnMut(&mut Expr)) {
    OwnExpressions { expr, mac: |_: &Macro| {} }.visit_block_mut(block);
}

/// Calls `visit` on each expression that can be the value of `block`. With `#[cfg]`, that need not
/// be its last statement.
fn visit_tails(block: &mut Block, visit: &mut dyn FnMut(&mut Expr)) {
    for (distance, statement) in block.stmts.iter_mut().rev().enumerate() {
        let has_attribute = statement.to_token_stream().to_string().starts_with('#');
        match statement {
            Stmt::Expr(tail, None) if distance == 0 || has_attribute => visit_values(tail, visit),
            _ if has_attribute => {}
            _ => break,
        }
    }
}

/// Calls `visit` on each expression that can be the value of a `break` in `block`, whichever loop
/// or label that breaks from.
fn visit_breaks(block: &mut Block, visit: &mut dyn FnMut(&mut Expr)) {
    for_own_expressions(block, |expr| {
        if let Expr::Break(way_out) = expr
            && let Some(value) = &mut way_out.expr
        {
            visit_values(value, visit);
        }
    });
}

/// Calls `visit` on each expression that can be the value of `expr`, looking through blocks and
/// branches.
fn visit_values(expr: &mut Expr, visit: &mut dyn FnMut(&mut Expr)) {
    match expr {
        Expr::Block(inner) => {
            if inner.label.is_some() {
                visit_breaks(&mut inner.block, visit);
            }
            visit_tails(&mut inner.block, visit);
        }
        Expr::Loop(inner) => visit_breaks(&mut inner.body, visit),
        Expr::Unsafe(inner) => visit_tails(&mut inner.block, visit),
        Expr::Group(inner) => visit_values(&mut inner.expr, visit),
        Expr::Paren(inner) => visit_values(&mut inner.expr, visit),
        Expr::Match(choice) => {
            for arm in &mut choice.arms {
                visit_values(&mut arm.body, visit);
            }
        }
        Expr::If(choice) => {
            visit_tails(&mut choice.then_branch, visit);
            if let Some((_, otherwise)) = &mut choice.else_branch {
                visit_values(otherwise, visit);
            }
        }
        Expr::Return(_) | Expr::Break(_) => {}
        _ => visit(expr),
    }
}

/// Calls `visit` on each expression that the function can return.
pub(super) fn for_each_returned(block: &mut Block, mut visit: impl FnMut(&mut Expr)) {
    for_own_expressions(block, |expr| {
        if let Expr::Return(way_out) = expr
            && let Some(value) = &mut way_out.expr
        {
            visit_values(value, &mut visit);
        }
    });
    visit_tails(block, &mut visit);
}

/// The standard macros that never return from their caller.
const MACROS_WITHOUT_RETURN: [&str; 23] = [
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

fn hides_no_return(name: &Ident) -> bool {
    MACROS_WITHOUT_RETURN.iter().any(|known| name == known)
}

/// Whether these tokens may hold a `return` or a `?`, written out or from a macro. It needs no
/// parsing, so one within a closure counts too.
pub(super) fn may_return(tokens: TokenStream) -> bool {
    let tokens: Vec<_> = tokens.into_iter().collect();
    tokens.iter().enumerate().any(|(index, token)| match (token, &tokens[index + 1..]) {
        (TokenTree::Ident(word), _) if word == "return" => true,
        (TokenTree::Ident(name), [TokenTree::Punct(bang), TokenTree::Group(_), ..]) => {
            let has_path =
                matches!(&tokens[..index], [.., TokenTree::Punct(punct)] if punct.as_char() == ':');
            bang.as_char() == '!' && (has_path || !hides_no_return(name))
        }
        (TokenTree::Punct(punct), _) => punct.as_char() == '?',
        (TokenTree::Group(group), _) => may_return(group.stream()),
        _ => false,
    })
}

/// Whether the body may return in a way that [`rewrite_exits`] would miss.
pub(super) fn may_return_unseen(block: &mut Block) -> bool {
    let mut unparsed = false;
    let mut in_macro = false;
    let expr = |expr: &mut Expr| unparsed |= matches!(expr, Expr::Verbatim(_));
    let mac = |mac: &Macro| {
        let mut names = mac.path.segments.iter().map(|segment| &segment.ident);
        let known = names.next_back().is_some_and(hides_no_return)
            && names.next().is_none_or(|root| root == "std" || root == "core" || root == "alloc");
        in_macro |= !known || may_return(mac.tokens.clone());
    };
    OwnExpressions { expr, mac }.visit_block_mut(block);
    unparsed || in_macro
}

/// Turns each `return` into a `break` to `label`, and makes each `?` tell the guards named `calls`.
///
/// Errors, panics and `Location::caller` point at an expression's first token, or at the attribute
/// if a macro has made that token up. So what goes around a `?` has the spans of the user's own
/// tokens.
pub(super) fn rewrite_exits(
    block: &mut Block,
    label: &Lifetime,
    calls: &[&Ident],
    private_path: &TokenStream,
) {
    let mut has_try = false;
    for_own_expressions(block, |expr| match expr {
        Expr::Return(way_out) => {
            let attributes = &way_out.attrs;
            let value = &way_out.expr;
            let span = way_out.return_token.span;
            let word = quote_spanned!(span=> break);
            let mut label = label.clone();
            label.set_span(label.span().located_at(span));
            *expr = Expr::Verbatim(quote!(#(#attributes)* #word #label #value));
        }
        Expr::Try(attempt) if !calls.is_empty() => {
            let attributes = &attempt.attrs;
            let question = attempt.question_token;
            // Parentheses that `?` needed would be reported as unused in a tuple.
            let operand = match &*attempt.expr {
                Expr::Paren(parenthesised) => parenthesised.expr.to_token_stream(),
                operand => operand.to_token_stream(),
            };
            let mut spans = attempt.expr.to_token_stream().into_iter().map(|token| token.span());
            let first = spans.next().unwrap_or(question.span);
            let wrap_in = |function: &str, inner: TokenStream, last: Span| {
                let function = Ident::new(function, first);
                calls.iter().fold(inner, |inner, call| {
                    let arguments = quote!((#inner,), &mut #call);
                    quote_spanned!(last=> #function(#arguments))
                })
            };
            let operand = wrap_in("__qmon_before_try", operand, spans.last().unwrap_or(first));
            let value = wrap_in("__qmon_after_try", quote!(#operand #question), question.span);
            *expr = Expr::Verbatim(quote!(#(#attributes)* #value));
            has_try = true;
        }
        _ => {}
    });
    if has_try {
        let import = quote!(use #private_path::{after_try as __qmon_after_try, before_try as __qmon_before_try};);
        block.stmts.insert(0, Stmt::Item(Item::Verbatim(import)));
    }
}
