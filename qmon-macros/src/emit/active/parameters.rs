//! A function's parameters: their kinds, and how an inner closure takes them over.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::VisitMut;
use syn::{Attribute, FnArg, Ident, Pat, PatIdent, PatType, Signature, Type, parse_quote};

use super::hygiene::local;

/// What a parameter's type is, as far as its spelling shows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// An integer of up to 64 bits, by value.
    Integer,
    Float,
    /// A string.
    Text,
    Other,
}

const INTEGERS: [&str; 10] =
    ["u8", "u16", "u32", "u64", "usize", "i8", "i16", "i32", "i64", "isize"];

pub(super) fn kind_of(ty: &Type) -> Kind {
    match ty {
        Type::Group(group) => kind_of(&group.elem),
        Type::Reference(to) if kind_of(&to.elem) != Kind::Integer => kind_of(&to.elem),
        Type::Path(ty) if ty.path.is_ident("f64") || ty.path.is_ident("f32") => Kind::Float,
        Type::Path(ty) if INTEGERS.iter().any(|name| ty.path.is_ident(name)) => Kind::Integer,
        Type::Path(ty) if ty.path.is_ident("str") || ty.path.is_ident("String") => Kind::Text,
        _ => Kind::Other,
    }
}

pub(super) fn kind(signature: &Signature, name: &Ident) -> Kind {
    let of_name = |input: &FnArg| match input {
        FnArg::Typed(typed) => {
            matches!(&*typed.pat, Pat::Ident(pat) if pat.ident == *name).then(|| kind_of(&typed.ty))
        }
        FnArg::Receiver(_) => None,
    };
    signature.inputs.iter().find_map(of_name).unwrap_or(Kind::Other)
}

/// Whether `name` stands in `text` as a word, be that in a format string.
pub(super) fn mentions(text: &str, name: &Ident) -> bool {
    let name = name.to_string();
    let mut words = crate::words::of(text);
    words.any(|word| word == name.trim_start_matches("r#"))
}

/// Calls `visit` on each binding of a pattern. Returns whether those leave a part of the value behind.
fn bindings(pattern: &mut Pat, visit: impl FnMut(&mut PatIdent)) -> bool {
    struct Find<F>(F, bool);

    impl<F: FnMut(&mut PatIdent)> VisitMut for Find<F> {
        fn visit_pat_mut(&mut self, pattern: &mut Pat) {
            self.1 |= match pattern {
                Pat::Ident(binding) => {
                    (self.0)(binding);
                    binding.by_ref.is_some() || binding.subpat.is_some()
                }
                Pat::Struct(fields) => fields.rest.is_some(),
                Pat::Paren(_)
                | Pat::Reference(_)
                | Pat::Slice(_)
                | Pat::Tuple(_)
                | Pat::TupleStruct(_) => false,
                _ => true,
            };
            syn::visit_mut::visit_pat_mut(self, pattern);
        }
    }

    let mut find = Find(visit, false);
    find.visit_pat_mut(pattern);
    find.1
}

