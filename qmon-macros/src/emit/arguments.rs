//! Parses and checks the arguments of `#[emit(…)]` and `event!(…)`.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::spanned::Spanned;
use syn::{Error, Expr, Ident, LitStr, Path, Result, Token, parenthesized, token};

use super::groups;
use crate::name::EventName;
use crate::words;

/// Which of the two macros the arguments belong to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum MacroForm {
    /// `#[emit(…)]`.
    Attribute,
    /// `event!(…)`.
    Statement,
}

/// The arguments of one `#[emit]` or `event!`, each under its option's name. An event that is given
/// with no option is `enter`.
#[derive(Default)]
pub(crate) struct EmitArguments {
    pub(super) enter: Option<EventName>,
    pub(super) ok: Option<EventName>,
    pub(super) err: Option<EventName>,
    pub(super) abort: Option<EventName>,
    pub(super) exit: Option<EventName>,
    pub(super) key: Option<Expr>,
    pub(super) value: Option<Expr>,
    pub(super) when: Option<Expr>,
    /// Each label's name, and the expression for its value.
    pub(super) labels: Vec<(String, Expr)>,
    /// A function from the `Ok` value that is returned to the value of the `ok` event.
    pub(super) ok_value: Option<Expr>,
    /// A function from whatever is returned to the value of the `exit` event.
    pub(super) exit_value: Option<Expr>,
    /// The option `crate`: the path of qmon, where that is not `::qmon`.
    pub(super) crate_path: Option<Path>,
    /// The functions that an attribute on an `impl`, a trait or a module leaves out.
    pub(super) except: Vec<Ident>,
    /// Set if the attribute was copied here from an `impl`, a trait or a module. It is what goes
    /// before the function's name in the label `function`, such as `Server::`.
    pub(super) inherited_prefix: Option<LitStr>,
}

/// The options that users can write, for suggestions.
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

/// How many of the [`OPTIONS`], from the first, `event!` takes.
const STATEMENT_OPTIONS: usize = 5;

const LABELS_ADVICE: &str = "write labels as in `labels(route = path, tenant = user.name)`";

/// Parses the value of `option` into `slot`, and refuses an option that is given twice.
fn set_once<T: Parse>(slot: &mut Option<T>, option: &Ident, input: ParseStream) -> Result<()> {
    match slot.replace(input.parse()?) {
        Some(_) => Err(words::twice(option, option.span())),
        None => Ok(()),
    }
}

pub(super) fn parse(form: MacroForm, tokens: TokenStream) -> Result<EmitArguments> {
    EmitArguments::parser(form).parse2(groups::parenthesize(tokens))
}

