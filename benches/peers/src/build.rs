//! What qmon adds to build times.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::timing::{median, time};

pub const CHECKOUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

pub fn cargo(folder: &Path, target: &Path, arguments: &[&str]) {
    let mut cargo = Command::new("cargo");
    cargo
        .args(arguments)
        .arg("--quiet")
        .current_dir(folder)
        .env("CARGO_TARGET_DIR", target)
        .env("CARGO_INCREMENTAL", "0");
    assert!(cargo.status().unwrap().success());
}

/// Seconds to build a program, from nothing or with its dependencies built.
fn build(dependency: &str, main: &str, profile: &str, clean: bool) -> f64 {
    let folder = PathBuf::from(CHECKOUT).join("target/peers/build");
    let target = folder.join("target");
    fs::create_dir_all(folder.join("src")).unwrap();
    let manifest = format!(
        "[package]\nname = 'program'\nedition = '2024'\n[workspace]\n[dependencies]\n{dependency}"
    );
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::write(folder.join("src/main.rs"), main).unwrap();
    cargo(&folder, &target, &["fetch"]);
    let once = |_| {
        if clean {
            let _ = fs::remove_dir_all(&target);
        }
        fs::write(folder.join("src/main.rs"), main).unwrap();
        time(1, || cargo(&folder, &target, &["build", "--profile", profile])).0 / 1e9
    };
    median((0..3).map(once).collect())
}

fn functions(attribute: &str) -> String {
    let each = (0..1_000).map(|n| format!("{attribute} #[inline(never)] fn f{n}(x: u64) -> u64 {{ std::hint::black_box(x) + {n} }}\n"));
    let calls: String = (0..1_000).map(|n| format!("f{n}(1);\n")).collect();
    format!("{}fn main() {{ {calls} }}", each.collect::<String>())
}

pub fn run() {
    let qmon = format!("qmon.path = '{CHECKOUT}'");
    for profile in ["dev", "release"] {
        let (without, with) = (
            build("", "fn main() {}", profile, true),
            build(&qmon, include_str!("../../../examples/first.rs"), profile, true),
        );
        println!(
            "{profile}: a clean build takes {without:.1} s without qmon, and {with:.1} s for the first program"
        );
        let [plain, annotated] = ["", "#[qmon::emit(req, exit = ack)]"]
            .map(|attribute| build(&qmon, &functions(attribute), profile, false));
        println!("{profile}: 1,000 functions take {plain:.1} s, and {annotated:.1} s annotated");
    }
}
