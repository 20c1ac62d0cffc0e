//! The file that each process of a world would have written, by the manual's formats.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::world::{Detail, Happened, Id, Loss, PARTS, Process, TICK, World};

/// What the processes write.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Recording,
    /// A table in which each lost event is a broken line.
    Csv,
}

/// The text of each process's file. Each value is multiplied by `scale`.
pub fn texts(world: &World, format: Format, scale: f64) -> Vec<String> {
    let text = |(index, &process): (usize, &Process)| {
        let events = Vec::from_iter(world.events.iter().copied().filter(|it| it.process == index));
        let writer = Writer { process, events: &events, scale };
        let lines = if format == Format::Csv { writer.table() } else { writer.recording() };
        lines.join("\n") + "\n"
    };
    world.processes.iter().enumerate().map(text).collect()
}

struct Writer<'a> {
    process: Process,
    /// The process's own events, lost ones included.
    events: &'a [Happened],
    scale: f64,
}

impl Writer<'_> {
    /// What the process's clock reads at the true `time`.
    fn date(&self, time: u64) -> String {
        format!("2026-01-05T09:00:00.{:09}Z", time + self.process.offset)
    }

    /// The seconds from the recording's start to the true `time`.
    fn seconds(&self, time: u64) -> String {
        format!("0.{:09}", time - self.process.start)
    }

    fn table(&self) -> Vec<String> {
        let tick = |time| format!("{},{TICK},,,a", self.date(time));
        let row = |event: &Happened| {
            let key = event.id.number().map_or(String::new(), |key| key.to_string());
            let value =
                event.value.map_or(String::new(), |it| (it as f64 * self.scale).to_string());
            let extra_cells = if event.loss.is_some() { ",?,?" } else { "" };
            let Happened { time, name, part, .. } = *event;
            format!("{},{name},{key},{value},{}{extra_cells}", self.date(time), PARTS[part])
        };
        let mut lines = vec!["time,event,key,value,part".into(), tick(self.process.start)];
        lines.extend(self.events.iter().map(row));
        lines.push(tick(self.process.end));
        lines
    }

    fn recording(&self) -> Vec<String> {
        let has_no_key =
            |name: &&str| self.events.iter().all(|it| it.name != *name || it.id == Id::None);
        let keyless =
            Vec::from_iter(["req", "ack", "fail", "put", "end"].into_iter().filter(has_no_key));
        let started = self.date(self.process.start);
        let mut lines =
            vec![format!(r#"{{"qmon":2,"started":"{started}","keyless":{}}}"#, json!(keyless))];
        for run in self.events.chunk_by(|a, b| a.loss.is_some() && b.loss.is_some()) {
            match run[0].loss {
                None => lines.push(self.event(&run[0])),
                Some(Loss { detail: Detail::Everything, .. }) => {
                    lines.extend(run.iter().map(|event| self.event(event)));
                }
                Some(loss @ Loss { detail: Detail::Calls, .. }) => {
                    lines.extend(self.lost_calls(run, loss))
                }
                Some(loss) => lines.push(self.gap(run, loss, describe(run, loss.detail))),
            }
        }
        lines.push(format!(r#"{{"time":{},"end":true}}"#, self.seconds(self.process.end)));
        lines
    }

    fn event(&self, event: &Happened) -> String {
        let key = match event.id {
            Id::None => String::new(),
            Id::Given(key) => format!(r#","key":{key}"#),
            Id::Own(call) => format!(r#","call":{call}"#),
        };
        let value = match event.value {
            _ if event.loss.is_some() => r#","lost":true"#.into(),
            None => String::new(),
            Some(value) if self.scale == 1.0 => format!(r#","value":{value}"#),
            Some(value) => format!(r#","float":{:?}"#, value as f64 * self.scale),
        };
        let (time, name, part) = (self.seconds(event.time), event.name, PARTS[event.part]);
        format!(r#"{{"time":{time},"event":"{name}"{key}{value},"labels":{{"part":"{part}"}}}}"#)
    }

    /// The line of a gap that holds the `lost` events, and has these further `members`.
    fn gap(&self, lost: &[Happened], loss: Loss, members: String) -> String {
        let until = loss.overshoot.map_or(String::new(), |overshoot| {
            format!(r#","until":{}"#, self.seconds(lost[lost.len() - 1].time + overshoot))
        });
        format!(r#"{{"gap":{}{members}{until}}}"#, lost.len())
    }

    /// The lines for a `run` of lost events, in which calls recover.
    fn lost_calls(&self, run: &[Happened], loss: Loss) -> Vec<String> {
        let of_call = |events: &[Happened], call: &Happened| {
            Vec::from_iter(
                events.iter().filter(|it| it.exchange == call.exchange).map(|it| it.name),
            )
        };
        let is_whole = |event: &Happened| {
            let names = of_call(run, event);
            event.is_call && names.len() > 1 && names == of_call(self.events, event)
        };
        let is_kept_aside = |event: &Happened| event.is_call && !is_whole(event);
        let mut lines = Vec::new();
        for lost in run.chunk_by(|a, b| !is_kept_aside(a) && !is_kept_aside(b)) {
            if is_kept_aside(&lost[0]) {
                lines.push(self.event(&lost[0]));
                continue;
            }
            let mut listed = BTreeMap::new();
            for event in lost {
                let names = if event.is_call { of_call(run, event) } else { vec![event.name] };
                let exchange = (event.exchange, Some(event.name).filter(|_| !event.is_call));
                listed.insert(
                    exchange,
                    json!({ "events": names, "keys": kind(event.id), "count": 1 }),
                );
            }
            let parts = Value::from_iter(listed.into_values());
            lines.push(self.gap(lost, loss, format!(r#","parts":{parts}"#)));
        }
        let settled = run[run.len() - 1].time + loss.overshoot.unwrap_or(0);
        lines.push(format!(r#"{{"settled":{}}}"#, self.seconds(settled)));
        lines
    }
}

fn kind(id: Id) -> &'static str {
    match id {
        Id::None => "none",
        Id::Given(_) => "given",
        Id::Own(_) => "own",
    }
}

/// The manual's formula for the bucket of a key that is less than 2²².
fn bucket(id: Id) -> u64 {
    let (kind, bits): (u64, u64) = match id {
        Id::None => (0, 0),
        Id::Given(key) => (1, key),
        Id::Own(call) => (4, call),
    };
    (bits + ((kind << 42).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 42)) % (1 << 22)
}

/// The members with which a gap gives this much `detail` of its single events.
fn describe(lost: &[Happened], detail: Detail) -> String {
    match detail {
        Detail::Number => String::new(),
        Detail::Names => {
            let mut counts = BTreeMap::<_, u64>::new();
            for event in lost {
                *counts.entry(event.name).or_default() += 1;
            }
            format!(r#","of":{}"#, json!(counts))
        }
        _ => {
            let part =
                |it: &Happened| json!({ "events": [it.name], "keys": kind(it.id), "count": 1 });
            let parts = Value::from_iter(lost.iter().map(part));
            let buckets =
                Value::from_iter(lost.iter().map(|it| json!([bucket(it.id), bucket(it.id)])));
            format!(r#","parts":{parts},"buckets":{buckets}"#)
        }
    }
}
