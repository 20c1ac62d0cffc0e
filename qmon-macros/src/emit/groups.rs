//! The invisible groups that `macro_rules!` puts around a fragment.
//!
//! The compiler honours those only until a procedural macro has taken them apart: `$e * 2` with
//! `1 + 2` then gives 5 (rust-lang/rust#67062). So a body is passed on unopened wherever possible,
//! and whatever must be parsed gets real parentheses first.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use syn::{Expr, Type};

/// Whether there is an invisible group anywhere in `tokens`.
pub(super) fn has_invisible_group(tokens: TokenStream) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Group(group) => {
            group.delimiter() == Delimiter::None || has_invisible_group(group.stream())
        }
        _ => false,
    })
}

/// The tokens, with any invisible groups at their end replaced by their contents. That exposes the
/// last real token, such as the body of an `$item`.
pub(super) fn ungroup_end(tokens: TokenStream) -> Vec<TokenTree> {
    let mut tokens: Vec<_> = tokens.into_iter().collect();
    let is_invisible = |token: &mut TokenTree| matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::None);
    while let Some(TokenTree::Group(group)) = tokens.pop_if(is_invisible) {
        tokens.extend(group.stream());
    }
    tokens
}

pub(super) fn is_punct(token: Option<&TokenTree>, character: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == character)
}

/// Whether the operators around a fragment could bind to a part of it, were its invisible group
/// gone. `rest` are the tokens that follow it.
fn needs_parentheses(fragment: TokenStream, rest: &[TokenTree]) -> bool {
    let has_suffix = is_punct(rest.first(), '.') && !is_punct(rest.get(1), '.');
    let has_operator =
        matches!(rest.first(), Some(TokenTree::Punct(punct)) if !";,".contains(punct.as_char()));
    match syn::parse2(fragment.clone()) {
        // A negative number can be the end of a range in a pattern, where parentheses cannot.
        Ok(Expr::Unary(unary)) if matches!(*unary.expr, Expr::Lit(_)) => has_suffix,
        // Block-like expressions can be statements that need no semicolon.
        Ok(Expr::Block(_) | Expr::If(_) | Expr::Match(_) | Expr::Unsafe(_) | Expr::Loop(_)) => {
            has_operator
        }
        Ok(Expr::Range(range)) => range.start.is_some() || range.end.is_some(),
        Ok(
            Expr::Assign(_) | Expr::Binary(_) | Expr::Break(_) | Expr::Cast(_) | Expr::Closure(_),
        )
        | Ok(Expr::Field(_) | Expr::RawAddr(_) | Expr::Reference(_) | Expr::Return(_))
        | Ok(Expr::Struct(_) | Expr::Unary(_) | Expr::MethodCall(_)) => true,
        _ => match syn::parse2(fragment) {
            Ok(Type::TraitObject(object)) => object.dyn_token.is_some() && object.bounds.len() > 1,
            Ok(Type::ImplTrait(opaque)) => opaque.bounds.len() > 1,
            _ => false,
        },
    }
}

/// Turns invisible groups into parentheses wherever precedence depends on them, so that the tokens
/// are safe to parse and print again. Attributes and macros' inputs stay unopened.
pub(super) fn parenthesize(tokens: TokenStream) -> TokenStream {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let convert = |(index, token): (usize, &TokenTree)| {
        let TokenTree::Group(group) = token else { return token.clone() };
        let invisible = group.delimiter() == Delimiter::None;
        let before = &tokens[..index];
        let is_opaque = match before {
            [.., TokenTree::Ident(rules), _, TokenTree::Ident(_)] if rules == "macro_rules" => true,
            [.., TokenTree::Ident(name), bang] if is_punct(Some(bang), '!') => {
                syn::parse_str::<syn::Ident>(&name.to_string()).is_ok()
            }
            [.., hash, bang] if is_punct(Some(bang), '!') => is_punct(Some(hash), '#'),
            _ => is_punct(before.last(), '#'),
        };
        if !invisible && (is_opaque || !has_invisible_group(group.stream())) {
            return token.clone();
        }
        let inner = parenthesize(group.stream());
        let mut span = group.span();
        let mut delimiter = group.delimiter();
        if invisible && needs_parentheses(inner.clone(), &tokens[index + 1..]) {
            // With the macro's own span, the parentheses are never reported as unneeded.
            delimiter = Delimiter::Parenthesis;
            span = Span::call_site().located_at(span);
        }
        let mut group = Group::new(delimiter, inner);
        group.set_span(span);
        group.into()
    };
    tokens.iter().enumerate().map(convert).collect()
}
