//! Writes a match arm for each simple property of the language, so that adding one to the catalog
//! adds it here too. `src/build/simple.rs` includes the arms.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

use qmon_spec::plan::{Shardability, SimpleDefinition, SimpleInput, SimpleOutput};

/// The call that builds the property of `definition`, with `unit` as its first type parameter.
fn call(definition: &SimpleDefinition, unit: Option<&str>) -> String {
    let is_pair = matches!(definition.input, SimpleInput::Pair { .. });
    let parameters = Vec::from_iter(unit.into_iter().chain(is_pair.then_some("RepeatPolicy")));
    let ty = format!("property::{}::<{}>", definition.evaluator, parameters.join(", "));
    let new = if is_pair {
        format!("{{ let pairing = pairing?; move || {ty}::new(pairing.policy, pairing.capacity) }}")
    } else {
        format!("{ty}::default")
    };
    let is_shardable = definition.refinements.sharding != Shardability::Never;
    let shared_table = definition.refinements.shares_request_table;
    let whole = match (shared_table, is_shardable) {
        (true, true) => format!("field.member({new}, crate::field::Abilities::SHARDING)"),
        (true, false) => format!("field.member({new}, crate::field::Abilities::NONE)"),
        (false, true) => format!("field.shardable({new})"),
        (false, false) => format!("field.unsharded({new})"),
    };
    match definition.refinements.per_key {
        Some(_) => format!("field.per_key({new}).unwrap_or_else(|| {whole})"),
        None => whole,
    }
}

fn main() {
    let mut arms = String::new();
    for definition in qmon_spec::simple_definitions() {
        let mut arm = |pattern, unit| {
            let (name, call) = (definition.name, call(definition, unit));
            writeln!(arms, "({name:?}, {pattern}) => Some({call}),").unwrap();
        };
        if definition.output == SimpleOutput::Span {
            arm("Some(Unit::Steps)", Some("qmon_core::event::unit::Steps"));
            arm("Some(Unit::Time)", Some("qmon_core::event::unit::Time"));
        } else {
            arm("None::<Unit>", None);
        }
    }
    let code = format!("match (simple.definition.name, simple.unit) {{\n{arms}_ => None,\n}}");
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap()).join("simple.rs"), code).unwrap();
    println!("cargo::rerun-if-changed=build.rs");
}
