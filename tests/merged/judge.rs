//! Compares what a replay has said of one field with what truly happened.

use qmon::{Alert, AlertKind, Key, Row, Truth};

use crate::oracle::field::{Field, Length};
use crate::oracle::past::{FALSE, Past, Violations};
use crate::oracle::{Ev, number};

/// Floats that are summed in another order differ by less than this.
const TOLERANCE: f64 = 1e-9;

/// The properties whose values can only fall, unless they have a window.
const FALLING: [&str; 4] = ["min_value", "min_response", "robustness", "ordered_counts"];

/// The way in which a replay was wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wrong {
    /// The bounds do not contain the truth.
    Bound,
    /// The bounds differ, although one clock has stamped the events and none was lost.
    Width,
    /// The field was judged on fewer than its `min_samples`.
    Samples,
    FalseAlert,
    /// The bounds prove a breach, and nothing has alerted.
    MissingAlert,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Side {
    TooLow,
    TooHigh,
}

/// A field at one instant of the true trace.
#[derive(Clone, Copy, Debug)]
struct Instant {
    time: u64,
    /// The least and the greatest value that the manual allows a perfect monitor.
    values: [f64; 2],
    /// Whether the field has its `min_samples`.
    is_judged: bool,
    /// Whether being outside the threshold would only mean that it has yet to be reached.
    is_premature: [bool; 2],
}

/// One field in one group, and the truth about it.
pub struct Case<'a> {
    /// All the monitor's fields, since this one may be a combination of others.
    pub fields: &'a [Field],
    pub index: usize,
    pub trace: &'a [Ev],
    /// The true time at which the trace ends.
    pub end: u64,
    pub skew: u64,
    /// Whether the files leave nothing in doubt.
    pub is_clear: bool,
}

type Outcome = Result<(), (Wrong, String)>;

fn require(holds: bool, wrong: Wrong, what: impl FnOnce() -> String) -> Outcome {
    if holds { Ok(()) } else { Err((wrong, what())) }
}

