//! Every property with every option: a compile error that names the option, or else a monitor that
//! the option changes and that says the same under `Run`, `observe` and `watch`.

#[path = "../support/project.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod project;

use std::collections::{BTreeMap, BTreeSet};

use project::Project;

/// With its type. `x` and `y` are counts that stand above it.
const PROPERTIES: &[(&str, &str)] = &[
    ("max_response(a, b)", "u64"),
    ("max_response([(a, b), (c, d)])", "[u64; 2]"),
    ("avg_response(a, b)", "f64"),
    ("min_response(a, b)", "u64"),
    ("quantile_response(a, b, 0.9)", "u64"),
    ("pending(a, b)", "u64"),
    ("on_time(a, b, 1h)", "f64"),
    ("share(a, b)", "f64"),
    ("count(a)", "u64"),
    ("longest_run(a)", "u64"),
    ("total(a)", "i64"),
    ("max_value(a)", "i64"),
    ("min_value(a)", "i64"),
    ("avg_value(a)", "f64"),
    ("total(b)", "f64"),
    ("last_value(a)", "i64"),
    ("quantile_value(a, 0.5)", "f64"),
    ("energy(a = +2, b = -3)", "u64"),
    ("ordered_counts(a, b, c, d)", "u64"),
    ("ordered_counts(a, by_key)", "u64"),
    ("machine(registers(n), output = n, s: a => s { n += 1 }, s: b => s { n -= 1 })", "i64"),
    ("ltl(always(a -> next(!a until b)))", "Truth"),
    ("past(b -> once[0..=2](a))", "Truth"),
    ("past(b -> once[4..=4](a))", "Truth"),
    ("violations(b -> once[4..=4](a))", "u64"),
    ("invariant(a -> eventually[0..=3](b))", "Truth"),
    ("violations(a -> eventually[0..=3](b))", "u64"),
    ("robustness(a -> always[0..=2](a < 6))", "f64"),
    ("discounted(always(!d))", "Discounted"),
    ("max(x, y)", "u64"),
    ("min(x, y)", "u64"),
    ("sum(x, y)", "u64"),
    ("product(x, y)", "u64"),
    ("complement(x)", "u64"),
    ("map(x, twice)", "u64"),
    ("custom(Steps, a)", "u64"),
];

/// After the options that it needs. It is the last one that is tried.
const OPTIONS: &[&str] = &[
    "repeat = queue",
    "capacity = 1",
    "registers = 3",
    "up_to = 2",
    "side = above",
    "domain = b_bot",
    "monotone",
    "at_most = 2",
    "at_least = 2",
    "at_most = 2, min_samples = 3",
    "with_pending",
    "cancel = c",
    "window = 9",
    "window = 9, panes = 2",
    "accuracy = 0.1",
    "per_key",
    "per_key, close = c",
    "per_key, capacity = 1",
    "per_key, at_most = 2",
    "per_key, window = 9",
    "window = 9, at_most = 2",
    "require(monotone)",
];

/// A property's index, and its options.
type Case = (usize, &'static str);

fn name(option: &str) -> &str {
    option.rsplit(", ").next().unwrap().split([' ', '(']).next().unwrap()
}

/// Each monitor on the line of its number, then the program.
fn source(cases: &[Case]) -> String {
    let (mut monitors, mut calls) = (String::new(), String::new());
    for (number, &(property, options)) in cases.iter().enumerate() {
        let (property, ty) = PROPERTIES[property];
        let two = if ty == "Discounted" { "t = Discounted::violated_at(2)" } else { "t = 2" };
        let options = options.replace("t = 2", two);
        let counts = "#[monitor(count(a))] x: Verdict<u64>, #[monitor(count(b))] y: Verdict<u64>";
        monitors += &format!(
            "#[derive(Monitor)] #[monitor(events(c, d))] struct M{number} {{ {counts}, \
             #[monitor({property}, {options})] f: Verdict<{ty}> }}\n"
        );
        calls += &format!("drive({number}, |m: &M{number}| m.f);\n");
    }
    format!("{monitors}fn main() {{\n{calls}}}\n{}", include_str!("driver.rs"))
}

#[test]
fn each_option_works_or_is_refused() {
    let project = Project::new("combinations");
    let rest = format!("qmon.path = '{}'", project::CHECKOUT);
    project.manifest(".", "combinations", 2024, &rest);
    let options = || [""].into_iter().chain(OPTIONS.iter().copied());
    let mut cases: Vec<Case> =
        (0..PROPERTIES.len()).flat_map(|index| options().map(move |each| (index, each))).collect();

    // The macro's errors hide those of constants, so it takes several builds.
    loop {
        project.write("src/main.rs", &source(&cases));
        let output = project.command("check -q --message-format=short").output().unwrap();
        if output.status.success() {
            break;
        }
        let errors = String::from_utf8(output.stderr).unwrap();
        let (mut refused, mut unexplained) = (BTreeSet::new(), String::new());
        for error in errors.lines().filter(|line| line.contains(": error")) {
            let line: usize = error.split(':').nth(1).unwrap().parse().unwrap();
            if let Some(&(_, options)) = cases.get(line - 1) {
                let named = options.split(", ").any(|option| error.contains(name(option)));
                if !named || options.is_empty() {
                    unexplained += &format!("`{options}`: {error}\n");
                }
                refused.insert(line - 1);
            }
        }
        assert!(unexplained.is_empty(), "{unexplained}");
        assert!(!refused.is_empty(), "{errors}");
        refused.iter().rev().for_each(|&number| _ = cases.remove(number));
    }

    let (output, _) = project.cargo("run -q");
    let behaviours: BTreeMap<Case, &str> = cases.iter().copied().zip(output.lines()).collect();
    assert_eq!(behaviours.len(), cases.len());
    let mut table = String::new();
    for (index, (property, _)) in PROPERTIES.iter().enumerate() {
        table += &format!("{property}\n");
        for &option in OPTIONS {
            let Some(behaviour) = behaviours.get(&(index, option)) else { continue };
            let without = option.rsplit_once(", ").map_or("", |(needed, _)| needed);
            let same =
                if behaviours[&(index, without)] == *behaviour { " (no change)" } else { "" };
            table += &format!("    {option}{same}\n");
        }
    }
    // No change is right only for an option that checks, or that names the default; and for
    // `on_time`, since no wait here is late.
    assert!(table == include_str!("accepted.txt"), "these are accepted:\n{table}");
}
