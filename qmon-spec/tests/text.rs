//! Reading a monitor from lines and from Rust files.

use std::collections::BTreeSet;

use qmon_spec::plan::{MonitorPlan, Scalar};
use qmon_spec::text::{self, MAX_DEPTH, MAX_FIELDS, MAX_TEXT_BYTES, MAX_TOKENS, Source};

fn line(text: &str) -> Source {
    Source::Line(text.into())
}

fn file(path: &str, text: &str) -> Source {
    Source::File { path: path.into(), text: text.into() }
}

fn plan(sources: &[Source], name: Option<&str>) -> MonitorPlan {
    text::plan(sources, name).unwrap_or_else(|error| panic!("{error}")).planned.plan
}

fn rendered(sources: &[Source], name: Option<&str>) -> String {
    text::plan(sources, name).map(drop).unwrap_err().to_string()
}

fn message(source: Source) -> String {
    text::plan(&[source], None).map(drop).unwrap_err().message().to_owned()
}

fn names(plan: &MonitorPlan) -> Vec<&str> {
    plan.fields.iter().map(|field| field.name.as_str()).collect()
}

/// Every property, with the type that it gets if none is written. `n` is an earlier count.
const PROPERTIES: &[(&str, &str)] = &[
    ("max_response(req, ack), at_most = 50ms", "Duration"),
    ("max_response([(a, b), (c, d)]), at_most = [1s, 2s]", "[Duration; 2]"),
    ("avg_response(req, ack), window = 10s", "Duration"),
    ("min_response(req, ack)", "Duration"),
    ("quantile_response(req, ack, 0.99), with_pending", "Duration"),
    ("pending(req, ack), cancel = gone", "u64"),
    ("on_time(req, ack, 250ms), at_least = 0.999", "f64"),
    ("share(failed, ack)", "f64"),
    ("count(req), per_key, close = done, at_most = 5", "u64"),
    ("longest_run(retry), up_to = 4", "u64"),
    ("total(write), at_most = 7", "f64"),
    ("max_value(write)", "f64"),
    ("min_value(write), at_least = -1", "f64"),
    ("avg_value(write)", "f64"),
    ("last_value(write)", "f64"),
    ("quantile_value(write, 0.5)", "f64"),
    ("energy(charge = 3, spend = -2)", "u64"),
    ("ordered_counts(made, sent)", "u64"),
    ("machine(registers(x), output = x, s: a => s { x += 1 })", "f64"),
    ("ltl(always(req -> next(ack)))", "Truth"),
    ("past(ack -> once(req))", "Truth"),
    ("invariant(req -> eventually[..=5s](ack))", "Truth"),
    ("violations(ack -> once[0..=5](req))", "u64"),
    ("robustness(temp < 80)", "f64"),
    ("discounted(always(!crash))", "Discounted"),
    ("max(n, n)", "u64"),
    ("min(n, n)", "u64"),
    ("sum(n, n), at_most = 9", "u64"),
    ("product(n, n)", "u64"),
    ("complement(n)", "u64"),
    ("map(n, convert)", "Duration"),
    ("custom(Mine, a)", "_"),
];

#[test]
fn a_line_gives_the_plan_of_the_struct() {
    for (property, ty) in PROPERTIES {
        let code = format!(
            "#[derive(Monitor)] #[monitor(by(route))] struct M {{
                #[monitor(count(tick))] n: Verdict<u64>,
                #[monitor({property})] f: Verdict<{ty}>,
            }}"
        );
        let derived = qmon_spec::plan_struct(&syn::parse_str(&code).unwrap());
        let derived = derived.unwrap_or_else(|error| panic!("{property}: {error}")).plan;
        assert_eq!(plan(&[file("m.rs", &code)], None), derived);
        for heading in ["f".to_owned(), format!("f: {ty}"), format!("f: Verdict<{ty}>")] {
            let field = format!("{heading} = {property}");
            let lines = ["monitor(by(route))", "n = count(tick)", &field].map(line);
            assert_eq!(plan(&lines, Some("M")), derived, "{field}");
        }
    }
}

#[test]
fn every_property_is_compared() {
    let listing = message(line("zzz(a)"));
    let known: BTreeSet<_> = listing.split('`').skip(3).step_by(2).collect();
    let compared = PROPERTIES.iter().filter_map(|(property, _)| property.split('(').next());
    assert_eq!(known, compared.collect());
}

