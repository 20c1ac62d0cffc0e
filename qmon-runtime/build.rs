//! Declares the site registry, under a name that no other copy of qmon has.
//!
//! linkme names its linker section after the static. Two copies in one program, even two revisions
//! of one version, would otherwise share a section.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    // Where there are no sites, `qmon` exports the inert macros.
    if env::var_os("CARGO_FEATURE_OFF").is_some()
        || env::var("CARGO_CFG_TARGET_ARCH")?.starts_with("wasm")
    {
        return Ok(());
    }
    println!("cargo::rustc-cfg=sites");

    // Cargo has a folder for each copy. Its name, unlike its place, is the same on every machine.
    let (out, mut hasher) = (PathBuf::from(env::var("OUT_DIR")?), DefaultHasher::new());
    out.iter().rev().take(3).for_each(|name| name.hash(&mut hasher));
    let name = format!("QMON_SITES_{:016X}", hasher.finish());
    let source = format!(
        "/// The sites of every attribute in the program.
        #[linkme::distributed_slice]
        pub static {name}: [CallSites];
        pub use {name} as SITES;"
    );
    Ok(fs::write(out.join("registry.rs"), source)?)
}
