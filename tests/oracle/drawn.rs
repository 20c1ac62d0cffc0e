//! Monitors that are drawn at random, with their options. They are built at run time.

use fastrand::Rng;

use super::field::{Field, interpret};

/// One field before it has a name.
#[derive(Clone)]
pub struct Drawn {
    pub ty: &'static str,
    pub property: String,
    pub options: Vec<String>,
}

impl Drawn {
    pub fn new(ty: &'static str, property: String) -> Drawn {
        Drawn { ty, property, options: Vec::new() }
    }

    pub fn add(&mut self, option: impl Into<String>) {
        self.options.push(option.into());
    }

    fn maybe_window(&mut self, random: &mut Rng) {
        let length = match random.u8(..4) {
            0 => random.u64(1..14).to_string(),
            1 => format!("{}ns", random.u64(1..100)),
            _ => return,
        };
        self.add(format!("window = {length}"));
        if random.bool() {
            self.add(format!("panes = {}", pick(random, &["1", "2", "3", "7", "100"])));
        }
    }

    /// Returns whether it has added a threshold.
    fn maybe_at_most(&mut self, random: &mut Rng) -> bool {
        let limit = match self.ty {
            "Duration" => format!("{}ns", random.u64(1..40)),
            _ => random.u64(1..9).to_string(),
        };
        let is_added = random.bool();
        self.options.extend(is_added.then(|| format!("at_most = {limit}")));
        is_added
    }

    pub fn maybe_min_samples(&mut self, random: &mut Rng) {
        if random.u8(..3) == 0 {
            self.add(format!("min_samples = {}", random.u8(1..5)));
        }
    }

    /// Returns whether it has made the field `per_key`.
    pub fn maybe_per_key(&mut self, random: &mut Rng) -> bool {
        if random.u8(..3) > 0 {
            return false;
        }
        self.add("per_key");
        if random.bool() {
            self.add("close = end");
        }
        if random.u8(..3) == 0 {
            self.add(format!("capacity = {}", random.u8(1..4)));
        }
        true
    }
}

