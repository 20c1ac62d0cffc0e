//! A function's parameters: what their types look like, and how a nested closure or async block
//! takes them over.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::VisitMut;
use syn::{Attribute, FnArg, Ident, Pat, PatIdent, PatType, Signature, Type, parse_quote};

use super::hygiene::local;

/// What a parameter's type is, as far as its spelling shows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TypeKind {
    /// An integer of up to 64 bits, by value.
    Integer,
    Float,
    /// A string.
    Text,
    Other,
}

const INTEGERS: [&str; 10] =
    ["u8", "u16", "u32", "u64", "usize", "i8", "i16", "i32", "i64", "isize"];

/// Classifies a type by its spelling. A reference to an integer is `Other`, since it borrows.
pub(super) fn kind_of(ty: &Type) -> TypeKind {
    match ty {
        Type::Group(group) => kind_of(&group.elem),
        Type::Reference(to) if kind_of(&to.elem) != TypeKind::Integer => kind_of(&to.elem),
        Type::Path(ty) if ty.path.is_ident("f64") || ty.path.is_ident("f32") => TypeKind::Float,
        Type::Path(ty) if INTEGERS.iter().any(|name| ty.path.is_ident(name)) => TypeKind::Integer,
        Type::Path(ty) if ty.path.is_ident("str") || ty.path.is_ident("String") => TypeKind::Text,
        _ => TypeKind::Other,
    }
}

/// The kind of the parameter called `name`, or `Other` if there is none.
pub(super) fn kind(signature: &Signature, name: &Ident) -> TypeKind {
    let of_name = |input: &FnArg| match input {
        FnArg::Typed(typed) => {
            matches!(&*typed.pat, Pat::Ident(pat) if pat.ident == *name).then(|| kind_of(&typed.ty))
        }
        FnArg::Receiver(_) => None,
    };
    signature.inputs.iter().find_map(of_name).unwrap_or(TypeKind::Other)
}

/// Whether `name` occurs in `text` as a word. That finds it within a format string too.
pub(super) fn mentions(text: &str, name: &Ident) -> bool {
    let name = name.to_string();
    let mut words = crate::words::of(text);
    words.any(|word| word == name.trim_start_matches("r#"))
}

