//! Within each folder of the sources, the files and subfolders depend one way.
//!
//! A folder's `mod.rs` holds what its files share, so it may both use them and be used.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A module's path from its crate's root.
type Module = Vec<String>;
type Sources = BTreeMap<Module, String>;

fn read(folder: &Path, module: &[String], sources: &mut Sources) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let own = if name == "mod" || name == "lib" { vec![] } else { vec![name] };
        let own = [module, &own].concat();
        if path.is_dir() {
            read(&path, &own, sources);
        } else {
            let text = fs::read_to_string(path).unwrap();
            let code = text.lines().take_while(|line| *line != "mod tests {");
            sources.insert(own, code.filter_map(|line| line.split("//").next()).collect());
        }
    }
}

/// The paths that `text` starts with: one, or those of a tree such as `a::{b, c::d}`.
fn paths(text: &mut &str) -> Vec<Module> {
    *text = text.trim_start();
    if let Some(rest) = text.strip_prefix('{') {
        *text = rest;
        let mut all = Vec::new();
        loop {
            all.extend(paths(text));
            let (_, end) = text.split_at(text.find([',', '}']).unwrap());
            *text = &end[1..];
            if end.starts_with('}') {
                return all;
            }
        }
    }
    let end = text.find(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let (name, rest) = text.split_at(end.unwrap_or(text.len()));
    *text = rest.strip_prefix("::").unwrap_or(rest);
    let tails = if text.len() < rest.len() { paths(text) } else { vec![vec![]] };
    tails.into_iter().map(|tail| [vec![name.to_owned()], tail].concat()).collect()
}

/// The paths that follow each `marker` in `code`.
fn after(marker: &str, code: &str) -> Vec<Module> {
    code.match_indices(marker).flat_map(|(at, _)| paths(&mut &code[at + marker.len()..])).collect()
}

/// The module that defines what `path` names, looking through a `mod.rs` that imports it.
fn home(path: &[String], sources: &Sources) -> Module {
    let known = (0..=path.len()).rfind(|&end| sources.contains_key(&path[..end])).unwrap();
    let (module, name) = (&path[..known], path.get(known));
    let import = after("use ", &sources[module]).into_iter().find(|import| {
        import.last() == name && sources.contains_key(&[module, &import[..1]].concat())
    });
    import.map_or(module.to_vec(), |import| home(&[module, &import].concat(), sources))
}

/// The modules that lie on or between circles.
fn circles(sources: &Sources) -> BTreeSet<Module> {
    let mut edges = BTreeSet::new();
    for (from, code) in sources {
        let relative = after("super::", code).into_iter().map(|path| {
            let further = path.iter().take_while(|name| *name == "super").count();
            [&from[..from.len() - 1 - further], &path[further..]].concat()
        });
        for to in relative.chain(after("crate::", code)).map(|path| home(&path, sources)) {
            if let Some(fork) = from.iter().zip(&to).position(|(a, b)| a != b) {
                edges.insert((from[..=fork].to_vec(), to[..=fork].to_vec()));
            }
        }
    }
    loop {
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        if users == used {
            return users;
        }
        edges.retain(|(from, to)| used.contains(from) && users.contains(to));
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let entries = fs::read_dir(env!("CARGO_MANIFEST_DIR")).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    for name in names.filter(|name| name.starts_with("qmon-")) {
        let mut sources = Sources::new();
        read(&Path::new(env!("CARGO_MANIFEST_DIR")).join(&name).join("src"), &[], &mut sources);
        assert_eq!(circles(&sources), BTreeSet::new(), "in {name}");
    }
}

#[test]
fn a_circle_is_found_through_a_re_export_and_between_folders() {
    let module = |path: &str| path.split_terminator('/').map(String::from).collect::<Module>();
    let files = [
        ("", ""),
        ("a", "pub use x::{X, Other};"),
        ("a/x", "use super::y::Y;"),
        ("a/y", "use super::{Shared, X}; crate::b::z::f();"),
        ("b", ""),
        ("b/z", "use crate::{a::X, c};"),
        ("c", ""),
    ];
    let sources = files.map(|(path, code)| (module(path), code.to_owned())).into();
    assert_eq!(circles(&sources), ["a", "a/x", "a/y", "b"].map(module).into());
}
