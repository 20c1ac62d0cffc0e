//! Runs a monitor beside the oracle.

use std::rc::Rc;

use fastrand::Rng;
use qmon::{Alert, AlertKind, Truth};
use qmon_core::monitor::row::RawRow;

use crate::losses::{GapReport, tell};
use crate::oracle::field::Field;
use crate::oracle::past::Past;
use crate::oracle::{Ev, number};
use crate::subject::{Candidate, Input, Subject};

pub fn bounds(row: &RawRow) -> (f64, f64) {
    (number(row.bounds.lower), number(row.bounds.upper))
}

pub struct Check<'a> {
    pub fields: Rc<[Field]>,
    pub run: Box<dyn Subject>,
    /// One that loses nothing.
    pub whole: Box<dyn Subject>,
    pub alerts: Vec<Alert>,
    trace: &'a [Ev],
    /// The events that have happened, and those of them that were lost.
    past: usize,
    lost: Vec<usize>,
    now: u64,
    /// Whether the lost events' names were told.
    named: bool,
    /// By field: whether its bounds have proven a breach, and not the opposite since.
    breached: Vec<Option<bool>>,
    seed: u64,
}

impl<'a> Check<'a> {
    pub fn new(candidate: &Candidate, trace: &'a [Ev], keyless: bool, seed: u64) -> Self {
        let fields = candidate.fields.clone();
        let [run, whole] = [(); 2].map(|()| (candidate.start)(fields[0].scale, !keyless));
        let (alerts, lost) = Default::default();
        let breached = vec![Some(false); fields.len()];
        Check {
            fields,
            run,
            whole,
            alerts,
            trace,
            past: 0,
            now: 0,
            lost,
            named: true,
            breached,
            seed,
        }
    }

    #[track_caller]
    pub fn assert(&self, holds: bool, field: &Field, what: impl FnOnce() -> String) {
        let shown = |(index, ev): (usize, &Ev)| {
            let key = ev.key.map_or(String::new(), |key| format!("[{key}]"));
            let event = format!("{}{key}={:?}@{}", ev.name, ev.value, ev.time);
            if self.lost.contains(&index) { format!("({event})") } else { event }
        };
        assert!(
            holds,
            "{} has `{}`, seed {}, at {:?}: {}\nafter {}",
            self.run.spec().name,
            field.line,
            self.seed,
            self.now,
            what(),
            self.trace[..self.past].iter().enumerate().map(shown).collect::<Vec<_>>().join(" "),
        );
    }

    /// Whether nothing that was lost is any concern of the field's.
    fn is_untouched(&self, field: &Field) -> bool {
        let concerns = |&index: &usize| {
            let name = self.trace[index].name;
            field.names(name) || field.option("close") == Some(name)
        };
        self.lost.is_empty()
            || self.named
                && !field.counts_steps()
                && !field.combines()
                && !self.lost.iter().any(concerns)
    }

