//! Crates outside the checkout, built as a user's would be.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

pub const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

/// The names of the `qmon-*` crates, which are also those of their folders.
pub fn inner_crates() -> impl Iterator<Item = String> {
    let entries = fs::read_dir(CHECKOUT).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.starts_with("qmon-"))
}

/// A temporary folder, removed when dropped.
pub struct Project(pub PathBuf);

impl Project {
    pub fn new(name: &str) -> Project {
        let root = env::temp_dir().join(format!("qmon-{name}-{}", std::process::id()));
        fs::create_dir_all(&root).unwrap();
        // The versions that are downloaded already.
        fs::copy(Path::new(CHECKOUT).join("Cargo.lock"), root.join("Cargo.lock")).unwrap();
        Project(root)
    }

    pub fn write(&self, path: &str, text: &str) -> &Project {
        let path = self.0.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
        self
    }

    /// Writes `folder/Cargo.toml`; `rest` starts within its dependencies.
    pub fn manifest(&self, folder: &str, name: &str, edition: u32, rest: &str) -> &Project {
        let package = format!("[package]\nname = '{name}'\nedition = '{edition}'\n");
        self.write(&format!("{folder}/Cargo.toml"), &format!("{package}[dependencies]\n{rest}"))
    }

    /// Copies qmon's sources into `folder`, with this version number.
    pub fn copy_qmon(&self, folder: &str, version: &str) -> PathBuf {
        let to = self.0.join(folder);
        let parts = ["Cargo.toml", "README.md", "build.rs", "src", "docs", "examples", "benches"];
        for part in parts.map(String::from).into_iter().chain(inner_crates()) {
            copy(&Path::new(CHECKOUT).join(&part), &to.join(&part));
        }
        let manifest = fs::read_to_string(to.join("Cargo.toml")).unwrap();
        let old = format!("{}\"", env!("CARGO_PKG_VERSION"));
        fs::write(to.join("Cargo.toml"), manifest.replace(&old, &format!("{version}\""))).unwrap();
        to
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(arguments.split(' ')).current_dir(&self.0);
        cargo.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("outside"));
        // Neither serves a crate that is built once, and both take time.
        cargo.env("CARGO_PROFILE_DEV_DEBUG", "false").env("CARGO_INCREMENTAL", "0");
        cargo
    }

    /// Runs cargo, which must succeed, and returns its standard output and error.
    pub fn cargo(&self, arguments: &str) -> (String, String) {
        succeed(&mut self.command(arguments))
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

pub fn succeed(command: &mut Command) -> (String, String) {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{command:?} failed:\n{out}\n{err}");
    (out, err)
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            if entry.file_name() != "target" {
                copy(&entry.path(), &to.join(entry.file_name()));
            }
        }
    } else {
        fs::create_dir_all(to.parent().unwrap()).unwrap();
        fs::copy(from, to).unwrap();
    }
}
