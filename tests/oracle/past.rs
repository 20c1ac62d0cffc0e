//! The value of each property after a whole trace, and who is to blame for its alerts.

use qmon::Key;

use super::Ev;
use super::field::{Field, Length};
use super::formula::{Future, Step};

const INF: f64 = f64::INFINITY;
/// Truths, by their order.
pub const FALSE: f64 = 0.0;
const CURRENTLY_FALSE: f64 = 1.0;
const CURRENTLY_TRUE: f64 = 3.0;
const TRUE: f64 = 4.0;

/// A trace, and a time no earlier than its last event.
#[derive(Clone, Copy)]
pub struct Past<'a> {
    pub trace: &'a [Ev],
    pub now: u64,
    pub violations: Violations,
}

/// Which steps count as violations of a rule. The manual allows anything between the two.
#[derive(Clone, Copy, PartialEq)]
pub enum Violations {
    /// The steps that fail, and whose horizon has passed.
    Due,
    /// The steps that fail whatever follows.
    Proven,
}

/// A request, by the indices of events.
struct Wait {
    /// The first, and any that restarted it.
    starts: Vec<usize>,
    repeats: Vec<usize>,
    end: Option<usize>,
}

fn is_cancel(field: &Field, ev: &Ev) -> bool {
    field.is_cancelled_by(ev.name)
}

fn mean(samples: &[f64]) -> f64 {
    samples.iter().sum::<f64>() / samples.len().max(1) as f64
}

/// The least sample that at least the share `q` of them do not exceed.
fn quantile(mut samples: Vec<f64>, q: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    let enough = |rank: &usize| (rank + 1) as f64 >= q * samples.len() as f64 - 1e-9;
    (0..samples.len()).find(enough).map_or(0.0, |rank| samples[rank])
}

/// The formulas of the monitors, each written out.
fn formula(text: &str, names: &[&str], is_per_key: bool) -> f64 {
    let first = |name| names.iter().position(|it| *it == name).unwrap_or(usize::MAX);
    let last = |name| names.iter().rposition(|it| *it == name);
    let safe = |violated| if violated { FALSE } else { CURRENTLY_TRUE };
    match text {
        // With `per_key` another key can always come, so nothing is true for good.
        "!put unless req" if first("req") < first("put") && !is_per_key => TRUE,
        "!put unless req" | "put->once(req)" => safe(first("put") < first("req")),
        "always(put->next(!put))" => safe(names.windows(2).any(|two| two == ["put", "put"])),
        "always(req->eventually(ack))" if last("req") > last("ack") => CURRENTLY_FALSE,
        "always(req->eventually(ack))" => CURRENTLY_TRUE,
        _ => panic!("the oracle has no formula {text}"),
    }
}

/// The output of the one machine that the monitors have.
fn machine(field: &Field, trace: &[Ev]) -> f64 {
    assert_eq!(field.arguments[2..], ["s:put=>s{n+=value}", "s:ack if n>0=>s{n-=1}"]);
    let step = |n: i64, ev: &Ev| match ev.name {
        "put" => n + ev.value.unwrap_or(0),
        "ack" if n > 0 => n - 1,
        _ => n,
    };
    trace.iter().fold(0, step) as f64
}

/// The credit of `energy`. Each argument is `event=weight` or `state:event=>state{weight}`.
fn energy(field: &Field, trace: &[Ev]) -> f64 {
    let edge = |text: &'_ String| match text.split_once(':') {
        None => {
            text.split_once('=').map(|(event, weight)| ["", event, "", weight].map(String::from))
        }
        Some(_) => {
            let parts = text.split([':', '=', '>', '{', '}']).filter(|part| !part.is_empty());
            Vec::from_iter(parts.map(String::from)).try_into().ok()
        }
    };
    let edges: Vec<[String; 4]> = field.arguments.iter().map(|it| edge(it).unwrap()).collect();
    let (mut state, mut sum, mut credit) = (&edges[0][0], 0, 0);
    for ev in trace {
        let is_taken = |[from, event, ..]: &&[String; 4]| from == state && event == ev.name;
        let Some([_, _, to, weight]) = edges.iter().find(is_taken) else { continue };
        state = to;
        sum += match &**weight {
            "value" => ev.value.unwrap_or(0),
            "-value" => -ev.value.unwrap_or(0),
            constant => constant.parse().unwrap(),
        };
        credit = credit.max(-sum);
    }
    credit as f64
}

