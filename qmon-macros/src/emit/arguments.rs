//! Parses and checks what stands between the parentheses.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::spanned::Spanned;
use syn::{Error, Expr, Ident, LitStr, Path, Result, Token, parenthesized, token};

use super::groups;
use crate::name::EventName;
use crate::words;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Attribute,
    Statement,
}

#[derive(Default)]
pub(crate) struct Arguments {
    pub(super) enter: Option<EventName>,
    pub(super) ok: Option<EventName>,
    pub(super) err: Option<EventName>,
    pub(super) abort: Option<EventName>,
    pub(super) exit: Option<EventName>,
    pub(super) key: Option<Expr>,
    pub(super) value: Option<Expr>,
    pub(super) when: Option<Expr>,
    pub(super) labels: Vec<(String, Expr)>,
    /// Functions of what is returned.
    pub(super) ok_value: Option<Expr>,
    pub(super) exit_value: Option<Expr>,
    pub(super) krate: Option<Path>,
    /// The functions that an attribute on several leaves out.
    pub(super) except: Vec<Ident>,
    /// If such an attribute has put this one here: what goes before the function's name in its label.
    pub(super) within: Option<LitStr>,
}

/// Those of `event!` come first.
const OPTIONS: [&str; 12] = [
    "key",
    "value",
    "when",
    "crate",
    "labels",
    "enter",
    "exit",
    "ok",
    "err",
    "abort",
    "ok_value",
    "exit_value",
];

const LABELS: &str = "write labels as in `labels(route = path, tenant = user.name)`";

fn set<T: Parse>(slot: &mut Option<T>, option: &Ident, input: ParseStream) -> Result<()> {
    match slot.replace(input.parse()?) {
        Some(_) => Err(words::twice(option, option.span())),
        None => Ok(()),
    }
}

pub(super) fn parse(form: Form, tokens: TokenStream) -> Result<Arguments> {
    Arguments::parser(form).parse2(groups::protect(tokens))
}

/// A type error then points at the user's expression, and a lint at nothing.
pub(super) fn borrowed(expr: &Expr) -> TokenStream {
    quote_spanned!(Span::call_site().located_at(expr.span())=> &(#expr))
}

impl Arguments {
    /// The path of qmon's hidden module.
    pub(super) fn support(&self) -> TokenStream {
        self.krate.as_ref().map_or(quote!(::qmon::__private), |path| quote!(#path::__private))
    }

    fn parser(form: Form) -> impl FnOnce(ParseStream) -> Result<Arguments> {
        move |input| {
            let span = input.span();
            let mut arguments = Arguments::default();
            while !input.is_empty() {
                arguments.parse_one(input, form)?;
                if !input.is_empty() {
                    input.parse::<Token![,]>()?;
                }
            }
            if arguments.events().next().is_none() {
                let advice = match form {
                    Form::Attribute => {
                        "name an event, as in `#[emit(req)]` or `#[emit(exit = ack)]`"
                    }
                    Form::Statement => "name an event, as in `event!(req)`",
                };
                return Err(Error::new(span, advice));
            }
            let Arguments { ok, ok_value, exit, exit_value, .. } = &arguments;
            for (name, event, value) in [("ok", ok, ok_value), ("exit", exit, exit_value)] {
                if let (None, Some(value)) = (event, value) {
                    let advice = format!("`{name}_value` needs an event, as in `{name} = done`");
                    return Err(Error::new_spanned(value, advice));
                }
            }
            Ok(arguments)
        }
    }

    fn parse_list(&mut self, input: ParseStream, form: Form) -> Result<()> {
        let option = input.call(Ident::parse_any)?;
        let list;
        parenthesized!(list in input);
        if option == "except" && form == Form::Attribute {
            self.except.extend(list.parse_terminated(Ident::parse, Token![,])?);
            return Ok(());
        }
        if option != "labels" {
            return Err(match OPTIONS.iter().any(|known| option == known) {
                true => Error::new(option.span(), format!("write `{option} = …`")),
                false => words::unknown("option", &option, &OPTIONS),
            });
        }
        let label = |input: ParseStream| {
            let name: EventName = input.parse()?;
            input.parse::<Token![=]>().map_err(|_| Error::new(name.span, LABELS))?;
            Ok((name, input.parse()?))
        };
        for (name, value) in list.parse_terminated(label, Token![,])? {
            if self.labels.iter().any(|(known, _)| *known == name.text) {
                return Err(words::twice(&name.text, name.span));
            }
            self.labels.push((name.text, value));
        }
        Ok(())
    }

    fn parse_one(&mut self, input: ParseStream, form: Form) -> Result<()> {
        if input.peek(Ident::peek_any) && input.peek2(token::Paren) {
            return self.parse_list(input, form);
        }
        if !input.peek2(Token![=]) {
            let name: EventName = input.parse()?;
            let advice = match form {
                Form::Attribute => {
                    format!("a call enters once; for its end, write `exit = {}`", name.text)
                }
                Form::Statement => "`event!` emits one event; for a key, write `key = …`".into(),
            };
            let span = name.span;
            return self.enter.replace(name).map_or(Ok(()), |_| Err(Error::new(span, advice)));
        }
        let option = input.call(Ident::parse_any)?;
        input.parse::<Token![=]>()?;
        let known = if form == Form::Attribute { &OPTIONS[..] } else { &OPTIONS[..5] };
        match known.iter().find(|known| option == known).copied() {
            Some("key") => set(&mut self.key, &option, input),
            Some("value") => set(&mut self.value, &option, input),
            Some("when") => set(&mut self.when, &option, input),
            Some("crate") => set(&mut self.krate, &option, input),
            Some("enter") => set(&mut self.enter, &option, input),
            Some("exit") => set(&mut self.exit, &option, input),
            Some("ok") => set(&mut self.ok, &option, input),
            Some("err") => set(&mut self.err, &option, input),
            Some("abort") => set(&mut self.abort, &option, input),
            Some("ok_value") => set(&mut self.ok_value, &option, input),
            Some("exit_value") => set(&mut self.exit_value, &option, input),
            Some("labels") => Err(Error::new(option.span(), LABELS)),
            None if option == "__within" => set(&mut self.within, &option, input),
            _ => Err(words::unknown("option", &option, known)),
        }
    }

    /// If it comes from an attribute on several functions, leaves out `ok` and `err`.
    pub(super) fn expect_no_result(&mut self) {
        if self.within.is_some() {
            (self.ok, self.err) = (None, None);
        }
    }

    /// The event of each kind, in the order of the runtime's `CallSites`.
    pub(super) fn slots(&self) -> [Option<&EventName>; 5] {
        [&self.enter, &self.ok, &self.err, &self.abort, &self.exit].map(Option::as_ref)
    }

    pub(super) fn events(&self) -> impl Iterator<Item = &EventName> {
        self.slots().into_iter().flatten()
    }

    /// Whether it emits anything on the way out.
    #[cfg(feature = "emit")]
    pub(super) fn leaves(&self) -> bool {
        self.events().count() > usize::from(self.enter.is_some())
    }

    /// The `ok` or `err` event, which needs a look at the return value.
    pub(super) fn on_result(&self) -> Option<&EventName> {
        self.ok.as_ref().or(self.err.as_ref())
    }

    pub(super) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let labels = self.labels.iter().map(|(_, value)| value);
        [&self.key, &self.value, &self.when].into_iter().flatten().chain(labels)
    }

    /// Whether an event gets its value from what is returned.
    #[cfg(feature = "emit")]
    pub(super) fn reads_result(&self) -> bool {
        self.ok_value.is_some() || self.exit_value.is_some()
    }
}
