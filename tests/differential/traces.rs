//! Seeded traces.

use fastrand::Rng;
use qmon::Key;
use qmon_core::event::key::KeyKind;

use crate::oracle::Ev;

fn pause(random: &mut Rng) -> u64 {
    [0, 0, 1, 2, 5, 10, 10, 20][random.usize(..8)] * if random.u8(..30) == 0 { 20 } else { 1 }
}

/// Events in any order. The keys are none, a few, or both.
pub fn chaos(random: &mut Rng, keyless: bool) -> Vec<Ev> {
    let keys = if keyless { 0..1 } else { random.u64(0..2)..random.u64(2..7) };
    let names = ["req", "req", "req", "ack", "ack", "ack", "fail", "put", "put", "end"];
    let (orderly, mut pending, mut trace, mut time) = (random.bool(), Vec::new(), Vec::new(), 0);
    for _ in 0..random.usize(1..=100) {
        let key = Some(random.u64(keys.clone())).filter(|&key| key > 0).map(Key::of);
        let mut name = names[random.usize(..names.len())];
        // With no repeated request, the paper's verdicts stay finite.
        if name == "req" && orderly && pending.contains(&key) {
            name = "ack";
        }
        pending.retain(|&other| name != "ack" || other != key);
        pending.extend((name == "req").then_some(key));
        time += pause(random);
        trace.push(Ev { name, key, value: Some(random.i64(-5..9)), time, call: None });
    }
    trace
}

/// What the calls of a trace have as keys.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CallKeys {
    Own,
    Distinct,
    Reused,
}

/// Calls of `#[emit(req, err = fail, exit = ack)]`, among other events. With `hangs`, some never end.
pub fn calls(random: &mut Rng, keys: CallKeys, hangs: bool) -> Vec<Ev> {
    let (mut open, mut trace, mut time) = (Vec::<Ev>::new(), Vec::new(), 0);
    let length = random.usize(1..90);
    for call in 0.. {
        time += pause(random);
        let key = match keys {
            CallKeys::Own => Key::from_parts(KeyKind::Call, call),
            CallKeys::Distinct => Key::of(call * 7_919 % 1_000),
            CallKeys::Reused => Key::of(random.u8(..3)),
        };
        let ev = Ev {
            name: "req",
            key: Some(key),
            value: Some(random.i64(-5..9)),
            time,
            call: Some(call),
        };
        match random.u8(..8) {
            0 | 1 if trace.len() < length => {
                let (name, key) =
                    (["put", "put", "end"][random.usize(..3)], Key::of(random.u8(..3)));
                trace.push(Ev { name, key: Some(key), call: None, ..ev });
            }
            2..5 if trace.len() < length => {
                trace.push(ev);
                open.extend((!hangs || random.u8(..12) > 0).then_some(ev));
            }
            _ if !open.is_empty() => {
                let ev = Ev { time, ..open.swap_remove(random.usize(..open.len())) };
                trace.extend((random.u8(..4) == 0).then_some(Ev { name: "fail", ..ev }));
                trace.push(Ev { name: "ack", ..ev });
            }
            _ if trace.len() >= length => break,
            _ => {}
        }
    }
    trace
}
