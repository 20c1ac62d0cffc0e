//! Makes the manual's pages into rustdoc modules, with their links to each other translated, and
//! says whether there are sites.

use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

/// Pages whose programs need every feature.
const FULL: [&str; 6] = ["integrations", "logs", "processes", "services", "traces", "tutorial"];

/// Turns each `](page.md#part)` into `](crate::manual::page#part)`, which rustdoc checks.
fn linked(page: &str) -> String {
    let mut pieces = page.split("](");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| match piece.split_once(".md") {
        Some((name, rest)) if name.chars().all(|letter| letter.is_ascii_lowercase()) => {
            format!("{text}](crate::manual::{name}{rest}")
        }
        _ => format!("{text}]({piece}"),
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=docs");
    // As in the runtime's build script.
    let has = |feature| env::var_os(format!("CARGO_FEATURE_{feature}")).is_some();
    if has("RUNTIME") && !has("OFF") && !env::var("CARGO_CFG_TARGET_ARCH")?.starts_with("wasm") {
        println!("cargo::rustc-cfg=sites");
    }
    let (out, mut modules) = (PathBuf::from(env::var("OUT_DIR")?), String::new());
    for entry in fs::read_dir("docs")? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        let Some(name) = file.strip_suffix(".md") else { continue };
        fs::write(out.join(&file), linked(&fs::read_to_string(format!("docs/{file}"))?))?;
        if FULL.contains(&name) {
            modules += "#[cfg(any(feature = \"full\", not(doctest)))]\n";
        }
        writeln!(modules, "#[doc = include_str!({file:?})]\npub mod {name} {{}}")?;
    }
    Ok(fs::write(out.join("manual.rs"), modules)?)
}