impl Case<'_> {
    fn field(&self) -> &Field {
        &self.fields[self.index]
    }

    /// Whether the field is a truth, which alerts when it is `False`.
    fn is_formula(&self) -> bool {
        ["ltl", "past", "invariant"].contains(&&*self.field().property)
    }

    fn values(&self, past: Past) -> [f64; 2] {
        let fields = if self.field().combines() { 0..=self.index } else { self.index..=self.index };
        let fields = &self.fields[fields];
        let value = |violations| *Past { violations, ..past }.values(fields).last().unwrap();
        let due = value(Violations::Due);
        let has_rule = fields.iter().any(|field| field.formula.is_some());
        let proven = if has_rule { value(Violations::Proven) } else { due };
        [due.min(proven), due.max(proven)]
    }

    fn has_enough_samples(&self, past: Past) -> bool {
        let least = self.field().number("min_samples");
        least.is_none_or(|least| past.samples(self.field()) as f64 >= least)
    }

    /// Whether the manual excuses a field for being on this `side` of a threshold that it has never
    /// met. `may_be_initial` says whether it may still be at its starting value, with no sample.
    fn is_premature(&self, side: Side, past: Past, may_be_initial: bool) -> bool {
        let field = self.field();
        let is_revocable = field.has("cancel") || field.option("repeat") == Some("restart");
        let is_approaching = match (&*field.property, field.window()) {
            (_, Some(Length::Time(length))) if past.now >= length => return false,
            (_, Some(Length::Steps(length))) if past.trace.len() as u64 >= length => return false,
            ("count" | "total", Some(_)) => side == Side::TooLow,
            (_, Some(_)) => false,
            ("max_response", _) => side == Side::TooLow && !is_revocable,
            ("count" | "max_value" | "longest_run" | "energy" | "violations", _) => {
                side == Side::TooLow
            }
            (property, _) if FALLING.contains(&property) => side == Side::TooHigh,
            _ => false,
        };
        is_approaching || may_be_initial
    }

    /// Whether the field combines one that can only fall, and so may be on its way down itself.
    fn has_falling_operand(&self) -> bool {
        let falls = |other: &Field| FALLING.contains(&&*other.property);
        self.fields.iter().any(|other| self.field().names(other.name) && falls(other))
    }

    fn initial_value(&self) -> f64 {
        self.values(Past::new(&[], 0))[0]
    }

    /// The field at each nanosecond, before the events of that time and after each of them.
    fn instants(&self) -> Vec<Instant> {
        let field = self.field();
        let initial = self.initial_value();
        let has_samples = field.property.ends_with("_response")
            || field.property.ends_with("_value")
            || ["on_time", "share", "total"].contains(&&*field.property);
        let mut instants = Vec::new();
        for time in 0..=self.end {
            let before = self.trace.partition_point(|ev| ev.time < time);
            for length in before..=self.trace.partition_point(|ev| ev.time <= time) {
                let past = Past::new(&self.trace[..length], time);
                let values = self.values(past);
                let is_initial =
                    values == [initial; 2] && (!has_samples || past.samples(field) == 0);
                // The manual does not say when a combination has yet to reach its threshold.
                let is_premature = [Side::TooLow, Side::TooHigh]
                    .map(|side| !field.combines() && self.is_premature(side, past, is_initial));
                instants.push(Instant {
                    time,
                    values,
                    is_judged: self.has_enough_samples(past),
                    is_premature,
                });
            }
        }
        instants
    }

    /// The least and the greatest value at which the field holds.
    fn threshold(&self) -> [f64; 2] {
        let least = self.field().number("at_least").or(self.is_formula().then_some(FALSE + 1.0));
        [
            least.unwrap_or(f64::NEG_INFINITY),
            self.field().number("at_most").unwrap_or(f64::INFINITY),
        ]
    }

    /// Checks the field's last `row`, and all of its `alerts`.
    pub fn judge(&self, row: &Row, alerts: &[&Alert]) -> Outcome {
        let past = Past::new(self.trace, self.end);
        let [lower, upper] = [row.bounds().lower, row.bounds().upper].map(number);
        let [least, greatest] = self.values(past);
        let what = || format!("it is in [{lower}, {upper}], and truly {least} to {greatest}");
        require(lower <= greatest + TOLERANCE && least - TOLERANCE <= upper, Wrong::Bound, what)?;
        let field = self.field();
        let must_be_exact = self.is_clear
            && field.is_exact()
            && !field.combines()
            && !field.has("registers")
            && !field.has("up_to");
        require(lower == upper || !must_be_exact, Wrong::Width, what)?;
        let is_judged = row.status() != Some(Truth::Unknown);
        require(self.has_enough_samples(past) || !is_judged, Wrong::Samples, what)?;

        let [at_least, at_most] = self.threshold();
        match (Past { violations: Violations::Proven, ..past }).culprits(field) {
            Some(culprits) => {
                let is_of_one =
                    |alert: &&Alert| field.has("per_key") || number(alert.value()) > at_most;
                let (of_one, of_all): (Vec<_>, Vec<_>) =
                    alerts.iter().copied().partition(is_of_one);
                self.check_blame(culprits, &of_one, greatest)?;
                self.check_history(&of_all, [at_least, f64::INFINITY])?;
            }
            None => self.check_history(alerts, [at_least, at_most])?,
        }

        let side = if lower > at_most { Side::TooHigh } else { Side::TooLow };
        let is_proven = is_judged && (lower > at_most || upper < at_least);
        // The run cannot know that the trace is as long as it truly is.
        let known = if self.is_clear {
            past
        } else {
            Past::new(&[], self.end.saturating_sub(2 * self.skew))
        };
        let is_excused =
            self.is_premature(side, known, (lower..=upper).contains(&self.initial_value()))
                || field.combines() && (side == Side::TooLow || self.has_falling_operand());
        let is_formula = self.is_formula();
        let has_alerted = alerts.last().is_some_and(|alert| alert.kind() == AlertKind::Breach);
        let must_alert = is_proven && (!is_excused || is_formula);
        require(has_alerted || !must_alert, Wrong::MissingAlert, what)
    }

    /// Checks the alerts of a field that raises one for each late request or each instance.
    fn check_blame(
        &self,
        mut culprits: Vec<Option<Key>>,
        alerts: &[&Alert],
        value: f64,
    ) -> Outcome {
        // A call is reported when it is late, even if a lost one with its key has made that ∞.
        if value.is_infinite() && self.trace.iter().any(|ev| ev.call.is_some()) {
            return Ok(());
        }
        let keys = Vec::from_iter(alerts.iter().map(|alert| alert.key()));
        let what = format!("it has alerted of {keys:?}, and the culprits are {culprits:?}");
        require(keys.len() <= culprits.len(), Wrong::FalseAlert, || what.clone())?;
        // A replay shows a call's own key in a form that the oracle does not have.
        let is_given =
            |key: &Option<Key>| key.is_some_and(|key| key.to_string().parse::<u64>().is_ok());
        for key in keys.into_iter().filter(is_given) {
            let found = culprits.iter().position(|&culprit| culprit == key);
            require(found.map(|at| culprits.remove(at)).is_some(), Wrong::FalseAlert, || {
                what.clone()
            })?;
        }
        Ok(())
    }

    /// Checks that the `alerts` were true in their order, each at some instant within the skew of
    /// its time, and that the field has held between any two breaches.
    fn check_history(&self, alerts: &[&Alert], [at_least, at_most]: [f64; 2]) -> Outcome {
        if alerts.is_empty() {
            return Ok(());
        }
        let holds = |instant: &Instant| {
            instant.is_judged && instant.values[1] >= at_least && instant.values[0] <= at_most
        };
        let instants = self.instants();
        let first_holding = instants.iter().position(holds).unwrap_or(usize::MAX);
        let mut earliest = 0;
        let mut is_breached = false;
        for alert in alerts {
            let is_breach = alert.kind() == AlertKind::Breach;
            let shown = number(alert.value());
            let side = if shown > at_most { Side::TooHigh } else { Side::TooLow };
            let is_true = |&index: &usize| {
                let instant @ Instant { time, values: [least, greatest], is_judged, is_premature } =
                    instants[index];
                let is_as_bad = match side {
                    Side::TooHigh => greatest > at_most && greatest + TOLERANCE >= shown,
                    Side::TooLow => least < at_least && least - TOLERANCE <= shown,
                };
                let is_due =
                    index > first_holding || !is_premature[side as usize] || self.is_formula();
                time.abs_diff(alert.time().as_nanos() as u64) <= self.skew
                    && if is_breach { is_judged && is_as_bad && is_due } else { holds(&instant) }
            };
            if is_breach && is_breached {
                earliest += instants[earliest..].iter().take_while(|it| !holds(it)).count();
            }
            let found = (earliest..instants.len()).find(is_true);
            earliest = found.ok_or_else(|| (Wrong::FalseAlert, alert.to_string()))?;
            is_breached = is_breach;
        }
        Ok(())
    }
}