#[test]
fn a_written_type_wins() {
    let plan = plan(&["a: u64 = max_response(x, y)", "complement(a)"].map(line), None);
    assert!(plan.fields.iter().all(|field| field.value_type == Some(Scalar::U64.into())));
}

#[test]
fn invented_names_avoid_given_ones() {
    let lines = ["count(a)", "count(b)", "count_2 = count(c)", "window = count(d)", "total(e)"];
    let plan = plan(&lines.map(line), None);
    assert_eq!(names(&plan), ["count", "count_3", "count_2", "window", "total"]);
    assert_eq!(plan.name, "Monitor");
}

#[test]
fn a_file_has_comments_and_continued_lines() {
    let text = "\u{feff}# Not a description.\r\n\r\n# How many\r\n  ## requests.\r\n\
        a = count(\"x # y\" | r#type), # It's a \"remark (\r\n\r\n  at_most = 5\r\n\
        b = share(\r\n  # Inside.\r\n  r#\"é#\"#, z\r\n) // Done.\r\nmonitor(by(route))";
    let plan = plan(&[line("count(z)"), file("dir/2 http-é.qmon", text)], None);
    assert_eq!(plan.name, "_2_http__");
    assert_eq!(names(&plan), ["count", "a", "b"]);
    assert_eq!(plan.alphabet, ["z", "x # y", "type", "é#"]);
    assert_eq!([&plan.fields[1].doc, &plan.fields[2].doc], ["How many requests.", ""]);
    assert!(plan.fields[1].threshold.is_some());
    assert_eq!(plan.grouping.by, ["route"]);
}

