//! What truly happens in several processes, how their clocks are off, and what they lose.

use fastrand::Rng;
use qmon::Key;

use crate::oracle::Ev;

/// The name of an event that no monitor has. It only shows the time.
pub const TICK: &str = "tick";

/// The values of the label `part`.
pub const PARTS: [&str; 3] = ["a", "b", "c"];

/// An event's key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Id {
    None,
    Given(u64),
    /// A call's own key, which no other call has.
    Own(u64),
}

/// How much a recording says of some events in a row that its process has lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Detail {
    Number,
    Names,
    Keys,
    /// The calls that were lost whole, and each end of the other calls with its key and time.
    Calls,
    /// Each event's name, key and time.
    Everything,
}

/// How a process reports a loss.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    pub detail: Detail,
    /// By how much the gap's `until` is later than its last event, if it has one.
    pub overshoot: Option<u64>,
}

/// One event of a [`World`].
#[derive(Clone, Copy, Debug)]
pub struct Happened {
    /// The true time, in nanoseconds.
    pub time: u64,
    pub process: usize,
    pub name: &'static str,
    pub id: Id,
    pub value: Option<i64>,
    /// The index of its label in [`PARTS`].
    pub part: usize,
    /// A request and its answers have the same number, and no other event has it.
    pub exchange: u64,
    /// Whether the exchange is a call of one function, and so stays in its process.
    pub is_call: bool,
    pub loss: Option<Loss>,
}

/// One process. Its times are true ones, in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Process {
    /// How far its clock is ahead.
    pub offset: u64,
    pub start: u64,
    pub end: u64,
}