    pub fn past(&self) -> Past<'a> {
        Past::new(&self.trace[..self.past], self.now)
    }

    fn look(&mut self) {
        let fresh = self.run.alerts();
        self.alerts.extend(fresh.iter().cloned());
        let (seen, whole) = (self.run.rows(), self.whole.rows());
        let truths = self.past().values(&self.fields);
        for (index, field) in self.fields.clone().iter().enumerate() {
            let ((lower, upper), truth) = (bounds(&seen[index]), truths[index]);
            let what = || format!("it is in [{lower}, {upper}], and truly {truth}");
            self.assert(lower <= truth + 1e-9 && truth - 1e-9 <= upper, field, what);
            if self.is_untouched(field) {
                self.assert((lower, upper) == bounds(&whole[index]), field, what);
                self.assert(lower == upper || !field.is_exact() || field.combines(), field, what);
            }
            let explained = lower == upper || seen[index].causes.iter().count() > 0;
            self.assert(explained, field, || "its bounds differ for no cause".into());
            let is_judged = seen[index].status != Some(Truth::Unknown);
            if let Some(least) = field.number("min_samples") {
                let samples = self.past().samples(field);
                let is_clear = self.is_untouched(field) && field.is_exact() && lower == upper;
                let is_right =
                    if (samples as f64) < least { !is_judged } else { is_judged || !is_clear };
                self.assert(is_right, field, || {
                    format!("it is {:?} on {samples} samples", seen[index].status)
                });
            }
            let is_unsampled = seen[index].is_unsampled() && !field.has("per_key");
            self.assert(!is_unsampled || self.past().samples(field) == 0, field, || {
                "it has samples".into()
            });
            self.look_at_alerts(index, field, ((lower, upper), is_judged), &fresh);
        }
    }

    fn look_at_alerts(
        &mut self,
        index: usize,
        field: &Field,
        (bounds, is_judged): ((f64, f64), bool),
        fresh: &[Alert],
    ) {
        let own = |alert: &&Alert| alert.field() == field.name;
        if let Some(mut culprits) = self.past().culprits(field) {
            // A call is reported when it is late, even if a lost one with its key has made that ∞.
            let lost_calls = self.lost.iter().any(|&index| self.trace[index].call.is_some());
            if lost_calls && field.pairs() && self.past().values(&self.fields)[index].is_infinite()
            {
                return;
            }
            let is_proven = field.number("at_most").is_some_and(|most| bounds.0 > most);
            let is_silent = is_proven && !self.alerts.iter().any(|alert| own(&alert));
            self.assert(!is_silent || !field.pairs(), field, || format!("no alert in {bounds:?}"));
            let keys: Vec<_> = self.alerts.iter().filter(own).map(Alert::key).collect();
            let what = format!("it has alerted of {keys:?}, and the culprits are {culprits:?}");
            let complete = self.is_untouched(field) && !field.has("capacity");
            self.assert(keys.len() <= culprits.len(), field, || what.clone());
            self.assert(keys.len() == culprits.len() || !complete, field, || what.clone());
            for key in keys.into_iter().filter(Option::is_some) {
                let found = culprits.iter().position(|&culprit| culprit == key);
                self.assert(found.map(|at| culprits.remove(at)).is_some(), field, || what.clone());
            }
        } else if let Some((most, bounds)) =
            field.number("at_most").map(|most| (most, bounds)).or_else(|| {
                let least = field.number("at_least").filter(|_| field.property == "on_time")?;
                Some((-least, (-bounds.1, -bounds.0)))
            })
        {
            let count = |kind| fresh.iter().filter(own).filter(|it| it.kind() == kind).count();
            let counts = (count(AlertKind::Breach), count(AlertKind::Recovery));
            let proven =
                ((bounds.0 > most || bounds.1 <= most) && is_judged).then_some(bounds.0 > most);
            // A gap can come in several parts, and the bounds between them are not seen here.
            let in_gap = self.lost.last() == Some(&self.past.wrapping_sub(1));
            let was = self.breached[index].filter(|_| !in_gap);
            self.breached[index] = proven.or(was);
            if let (Some(was), Some(is)) = (was, proven.or(was)) {
                let expected = (is && !was, was && !is && field.has("window"));
                let expected = (expected.0.into(), expected.1.into());
                self.assert(counts == expected, field, || {
                    format!("{counts:?} alerts in {bounds:?}")
                });
            }
        }
    }

    pub fn advance(&mut self, time: u64) {
        self.now = time;
        self.run.take(Input::Advance(time));
        self.whole.take(Input::Advance(time));
        self.look();
    }

    /// Goes through the trace up to index `stop`, with about `gaps` gaps.
    pub fn play(&mut self, stop: usize, gaps: usize, report: GapReport, random: &mut Rng) {
        self.named = report != GapReport::Number;
        while let Some(&ev) = self.trace[..stop].get(self.past) {
            if random.usize(..stop) < gaps {
                let longest = [1, 2, 5, 25][random.usize(..4)];
                let end = stop.min(self.past + random.usize(1..=longest));
                let lost = &self.trace[self.past..end];
                tell(&mut *self.run, lost, report, random);
                lost.iter().for_each(|&ev| self.whole.take(Input::Step(ev)));
                self.lost.extend(self.past..end);
                self.past = end;
                self.advance(lost[lost.len() - 1].time);
                continue;
            }
            self.advance(ev.time);
            self.run.take(Input::Step(ev));
            self.whole.take(Input::Step(ev));
            self.past += 1;
            self.look();
        }
    }
}