impl<'a> Past<'a> {
    pub fn new(trace: &'a [Ev], now: u64) -> Past<'a> {
        Past { trace, now, violations: Violations::Due }
    }

    fn is_inside(&self, field: &Field, index: usize) -> bool {
        match field.window() {
            None => true,
            Some(Length::Steps(length)) => (self.trace.len() - index) as u64 <= length,
            Some(Length::Time(length)) => self.now - self.trace[index].time < length,
        }
    }

    fn length(&self, field: &Field, from: usize, to: Option<usize>) -> f64 {
        match field.in_time {
            true => (to.map_or(self.now, |to| self.trace[to].time) - self.trace[from].time) as f64,
            false => (to.unwrap_or(self.trace.len() - 1) - from) as f64,
        }
    }

    fn waits(&self, field: &Field) -> Vec<Wait> {
        let default = match &*field.property {
            "max_response" | "avg_response" => "infinite",
            "pending" | "on_time" => "keep_first",
            _ => "restart",
        };
        let (repeat, mut waits) = (field.option("repeat").unwrap_or(default), Vec::<Wait>::new());
        for (index, ev) in self.trace.iter().enumerate() {
            let is_open =
                |wait: &&mut Wait| wait.end.is_none() && self.trace[wait.starts[0]].key == ev.key;
            if (field.is(1, ev.name) || is_cancel(field, ev))
                && let Some(wait) = waits.iter_mut().find(is_open)
            {
                wait.end = Some(index);
            }
            if !field.is(0, ev.name) {
                continue;
            }
            match (waits.iter_mut().find(is_open), repeat) {
                (None, _) | (_, "queue") => {
                    waits.push(Wait { starts: vec![index], repeats: Vec::new(), end: None });
                }
                (Some(wait), "infinite") => wait.repeats.push(index),
                (Some(wait), "restart") => wait.starts.push(index),
                (Some(_), _) => {}
            }
        }
        waits
    }

    /// For each decided request in the window, 1 if it was on time and 0 if not.
    fn decisions(&self, field: &Field) -> Vec<f64> {
        let Length::Time(limit) = Length::of(&field.arguments[2]) else { panic!("no time") };
        let mut decisions = Vec::new();
        for wait in self.waits(field) {
            let ends = wait.starts[1..].iter().map(|&restart| Some(restart)).chain([wait.end]);
            for (&start, end) in wait.starts.iter().zip(ends) {
                let deadline = self.trace[start].time + limit;
                if end.map_or(self.now, |end| self.trace[end].time) > deadline {
                    let is_inside = match field.window() {
                        Some(Length::Time(length)) => self.now - deadline < length,
                        _ => self.is_inside(
                            field,
                            self.trace.partition_point(|it| it.time <= deadline) - 1,
                        ),
                    };
                    decisions.extend(is_inside.then_some(0.0));
                } else if let Some(end) =
                    end.filter(|&it| Some(it) == wait.end && field.is(1, self.trace[it].name))
                {
                    decisions.extend(self.is_inside(field, end).then_some(1.0));
                }
            }
        }
        decisions
    }

    /// The number that `min_samples` is about.
    pub fn samples(&self, field: &Field) -> usize {
        let named = |argument| self.named(field, argument).count();
        match &*field.property {
            "on_time" => self.decisions(field).len(),
            "share" => named(1),
            _ if field.pairs() => {
                let [completed, pending, _] = self.lengths(field);
                let counts_pending = field.has("with_pending")
                    || ["max_response", "avg_response"].contains(&&*field.property);
                completed.len() + if counts_pending { pending.len() } else { 0 }
            }
            _ => self.named(field, 0).filter(|ev| ev.value.is_some()).count(),
        }
    }

    /// The events in the window that an argument names.
    fn named(&self, field: &Field, argument: usize) -> impl Iterator<Item = &'a Ev> {
        let is_named = move |&(index, ev): &(usize, &Ev)| {
            field.is(argument, ev.name) && self.is_inside(field, index)
        };
        self.trace.iter().enumerate().filter(is_named).map(|(_, ev)| ev)
    }