#[derive(Clone, Debug)]
pub struct World {
    /// In their true order.
    pub events: Vec<Happened>,
    /// One of them starts at the time 0.
    pub processes: Vec<Process>,
    /// No two offsets differ by more than this.
    pub skew: u64,
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// Draws the key of the exchange with this number.
fn draw_id(random: &mut Rng, style: u8, exchange: u64, is_call: bool) -> Id {
    match style {
        0 => Id::None,
        1 => Id::Given(random.u64(..2)),
        2 => Id::Given(random.u64(..5)),
        3 => pick(random, &[Id::None, Id::Given(1), Id::Given(exchange)]),
        4 if is_call => Id::Own(exchange),
        _ => Id::Given(exchange),
    }
}

/// Requests that are answered in their own process, in another, or never; and events that stand alone.
fn draw_events(random: &mut Rng, processes: usize, most: u64) -> Vec<Happened> {
    let pace = pick(random, &[1, 4, 10, 30]);
    let key_style = random.u8(..7);
    let call_share = pick(random, &[0, 0, 2, 4]);
    let (mut events, mut time) = (Vec::new(), random.u64(..20));
    for exchange in 0..random.u64(1..=most) {
        time += random.u64(..=pace) * if random.u8(..25) == 0 { 8 } else { 1 };
        let is_call = key_style > 0 && random.u8(..4) < call_share;
        let first = Happened {
            time,
            process: random.usize(..processes),
            name: pick(random, &["req", "req", "req", "req", "put", "put", "put", "end", TICK]),
            id: Id::None,
            value: Some(random.i64(-5..9)).filter(|_| random.u8(..20) > 0),
            part: random.usize(..PARTS.len()),
            exchange,
            is_call,
            loss: None,
        };
        if first.name != "req" {
            let id = draw_id(random, key_style.min(2), exchange, false);
            events.push(Happened { id, is_call: false, ..first });
            continue;
        }
        let id = draw_id(random, key_style, exchange, is_call);
        let request = Happened { id, is_call: is_call && id != Id::None, ..first };
        events.push(request);
        let longest = pick(random, &[2, 12, 40]);
        let answer = Happened {
            time: time + random.u64(..=longest),
            process: if request.is_call { request.process } else { random.usize(..processes) },
            ..request
        };
        let names: &[_] = match random.u8(..12) {
            0 => &[],
            1 | 2 if request.is_call => &["fail", "ack"],
            1 => &["fail"],
            _ => &["ack"],
        };
        events.extend(names.iter().map(|&name| Happened { name, ..answer }));
    }
    events.sort_by_key(|event| event.time);
    events
}

/// Has one process show the time often, as a shipper does, so that alarms are checked more often.
fn add_ticks(random: &mut Rng, events: &mut Vec<Happened>) {
    let (first, last) = (events[0], events[events.len() - 1]);
    let times = (first.time..last.time + 30).step_by(random.usize(1..6));
    let exchanges = events.len() as u64 * 100..;
    let tick = |(time, exchange)| Happened { time, name: TICK, is_call: false, exchange, ..first };
    events.extend(times.zip(exchanges).map(tick));
    events.sort_by_key(|event| event.time);
}

/// Delays events so that those of one time are in the order of their processes. With no skew, that is
/// the order in which a replay takes them.
fn avoid_ties(events: &mut [Happened]) {
    let mut delay = 0;
    for index in 1..events.len() {
        let previous = events[index - 1];
        let event = &mut events[index];
        delay += u64::from(event.time + delay == previous.time && event.process < previous.process);
        event.time += delay;
    }
}

/// Has each process lose a few stretches of its events.
fn lose_some(random: &mut Rng, events: &mut [Happened]) {
    use Detail::*;
    for _ in 0..pick(random, &[1, 1, 2, 3, 4, 12]) {
        let detail = pick(random, &[Number, Names, Names, Keys, Calls, Calls, Everything]);
        let loss = Loss { detail, overshoot: pick(random, &[None, Some(0), Some(0), Some(7)]) };
        let start = random.usize(..events.len());
        let process = events[start].process;
        let own = events[start..].iter_mut().filter(|event| event.process == process);
        for event in own.take(pick(random, &[1, 1, 2, 4, 9])).filter(|event| event.name != TICK) {
            event.loss = Some(loss);
        }
    }
}

impl World {
    /// Draws a world that has up to `most` requests and single events.
    pub fn draw(random: &mut Rng, most: u64) -> World {
        let count = random.usize(2..=3);
        let skew = pick(random, &[0, 1, 2, 3, 5, 8, 20]);
        let mut events = draw_events(random, count, most);
        if random.u8(..4) == 0 {
            add_ticks(random, &mut events);
        }
        if skew == 0 {
            avoid_ties(&mut events);
        }
        if random.bool() {
            lose_some(random, &mut events);
        }
        let tail = pick(random, &[0, 5, 30, 120]);
        let end = events[events.len() - 1].time + random.u64(..=tail);
        let is_ragged = random.u8(..3) == 0;
        let process = |index| {
            let mut times = events.iter().filter(|it| it.process == index).map(|it| it.time);
            let first = times.next().unwrap_or(end);
            let last = times.next_back().unwrap_or(first);
            let some_offset = random.u64(..=skew);
            Process {
                offset: pick(random, &[0, skew, some_offset]),
                start: if is_ragged && index > 0 { random.u64(..=first) } else { 0 },
                end: if is_ragged { random.u64(last..=end) } else { end },
            }
        };
        let processes = (0..count).map(process).collect();
        World { events, processes, skew }
    }

    /// The true time at which the last process ends.
    pub fn end(&self) -> u64 {
        self.processes.iter().map(|process| process.end).max().unwrap()
    }

    pub fn has_losses(&self) -> bool {
        self.events.iter().any(|event| event.loss.is_some())
    }

    /// The steps that truly happened, in the group of this `part` or in all.
    pub fn trace(&self, part: Option<usize>) -> Vec<Ev> {
        let is_step =
            |event: &&Happened| event.name != TICK && part.is_none_or(|it| it == event.part);
        let step = |&Happened { name, id, value, time, exchange, is_call, .. }: &Happened| Ev {
            name,
            key: id.key(),
            value,
            time,
            call: is_call.then_some(exchange),
        };
        self.events.iter().filter(is_step).map(step).collect()
    }
}

impl Id {
    /// A call's own key stands for this number plus the call's, wherever only numbers can be keys.
    const FIRST_OWN: u64 = 1_000_000;

    /// The key as a number that no other key has.
    pub fn number(self) -> Option<u64> {
        match self {
            Id::None => None,
            Id::Given(number) => Some(number),
            Id::Own(call) => Some(Id::FIRST_OWN + call),
        }
    }

    fn key(self) -> Option<Key> {
        self.number().map(Key::of)
    }
}