/// `&(expr)`, with a span such that a type error points at the user's expression, and no lint fires
/// on the added tokens.
pub(super) fn borrowed(expr: &Expr) -> TokenStream {
    quote_spanned!(Span::call_site().located_at(expr.span())=> &(#expr))
}

impl EmitArguments {
    /// The path of `qmon::__private`, through which generated code reaches the runtime.
    pub(super) fn private_path(&self) -> TokenStream {
        self.crate_path.as_ref().map_or(quote!(::qmon::__private), |path| quote!(#path::__private))
    }

    fn parser(form: MacroForm) -> impl FnOnce(ParseStream) -> Result<EmitArguments> {
        move |input| {
            let span = input.span();
            let mut arguments = EmitArguments::default();
            while !input.is_empty() {
                arguments.parse_one(input, form)?;
                if !input.is_empty() {
                    input.parse::<Token![,]>()?;
                }
            }
            if arguments.events().next().is_none() {
                let advice = match form {
                    MacroForm::Attribute => {
                        "name an event, as in `#[emit(req)]` or `#[emit(exit = ack)]`"
                    }
                    MacroForm::Statement => "name an event, as in `event!(req)`",
                };
                return Err(Error::new(span, advice));
            }
            let EmitArguments { ok, ok_value, exit, exit_value, .. } = &arguments;
            for (name, event, value) in [("ok", ok, ok_value), ("exit", exit, exit_value)] {
                if let (None, Some(value)) = (event, value) {
                    let advice = format!("`{name}_value` needs an event, as in `{name} = done`");
                    return Err(Error::new_spanned(value, advice));
                }
            }
            Ok(arguments)
        }
    }

    /// Parses an option that takes a list: `labels(…)` or `except(…)`.
    fn parse_list(&mut self, input: ParseStream, form: MacroForm) -> Result<()> {
        let option = input.call(Ident::parse_any)?;
        let list;
        parenthesized!(list in input);
        if option == "except" && form == MacroForm::Attribute {
            self.except.extend(list.parse_terminated(Ident::parse, Token![,])?);
            return Ok(());
        }
        if option != "labels" {
            if OPTIONS.iter().any(|known| option == known) {
                return Err(Error::new(option.span(), format!("write `{option} = …`")));
            }
            return Err(words::unknown("option", &option, &OPTIONS));
        }
        let label = |input: ParseStream| {
            let name: EventName = input.parse()?;
            input.parse::<Token![=]>().map_err(|_| Error::new(name.span, LABELS_ADVICE))?;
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

    /// Parses one argument, up to the next comma.
    fn parse_one(&mut self, input: ParseStream, form: MacroForm) -> Result<()> {
        if input.peek(Ident::peek_any) && input.peek2(token::Paren) {
            return self.parse_list(input, form);
        }
        if !input.peek2(Token![=]) {
            let name: EventName = input.parse()?;
            let advice = match form {
                MacroForm::Attribute => {
                    format!("a call enters once; for its end, write `exit = {}`", name.text)
                }
                MacroForm::Statement => {
                    "`event!` emits one event; for a key, write `key = …`".into()
                }
            };
            let span = name.span;
            return self.enter.replace(name).map_or(Ok(()), |_| Err(Error::new(span, advice)));
        }
        let option = input.call(Ident::parse_any)?;
        input.parse::<Token![=]>()?;
        let known =
            if form == MacroForm::Attribute { &OPTIONS[..] } else { &OPTIONS[..STATEMENT_OPTIONS] };
        match known.iter().find(|known| option == known).copied() {
            Some("key") => set_once(&mut self.key, &option, input),
            Some("value") => set_once(&mut self.value, &option, input),
            Some("when") => set_once(&mut self.when, &option, input),
            Some("crate") => set_once(&mut self.crate_path, &option, input),
            Some("enter") => set_once(&mut self.enter, &option, input),
            Some("exit") => set_once(&mut self.exit, &option, input),
            Some("ok") => set_once(&mut self.ok, &option, input),
            Some("err") => set_once(&mut self.err, &option, input),
            Some("abort") => set_once(&mut self.abort, &option, input),
            Some("ok_value") => set_once(&mut self.ok_value, &option, input),
            Some("exit_value") => set_once(&mut self.exit_value, &option, input),
            Some("labels") => Err(Error::new(option.span(), LABELS_ADVICE)),
            None if option == "__within" => set_once(&mut self.inherited_prefix, &option, input),
            _ => Err(words::unknown("option", &option, known)),
        }
    }

    /// Removes `ok` and `err` if the attribute was copied from an `impl`, a trait or a module. It
    /// is for a function that returns no `Result`, on which a written attribute would be an error.
    pub(super) fn drop_inherited_result_events(&mut self) {
        if self.inherited_prefix.is_some() {
            self.ok = None;
            self.err = None;
        }
    }

    /// The `enter`, `ok`, `err`, `abort` and `exit` events, which is the order of the runtime's
    /// `CallSites`.
    pub(super) fn events_by_kind(&self) -> [Option<&EventName>; 5] {
        [&self.enter, &self.ok, &self.err, &self.abort, &self.exit].map(Option::as_ref)
    }

    pub(super) fn events(&self) -> impl Iterator<Item = &EventName> {
        self.events_by_kind().into_iter().flatten()
    }

    /// Whether the attribute emits anything when the function is left.
    #[cfg(feature = "emit")]
    pub(super) fn emits_on_leaving(&self) -> bool {
        self.events().count() > usize::from(self.enter.is_some())
    }

    /// The `ok` event, or else the `err` event. With either, the code must look at the return
    /// value.
    pub(super) fn result_event(&self) -> Option<&EventName> {
        self.ok.as_ref().or(self.err.as_ref())
    }

    /// The user's expressions that are evaluated on entry: `key`, `value`, `when` and the labels.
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