const RUST: &str = "#![allow(unused)]
#[derive(Debug)] struct Other;
macro_rules! template { ($n:ident) => { #[derive(Monitor)] struct Inner { $n: u8 } } }
mod inner {
    #[derive(Clone, ::qmon::Monitor)]
    #[monitor(by(route))]
    pub(crate) struct Http {
        /// All requests.
        #[monitor(count(req))]
        pub count: Verdict<u64>,
    }
}
fn main() {
    #[cfg_attr(test, derive(Monitor))]
    struct Db { #[monitor(cuont(query))] queries: Verdict<u64> }
}";

#[test]
fn lines_add_to_a_rust_struct() {
    let sources = [line("monitor(by(route, host))"), file("m.rs", RUST), line("count(ack)")];
    let plan = plan(&sources, Some("Http"));
    assert_eq!(plan.name, "Http");
    assert_eq!(names(&plan), ["count", "count_2"]);
    assert_eq!(plan.fields[0].doc, "All requests.");
    assert_eq!(plan.grouping.by, ["route", "host"]);
}

#[test]
fn a_name_picks_a_struct() {
    let error = |text, name| rendered(&[file("m.rs", text)], name);
    assert_eq!(error(RUST, None), "`m.rs` has several monitors; pick `Http` or `Db` with `--name`");
    assert_eq!(
        error(RUST, Some("Web")),
        "`m.rs` has no monitor called `Web`; pick `Http` or `Db` with `--name`"
    );
    assert!(error(RUST, Some("Db")).contains("`count`?\n --> m.rs:15:27\n"));
    assert!(error("fn main() {}", None).starts_with("`m.rs` has no struct with `#[derive"));
    let twice = format!("{RUST}\n{RUST}");
    assert!(error(&twice, Some("Http")).contains("`Http:7`, `Db:15`, `Http:23` or `Db:31`"));
    assert_eq!(plan(&[file("m.rs", &twice)], Some("Http:23")).name, "Http");
    let both = [file("a.rs", RUST), file("b.rs", RUST)];
    assert!(rendered(&both, Some("Http")).starts_with("`b.rs` is a second Rust file"));
}

#[test]
fn a_mistake_is_rendered_with_its_place() {
    assert_eq!(
        rendered(&[line("count(a)"), line("n = counts(req)")], None),
        "unknown property `counts`; did you mean `count`?
 --> -e number 2, column 5
  | n = counts(req)
  |     ^^^^^^"
    );
    assert_eq!(
        rendered(
            &[file("a\x1b.qmon", "# é\r\n\tcount(\"日本\u{202e}\"), at_most = 5ms\r\n")],
            None
        ),
        r#"this field is a plain number; remove the unit, or make the field a `Verdict<Duration>`
 --> a\u{1b}.qmon:2:26
  |     count("日本\u{202e}"), at_most = 5ms
  |                                      ^^^"#
    );
}

#[test]
fn typical_mistakes_underline_the_users_words() {
    // The text between `«` and `»` is what must be underlined.
    let mistakes = [
        ("n: «f64» = count(a)", "for `count`, write `Verdict<u64>`"),
        ("n: «[u64; 2]» = count(a)", "for `count`, write `Verdict<u64>`"),
        ("n: «=» count(a)", "expected a type"),
        ("n: u6«4»", "expected `=`"),
        ("n «=»", "expected a property, as in `requests = count(req)`"),
        ("«at_most» = 5", "`at_most` is an option; write it after the property"),
        ("«by»(route)", "`by` goes in a `monitor(…)` line of its own"),
        ("«groups» = 5", "`groups` goes in a `monitor(…)` line of its own"),
        ("monitor(«count»(a))", "`count` goes in a field's line"),
        ("monitor(groups =«)»", "unexpected end of input"),
        ("monitor(by(a, «a»))", "`a` is given twice"),
        ("monitor(by(a))«,» count(a)", "takes a line of its own"),
        ("a = count(x)\n«a» = count(y)", "there is already a field called `a`"),
        ("count(a), «at_mots» = 5", "did you mean `at_most`?"),
        ("count(a) «at_most» = 5", "expected `,`"),
        ("max_response(a, b), at_most = «5»", "give the threshold a unit"),
        ("ltl(a &&«)»", "expected"),
        ("count«(»a", "this `(` is never closed"),
        ("count(a)«)»", "no matching opening bracket"),
        ("count(«\"a)»\ncount(\"b\")", "this string is never closed"),
        ("count(«'»ab')", "write a string in double quotes"),
        ("count(é«€»)", "unexpected `€`"),
    ];
    for (marked, expected) in mistakes {
        let error = rendered(&[line(&marked.replace(['«', '»'], ""))], None);
        let (before, rest) = marked.split_once('«').unwrap();
        let indent = before.rsplit('\n').next().unwrap().chars().count();
        let width = rest.chars().take_while(|&character| character != '»').count();
        let carets = format!("\n  | {}{}", " ".repeat(indent), "^".repeat(width));
        assert!(error.contains(expected) && error.ends_with(&carets), "{marked}\n{error}");
    }
    assert!(rendered(&[], None).starts_with("the monitor has no field"));
    assert!(message(line("monitor(by(a)) # Nothing else.")).starts_with("the monitor has no"));
}

#[test]
fn a_long_line_is_cut_around_the_mistake() {
    let gap = " ".repeat(5000);
    let error = rendered(&[line(&format!("count(a),{gap}oops,{gap}per_key"))], None);
    let shown: Vec<_> = error.lines().skip(2).collect();
    assert_eq!(shown[0], format!("  | …{}oops,{}…", &gap[..40], &gap[..39]));
    assert_eq!(shown[1], format!("  | {}^^^^", &gap[..41]));
}

#[test]
fn a_later_error_is_located() {
    let monitor = text::plan(&[line("count(a)"), line(" total(b)")], None).unwrap();
    let field = &monitor.planned.plan.fields[1];
    for code in [field.written_name, field.written_type] {
        let error = syn::Error::new_spanned(&monitor.planned.side_table[code], "no");
        let expected = "no\n --> -e number 2, column 2\n  |  total(b)\n  |  ^^^^^";
        assert_eq!(monitor.locate(error).to_string(), expected);
    }
}

#[test]
fn the_nearest_word_must_be_close() {
    assert_eq!(text::nearest("reqest", ["ack", "request"]), Some("request"));
    assert_eq!(text::nearest("zzz", ["ack", "request"]), None);
}

/// Runs `test` on as much stack as the module's documentation asks for.
fn on_main_thread_stack(test: fn()) {
    std::thread::Builder::new().stack_size(8 << 20).spawn(test).unwrap().join().unwrap();
}

/// Ways to nest an expression: what is repeated before `a`, and what after.
const NESTED_EXPRESSIONS: &[(&str, &str)] = &[
    ("(", ")"),
    ("[", "]"),
    ("{", "}"),
    ("f(", ")"),
    ("S { x: ", "}"),
    ("match a { _ => ", "}"),
    ("{ fn f() { ", "}}"),
    ("!", ""),
    ("- ", ""),
    ("&", ""),
    ("*", ""),
    ("..", ""),
    ("||", ""),
    ("|a, b| ", ""),
    ("return ", ""),
    ("a = ", ""),
    ("a += ", ""),
    ("a &&&", ""),
    ("if ", " {}"),
    ("if a {} else ", ""),
    ("", "+a"),
    ("", "<<a"),
    ("", " as u8"),
    ("", ".a"),
    ("", "()"),
    ("", "?"),
    ("(", "+a+a+a+a+a+a+a+a)"),
];

/// Ways to nest a type around `a`.
const NESTED_TYPES: &[(&str, &str)] = &[
    ("Verdict<", ">"),
    ("V<", ""),
    ("V<A, ", ">"),
    ("V<A<B>, ", ">"),
    ("V<fn() -> A, ", ">"),
    ("V<dyn ", ">"),
    ("<", " as T>::A"),
    ("&", ""),
    ("*const ", ""),
    ("&mut &", ""),
    ("V<&", ""),
    ("V::<", ""),
    ("V<A = ", ""),
    ("fn() -> ", ""),
    ("impl Fn() -> ", ""),
    ("(", ",)"),
    ("[", "; 1]"),
];

/// Checks the deepest text that the limit admits, and that far deeper text is refused.
fn check_nesting((before, after): (&str, &str), source: impl Fn(&str) -> Source) {
    let is_refused = |count: usize| {
        let nested = format!("{}a{}", before.repeat(count), after.repeat(count));
        let result = text::plan(&[source(&nested)], None);
        result.is_err_and(|error| error.message().contains(&format!("{MAX_DEPTH} deep")))
    };
    let counts: Vec<_> = (0..=2 * MAX_DEPTH).collect();
    assert!(counts.partition_point(|&count| !is_refused(count)) > 8, "{before}a{after}");
    assert!(is_refused(2 * MAX_DEPTH) && is_refused(3000), "{before}a{after}");
}

#[test]
fn deep_expressions_do_not_overflow_the_stack() {
    on_main_thread_stack(|| {
        for &nesting in NESTED_EXPRESSIONS {
            check_nesting(nesting, |code| line(&format!("total(a), at_most = {code}")));
        }
        // In a line, `#` would start a comment.
        for nesting in [("{#[a] ", "}"), ("#[a = ", "] a"), ("#[a] -", "")] {
            check_nesting(nesting, |code| {
                file("m.rs", &format!("#[derive(Monitor)] struct M {{ f: [u8; {code}] }}"))
            });
        }
    });
}

#[test]
fn deep_types_do_not_overflow_the_stack() {
    on_main_thread_stack(|| {
        for &nesting in NESTED_TYPES {
            check_nesting(nesting, |ty| line(&format!("f: {ty} = count(a)")));
            check_nesting(nesting, |ty| {
                file("m.rs", &format!("#[derive(Monitor)] struct M {{ f: {ty} }}"))
            });
        }
    });
}

#[test]
fn the_rest_of_a_rust_file_has_no_limit_on_depth() {
    let deep = format!("const X: u8 = {}1{};", "(-".repeat(50_000), ")".repeat(50_000));
    assert_eq!(plan(&[file("m.rs", &format!("{RUST}{deep}"))], Some("Http")).name, "Http");
}

#[test]
fn a_large_monitor_is_within_the_limits() {
    let field = |index| {
        let doc = "/// A remark.\n".repeat(if index == 0 { 300 } else { 1 });
        format!("{doc}#[monitor(count(a | b), at_most = 5)] pub f{index}: qmon::Verdict<u64>,")
    };
    let fields: String = (0..MAX_FIELDS).map(field).collect();
    let code = format!("#[doc = \"{}\"] #[derive(Monitor)] struct M {{{fields}}}", "x".repeat(999));
    assert_eq!(plan(&[file("m.rs", &code)], None).fields.len(), MAX_FIELDS);
    let edges: String =
        (0..300).map(|n| format!("s: a if value == {n} => s {{ x += 1 }},")).collect();
    plan(&[line(&format!("machine(registers(x), output = x, {edges})"))], None);
}

#[test]
fn text_past_a_limit_is_refused() {
    let refusals = [
        (" ".repeat(MAX_TEXT_BYTES + 1), "at most 1048576 bytes"),
        ("count(a)\n".repeat(MAX_FIELDS + 1), "at most 256 fields"),
        (format!("monitor(events({}))", "a,".repeat(MAX_TOKENS)), "words and symbols"),
        (format!("total(a), at_most = {}", "9".repeat(500_000)), "at most 256 bytes"),
        (format!("ltl({EXPENSIVE_FORMULA})\n").repeat(100), "split it into several monitors"),
    ];
    for (text, expected) in refusals {
        let message = message(line(&text));
        assert!(message.contains(expected), "{message}");
    }
}

const EXPENSIVE_FORMULA: &str = "G(a -> X X X X X X X X X b)";

const SEEDS: &str = include_str!("../../fuzz/seeds/field");

/// What a mutation may insert, besides pieces of other inputs.
const FRAGMENTS: &[&str] = &[
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "<",
    ">",
    ",",
    ":",
    "::",
    "=",
    "=>",
    "->",
    "|",
    "!",
    "-",
    "#",
    "\"",
    "'",
    "\\",
    "r#",
    "_",
    "\n",
    "\r",
    "\t",
    "\0",
    "\x1b",
    "é",
    "日",
    "\u{202e}",
    "\u{feff}",
    "//",
    "/*",
    "/**/",
    "0",
    "1e999",
    "1.",
    "0x",
    "..",
    "self",
    "crate",
    "99999999999999999999999",
];

fn mutate(random: &mut fastrand::Rng, inputs: &[String]) -> String {
    let pieces = |random: &mut fastrand::Rng| -> Vec<&str> {
        let input = &inputs[random.usize(..inputs.len())];
        let is_separator = |character: char| !character.is_alphanumeric() && character != '_';
        input.split_inclusive(is_separator).flat_map(split_off_last_character).collect()
    };
    let mut text = pieces(random);
    for _ in 0..random.usize(1..4) {
        let start = random.usize(..=text.len());
        let end = text.len().min(start + random.usize(..4));
        let inserted = match random.u8(..3) {
            0 => vec![],
            1 => vec![FRAGMENTS[random.usize(..FRAGMENTS.len())]],
            _ => {
                let mut other = pieces(random);
                let from = random.usize(..other.len());
                other.drain(from..).take(random.usize(1..10)).collect()
            }
        };
        text.splice(start..end, inserted);
    }
    text.concat()
}

fn split_off_last_character(piece: &str) -> [&str; 2] {
    piece.split_at(piece.char_indices().next_back().map_or(0, |(start, _)| start)).into()
}

/// Set `QMON_MUTATIONS` to try more inputs.
#[test]
fn mutated_text_gets_a_plan_or_a_located_error() {
    let count = std::env::var("QMON_MUTATIONS").map_or(3000, |count| count.parse().unwrap());
    let unescape = |seed: &str| seed.replace("\\n", "\n").replace("\\r", "\r").replace("\\t", "\t");
    let mut inputs: Vec<_> = SEEDS.lines().map(unescape).collect();
    for input in &inputs {
        plan(&[source_of(input)], None);
    }
    inputs.extend(PROPERTIES.iter().map(|(property, _)| format!("n = count(a)\n{property}")));
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..count {
        let input = mutate(&mut random, &inputs);
        let result = std::panic::catch_unwind(|| text::plan(&[source_of(&input)], None).map(drop));
        let Err(error) = result.unwrap_or_else(|_| panic!("{input:?}")) else { continue };
        let shown = error.to_string();
        let has_no_place = ["the monitor has no field", "`m.rs` has "];
        let lines = if has_no_place.iter().any(|start| shown.starts_with(start)) { 1 } else { 4 };
        assert_eq!(shown.lines().count(), lines, "{input:?}\n{shown}");
        let is_unsafe = |shown: char| (shown.is_control() && shown != '\n') || shown == '\u{202e}';
        assert!(!shown.contains(is_unsafe), "{input:?}");
    }
}

fn source_of(input: &str) -> Source {
    if input.starts_with("mod ") { file("m.rs", input) } else { line(input) }
}
