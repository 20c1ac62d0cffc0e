//! Annotates every function in the files that it is given, in place, and prints how many.
//!
//! An attribute goes on the line of its function, so that line numbers stay as they were.

use std::{env, fs};

use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{ImplItemFn, ItemFn, ReturnType, Signature, TraitItemFn, Type, Visibility};

/// Byte offsets, each with the attribute that goes there.
#[derive(Default)]
struct Insertions(Vec<(usize, String)>);

impl Insertions {
    fn add(&mut self, visibility: &Visibility, signature: &Signature) {
        if signature.constness.is_some() {
            return;
        }
        let is_result = |ty: &Type| match ty {
            Type::Path(ty) => ty.path.segments.last().is_some_and(|last| last.ident == "Result"),
            _ => false,
        };
        let outcomes = match &signature.output {
            ReturnType::Type(_, ty) if is_result(ty) => "ok = ok, err = err, ",
            _ => "",
        };
        let first = if let Visibility::Inherited = visibility {
            signature.span()
        } else {
            visibility.span()
        };
        let attribute = format!("#[qmon::emit(enter, {outcomes}abort = abort, exit = exit)] ");
        self.0.push((first.byte_range().start, attribute));
    }
}

impl Visit<'_> for Insertions {
    fn visit_item_fn(&mut self, function: &ItemFn) {
        self.add(&function.vis, &function.sig);
        visit::visit_item_fn(self, function);
    }

    fn visit_impl_item_fn(&mut self, function: &ImplItemFn) {
        self.add(&function.vis, &function.sig);
        visit::visit_impl_item_fn(self, function);
    }

    fn visit_trait_item_fn(&mut self, function: &TraitItemFn) {
        if function.default.is_some() {
            self.add(&Visibility::Inherited, &function.sig);
        }
        visit::visit_trait_item_fn(self, function);
    }
}

fn main() -> std::io::Result<()> {
    let mut count = 0;
    for path in env::args().skip(1) {
        let (mut text, mut insertions) = (fs::read_to_string(&path)?, Insertions::default());
        match syn::parse_file(&text) {
            Ok(file) => insertions.visit_file(&file),
            Err(error) => eprintln!("{path} is left as it is: {error}"),
        }
        insertions.0.sort();
        insertions.0.iter().rev().for_each(|(at, attribute)| text.insert_str(*at, attribute));
        count += insertions.0.len();
        fs::write(path, text)?;
    }
    println!("{count}");
    Ok(())
}