/// Gives a name to each `_` that only tuples enclose: a part can always be moved out of those.
fn name_wildcards(pattern: &mut Pat, parameter: usize, names: &mut Vec<Ident>) {
    match pattern {
        Pat::Tuple(tuple) => {
            tuple.elems.iter_mut().for_each(|part| name_wildcards(part, parameter, names));
        }
        Pat::Wild(_) => {
            let name = local(&format!("rest{parameter}_{}", names.len()));
            *pattern = parse_quote!(#name);
            names.push(name);
        }
        _ => {}
    }
}

/// Every name that the parameters bind, `self` included, each with the `cfg`s that it is under.
pub(super) fn names(signature: &Signature) -> Vec<(Ident, TokenStream)> {
    let mut names = Vec::new();
    for mut input in signature.inputs.iter().cloned() {
        match &mut input {
            FnArg::Receiver(this) => names.push((this.self_token.into(), TokenStream::new())),
            FnArg::Typed(PatType { attrs, pat, .. }) => {
                bindings(pat, |binding| names.push((binding.ident.clone(), cfgs(attrs))));
            }
        }
    }
    names
}

fn cfgs(attributes: &[Attribute]) -> TokenStream {
    attributes.iter().filter(|each| each.path().is_ident("cfg")).map(|it| quote!(#it)).collect()
}

/// The attributes for a `let` that binds a parameter's names again. An `expect` of a lint that the
/// `let` will raise instead moves there.
fn hand_over(attributes: &mut Vec<Attribute>, moves: impl Fn(&str) -> bool) -> TokenStream {
    let is_expect = |it: &Attribute| it.path().is_ident("expect");
    let moved = |it: &mut Attribute| is_expect(it) && moves(&it.to_token_stream().to_string());
    let moved: Vec<_> = attributes.extract_if(.., moved).collect();
    let copied = attributes.iter().filter(|it| !is_expect(it));
    quote!(#(#moved)* #(#copied)*)
}

/// Has a `move` closure or async block take over every parameter, so that all are dropped in the
/// order that the function would drop them: the last first.
///
/// Captures are dropped in the order of their first mention, and cost a future no more room than
/// the parameters did. A pattern that leaves a part behind needs a `let`, though. Locals are dropped
/// before captures, so after the first such pattern each parameter gets one.
#[derive(Default)]
struct Adoption {
    mentions: Vec<TokenStream>,
    lets: Vec<TokenStream>,
    /// A mention counts as a use, so these raise `unused_variables` in its place.
    decoys: Vec<TokenStream>,
}

impl Adoption {
    fn binding(&mut self, binding: &mut PatIdent, attributes: &mut Vec<Attribute>, code: &str) {
        let (name, is_used) = (binding.ident.clone(), mentions(code, &binding.ident));
        if !is_used && name.to_string().starts_with('_') {
            // Clippy does not report a use of this that a macro has made up.
            binding.ident.set_span(Span::mixed_site().located_at(name.span()));
        }
        let (own, cfgs) = (&binding.ident, cfgs(attributes));
        if !self.lets.is_empty() {
            let attributes = hand_over(attributes, |lints| lints.contains("unused"));
            let mutability = binding.mutability.take();
            return self.lets.push(quote!(#attributes let #mutability #name = #own;));
        }
        self.mentions.push(quote!(#cfgs let _ = &#own;));
        if !is_used && !name.to_string().starts_with('_') {
            let moves = |lints: &str| lints.contains("unused") && !lints.contains("unused_mut");
            let attributes = hand_over(attributes, moves);
            self.decoys.push(quote!({ #attributes let #name = 0u8; }));
        }
    }

    fn parameter(&mut self, index: usize, PatType { attrs, pat, .. }: &mut PatType, code: &str) {
        let (mut named, mut rest) = (pat.clone(), Vec::new());
        name_wildcards(&mut named, index, &mut rest);
        if !bindings(&mut named, |_| {}) {
            **pat = *named;
            // What a pattern leaves behind is dropped after its bindings, the first part first.
            for name in rest.iter().rev() {
                let cfgs = cfgs(attrs);
                match self.lets.is_empty() {
                    true => self.mentions.push(quote!(#cfgs let _ = &#name;)),
                    false => self.lets.push(quote!(#cfgs let #name = #name;)),
                }
            }
            bindings(pat, |binding| {
                if !rest.contains(&binding.ident) {
                    self.binding(binding, attrs, code);
                }
            });
            return;
        }
        let (whole, cfgs) = (local(&format!("argument{index}")), cfgs(attrs));
        let pattern = std::mem::replace(&mut **pat, parse_quote!(mut #whole));
        if self.lets.is_empty() {
            self.mentions.push(quote!(#cfgs let _ = &#whole;));
        } else {
            self.lets.push(quote!(#cfgs let mut #whole = #whole;));
        }
        let attributes = hand_over(attrs, |lints| lints.contains("unused"));
        self.lets.push(quote!(#attributes let #pattern = #whole;));
    }
}

/// The statements of an [`Adoption`], for a body whose text is `code`.
pub(super) fn adopt(signature: &mut Signature, code: &str) -> TokenStream {
    let mut adoption = Adoption::default();
    for (index, input) in signature.inputs.iter_mut().enumerate() {
        match input {
            FnArg::Receiver(receiver) => {
                let this = receiver.self_token;
                adoption.mentions.push(quote!(let _ = &#this;));
            }
            FnArg::Typed(typed) => adoption.parameter(index, typed, code),
        }
    }
    let Adoption { mentions, lets, decoys } = adoption;
    let mentions = mentions.iter().rev();
    quote!(#(#mentions)* #(#lets)* #(#decoys)*)
}