pub fn pick(random: &mut Rng, choices: &[&'static str]) -> &'static str {
    choices[random.usize(..choices.len())]
}

fn response(random: &mut Rng) -> Drawn {
    let pair = pick(random, &["req, ack", "req, ack", "req, ack | fail", "req | put, ack | put"]);
    let span = pick(random, &["Duration", "u64"]);
    let kind = random.u8(..6);
    let mut field = match kind {
        0 => Drawn::new(span, format!("max_response({pair})")),
        1 => Drawn::new(pick(random, &["Duration", "f64"]), format!("avg_response({pair})")),
        2 => Drawn::new(span, format!("min_response({pair})")),
        3 => {
            let rank = pick(random, &["0.1", "0.5", "0.75", "0.99"]);
            let mut field = Drawn::new(span, format!("quantile_response({pair}, {rank})"));
            field.options.extend(random.bool().then(|| "with_pending".into()));
            field.options.extend((random.u8(..4) == 0).then(|| "accuracy = 0.25".into()));
            field
        }
        4 => Drawn::new("f64", format!("on_time({pair}, {}ns)", random.u64(1..30))),
        _ => Drawn::new("u64", format!("pending({pair})")),
    };
    if random.bool() {
        let repeat = pick(random, &["keep_first", "restart", "queue"]);
        field.add(format!("repeat = {repeat}"));
    }
    if pair == "req, ack" && random.u8(..3) == 0 {
        field.add("cancel = fail");
    }
    if random.u8(..4) == 0 {
        field.add(format!("capacity = {}", random.u8(1..4)));
    }
    if kind == 5 {
        field.maybe_at_most(random);
        return field;
    }
    if kind <= 1 && random.u8(..5) == 0 {
        field.add("side = above");
        if kind == 0 {
            field.maybe_at_most(random);
        }
        return field;
    }
    field.maybe_window(random);
    let has_threshold = match kind {
        // Before its first sample a minimum is infinite, and the check does not model that excuse.
        2 => false,
        4 if random.bool() => {
            field.add(format!("at_least = 0.{}", random.u8(1..10)));
            true
        }
        4 => false,
        _ => field.maybe_at_most(random),
    };
    if has_threshold {
        field.maybe_min_samples(random);
    }
    field
}

/// `count`, `share`, or an aggregate of values, which are floats if `ty` is `f64`.
fn aggregate(random: &mut Rng, ty: &'static str) -> Drawn {
    let events = pick(random, &["put", "put | end"]);
    let names = ["count", "total", "max_value", "min_value", "avg_value", "last_value"];
    let name = pick(random, &[&names[..], &["quantile_value", "share"]].concat());
    let mut field = match name {
        "count" => Drawn::new("u64", format!("count({events})")),
        "avg_value" => Drawn::new("f64", format!("avg_value({events})")),
        "quantile_value" => Drawn::new(ty, format!("quantile_value({events}, 0.5)")),
        "share" => Drawn::new("f64", format!("share({events}, ack | put)")),
        _ => Drawn::new(ty, format!("{name}({events})")),
    };
    let is_per_key = names.contains(&name) && events == "put" && field.maybe_per_key(random);
    if !is_per_key {
        field.maybe_window(random);
    }
    if is_per_key && name == "count" && random.bool() {
        field.add(format!("at_least = {}", random.u8(1..4)));
    } else if name != "min_value" && field.maybe_at_most(random) && !is_per_key && name != "count" {
        field.maybe_min_samples(random);
    }
    field
}

/// A property that depends on the order of events. The formulas are those that the oracle has.
fn sequential(random: &mut Rng) -> Drawn {
    let (ty, property) = [
        ("u64", "longest_run(put)"),
        ("u64", "energy(put = -2, ack = 1)"),
        ("Truth", "ltl(!put unless req)"),
        ("Truth", "ltl(always(put -> next(!put)))"),
        ("Truth", "ltl(always(req -> eventually(ack)))"),
        ("Truth", "past(put -> once(req))"),
        ("Truth", "invariant(req -> eventually[..=12ns](ack))"),
        ("u64", "violations(req -> eventually[..=12ns](ack))"),
        ("f64", "robustness(put -> always[..=6ns](put < 4))"),
    ][random.usize(..9)];
    let mut field = Drawn::new(ty, property.into());
    let is_per_key = field.maybe_per_key(random);
    if ty == "f64" && is_per_key {
        field.add(format!("at_least = -{}", random.u8(1..4)));
    } else if ty == "u64" {
        field.maybe_at_most(random);
    }
    field
}

/// A combination of two of the `earlier` fields of the type `ty`, if there are two.
pub fn combination(random: &mut Rng, earlier: &[Drawn], ty: &'static str) -> Option<Drawn> {
    let is_operand =
        |field: &Drawn| field.ty == ty && !field.options.iter().any(|it| it == "per_key");
    let mut operands: Vec<_> = (0..earlier.len()).filter(|&it| is_operand(&earlier[it])).collect();
    random.shuffle(&mut operands);
    let [first, second, ..] = operands[..] else { return None };
    let operations = ["max", "min", "sum", "product"];
    // A product takes no negative factor, and a sum of two opposite infinities has no value.
    let usable = match ty {
        "u64" => 4,
        "Duration" => 3,
        _ => 2,
    };
    let operation = pick(random, &operations[..usable]);
    Some(Drawn::new(ty, format!("{operation}(f{first}, f{second})")))
}

/// A monitor that has been drawn, and that can still be changed.
#[derive(Clone)]
pub struct Draft {
    /// Only the last can be a combination.
    pub fields: Vec<Drawn>,
    /// What each value is multiplied by. The values are floats unless it is 1.
    pub scale: f64,
}

impl Draft {
    pub fn draw(random: &mut Rng) -> Draft {
        let (ty, scale) = if random.u8(..4) == 0 { ("f64", 0.25) } else { ("i64", 1.0) };
        let mut fields = Vec::new();
        for _ in 0..random.usize(1..6) {
            fields.push(match random.u8(..5) {
                0 | 1 => response(random),
                // Only the aggregates take the floats that a scale makes.
                2 if ty == "i64" => sequential(random),
                _ => aggregate(random, ty),
            });
        }
        fields.extend(combination(random, &fields, "u64"));
        Draft { fields, scale }
    }

    /// Makes the monitor the one that `Interpreted` stands for, and returns its fields. A
    /// combination of verdicts that cannot be combined is left out.
    pub fn build(&self) -> Result<Vec<Field>, String> {
        let field = |(index, Drawn { ty, property, options }): (usize, &Drawn)| {
            let attribute = [std::slice::from_ref(property), options].concat().join(", ");
            Field::new(format!("f{index}").leak(), ty, &attribute, self.scale)
        };
        let mut fields: Vec<_> = self.fields.iter().enumerate().map(field).collect();
        match interpret(&fields, "Drawn") {
            Err(error) if error.contains("opposite sides") => {
                fields.pop();
                interpret(&fields, "Drawn")?;
            }
            outcome => outcome?,
        }
        Ok(fields)
    }
}
