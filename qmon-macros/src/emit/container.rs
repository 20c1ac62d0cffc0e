//! `#[emit]` on a *container*: an `impl`, a trait or a module. It copies itself to each function
//! within.
//!
//! It finds the functions by their tokens, so that no body is taken apart.

use std::collections::BTreeSet;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Error, Ident, ItemImpl, Result, Type};

use super::arguments::{self, MacroForm};
use super::function::ungrouped;
use super::groups::{self, is_punct};

/// What an item is, as far as annotating it goes.
enum ItemKind {
    /// A function with a body, and its name.
    Function(Ident),
    /// A container, and the prefix of its functions' names in the label `function`.
    Container(String),
    Other,
}

/// Whether `token` is one of these keywords or identifiers.
fn is_word(token: &TokenTree, words: &[&str]) -> bool {
    matches!(token, TokenTree::Ident(word) if words.iter().any(|known| word == known))
}

/// The token as a group in braces, if it is one.
fn braces(token: Option<&TokenTree>) -> Option<&Group> {
    let TokenTree::Group(group) = token? else { return None };
    (group.delimiter() == Delimiter::Brace).then_some(group)
}

/// Splits the inside of a container into items, each of which ends at a semicolon or at braces. An
/// item that has braces before its end may come out in several parts.
fn split_items(tokens: TokenStream) -> Vec<Vec<TokenTree>> {
    let mut items = Vec::new();
    let mut item = Vec::new();
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        let ungrouped = groups::ungroup_end(token.clone().into());
        // Braces before one of these are within the item, as a const generic argument is.
        let continues = is_punct(tokens.peek(), '>')
            || is_punct(tokens.peek(), ',')
            || is_punct(tokens.peek(), '.');
        let is_inner_attribute = matches!(&item[..], [hash, bang] if is_punct(Some(hash), '#') && is_punct(Some(bang), '!'));
        let has_value = item.iter().any(|token| is_word(token, &["const", "static"]))
            && !item.iter().any(|token| is_word(token, &["fn", "impl", "trait"]));
        if is_punct(ungrouped.last(), ';')
            || braces(ungrouped.last()).is_some() && !continues && !has_value
            || is_inner_attribute
        {
            item.extend(ungrouped);
            items.push(std::mem::take(&mut item));
        } else {
            item.push(token);
        }
    }
    items.push(item);
    items
}

/// The last segment of a type's name, without references or generic arguments.
fn type_name(ty: &Type) -> String {
    match ungrouped(ty) {
        Type::Reference(reference) => type_name(&reference.elem),
        Type::Path(ty) => ty
            .path
            .segments
            .last()
            .map(|segment| segment.ident.unraw().to_string())
            .unwrap_or_default(),
        other => other.to_token_stream().to_string(),
    }
}

fn item_kind(item: &[TokenTree]) -> ItemKind {
    let Some((_, head)) = item.split_last().filter(|(body, _)| braces(Some(body)).is_some()) else {
        return ItemKind::Other;
    };
    let qualifiers = ["pub", "default", "async", "unsafe", "extern", "auto"];
    let mut words = head
        .iter()
        .filter(|token| matches!(token, TokenTree::Ident(_)) && !is_word(token, &qualifiers));
    match (words.next().map(TokenTree::to_string).as_deref(), words.next()) {
        (Some("fn"), Some(TokenTree::Ident(name))) => ItemKind::Function(name.clone()),
        (Some("trait"), Some(TokenTree::Ident(name))) => {
            ItemKind::Container(format!("{}::", name.unraw()))
        }
        (Some("mod"), _) => ItemKind::Container(String::new()),
        (Some("impl"), _) => match syn::parse2::<ItemImpl>(quote!(#(#head)* {})) {
            Ok(empty) => ItemKind::Container(format!("{}::", type_name(&empty.self_ty))),
            Err(_) => ItemKind::Container(String::new()),
        },
        _ => ItemKind::Other,
    }
}

/// Copies one attribute to the functions of a container, and of the containers within it.
struct Annotator {
    crate_path: TokenStream,
    /// The arguments for each function: without `except`, and with a comma at the end.
    arguments: TokenStream,
    /// The functions to leave out.
    except: Vec<Ident>,
    /// Every word so far that follows an `fn`, by which a misspelt name in `except` is found.
    names: BTreeSet<String>,
}

impl Annotator {
    /// Returns the item with the attribute on it, or on the functions within it.
    fn item(&mut self, mut item: Vec<TokenTree>, prefix: &str) -> TokenStream {
        let names = item.windows(2).filter(|pair| is_word(&pair[0], &["fn"]));
        self.names.extend(names.map(|pair| pair[1].to_string()));
        let (attribute, body) = match item_kind(&item) {
            ItemKind::Function(name) if self.except.contains(&name) => (None, item.pop()),
            ItemKind::Function(name) => {
                let Annotator { crate_path, arguments, .. } = &*self;
                let path = quote!(#crate_path::emit);
                (
                    Some(quote_spanned!(name.span()=> #[#path(#arguments __within = #prefix)])),
                    item.pop(),
                )
            }
            ItemKind::Container(prefix) => {
                let body = item.pop();
                (None, braces(body.as_ref()).map(|body| self.body(body, &prefix)))
            }
            ItemKind::Other => (None, None),
        };
        let head = groups::parenthesize(item.into_iter().collect());
        quote!(#attribute #head #body)
    }

    /// Returns a container's braces with every item in them annotated.
    fn body(&mut self, body: &Group, prefix: &str) -> TokenTree {
        let items = split_items(body.stream()).into_iter().map(|item| self.item(item, prefix));
        let mut annotated = Group::new(Delimiter::Brace, items.collect());
        annotated.set_span(body.span());
        annotated.into()
    }
}

/// The container's arguments as each function gets them, which is without `except`.
fn inherited_arguments(arguments: &TokenStream) -> TokenStream {
    let tokens: Vec<_> = arguments.clone().into_iter().collect();
    let is_except = |part: &[TokenTree]| matches!(part, [word, TokenTree::Group(_)] if is_word(word, &["except"]));
    let parts = tokens
        .split(|token| is_punct(Some(token), ','))
        .filter(|part| !part.is_empty() && !is_except(part));
    parts.map(|part| quote!(#(#part)*,)).collect()
}

/// Expands the attribute on a container, or returns `None` if `item` is none.
pub(super) fn annotate(arguments: &TokenStream, item: &TokenStream) -> Option<Result<TokenStream>> {
    let item = groups::ungroup_end(item.clone());
    let annotate = |item| {
        let parsed = arguments::parse(MacroForm::Attribute, arguments.clone())?;
        if let Some(function) = parsed.ok_value {
            let advice = "`ok_value` goes on one function, since it takes what that returns";
            return Err(Error::new_spanned(function, advice));
        }
        let mut annotator = Annotator {
            crate_path: parsed.crate_path.map_or(quote!(::qmon), |path| quote!(#path)),
            arguments: inherited_arguments(arguments),
            except: parsed.except,
            names: BTreeSet::new(),
        };
        let annotated = annotator.item(item, "");
        match annotator.except.iter().find(|name| !annotator.names.contains(&name.to_string())) {
            Some(name) => {
                Err(Error::new(name.span(), format!("there is no function `{name}` here")))
            }
            None => Ok(annotated),
        }
    };
    matches!(item_kind(&item), ItemKind::Container(_)).then(|| annotate(item))
}
