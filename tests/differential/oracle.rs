//! What the manual says that each field is, as a function of the whole trace.

use qmon::Key;

use crate::declared::{Field, Length};
use crate::traces::Ev;

const INF: f64 = f64::INFINITY;
/// Truths, by their order.
const FALSE: f64 = 0.0;
const CURRENTLY_FALSE: f64 = 1.0;
const CURRENTLY_TRUE: f64 = 3.0;
const TRUE: f64 = 4.0;

/// A trace, and a time no earlier than its last event.
#[derive(Clone, Copy)]
pub struct Past<'a> {
    pub trace: &'a [Ev],
    pub now: u64,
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

impl<'a> Past<'a> {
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
            _ => named(0),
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

    /// For each event `name` whose `horizon` has passed: the events from it up to that.
    fn windows(&self, field: &Field, name: &str, horizon: u64) -> Vec<&'a [Ev]> {
        let is_closed =
            self.trace.last().is_some_and(|last| field.option("close") == Some(last.name));
        let is_due = |ev: &Ev| ev.name == name && (is_closed || ev.time + horizon < self.now);
        let window = |(index, ev): (usize, &Ev)| {
            &self.trace[index..self.trace.partition_point(|it| it.time <= ev.time + horizon)]
        };
        self.trace.iter().enumerate().filter(|(_, ev)| is_due(ev)).map(window).collect()
    }

    fn unserved(&self, field: &Field) -> f64 {
        assert_eq!(field.arguments[0], "req->eventually[..=12ns](ack)");
        let windows = self.windows(field, "req", 12);
        windows.iter().filter(|it| it.iter().all(|ev| ev.name != "ack")).count() as f64
    }

    fn headroom(&self, field: &Field) -> f64 {
        assert_eq!(field.arguments[0], "put->always[..=6ns](put<4)");
        let puts =
            self.windows(field, "put", 6).into_iter().flatten().filter(|ev| ev.name == "put");
        puts.map(|ev| 4.0 - ev.value as f64).fold(INF, f64::min)
    }

    /// The field's value, were it not `per_key`.
    fn single(&self, field: &Field) -> f64 {
        let values = self.named(field, 0).map(|ev| ev.value as f64 * field.scale);
        let names: Vec<_> = self.trace.iter().map(|ev| ev.name).collect();
        match &*field.property {
            _ if field.pairs() => self.response(field),
            "count" => values.count() as f64,
            "total" => values.sum(),
            "max_value" => values.fold(-INF, f64::max),
            "min_value" => values.fold(INF, f64::min),
            "avg_value" => mean(&values.collect::<Vec<_>>()),
            "last_value" => values.last().unwrap_or(0.0),
            "quantile_value" => quantile(values.collect(), field.arguments[1].parse().unwrap()),
            "share" if self.samples(field) == 0 => 0.0,
            "share" => values.count() as f64 / self.samples(field) as f64,
            "longest_run" => {
                names.split(|name| !field.is(0, name)).map(<[_]>::len).max().unwrap_or(0) as f64
            }
            "energy" => {
                let weight = |name: &str| {
                    let mut weights = field.arguments.iter().filter_map(|it| it.split_once('='));
                    weights.find(|it| it.0 == name).map_or(0.0, |it| it.1.parse().unwrap())
                };
                let sum = |end| names[..end].iter().map(|name| weight(name)).sum::<f64>();
                (0..=names.len()).map(|end| -sum(end)).fold(0.0, f64::max)
            }
            "violations" => self.unserved(field),
            "invariant" if self.unserved(field) > 0.0 => FALSE,
            "invariant" => CURRENTLY_TRUE,
            "robustness" => self.headroom(field),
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
        Past { trace, now: self.now }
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
                    let least =
                        ["ltl", "past", "invariant", "min_value"].contains(&&*field.property);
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
                    (_, Some(least)) if field.property == "robustness" => {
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