/// Calls `visit` on each binding of a pattern. Returns whether the bindings leave a part of the
/// value unmoved, as `..`, `_` and `ref` do.
fn visit_bindings(pattern: &mut Pat, visit: impl FnMut(&mut PatIdent)) -> bool {
    struct BindingVisitor<F> {
        visit: F,
        leaves_part: bool,
    }

    impl<F: FnMut(&mut PatIdent)> VisitMut for BindingVisitor<F> {
        fn visit_pat_mut(&mut self, pattern: &mut Pat) {
            self.leaves_part |= match pattern {
                Pat::Ident(binding) => {
                    (self.visit)(binding);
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

    let mut visitor = BindingVisitor { visit, leaves_part: false };
    visitor.visit_pat_mut(pattern);
    visitor.leaves_part
}

/// Replaces each `_` that only tuples enclose by a new name, which it adds to `names`. A part can
/// always be moved out of a tuple. `parameter` is the parameter's index, and keeps the names
/// distinct.
fn name_wildcards(pattern: &mut Pat, parameter: usize, names: &mut Vec<Ident>) {
    match pattern {
        Pat::Tuple(tuple) => {
            for part in &mut tuple.elems {
                name_wildcards(part, parameter, names);
            }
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
                visit_bindings(pat, |binding| names.push((binding.ident.clone(), cfgs(attrs))));
            }
        }
    }
    names
}

/// The `#[cfg]`s among `attributes`.
fn cfgs(attributes: &[Attribute]) -> TokenStream {
    attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("cfg"))
        .map(|attribute| quote!(#attribute))
        .collect()
}

/// The attributes for a `let` that binds a parameter's names again. Most are copied. An `#[expect]`
/// is moved there if `moves` holds of its text, since the `let` will raise that lint instead, and
/// otherwise stays on the parameter alone.
fn attributes_for_let(
    attributes: &mut Vec<Attribute>,
    moves: impl Fn(&str) -> bool,
) -> TokenStream {
    let is_expect = |attribute: &Attribute| attribute.path().is_ident("expect");
    let moved = |attribute: &mut Attribute| {
        is_expect(attribute) && moves(&attribute.to_token_stream().to_string())
    };
    let moved: Vec<_> = attributes.extract_if(.., moved).collect();
    let copied = attributes.iter().filter(|attribute| !is_expect(attribute));
    quote!(#(#moved)* #(#copied)*)
}

/// The statements by which a `move` closure or async block takes over every parameter, so that all
/// are dropped in the order in which the function would drop them: the last first.
///
/// Captures are dropped in the order of their first mention, and cost a future no more room than
/// the parameters did. A pattern that leaves a part behind needs a `let`, though. Locals are
/// dropped before captures, so after the first such pattern each parameter gets a `let`.
#[derive(Default)]
struct ParameterMoves {
    /// A `let _ = &name;` for each captured parameter, in the parameters' order.
    mentions: Vec<TokenStream>,
    /// The `let`s, in the parameters' order.
    lets: Vec<TokenStream>,
    /// A mention counts as a use. So for each unused parameter, this has an unused local of its
    /// name that raises `unused_variables` in its place.
    lint_triggers: Vec<TokenStream>,
}

impl ParameterMoves {
    /// Takes over one name that a parameter binds. `code` is the text in which it may be used.
    fn binding(&mut self, binding: &mut PatIdent, attributes: &mut Vec<Attribute>, code: &str) {
        let name = binding.ident.clone();
        let is_used = mentions(code, &name);
        if !is_used && name.to_string().starts_with('_') {
            // Clippy reports a use of a name that starts with `_`, unless a macro has made the name
            // up.
            binding.ident.set_span(Span::mixed_site().located_at(name.span()));
        }
        let captured = &binding.ident;
        let cfgs = cfgs(attributes);
        if !self.lets.is_empty() {
            let attributes = attributes_for_let(attributes, |lints| lints.contains("unused"));
            let mutability = binding.mutability.take();
            return self.lets.push(quote!(#attributes let #mutability #name = #captured;));
        }
        self.mentions.push(quote!(#cfgs let _ = &#captured;));
        if !is_used && !name.to_string().starts_with('_') {
            let moves = |lints: &str| lints.contains("unused") && !lints.contains("unused_mut");
            let attributes = attributes_for_let(attributes, moves);
            self.lint_triggers.push(quote!({ #attributes let #name = 0u8; }));
        }
    }

    /// Takes over the parameter at `index`, and changes its pattern if need be.
    fn parameter(&mut self, index: usize, PatType { attrs, pat, .. }: &mut PatType, code: &str) {
        let mut named = pat.clone();
        let mut wildcards = Vec::new();
        name_wildcards(&mut named, index, &mut wildcards);
        if !visit_bindings(&mut named, |_| {}) {
            **pat = *named;
            // What a pattern leaves behind is dropped after its bindings, the first part first.
            for name in wildcards.iter().rev() {
                let cfgs = cfgs(attrs);
                if self.lets.is_empty() {
                    self.mentions.push(quote!(#cfgs let _ = &#name;));
                } else {
                    self.lets.push(quote!(#cfgs let #name = #name;));
                }
            }
            visit_bindings(pat, |binding| {
                if !wildcards.contains(&binding.ident) {
                    self.binding(binding, attrs, code);
                }
            });
            return;
        }
        // The pattern cannot be captured piece by piece. So the parameter gets a plain name, and a `let` destructures it.
        let whole = local(&format!("argument{index}"));
        let cfgs = cfgs(attrs);
        let pattern = std::mem::replace(&mut **pat, parse_quote!(mut #whole));
        if self.lets.is_empty() {
            self.mentions.push(quote!(#cfgs let _ = &#whole;));
        } else {
            self.lets.push(quote!(#cfgs let mut #whole = #whole;));
        }
        let attributes = attributes_for_let(attrs, |lints| lints.contains("unused"));
        self.lets.push(quote!(#attributes let #pattern = #whole;));
    }
}

/// The statements of [`ParameterMoves`], for a body whose text is `code`. It may change the
/// patterns in `signature`.
pub(super) fn move_in(signature: &mut Signature, code: &str) -> TokenStream {
    let mut moves = ParameterMoves::default();
    for (index, input) in signature.inputs.iter_mut().enumerate() {
        match input {
            FnArg::Receiver(receiver) => {
                let this = receiver.self_token;
                moves.mentions.push(quote!(let _ = &#this;));
            }
            FnArg::Typed(typed) => moves.parameter(index, typed, code),
        }
    }
    let ParameterMoves { mentions, lets, lint_triggers } = moves;
    let mentions = mentions.iter().rev();
    quote!(#(#mentions)* #(#lets)* #(#lint_triggers)*)
}
