//! The traces that a comparison runs on.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use super::Error;
use crate::event::Event;
use crate::event::key::{AsKey, Key};
use crate::event::spec::Spec;
use crate::event::value::Reading;
use crate::monitor::Monitor;

/// An event of a [`Trace`]. A `&str` converts to one with that name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Symbol {
    name: String,
    key: Key,
    value: Option<i64>,
}

impl From<&str> for Symbol {
    fn from(name: &str) -> Symbol {
        Symbol { name: name.into(), key: Key::NONE, value: None }
    }
}

impl Symbol {
    /// Gives the event a key.
    pub fn key(self, key: impl AsKey) -> Symbol {
        Symbol { key: key.as_key(), ..self }
    }

    /// Gives the event a value.
    pub fn value(self, value: i64) -> Symbol {
        Symbol { value: Some(value), ..self }
    }

    /// The event's name.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The event for a run of `M`, unless it is outside that alphabet.
    pub(super) fn event<M: Monitor>(&self) -> Option<Event<M>> {
        Some(Event::from_parts(
            M::__spec().letter(&self.name)?,
            self.key,
            self.value.map_or(Reading::None, Reading::Integer),
            0,
            None,
        ))
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.key.some().map_or(Ok(()), |key| write!(f, "[{key}]"))?;
        self.value.map_or(Ok(()), |value| write!(f, "={value}"))
    }
}

/// Some events, and then perhaps a cycle of events forever.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Trace {
    stem: Vec<Symbol>,
    cycle: Vec<Symbol>,
}

impl Trace {
    /// A finite trace, on which verdicts are compared at its end.
    pub fn new(events: impl IntoIterator<Item = impl Into<Symbol>>) -> Trace {
        Trace { stem: events.into_iter().map(Into::into).collect(), cycle: Vec::new() }
    }

    /// Goes on with these events, again and again.
    pub fn then_forever(self, cycle: impl IntoIterator<Item = impl Into<Symbol>>) -> Trace {
        Trace { cycle: Trace::new(cycle).stem, ..self }
    }

    /// The events before the cycle.
    pub fn stem(&self) -> &[Symbol] {
        &self.stem
    }

    /// The cycle, which is empty for a finite trace.
    pub fn cycle(&self) -> &[Symbol] {
        &self.cycle
    }

    /// The stem, and then the cycle this many times.
    pub(super) fn unrolled(&self, rounds: usize) -> impl Iterator<Item = &Symbol> {
        self.stem
            .iter()
            .chain(self.cycle.iter().cycle().take(self.cycle.len().saturating_mul(rounds)))
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = |symbols: &[Symbol]| {
            symbols.iter().map(alloc::string::ToString::to_string).collect::<Vec<_>>().join(" ")
        };
        match (words(&self.stem), words(&self.cycle)) {
            (stem, cycle) if cycle.is_empty() => f.write_str(&stem),
            (stem, cycle) if stem.is_empty() => write!(f, "({cycle})^ω"),
            (stem, cycle) => write!(f, "{stem} ({cycle})^ω"),
        }
    }
}

#[derive(Clone, Debug)]
enum TraceSource {
    Given(Vec<Trace>),
    UpTo(usize),
}

/// A set of traces. Collect it from [`Trace`]s, or take [all up to a length](Traces::up_to).
#[derive(Clone, Debug)]
#[must_use]
pub struct Traces {
    source: TraceSource,
    rounds: usize,
}

/// How often a cycle is run, unless the user says otherwise.
const ROUNDS: usize = 16;

impl FromIterator<Trace> for Traces {
    fn from_iter<I: IntoIterator<Item = Trace>>(traces: I) -> Traces {
        Traces { source: TraceSource::Given(traces.into_iter().collect()), rounds: ROUNDS }
    }
}

impl Traces {
    /// Every infinite trace over the two monitors' events whose stem and cycle together have at
    /// most `length` of them, shortest first. Their number grows exponentially.
    pub fn up_to(length: usize) -> Traces {
        Traces { source: TraceSource::UpTo(length), rounds: ROUNDS }
    }

    /// How often a cycle is run to stand for "forever"; 16 unless set. A monotone verdict that
    /// still moves in the last quarter of them is taken to go on without bound.
    pub fn rounds(self, rounds: usize) -> Traces {
        Traces { rounds: rounds.max(1), ..self }
    }

    /// Calls `visit` with each trace and the number of rounds. `specs` give the alphabet.
    pub(super) fn for_each(
        &self,
        specs: &[&Spec],
        mut visit: impl FnMut(&Trace, usize),
    ) -> Result<(), Error> {
        let mut names: Vec<_> =
            specs.iter().flat_map(|spec| spec.alphabet).map(|letter| letter.name).collect();
        names.sort_unstable();
        names.dedup();
        match &self.source {
            TraceSource::Given(traces) => {
                let mut symbols = traces.iter().flat_map(|trace| trace.unrolled(1));
                if let Some(unknown) = symbols.find(|symbol| !names.contains(&symbol.name())) {
                    return Err(Error::UnknownEvent(unknown.name.clone()));
                }
                traces.iter().for_each(|trace| visit(trace, self.rounds));
            }
            TraceSource::UpTo(_) if names.is_empty() => {}
            &TraceSource::UpTo(longest) => {
                // Counts in base `names.len()`, one digit longer after each overflow.
                let mut digits = alloc::vec![0];
                while digits.len() <= longest {
                    let word = |digits: &[usize]| {
                        digits.iter().map(|&digit| names[digit].into()).collect()
                    };
                    for (stem, cycle) in (0..digits.len()).map(|split| digits.split_at(split)) {
                        visit(&Trace { stem: word(stem), cycle: word(cycle) }, self.rounds);
                    }
                    let next = digits.iter().rposition(|&digit| digit + 1 < names.len());
                    digits[next.map_or(0, |place| place + 1)..].fill(0);
                    match next {
                        Some(place) => digits[place] += 1,
                        None => digits.push(0),
                    }
                }
            }
        }
        Ok(())
    }
}
