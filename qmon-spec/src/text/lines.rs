//! Splits tokens into lines, and takes the name and the type off the front of each field.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use quote::quote_spanned;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::{Error, Ident, Result, Token, Type, parenthesized};

use super::comments::CommentLines;
use super::limits::TokenBudget;
use crate::ast::options::{self, MONITOR_OPTIONS};
use crate::parse;

/// One declaration, which may have continued over several lines of the text.
pub(super) enum Line {
    /// The contents of `monitor(…)`.
    Options(Unparsed),
    Field(Box<FieldLine>),
}

pub(super) struct FieldLine {
    pub(super) name: Option<Ident>,
    /// The whole type, with `Verdict<…>` around it even if the user left that out.
    pub(super) ty: Option<Type>,
    pub(super) doc: String,
    /// The property and its options.
    pub(super) attribute: Unparsed,
}

/// Tokens for a later parser, with the place of any error at their end.
pub(super) struct Unparsed {
    pub(super) tokens: TokenStream,
    pub(super) end: Span,
}

impl Unparsed {
    pub(super) fn parse<T>(self, parser: impl FnOnce(ParseStream) -> Result<T>) -> Result<T> {
        // At the end of the input syn blames the closing bracket, and with none it has no place.
        let mut group = Group::new(Delimiter::Parenthesis, self.tokens);
        group.set_span(self.end);
        let within_group = |input: ParseStream| {
            let content;
            parenthesized!(content in input);
            parser(&content)
        };
        within_group.parse2(TokenTree::from(group).into())
    }
}

/// Parses all the lines of one source.
pub(super) fn parse(
    tokens: TokenStream,
    comments: &CommentLines,
    budget: &mut TokenBudget,
) -> Result<Vec<Line>> {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let mut lines = Vec::new();
    for line in tokens.chunk_by(continues) {
        let tokens: TokenStream = line.iter().cloned().collect();
        budget.admit(tokens.clone())?;
        let doc = comments.above(line[0].span().start().line);
        let end = line[line.len() - 1].span();
        lines.push(Unparsed { tokens, end }.parse(|input| parse_line(input, doc, end))?);
    }
    Ok(lines)
}

/// Whether `next` belongs to the same declaration as the `token` before it.
fn continues(token: &TokenTree, next: &TokenTree) -> bool {
    let is_comma = matches!(token, TokenTree::Punct(punct) if punct.as_char() == ',');
    is_comma || token.span().end().line == next.span().start().line
}

mod keyword {
    syn::custom_keyword!(monitor);
}

fn parse_line(input: ParseStream, doc: String, end: Span) -> Result<Line> {
    if input.peek(keyword::monitor) && input.peek2(syn::token::Paren) {
        input.parse::<keyword::monitor>()?;
        let content;
        let end = parenthesized!(content in input).span.close();
        let tokens = content.parse()?;
        if !input.is_empty() {
            return Err(input.error("`monitor(…)` takes a line of its own"));
        }
        return Ok(Line::Options(Unparsed { tokens, end }));
    }
    let mut name = None;
    let mut ty = None;
    if starts_with_name(input) {
        let word = input.call(Ident::parse_any)?;
        if word == "_" {
            return Err(Error::new(word.span(), "give the field a name, or leave out `_ =`"));
        }
        name = Some(word);
        if input.parse::<Option<Token![:]>>()?.is_some() {
            ty = Some(parse_type(input)?);
        }
        input.parse::<Token![=]>()?;
    }
    let attribute = Unparsed { tokens: input.parse()?, end };
    Ok(Line::Field(Box::new(FieldLine { name, ty, doc, attribute })))
}

/// Whether `input` starts with `name =` or `name:`. An option such as `window = 5s` does not, so
/// that the field's parser says where it belongs; but `window = count(a)` does.
fn starts_with_name(input: ParseStream) -> bool {
    let ahead = input.fork();
    let Ok(word) = ahead.call(Ident::parse_any) else { return false };
    if ahead.parse::<Token![=]>().is_err() {
        return ahead.peek(Token![:]) && !ahead.peek(Token![::]);
    }
    let is_option =
        options::is_field_option(&word) || MONITOR_OPTIONS.iter().any(|option| word == option);
    !is_option
        || (ahead.call(Ident::parse_any).is_ok_and(|next| parse::is_property(&next))
            && ahead.peek(syn::token::Paren))
}

/// Parses `T` or `Verdict<T>`, and returns `Verdict<T>` with the span of what was written.
fn parse_type(input: ParseStream) -> Result<Type> {
    let start = input.span();
    let ty: Type = input.parse().map_err(|_| {
        Error::new(start, "expected a type, as in `worst: u64 = max_response(req, ack)`")
    })?;
    if let Type::Path(path) = &ty
        && path.path.segments.last().is_some_and(|last| last.ident == "Verdict")
    {
        return Ok(ty);
    }
    syn::parse2(quote_spanned!(ty.span()=> Verdict<#ty>))
}