    /// Those of the completed waits, of the pending ones, and an ∞ for each repeat.
    fn lengths(&self, field: &Field) -> [Vec<f64>; 3] {
        let waits = self.waits(field);
        let length = |wait: &Wait| self.length(field, wait.starts[wait.starts.len() - 1], wait.end);
        let ended = |wait: &&Wait| {
            wait.end.is_some_and(|end| {
                self.is_inside(field, end) && !is_cancel(field, &self.trace[end])
            })
        };
        let completed: Vec<_> = waits.iter().filter(ended).map(length).collect();
        let pending: Vec<_> = waits.iter().filter(|wait| wait.end.is_none()).map(length).collect();
        let repeats = waits.iter().flat_map(|wait| &wait.repeats);
        let repeats: Vec<_> =
            repeats.filter(|&&at| self.is_inside(field, at)).map(|_| INF).collect();
        [completed, pending, repeats]
    }

    fn response(&self, field: &Field) -> f64 {
        let [completed, pending, repeats] = self.lengths(field);
        let all = [&completed[..], &pending, &repeats].concat();
        match &*field.property {
            "pending" => pending.len() as f64,
            "max_response" => all.into_iter().fold(0.0, f64::max),
            "avg_response" if field.in_time => mean(&all).floor(),
            "avg_response" => mean(&all),
            "min_response" => completed.into_iter().fold(INF, f64::min),
            "on_time" => {
                Some(self.decisions(field)).filter(|it| !it.is_empty()).map_or(1.0, |it| mean(&it))
            }
            "quantile_response" if field.has("with_pending") => {
                quantile(all, field.arguments[2].parse().unwrap())
            }
            "quantile_response" => quantile(completed, field.arguments[2].parse().unwrap()),
            other => panic!("the oracle has no {other}"),
        }
    }

    /// The margin of the field's formula at each step that counts. With `is_crisp`, its truth as ±∞.
    fn margins(&self, field: &Field, is_crisp: bool) -> Vec<f64> {
        let formula = field.formula.as_ref().unwrap();
        let step = |&Ev { name, value, time, .. }: &Ev| Step {
            name,
            value: value.map_or(f64::NAN, |value| value as f64 * field.scale),
            time,
        };
        let steps: Vec<_> = self.trace.iter().map(step).collect();
        if self.trace.last().is_some_and(|last| field.option("close") == Some(last.name)) {
            return formula.along(&steps, is_crisp);
        }
        let mut margins = formula.before(Future::Best(self.now), &steps, is_crisp);
        if !is_crisp || self.violations == Violations::Due {
            let (in_steps, in_time) = formula.horizon();
            let is_due = |(index, step): &(u64, &Step)| {
                index + in_steps < steps.len() as u64
                    && in_time.is_none_or(|horizon| step.time + horizon < self.now)
            };
            margins.truncate((0..).zip(&steps).take_while(is_due).count());
        }
        margins
    }

    fn violations(&self, field: &Field) -> f64 {
        self.margins(field, true).into_iter().filter(|&margin| margin < 0.0).count() as f64
    }

    /// The field's value, were it not `per_key`.
    fn single(&self, field: &Field) -> f64 {
        let values = self.named(field, 0).filter_map(|ev| Some(ev.value? as f64 * field.scale));
        let names: Vec<_> = self.trace.iter().map(|ev| ev.name).collect();
        match &*field.property {
            _ if field.pairs() => self.response(field),
            "count" => self.named(field, 0).count() as f64,
            "total" => values.sum(),
            "max_value" => values.fold(-INF, f64::max),
            "min_value" => values.fold(INF, f64::min),
            "avg_value" => mean(&values.collect::<Vec<_>>()),
            "last_value" => values.last().unwrap_or(0.0),
            "quantile_value" => quantile(values.collect(), field.arguments[1].parse().unwrap()),
            "share" if self.samples(field) == 0 => 0.0,
            "share" => self.named(field, 0).count() as f64 / self.samples(field) as f64,
            "longest_run" => {
                names.split(|name| !field.is(0, name)).map(<[_]>::len).max().unwrap_or(0) as f64
            }
            "energy" => energy(field, self.trace),
            "machine" => machine(field, self.trace),
            "ordered_counts" => {
                let count =
                    |end, argument| names[..end].iter().filter(|it| field.is(argument, it)).count();
                (0..=names.len())
                    .find(|&end| count(end, 0) < count(end, 1))
                    .map_or(INF, |end| end as f64)
            }
            "violations" => self.violations(field),
            "invariant" if self.violations(field) > 0.0 => FALSE,
            "invariant" => CURRENTLY_TRUE,
            "robustness" => self.margins(field, false).into_iter().fold(INF, f64::min),
            "ltl" | "past" => formula(&field.arguments[0], &names, field.has("per_key")),
            other => panic!("the oracle has no {other}"),
        }
    }

