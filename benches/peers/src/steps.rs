//! `Run::step` on random traces. Each side reads the same bytes, and returns its last verdict.

use std::collections::HashMap;
use std::hint::black_box;

use qmon::{Monitor, Run, Truth, Verdict};

use crate::timing::{compare, header};

const NAMES: [&str; 3] = ["req", "ack", "other"];

#[derive(Monitor)]
#[monitor(events(other))]
struct Max {
    #[monitor(max_response(req, ack))]
    worst: Verdict<u64>,
}

#[derive(Monitor)]
#[monitor(events(other))]
struct Answered {
    #[monitor(ltl(always(req -> next(!req until ack))))]
    answered: Verdict<Truth>,
}

#[cfg(feature = "rtlola")]
#[derive(Monitor)]
#[monitor(events(other))]
struct Deadline {
    #[monitor(violations(req -> eventually[..=10](ack)))]
    late: Verdict<u64>,
}

/// Requests (0), answers (1) and other events (2), with no request on top of another.
fn single(length: usize) -> Vec<u8> {
    let (mut random, mut pending) = (fastrand::Rng::with_seed(1), false);
    let event = |_| {
        if random.bool() {
            return 2;
        }
        pending = !pending;
        u8::from(!pending)
    };
    (0..length).map(event).collect()
}

/// Whether it is a request, and its key. About `in_flight` wait at once, and all are answered.
pub fn keyed(length: usize, in_flight: usize) -> Vec<(bool, u64)> {
    let (mut random, mut waiting, mut trace) =
        (fastrand::Rng::with_seed(2), Vec::new(), Vec::new());
    while trace.len() + waiting.len() < length || !waiting.is_empty() {
        if trace.len() + waiting.len() < length
            && (waiting.len() < in_flight || waiting.len() < in_flight + 2 && random.bool())
        {
            waiting.push(random.u64(..));
            trace.push((true, waiting[waiting.len() - 1]));
        } else {
            trace.push((false, waiting.swap_remove(random.usize(..waiting.len()))));
        }
    }
    trace
}

#[inline(never)]
fn feed<M: Monitor>(trace: &[u8]) -> M {
    let (events, mut run) = (NAMES.map(|name| M::event(name).unwrap()), Run::<M>::new());
    trace.iter().for_each(|&event| run.step(events[usize::from(event)]));
    run.verdicts()
}

#[inline(never)]
pub fn feed_keyed(trace: &[(bool, u64)]) -> Option<u64> {
    let ([req, ack, _], mut run) = (NAMES.map(|name| Max::event(name).unwrap()), Run::<Max>::new());
    trace.iter().for_each(|&(asks, key)| run.step(if asks { req } else { ack }.key(key)));
    run.verdicts().worst.value().finite()
}

#[inline(never)]
fn max_by_hand(trace: &[u8]) -> Option<u64> {
    let (mut start, mut worst, mut repeated) = (None, 0, false);
    for (step, event) in trace.iter().enumerate() {
        match event {
            0 => repeated |= start.replace(step).is_some(),
            1 => worst = start.take().map_or(worst, |start| worst.max(step - start)),
            _ => {}
        }
    }
    (!repeated).then(|| start.map_or(worst, |start| worst.max(trace.len() - 1 - start)) as u64)
}

#[inline(never)]
fn keyed_by_hand(trace: &[(bool, u64)]) -> Option<u64> {
    let (mut starts, mut worst, mut repeated) = (HashMap::new(), 0, false);
    for (step, &(asks, key)) in trace.iter().enumerate() {
        if asks {
            repeated |= starts.insert(key, step).is_some();
        } else if let Some(start) = starts.remove(&key) {
            worst = worst.max(step - start);
        }
    }
    (!repeated).then_some(worst as u64)
}

#[inline(never)]
fn table_by_hand(trace: &[u8]) -> Truth {
    const NEXT: [[u8; 3]; 3] = [[1, 0, 0], [2, 0, 1], [2, 2, 2]];
    let state = trace.iter().fold(0, |state, &event| NEXT[usize::from(state)][usize::from(event)]);
    [Truth::CurrentlyTrue, Truth::CurrentlyFalse, Truth::False][usize::from(state)]
}

pub fn run() {
    header();
    let trace = black_box(single(2_000_000));
    let max = |trace| move || feed::<Max>(trace).worst.value().finite();
    compare(("max_response in steps", "a hand-written loop"), trace.len(), max(&trace[..]), || {
        max_by_hand(&trace)
    });
    #[cfg(feature = "rtlola")]
    {
        use crate::rtlola;
        compare(
            ("max_response in steps", "rtlola2rust --optimize"),
            trace.len(),
            max(&trace),
            || rtlola::single::worst(&trace),
        );
        let short = &trace[..400_000];
        compare(("max_response in steps", "rtlola-interpreter"), short.len(), max(short), || {
            rtlola::interpret(include_str!("../lola/single.lola"), short)
        });
        let (rule, spec) = ("req -> eventually[..=10](ack)", include_str!("../lola/deadline.lola"));
        let late = |trace| move || feed::<Deadline>(trace).late.value().finite();
        compare((rule, "rtlola2rust --optimize"), trace.len(), late(&trace[..]), || {
            rtlola::deadline::worst(&trace)
        });
        compare((rule, "rtlola-interpreter"), short.len(), late(short), || {
            rtlola::interpret(spec, short)
        });
        let few = keyed(1_000_000, 10);
        compare(
            ("keyed, 10 in flight", "rtlola2rust, parameterised stream"),
            few.len(),
            || feed_keyed(&few),
            || rtlola::keyed::worst(&few),
        );
    }
    let many = keyed(2_000_000, 10_000);
    compare(
        ("keyed, 10,000 in flight", "a hand-written std HashMap"),
        many.len(),
        || feed_keyed(&many),
        || keyed_by_hand(&many),
    );
    let ours = || feed::<Answered>(&trace).answered.value();
    compare(("one LTL step", "a hand-written table walk"), trace.len(), ours, || {
        table_by_hand(&trace)
    });
}
