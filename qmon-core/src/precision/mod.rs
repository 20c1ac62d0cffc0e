//! Compares two monitors of one property, by the paper's notion of precision.
//!
//! The paper compares where two verdicts end up on *every* infinite trace. This module runs them
//! on the traces that it is given, so its answer is **evidence on those traces, not a proof**.

mod convergence;
mod traces;

use alloc::string::String;
use core::cmp::Ordering;
use core::fmt;

use convergence::Convergence;
pub use traces::{Symbol, Trace, Traces};

use crate::monitor::Monitor;
use crate::monitor::run::Run;
use crate::value::Value;
use crate::verdict::Verdict;
use crate::verdict::closure::converges;
use crate::verdict::guarantee::Side;

/// Which of two verdicts is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Better {
    /// The first is better on some trace, and worse on none.
    First,
    /// The second is better on some trace, and worse on none.
    Second,
    /// They are equal on every trace.
    Neither,
    /// Each is better on some trace.
    Incomparable,
}

/// A ranking, with the traces that show it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ranking {
    first: Option<Trace>,
    second: Option<Trace>,
}

impl Ranking {
    /// Which of the two verdicts is better.
    #[must_use]
    pub fn better(&self) -> Better {
        match (&self.first, &self.second) {
            (Some(_), None) => Better::First,
            (None, Some(_)) => Better::Second,
            (None, None) => Better::Neither,
            (Some(_), Some(_)) => Better::Incomparable,
        }
    }

    /// The earliest trace on which the first is better.
    #[must_use]
    pub fn witness_for_first(&self) -> Option<&Trace> {
        self.first.as_ref()
    }

    /// The earliest trace on which the second is better.
    #[must_use]
    pub fn witness_for_second(&self) -> Option<&Trace> {
        self.second.as_ref()
    }

    /// Records that on `trace` the first is better, if `order` is `Greater`, or the second, if `Less`.
    fn note(&mut self, order: Option<Ordering>, trace: &Trace) {
        match order {
            Some(Ordering::Greater) => _ = self.first.get_or_insert_with(|| trace.clone()),
            Some(Ordering::Less) => _ = self.second.get_or_insert_with(|| trace.clone()),
            _ => {}
        }
    }

    fn describe(&self, f: &mut fmt::Formatter<'_>, better: &str, equal: &str) -> fmt::Result {
        match (&self.first, &self.second) {
            (Some(trace), None) => writeln!(f, "The first {better}, as on `{trace}`."),
            (None, Some(trace)) => writeln!(f, "The second {better}, as on `{trace}`."),
            (None, None) => writeln!(f, "They {equal}."),
            (Some(first), Some(second)) => {
                writeln!(
                    f,
                    "They are incomparable: the first {better} on `{first}`, the second on `{second}`."
                )
            }
        }
    }
}

/// What [`compare`] found. Its `Display` says it in words.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    precision: Ranking,
    speed: Ranking,
    traces: u64,
}

impl Comparison {
    /// Which verdict ends up closer to the property's value.
    #[must_use]
    pub fn precision(&self) -> &Ranking {
        &self.precision
    }

    /// Which verdict reaches its limit sooner, on the traces where they end up the same.
    #[must_use]
    pub fn speed(&self) -> &Ranking {
        &self.speed
    }

    /// How many traces were tried.
    #[must_use]
    pub fn traces(&self) -> u64 {
        self.traces
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.precision.describe(f, "is more precise", "are equally precise")?;
        self.speed.describe(f, "converges sooner", "converge equally soon")?;
        write!(f, "This is evidence on {} traces, not a proof.", self.traces)
    }
}

/// Why two verdicts cannot be compared.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// One approaches from below and the other from above.
    OppositeSides,
    /// The verdicts are truths in different domains.
    DifferentDomains,
    /// A trace has this event, which neither monitor knows.
    UnknownEvent(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::OppositeSides => f.write_str("the verdicts approach from opposite sides"),
            Error::DifferentDomains => {
                f.write_str("the formulas have different domains; give both the same `domain = …`")
            }
            Error::UnknownEvent(name) => write!(f, "neither monitor has the event `{name}`"),
        }
    }
}

impl core::error::Error for Error {}

/// Runs two monitors over the traces, and compares the fields that `first` and `second` pick.
///
/// Both must monitor the same property; that is not checked. Events are 1 ms apart, and a monitor
/// skips those outside its alphabet.
///
/// # Errors
///
/// If the verdicts approach from opposite sides or in different domains, or a trace has an event of neither monitor.
pub fn compare<A: Monitor, B: Monitor, T: Value>(
    first: impl Fn(&A) -> Verdict<T>,
    second: impl Fn(&B) -> Verdict<T>,
    traces: &Traces,
) -> Result<Comparison, Error> {
    let a = first(&Run::new().verdicts()).guarantee;
    let b = second(&Run::new().verdicts()).guarantee;
    let side = if converges(a) { b.side } else { a.side };
    if side != b.side && !converges(b) {
        return Err(Error::OppositeSides);
    }
    if T::UNKNOWN.is_some() && a.domain() != b.domain() {
        return Err(Error::DifferentDomains);
    }
    let closer =
        |a: f64, b: f64| if side == Side::Below { a.partial_cmp(&b) } else { b.partial_cmp(&a) };

    let mut comparison =
        Comparison { precision: Ranking::default(), speed: Ranking::default(), traces: 0 };
    traces.for_each(&[A::__spec(), B::__spec()], |trace, rounds| {
        comparison.traces += 1;
        let elements = Convergence::run(&first, trace, rounds, side)
            .into_iter()
            .zip(Convergence::run(&second, trace, rounds, side));
        for (a, b) in elements {
            let order = closer(a.limit, b.limit);
            comparison.precision.note(order, trace);
            if order == Some(Ordering::Equal) {
                let sooner = b
                    .settled
                    .cmp(&a.settled)
                    .then(closer(a.last, b.last).unwrap_or(Ordering::Equal));
                comparison.speed.note(Some(sooner), trace);
            }
        }
    })?;
    Ok(comparison)
}
