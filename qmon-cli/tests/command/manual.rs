//! The commands in the manual and the README work.

use std::fs;

use crate::collect::Running;
use crate::rig::{CHECKOUT, shell};

fn commands(page: &str, start: &str) -> Vec<String> {
    let text = fs::read_to_string(format!("{CHECKOUT}/{page}")).unwrap();
    let commands =
        Vec::from_iter(text.lines().filter(|line| line.starts_with(start)).map(String::from));
    assert!(!commands.is_empty(), "{page}");
    commands
}

#[test]
fn the_replays_run() {
    for command in
        ["README.md", "docs/command.md"].iter().flat_map(|page| commands(page, "qmon replay"))
    {
        let ran = shell(CHECKOUT, &command);
        assert!(
            ran.status == 0 && !ran.out.is_empty() && !ran.err.contains("warning"),
            "{command}: {ran:#?}"
        );
    }
}

#[test]
fn the_collectors_start() {
    for command in commands("docs/command.md", "qmon collect") {
        let words = command
            .split(' ')
            .skip(1)
            .map(|word| if word.starts_with("127.0.0.1:") { "127.0.0.1:0" } else { word });
        let mut collector = Running::start(&Vec::from_iter(words).join(" "));
        collector.wait_for("the page is at ");
        assert_eq!(collector.stop("TERM").status, 3);
    }
}
