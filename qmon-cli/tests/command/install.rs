//! The command, installed outside the checkout as a user would install it.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::rig::{CHECKOUT, Ran};

fn succeed(command: &mut Command) -> Ran {
    let ran = Ran::from(command.output().unwrap());
    assert_eq!(ran.status, 0, "{command:?} failed:\n{}\n{}", ran.out, ran.err);
    ran
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        for entry in fs::read_dir(from)
            .unwrap()
            .map(Result::unwrap)
            .filter(|entry| entry.file_name() != "target")
        {
            copy(&entry.path(), &to.join(entry.file_name()));
        }
    } else {
        fs::create_dir_all(to.parent().unwrap()).unwrap();
        fs::copy(from, to).unwrap();
    }
}

/// The names of the `qmon-*` crates, which are also those of their folders.
fn inner_crates() -> impl Iterator<Item = String> {
    let names = fs::read_dir(CHECKOUT)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.starts_with("qmon-"))
}

/// A copy of the workspace's sources.
fn sources() -> TempDir {
    let folder = TempDir::new().unwrap();
    let parts =
        ["Cargo.toml", "Cargo.lock", "README.md", "build.rs", "src", "docs", "examples", "benches"];
    for part in parts.map(String::from).into_iter().chain(inner_crates()) {
        copy(&Path::new(CHECKOUT).join(&part), &folder.path().join(&part));
    }
    folder
}

/// Installs the command from `source` into `root`, and asks it a question with no compiler on the path.
fn install_and_ask(root: &Path, source: &[&str]) {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["install", "--debug", "--root", "."]).args(source).current_dir(root);
    // Both tests, and the library's own outside crates, build the dependencies in one folder.
    cargo.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("outside"));
    succeed(cargo.env("CARGO_PROFILE_DEV_DEBUG", "false").env("CARGO_INCREMENTAL", "0"));

    let mut qmon = Command::new(root.join("bin/qmon"));
    qmon.env_clear().env("PATH", root.join("bin")).current_dir(root);
    qmon.args([
        "replay",
        &format!("{CHECKOUT}/examples/traces/requests.csv"),
        "--time-unit",
        "1ms",
    ]);
    let ran = succeed(qmon.args(["-e", "max_response(req, ack)", "--json"]));
    assert_eq!(ran.bounds(0), [0.0015; 2]);
}

#[test]
#[ignore = "it builds the command and its dependencies again, which takes minutes"]
fn it_installs_from_a_git_url() {
    let (repository, root) = (sources(), TempDir::new().unwrap());
    let commit =
        "-c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm qmon";
    for arguments in ["init -q", "add .", commit] {
        succeed(Command::new("git").args(arguments.split(' ')).current_dir(&repository));
    }
    let url = format!("file://{}", repository.path().display());
    install_and_ask(root.path(), &["--locked", "--git", &url, "qmon-cli"]);
}

#[test]
#[ignore = "it builds the command and its dependencies again, which takes minutes"]
fn it_installs_from_its_packages() {
    let (sources, root) = (sources(), TempDir::new().unwrap());
    let package =
        ["package", "--workspace", "--no-verify", "--allow-dirty", "--target-dir", "target"];
    succeed(Command::new(env!("CARGO")).args(package).current_dir(&sources));

    let folder = |name: &str| format!("{name}-{}", env!("CARGO_PKG_VERSION"));
    let mut patches = String::from("\n[patch.crates-io]\n");
    for name in inner_crates() {
        let archive = sources.path().join(format!("target/package/{}.crate", folder(&name)));
        // With their stored times, the files would look older than what an earlier run has built.
        succeed(Command::new("tar").arg("xzmf").arg(archive).current_dir(&root));
        if name != "qmon-cli" {
            patches += &format!("{name}.path = '../{}'\n", folder(&name));
        }
    }
    // The other packages are in no registry yet, so they are patched in, which rules out `--locked`.
    let manifest = root.path().join(folder("qmon-cli")).join("Cargo.toml");
    fs::write(&manifest, fs::read_to_string(&manifest).unwrap() + &patches).unwrap();
    install_and_ask(root.path(), &["--path", &folder("qmon-cli")]);
}
