//! Declares the site registry under a name that holds the crate's version.
//!
//! linkme names its linker section after the static. Two incompatible versions of qmon in one
//! program would otherwise share a section, and each would read the other's sites.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let version = env::var("CARGO_PKG_VERSION")?;
    let name = format!("QMON_SITES_{version}")
        .to_uppercase()
        .replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let source = format!(
        "/// Every site in the program.
        #[linkme::distributed_slice]
        pub static {name}: [Site];
        pub use {name} as SITES;"
    );
    fs::write(Path::new(&env::var("OUT_DIR")?).join("registry.rs"), source)?;
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
