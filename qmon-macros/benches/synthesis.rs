//! Measures how long the derive takes for a formula.
//!
//! Macros run unoptimised in users' builds, so run this with
//! `cargo bench -p qmon-macros --profile dev --bench synthesis`.

// A proc-macro crate cannot be linked into a program, so this compiles the derive's source again.
#[path = "../src/derive/mod.rs"]
mod derive;

use std::time::{Duration, Instant};

/// The specification patterns of Dwyer, Avrunin and Corbett (ICSE 1999), each in the five scopes:
/// globally, before r, after q, between q and r, and after q until r.
const PATTERNS: [[&str; 5]; 11] = [
    [
        "G !p",
        "F r -> (!p U r)",
        "G(q -> G !p)",
        "G((q && !r && F r) -> (!p U r))",
        "G(q && !r -> (!p W r))",
    ],
    [
        "F p",
        "!r W (p && !r)",
        "G !q || F(q && F p)",
        "G(q && !r -> (!r W (p && !r)))",
        "G(q && !r -> (!r U (p && !r)))",
    ],
    [
        "!p W (p W (!p W (p W G !p)))",
        "F r -> ((!p && !r) U (r || ((p && !r) U (r || ((!p && !r) U (r || ((p && !r) U (r || (!p U r)))))))))",
        "F q -> (!q U (q && (!p W (p W (!p W (p W G !p))))))",
        "G((q && F r) -> ((!p && !r) U (r || ((p && !r) U (r || ((!p && !r) U (r || ((p && !r) U (r || (!p U r))))))))))",
        "G(q -> ((!p && !r) U (r || ((p && !r) U (r || ((!p && !r) U (r || ((p && !r) U (r || (!p W r) || G p)))))))))",
    ],
    [
        "G p",
        "F r -> (p U r)",
        "G(q -> G p)",
        "G((q && !r && F r) -> (p U r))",
        "G(q && !r -> (p W r))",
    ],
    [
        "!p W s",
        "F r -> (!p U (s || r))",
        "G !q || F(q && (!p W s))",
        "G((q && !r && F r) -> (!p U (s || r)))",
        "G(q && !r -> (!p W (s || r)))",
    ],
    [
        "G(p -> F s)",
        "F r -> (p -> (!r U (s && !r))) U r",
        "G(q -> G(p -> F s))",
        "G((q && !r && F r) -> (p -> (!r U (s && !r))) U r)",
        "G(q && !r -> ((p -> (!r U (s && !r))) W r))",
    ],
    [
        "F p -> (!p U (s && !p && X(!p U t)))",
        "F r -> (!p U (r || (s && !p && X(!p U t))))",
        "G !q || (!q U (q && F p -> (!p U (s && !p && X(!p U t)))))",
        "G((q && F r) -> (!p U (r || (s && !p && X(!p U t)))))",
        "G(q -> (F p -> (!p U (r || (s && !p && X(!p U t))))))",
    ],
    [
        "F(s && X F t) -> (!s U p)",
        "F r -> (!(s && !r && X(!r U (t && !r))) U (r || p))",
        "G !q || (!q U (q && (F(s && X F t) -> (!s U p))))",
        "G((q && F r) -> (!(s && !r && X(!r U (t && !r))) U (r || p)))",
        "G(q -> (!(s && !r && X(!r U (t && !r))) U (r || p) || G !(s && X F t)))",
    ],
    [
        "G(s && X F t -> X F(t && F p))",
        "F r -> (s && X(!r U t) -> X(!r U (t && F p))) U r",
        "G(q -> G(s && X F t -> X(!t U (t && F p))))",
        "G((q && F r) -> (s && X(!r U t) -> X(!r U (t && F p))) U r)",
        "G(q -> (s && X(!r U t) -> X(!r U (t && F p))) U (r || G(s && X(!r U t) -> X(!r U (t && F p)))))",
    ],
    [
        "G(p -> F(s && X F t))",
        "F r -> (p -> (!r U (s && !r && X(!r U t)))) U r",
        "G(q -> G(p -> F(s && X F t)))",
        "G((q && F r) -> (p -> (!r U (s && !r && X(!r U t)))) U r)",
        "G(q -> (p -> (!r U (s && !r && X(!r U t)))) U (r || G(p -> F(s && X F t))))",
    ],
    [
        "G(p -> F(s && !z && X(!z U t)))",
        "F r -> (p -> (!r U (s && !r && !z && X((!r && !z) U t)))) U r",
        "G(q -> G(p -> F(s && !z && X(!z U t))))",
        "G((q && F r) -> (p -> (!r U (s && !r && !z && X((!r && !z) U t)))) U r)",
        "G(q -> (p -> (!r U (s && !r && !z && X((!r && !z) U t)))) U (r || G(p -> F(s && !z && X(!z U t)))))",
    ],
];

/// What the derive must do with the formulas of one measurement.
#[derive(Clone, Copy, PartialEq)]
enum Expected {
    Accepted,
    Refused,
}

/// Derives a monitor of each formula, and prints the median time and the worst. Each monitor's
/// alphabet also has `events`.
fn measure<'a>(
    name: &str,
    events: &str,
    expected: Expected,
    formulas: impl Iterator<Item = &'a str>,
) {
    let time = |formula: &'a str| {
        let source = format!(
            "#[monitor(events({events}))] struct M {{ #[monitor(ltl({formula}))] f: Verdict<Truth> }}"
        );
        let input = syn::parse_str(&source).expect("a struct");
        let start = Instant::now();
        let output = derive::monitor(&input);
        let elapsed = start.elapsed();
        let is_refused = output.to_string().contains("compile_error");
        assert_eq!(is_refused, expected == Expected::Refused, "{formula}: {output}");
        (elapsed, formula)
    };
    let mut times: Vec<(Duration, &str)> = formulas.map(time).collect();
    times.sort();
    let (median, _) = times[times.len() / 2];
    let (worst, formula) = times[times.len() - 1];
    println!("{} {name}: median {median:.1?}, worst {worst:.1?} for {formula}", times.len());
}

fn main() {
    measure("specification patterns", "other", Expected::Accepted, PATTERNS.into_iter().flatten());
    let vectors =
        std::fs::read_to_string("../tests/logic/vectors/ltl.tsv").expect("the test vectors");
    measure(
        "formulas of the test vectors",
        "a, b, c, other",
        Expected::Accepted,
        vectors.lines().filter_map(|row| row.split('\t').next()),
    );

    let conjunction =
        |count, part: fn(usize) -> String| (0..count).map(part).collect::<Vec<_>>().join(" && ");
    let responses = |count| conjunction(count, |n| format!("G(r{n} -> F a{n})"));
    measure(
        "conjunction of six responses",
        "other",
        Expected::Accepted,
        [responses(6).as_str()].into_iter(),
    );
    let too_large = [
        responses(12),
        conjunction(8, |n| format!("(G F r{n} -> G F a{n})")),
        format!("F G({})", responses(10)),
        "G(a -> XXX XXX XXX XXX XXX !b)".into(),
        "G F(a && XXX XXX XXX XXX XXX b)".into(),
    ];
    measure(
        "formulas that are too large",
        "other",
        Expected::Refused,
        too_large.iter().map(String::as_str),
    );
}