    /// The events of each instance, and whether it has been closed.
    fn instances(&self, field: &Field) -> Vec<(Vec<Ev>, bool)> {
        let mut all: Vec<(Vec<Ev>, bool)> = Vec::new();
        for &ev in self.trace {
            let closes = field.option("close") == Some(ev.name);
            match all.iter_mut().find(|(events, closed)| events[0].key == ev.key && !closed) {
                Some(instance) => (_, instance.1) = (instance.0.push(ev), closes),
                None => all.push((vec![ev], closes)),
            }
        }
        all.retain(|(events, _)| events.iter().any(|ev| field.names(ev.name)));
        all
    }

    fn with(&self, trace: &'a [Ev]) -> Past<'a> {
        Past { trace, ..*self }
    }

    /// Each field's value.
    pub fn values(&self, fields: &[Field]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::new();
        for field in fields {
            let operand =
                |name: &String| values[fields.iter().position(|it| it.name == name).unwrap()];
            let operands = field.arguments.iter().map(operand);
            values.push(match &*field.property {
                "max" => operands.fold(-INF, f64::max),
                "min" | "complement" => operands.fold(INF, f64::min),
                "sum" => operands.sum(),
                "product" => {
                    operands.fold(1.0, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })
                }
                _ if field.has("per_key") => {
                    let least = ["ltl", "past", "invariant", "min_value", "robustness"]
                        .contains(&&*field.property);
                    let worst = if least || field.has("at_least") { f64::min } else { f64::max };
                    let instances = self.instances(field);
                    let each = instances.iter().map(|(events, _)| self.with(events).single(field));
                    each.reduce(worst).unwrap_or_else(|| self.with(&[]).single(field))
                }
                _ => self.single(field),
            });
        }
        values
    }

    /// The keys of the field's alerts, if it raises one for each late request or each instance.
    pub fn culprits(&self, field: &Field) -> Option<Vec<Option<Key>>> {
        let most = field.number("at_most");
        if field.has("per_key") {
            let is_guilty = |(events, closed): &&(Vec<Ev>, bool)| {
                let value = |end| self.with(&events[..end]).single(field);
                let mut values = (1..=events.len()).map(value);
                match (most, field.number("at_least")) {
                    // Time is not cut short with the trace, and these only get worse.
                    (Some(most), _) if field.property == "violations" => value(events.len()) > most,
                    (_, Some(least)) if ["robustness", "min_value"].contains(&&*field.property) => {
                        value(events.len()) < least
                    }
                    (Some(most), _) => values.any(|value| value > most),
                    (_, Some(least)) => *closed && value(events.len()) < least,
                    _ => {
                        ["ltl", "past", "invariant"].contains(&&*field.property)
                            && value(events.len()) == FALSE
                    }
                }
            };
            return Some(
                self.instances(field).iter().filter(is_guilty).map(|it| it.0[0].key).collect(),
            );
        }
        let most = most.filter(|_| {
            field.property == "max_response" && !field.has("window") && !field.has("min_samples")
        })?;
        let is_late = |wait: &&Wait| {
            // A restart ends the wait before it, which in steps was last read a step earlier.
            let restarts =
                wait.starts[1..].iter().map(|&at| Some(at - usize::from(!field.in_time)));
            // So does a cancellation.
            let is_cut = |end: usize| !field.in_time && is_cancel(field, &self.trace[end]);
            let end = wait.end.map(|end| end - usize::from(is_cut(end)));
            let mut stretches = wait.starts.iter().zip(restarts.chain([end]));
            !wait.repeats.is_empty()
                || stretches.any(|(&from, to)| self.length(field, from, to) > most)
        };
        Some(
            self.waits(field)
                .iter()
                .filter(is_late)
                .map(|it| self.trace[it.starts[0]].key)
                .collect(),
        )
    }
}
