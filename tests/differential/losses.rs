//! What a monitor is told of lost events.

use fastrand::Rng;
use qmon_core::event::gap::{Gap, Keys, Missing};
use qmon_core::event::key_set::KeySet;

use crate::oracle::Ev;
use crate::subject::{Input, Subject};

/// How a monitor hears of lost events.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GapReport {
    /// `Run::gap`, at times with too great a count.
    Number,
    /// `Run::gap_of`, without keys and with them.
    Names,
    Keys,
    /// As from the runtime: calls that are lost whole, and the events of the others.
    Calls,
}

/// Tells `run` that `lost` are missing.
pub fn tell(run: &mut dyn Subject, lost: &[Ev], report: GapReport, random: &mut Rng) {
    let extra = [0, 0, 0, 0, 1, 50, u64::MAX][random.usize(..7)];
    match report {
        GapReport::Number => run.take(Input::Gap(extra.saturating_add(lost.len() as u64))),
        GapReport::Names => run.take(Input::GapOf(lost, false)),
        GapReport::Keys => run.take(Input::GapOf(lost, true)),
        GapReport::Calls => tell_calls(run, lost, random),
    }
}

fn tell_calls(run: &mut dyn Subject, lost: &[Ev], random: &mut Rng) {
    let of_call = |ev: &Ev| -> Vec<_> { lost.iter().filter(|it| it.call == ev.call).collect() };
    let has = |ev: &Ev, name| of_call(ev).iter().any(|it| it.name == name);
    let straddles = |ev: &Ev| ev.call.is_some() && !(has(ev, "req") && has(ev, "ack"));
    let spec = run.spec();
    let letter = |ev: &Ev| spec.letter(ev.name).unwrap();
    let (mut missing, mut keys) = (Vec::new(), KeySet::default());
    for ev in lost.iter().filter(|ev| !straddles(ev) && (ev.call.is_none() || ev.name == "req")) {
        let (events, key) = (ev.call.map_or(vec![ev], |_| of_call(ev)), ev.key.unwrap());
        missing.push(Missing::new(events.into_iter().map(letter), Keys::of(key), 1));
        if Keys::of(key) != Keys::Call {
            keys.add(key);
        }
    }
    let (keys, until) = (Some(&keys).filter(|_| random.u8(..8) > 0), lost[lost.len() - 1].time);
    for part in lost.split_inclusive(straddles) {
        let named = part.last().filter(|ev| straddles(ev));
        let counted = (part.len() - usize::from(named.is_some())) as u64;
        run.take(Input::Detailed(Gap::new(counted, &missing).with_keys(keys).until(Some(until))));
        named.into_iter().for_each(|&ev| run.take(Input::Lost(ev)));
    }
    run.take(Input::Settle(until));
}
