//! Users' crates, built with cargo in temporary folders.

#[path = "support/project.rs"]
mod project;

use std::process::Command;

use project::{Project, succeed};

const FIRST: &str = include_str!("../examples/first.rs");

#[test]
fn the_first_program_runs_from_a_git_url() {
    let source = Project::new("git-source");
    let repository = source.copy_qmon("qmon", env!("CARGO_PKG_VERSION"));
    let commit =
        "-c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm qmon";
    for arguments in ["init -q", "add .", commit] {
        succeed(Command::new("git").args(arguments.split(' ')).current_dir(&repository));
    }
    let user = Project::new("git");
    let dependency = format!("qmon = {{ git = 'file://{}' }}", repository.display());
    user.manifest(".", "first", 2024, &dependency).write("src/main.rs", FIRST);
    let (report, _) = user.cargo("run -q");
    assert!(report.contains("worst") && report.contains("exact"), "{report}");
}
