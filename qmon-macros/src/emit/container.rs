//! `#[emit]` on an `impl`, a trait or a module, which passes itself on to each function within.
//!
//! It finds those by their tokens, so that no body is taken apart.

use std::collections::BTreeSet;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Error, Ident, ItemImpl, Result, Type};

use super::arguments::{self, Form};
use super::function::ungrouped;
use super::groups::{self, is_punct};

enum Kind {
    Function(Ident),
    /// With what goes before its functions' names.
    Container(String),
    Other,
}

fn is_word(token: &TokenTree, words: &[&str]) -> bool {
    matches!(token, TokenTree::Ident(word) if words.iter().any(|known| word == known))
}

fn braces(token: Option<&TokenTree>) -> Option<&Group> {
    let TokenTree::Group(group) = token? else { return None };
    (group.delimiter() == Delimiter::Brace).then_some(group)
}

/// Splits the inside of a container. An item with braces before its end may come in several parts.
fn items(tokens: TokenStream) -> Vec<Vec<TokenTree>> {
    let (mut items, mut item, mut tokens) = (Vec::new(), Vec::new(), tokens.into_iter().peekable());
    while let Some(token) = tokens.next() {
        let opened = groups::opened(token.clone().into());
        let goes_on = is_punct(tokens.peek(), '>')
            || is_punct(tokens.peek(), ',')
            || is_punct(tokens.peek(), '.');
        let is_inner_attribute = matches!(&item[..], [hash, bang] if is_punct(Some(hash), '#') && is_punct(Some(bang), '!'));
        let has_value = item.iter().any(|it| is_word(it, &["const", "static"]))
            && !item.iter().any(|it| is_word(it, &["fn", "impl", "trait"]));
        if is_punct(opened.last(), ';')
            || braces(opened.last()).is_some() && !goes_on && !has_value
            || is_inner_attribute
        {
            item.extend(opened);
            items.push(std::mem::take(&mut item));
        } else {
            item.push(token);
        }
    }
    items.push(item);
    items
}

fn type_name(ty: &Type) -> String {
    match ungrouped(ty) {
        Type::Reference(reference) => type_name(&reference.elem),
        Type::Path(ty) => {
            ty.path.segments.last().map(|it| it.ident.unraw().to_string()).unwrap_or_default()
        }
        other => other.to_token_stream().to_string(),
    }
}

fn kind(item: &[TokenTree]) -> Kind {
    let Some((_, head)) = item.split_last().filter(|(body, _)| braces(Some(body)).is_some()) else {
        return Kind::Other;
    };
    let qualifiers = ["pub", "default", "async", "unsafe", "extern", "auto"];
    let mut words =
        head.iter().filter(|it| matches!(it, TokenTree::Ident(_)) && !is_word(it, &qualifiers));
    match (words.next().map(TokenTree::to_string).as_deref(), words.next()) {
        (Some("fn"), Some(TokenTree::Ident(name))) => Kind::Function(name.clone()),
        (Some("trait"), Some(TokenTree::Ident(name))) => {
            Kind::Container(format!("{}::", name.unraw()))
        }
        (Some("mod"), _) => Kind::Container(String::new()),
        (Some("impl"), _) => match syn::parse2::<ItemImpl>(quote!(#(#head)* {})) {
            Ok(empty) => Kind::Container(format!("{}::", type_name(&empty.self_ty))),
            Err(_) => Kind::Container(String::new()),
        },
        _ => Kind::Other,
    }
}

struct Annotator {
    krate: TokenStream,
    /// Without `except`, and with a comma at the end.
    arguments: TokenStream,
    except: Vec<Ident>,
    /// Every word that follows an `fn`.
    names: BTreeSet<String>,
}

impl Annotator {
    fn item(&mut self, mut item: Vec<TokenTree>, within: &str) -> TokenStream {
        let names = item.windows(2).filter(|pair| is_word(&pair[0], &["fn"]));
        self.names.extend(names.map(|pair| pair[1].to_string()));
        let (attribute, body) = match kind(&item) {
            Kind::Function(name) if self.except.contains(&name) => (None, item.pop()),
            Kind::Function(name) => {
                let Annotator { krate, arguments, .. } = &*self;
                let path = quote!(#krate::emit);
                (
                    Some(quote_spanned!(name.span()=> #[#path(#arguments __within = #within)])),
                    item.pop(),
                )
            }
            Kind::Container(within) => {
                let body = item.pop();
                (None, braces(body.as_ref()).map(|body| self.body(body, &within)))
            }
            Kind::Other => (None, None),
        };
        let head = groups::protect(item.into_iter().collect());
        quote!(#attribute #head #body)
    }

    fn body(&mut self, body: &Group, within: &str) -> TokenTree {
        let items = items(body.stream()).into_iter().map(|item| self.item(item, within));
        let mut annotated = Group::new(Delimiter::Brace, items.collect());
        annotated.set_span(body.span());
        annotated.into()
    }
}

/// The arguments for each function.
fn passed_on(arguments: &TokenStream) -> TokenStream {
    let tokens: Vec<_> = arguments.clone().into_iter().collect();
    let is_except = |part: &[TokenTree]| matches!(part, [word, TokenTree::Group(_)] if is_word(word, &["except"]));
    let parts = tokens
        .split(|token| is_punct(Some(token), ','))
        .filter(|it| !it.is_empty() && !is_except(it));
    parts.map(|part| quote!(#(#part)*,)).collect()
}

/// `None` unless `item` is a container.
pub(super) fn annotate(arguments: &TokenStream, item: &TokenStream) -> Option<Result<TokenStream>> {
    let item = groups::opened(item.clone());
    let annotate = |item| {
        let parsed = arguments::parse(Form::Attribute, arguments.clone())?;
        if let Some(function) = parsed.ok_value {
            let advice = "`ok_value` goes on one function, since it takes what that returns";
            return Err(Error::new_spanned(function, advice));
        }
        let krate = parsed.krate.map_or(quote!(::qmon), |path| quote!(#path));
        let (arguments, except, names) = (passed_on(arguments), parsed.except, BTreeSet::new());
        let mut annotator = Annotator { krate, arguments, except, names };
        let annotated = annotator.item(item, "");
        match annotator.except.iter().find(|name| !annotator.names.contains(&name.to_string())) {
            Some(name) => {
                Err(Error::new(name.span(), format!("there is no function `{name}` here")))
            }
            None => Ok(annotated),
        }
    };
    matches!(kind(&item), Kind::Container(_)).then(|| annotate(item))
}
