//! The manual refers only to things that exist.

use std::fs;
use std::path::Path;

fn sources(folder: &Path) -> String {
    let read = |entry: fs::DirEntry| match entry.path() {
        path if path.is_dir() => sources(&path),
        path => fs::read_to_string(path).unwrap_or_default(),
    };
    fs::read_dir(folder).unwrap().map(Result::unwrap).map(read).collect()
}

#[test]
fn the_tests_that_the_paper_page_names_exist() {
    let tests = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests"));
    let rows = include_str!("../docs/paper.md").lines().filter_map(|line| line.strip_suffix("` |"));
    let names: Vec<_> = rows.filter_map(|row| row.rsplit('`').next()).collect();
    assert!(names.len() >= 20);
    for name in names {
        assert!(tests.contains(&format!("fn {name}()")), "{name}");
    }
}
