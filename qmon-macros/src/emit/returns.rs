//! Finds and rewrites the ways out of a body.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Ident, Item, Lifetime, Macro, parse_quote};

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

fn may_return(tokens: TokenStream) -> bool {
    let tokens: Vec<_> = tokens.into_iter().collect();
    tokens.iter().enumerate().any(|(index, token)| match (token, &tokens[index + 1..]) {
        (TokenTree::Ident(word), _) if word == "return" => true,
        (TokenTree::Ident(name), [TokenTree::Punct(bang), TokenTree::Group(_), ..]) => {
            bang.as_char() == '!' && !is_plain(name)
        }
        (TokenTree::Punct(punct), _) => punct.as_char() == '?',
        (TokenTree::Group(group), _) => may_return(group.stream()),
        _ => false,
    })
}

/// Whether the body may return in a way that [`report`] would miss.
pub(super) fn may_hide_one(block: &mut Block) -> bool {
    let (mut unparsed, mut in_macro) = (false, false);
    let expr = |expr: &mut Expr| unparsed |= matches!(expr, Expr::Verbatim(_));
    let mac = |mac: &Macro| {
        let plain = mac.path.segments.last().is_some_and(|last| is_plain(&last.ident));
        in_macro |= !plain || may_return(mac.tokens.clone());
    };
    Own { expr, mac }.visit_block_mut(block);
    unparsed || in_macro
}

/// Turns each `return` into a `break` to `label`, and makes each `?` tell the guards `calls`.
pub(super) fn report(block: &mut Block, label: &Lifetime, calls: &[&Ident], support: &TokenStream) {
    for_own_expressions(block, |expr| match expr {
        Expr::Return(way_out) => {
            let (attributes, value) = (&way_out.attrs, &way_out.expr);
            *expr = parse_quote!(#(#attributes)* break #label #value);
        }
        Expr::Try(attempt) => {
            let through = |function: TokenStream, inner: TokenStream| {
                calls
                    .iter()
                    .fold(inner, |inner, call| quote!(#support::#function(#inner, &mut #call)))
            };
            // Parentheses that `?` needed would be reported as unused around an argument.
            let operand = match &*attempt.expr {
                Expr::Paren(parenthesised) => &parenthesised.expr,
                _ => &attempt.expr,
            };
            let (attributes, question) = (&attempt.attrs, attempt.question_token);
            let operand = through(quote!(trying), quote!(#operand));
            let value = through(quote!(passed), quote!(#operand #question));
            *expr = parse_quote!(#(#attributes)* #value);
        }
        _ => {}
    });
}
