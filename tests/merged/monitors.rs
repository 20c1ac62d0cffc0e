//! The monitors that are tried: those of the differential test, with more rules and any threshold.

use std::time::Duration;

use fastrand::Rng;

use crate::oracle::drawn::{Draft, Drawn, combination, pick};
use crate::oracle::field::monitor;

// Only the derive takes a budget.
monitor!(Budgets {
    thrifty: Duration = [max_response(req, ack), registers = 2],
    wary: Duration = [max_response(req, ack), registers = 2, side = above],
    short: u64 = [max_response(req, ack), up_to = 4],
    few: u64 = [count(put), up_to = 2],
    worst: Duration = [max_response(req, ack | fail), at_most = 25ns],
    mean: Duration = [avg_response(req, ack | fail), repeat = queue, at_most = 12ns],
});

/// Each rule asks nothing of a step unless it is one event, so that other events open no instance.
const RULES: [&str; 22] = [
    "put -> (put < 6)",
    "put -> ((put > -4) && (put < 8))",
    "req -> (put < 6)",
    "put -> ((put < 6) || (end > 2))",
    "put -> ((put < 5) || once(req))",
    "put -> ((put < 5) || once[2ns..=15ns](req))",
    "put -> ((put < 7) || previously(req))",
    "req -> once[..=20ns](put > 2)",
    "req -> historically[3ns..=20ns](!put || (put < 7))",
    "req -> !once[3ns..=20ns](req)",
    "ack -> (!put since[..=12ns] req)",
    "ack -> once[1..=3](req)",
    "ack -> once[..=30ns](eventually[2ns..=10ns](req))",
    "req -> eventually[..=15ns](ack)",
    "req -> eventually[..=2](ack)",
    "req -> (!fail until[4ns..=25ns] ack)",
    "(put && (put > 4)) -> eventually[..=20ns](ack)",
    "(put && (put > 4)) -> eventually[1ns..=30ns](put < 0)",
    "put -> always[..=9ns](put < 7)",
    "put -> always[2ns..=9ns](put < 7)",
    "put -> always[..=2](put > -4)",
    "put -> eventually[..=20ns](req && always[1ns..=9ns](put > 0))",
];

/// A property that depends on the order of events, and most often on their values too.
fn ordered(random: &mut Rng, takes_integers: bool) -> Drawn {
    let rule = pick(random, &RULES);
    let (ty, property) = match random.u8(..if takes_integers { 10 } else { 6 }) {
        0 | 1 => ("Truth", format!("invariant({rule})")),
        2 | 3 => ("u64", format!("violations({rule})")),
        4 | 5 => ("f64", format!("robustness({rule})")),
        6 | 7 => {
            let weights = [
                "put = -value, end = value",
                "req = -1, ack = 1, fail = 1",
                "idle: req => busy { -2 }, busy: put => busy { value }, busy: ack => idle { 1 }",
            ];
            ("u64", format!("energy({})", pick(random, &weights)))
        }
        8 => {
            let edges = "s: put => s { n += value }, s: ack if n > 0 => s { n -= 1 }";
            ("i64", format!("machine(registers(n), output = n, {edges})"))
        }
        _ => return Drawn::new("u64", "ordered_counts(req, ack)".into()),
    };
    let mut field = Drawn::new(ty, property);
    field.maybe_per_key(random);
    field
}

/// Gives a field a new threshold, on either side or on both.
fn redraw_threshold(field: &mut Drawn, random: &mut Rng) {
    let is_threshold = |option: &String| option.starts_with("at_") || option.starts_with("min_");
    field.options.retain(|option| !is_threshold(option));
    let (name, _) = field.property.split_once('(').unwrap();
    let name = name.to_owned();
    let is_per_key = field.options.iter().any(|option| option == "per_key");
    let low = random.i64(1..8);
    let limit = |number: i64| match field.ty {
        "Duration" => format!("{}ns", number * 3),
        "f64" if ["share", "on_time"].contains(&&*name) => format!("{:?}", number as f64 / 8.0),
        _ if field.ty == "u64" || name == "avg_response" => number.to_string(),
        _ => (number - 3).to_string(),
    };
    let sides = match random.u8(..5) {
        _ if is_per_key && ["robustness", "min_value"].contains(&&*name) => vec![("at_least", low)],
        _ if is_per_key => vec![("at_most", low)],
        0 => vec![("at_least", low), ("at_most", low + 3)],
        1 | 2 => vec![("at_least", low)],
        _ => vec![("at_most", low)],
    };
    let options = sides.into_iter().map(|(side, number)| format!("{side} = {}", limit(number)));
    field.options.extend(Vec::from_iter(options));
    let has_samples = name.ends_with("_response")
        || name.ends_with("_value")
        || ["on_time", "share", "total"].contains(&&*name);
    if has_samples && !is_per_key {
        field.maybe_min_samples(random);
    }
}

pub fn draw(random: &mut Rng) -> Draft {
    let mut draft = Draft::draw(random);
    // A monitor with few fields is more often shared out among workers.
    if random.u8(..3) == 0 {
        draft.fields.truncate(1);
    }
    let has_combination = draft.fields.iter().any(|field| field.property.contains(", f"));
    if !has_combination && random.u8(..3) == 0 {
        draft.fields.push(ordered(random, draft.scale == 1.0));
    }
    if !has_combination && random.bool() {
        let types = ["u64", "i64", "f64", "Duration"];
        let ty = types[random.usize(..types.len())];
        draft.fields.extend(combination(random, &draft.fields, ty));
    }
    for field in &mut draft.fields {
        let is_from_above = field.options.iter().any(|option| option == "side = above");
        if field.ty != "Truth" && !is_from_above && random.u8(..3) > 0 {
            redraw_threshold(field, random);
        }
    }
    draft
}
