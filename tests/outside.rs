//! Users' crates, built with cargo in temporary folders.

#[path = "support/project.rs"]
mod project;

use std::process::Command;

use project::{Project, succeed};

const FIRST: &str = include_str!("../examples/first.rs");

/// Makes a repository of qmon's sources.
fn git_url(source: &Project) -> String {
    let repository = source.copy_qmon("qmon", env!("CARGO_PKG_VERSION"));
    let commit =
        "-c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm qmon";
    for arguments in ["init -q", "add .", commit] {
        succeed(Command::new("git").args(arguments.split(' ')).current_dir(&repository));
    }
    format!("file://{}", repository.display())
}

#[test]
fn the_first_program_runs_from_a_git_url() {
    let (source, user) = (Project::new("git-source"), Project::new("git"));
    let dependency = format!("qmon = {{ git = '{}' }}", git_url(&source));
    user.manifest(".", "first", 2024, &dependency).write("src/main.rs", FIRST);
    let (report, _) = user.cargo("run -q");
    assert!(report.contains("worst") && report.contains("exact"), "{report}");
}

fn qmon(options: &str) -> String {
    format!("{{ package = 'qmon', path = '{}', {options} }}\n", project::CHECKOUT)
}

const PRINT_SITES: &str = r#"
    let mut names: Vec<_> = qmon::sites().iter().map(|site| site.name()).collect();
    names.sort_unstable();
    print!("{names:?}");
"#;

#[test]
fn sites_in_a_dependency_survive_every_profile() {
    let project = Project::new("profiles");
    let dependency = format!("qmon = {}", qmon(""));
    let profile = "[profile.fat]\ninherits = 'release'\nlto = 'fat'\ncodegen-units = 1";
    let library = "pub mod used { #[qmon::emit(used)] pub fn run() {} }
        pub mod unused { #[qmon::emit(generic)] pub fn run<T>() {} }";
    project
        .manifest("library", "library", 2024, &dependency)
        .write("library/src/lib.rs", library)
        .manifest(
            ".",
            "profiles",
            2024,
            &format!("{dependency}library.path = 'library'\n{profile}"),
        )
        .write("src/main.rs", &format!("fn main() {{ library::used::run(); {PRINT_SITES} }}"))
        .write("src/bin/no_sites.rs", &format!("fn main() {{ {PRINT_SITES} }}"));
    for profile in ["dev", "release", "fat"] {
        let run = |binary| project.cargo(&format!("run -q --profile {profile} --bin {binary}")).0;
        assert_eq!(
            [run("profiles"), run("no_sites")],
            [r#"["generic", "used"]"#, "[]"],
            "{profile}"
        );
    }
}

#[test]
fn two_copies_of_one_version_keep_their_sites_apart() {
    let (other, project) = (Project::new("other-copy"), Project::new("copies"));
    let newer = format!("newer = {{ package = 'qmon', git = '{}' }}", git_url(&other));
    let main = format!(
        "fn main() {{
            qmon::event!(old);
            newer::event!(new, crate = newer);
            {{ {PRINT_SITES} }}
            {{ use newer as qmon; {PRINT_SITES} }}
        }}"
    );
    project
        .manifest(".", "versions", 2024, &format!("qmon = {}{newer}", qmon("")))
        .write("src/main.rs", &main);
    assert_eq!(project.cargo("run -q").0, r#"["old"]["new"]"#);
}

#[test]
fn a_strict_crate_of_edition_2021_with_qmon_renamed() {
    let project = Project::new("strict");
    project
        .manifest(".", "strict", 2021, &format!("watchdog = {}", qmon("")))
        .write("src/main.rs", include_str!("outside/strict.rs"));
    project.cargo("clippy -q -- -D warnings -D clippy::pedantic");
    project.cargo("run -q");
}

#[test]
fn the_attribute_neither_adds_nor_hides_lints() {
    let project = Project::new("lints");
    project
        .manifest(".", "lints", 2024, &format!("qmon = {}", qmon("")))
        .write("src/lib.rs", include_str!("outside/lints.rs"));
    project.cargo("clippy -q");
}

#[test]
fn finish_leaves_nothing_undone_before_an_exit() {
    let project = Project::new("finish");
    project
        .manifest(".", "finish", 2024, &format!("qmon = {}", qmon("features = ['replay']")))
        .write("src/main.rs", include_str!("outside/finish.rs"));
    assert_eq!(project.cargo("run -q -- exit").0, "count\n");
    assert_eq!(project.cargo("run -q").0, "1 true");
}

#[test]
fn the_application_decides_whether_a_no_std_library_emits() {
    let project = Project::new("no-std-library");
    let library = "#![no_std]
        #[qmon::emit(req, ok = ack, key = id)]
        pub fn run(id: u8) -> Result<u8, ()> { qmon::event!(ran, value = id); Ok(id) }";
    let dependency = format!("qmon = {}", qmon("default-features = false"));
    project
        .manifest("driver", "driver", 2024, &dependency)
        .write("driver/src/lib.rs", library)
        .manifest(".", "host", 2024, &format!("qmon = {}driver.path = 'driver'", qmon("")))
        .write("src/main.rs", &format!("use driver as _; fn main() {{ {PRINT_SITES} }}"));
    assert_eq!(project.cargo("run -q").0, r#"["ack", "ran", "req"]"#);
}

#[test]
fn the_off_feature_leaves_nothing_of_a_site() {
    let project = Project::new("off");
    project
        .manifest(".", "off", 2024, &format!("qmon = {}", qmon("features = ['off']")))
        .write("src/main.rs", include_str!("outside/off.rs"));
    assert!(project.cargo("run -q").0.contains("feature `off`"));
}

#[test]
fn the_first_program_runs_from_the_packages() {
    let source = Project::new("package-source");
    let copy = source.copy_qmon(".", env!("CARGO_PKG_VERSION"));
    let mut package = Command::new(env!("CARGO"));
    succeed(
        package
            .args([
                "package",
                "--workspace",
                "--no-verify",
                "--allow-dirty",
                "--target-dir",
                "target",
            ])
            .current_dir(&copy),
    );

    let (user, mut patches) = (Project::new("packages"), String::from("[patch.crates-io]\n"));
    for name in project::inner_crates().chain(["qmon".to_owned()]) {
        let folder = format!("{name}-{}", env!("CARGO_PKG_VERSION"));
        // With their stored times, the files would look older than what an earlier run has built.
        succeed(
            Command::new("tar")
                .arg("xzmf")
                .arg(copy.join(format!("target/package/{folder}.crate")))
                .current_dir(&user.0),
        );
        patches += &format!("{name}.path = '{folder}'\n");
    }
    user.manifest(".", "packaged", 2024, &format!("qmon = '*'\n{patches}"))
        .write("src/main.rs", FIRST);
    assert!(user.cargo("run -q").0.contains("worst"));
}

#[test]
fn the_derive_and_run_need_no_std() {
    let project = Project::new("no-std");
    let rest = format!(
        "qmon = {}[profile.dev]\npanic = 'abort'",
        qmon("default-features = false, features = ['serde']")
    );
    project
        .manifest(".", "device", 2024, &rest)
        .write("src/lib.rs", include_str!("outside/no_std.rs"));
    project.cargo("build -q");
}
