//! The answers that merged recordings cannot hold, since they came before a start or after an end.
//!
//! Without this, their requests would look hung for as long as the other files go on.

use foldhash::HashMap;
use qmon_core::event::gap::Keys;
use qmon_core::event::key::Key;
use qmon_core::event::spec::Spec;

use super::cue::{Known, Unanswered};
use super::record::{Item, Record, Time};
use super::strays::Strays;

/// Past this many open requests in one recording, its end may hide an answer to any request.
const MOST_OPEN: usize = 1 << 20;

/// What one recording does with one pair.
#[derive(Clone, Debug, Default)]
struct Share {
    asks: bool,
    answers: bool,
    /// How many requests of each key have had no answer, and how many others may have had none.
    open: HashMap<Key, u64>,
    uncounted: u64,
}

impl Share {
    /// Returns whether it had a request of `key`.
    #[inline]
    fn answer(&mut self, key: Key) -> bool {
        let count = if self.open.is_empty() { None } else { self.open.remove(&key) };
        self.open.extend(count.filter(|&count| count > 1).map(|count| (key, count - 1)));
        count.is_some()
    }
}

#[derive(Clone, Debug)]
struct Span {
    /// From when it has surely been running; `None` before its start and after its end.
    running: Option<Time>,
    /// By pair.
    shares: Vec<Share>,
}

pub struct Spans {
    spec: &'static Spec,
    /// By file; `None` if it is no recording.
    spans: Vec<Option<Span>>,
    skew: Time,
    strays: Strays<(usize, Key)>,
}

impl Spans {
    /// From whether each file is a recording, and its first records, which show what it does.
    pub fn new<'a>(
        spec: &'static Spec,
        files: impl Iterator<Item = (bool, impl Iterator<Item = &'a Record>)>,
        skew: u64,
    ) -> Spans {
        let span = Span { running: None, shares: vec![Share::default(); spec.pairs.len()] };
        let mut spans = Spans { spec, spans: Vec::new(), skew: skew.into(), strays: Strays::new() };
        for (file, (is_recording, records)) in files.enumerate() {
            spans.spans.push(is_recording.then(|| span.clone()));
            for record in records {
                if let Item::Event { letter, key, .. } | Item::LostEvent { letter, key } =
                    record.item
                {
                    spans.foresee(file, letter, key);
                }
            }
        }
        spans
    }

    /// Notes that a file has this event, now or later.
    fn foresee(&mut self, file: usize, letter: u16, key: Key) {
        let shares = self.spans[file].iter_mut().flat_map(|span| &mut span.shares);
        for (share, pair) in shares.zip(self.spec.pairs).filter(|_| Keys::of(key) != Keys::Own) {
            share.asks |= pair.requests.contains(&letter);
            share.answers |= pair.answers.contains(&letter);
        }
    }

    #[inline]
    pub(super) fn start(&mut self, file: usize, time: Time) {
        self.spans[file]
            .iter_mut()
            .for_each(|span| _ = span.running.get_or_insert(time + self.skew));
    }

    /// Whether each recording that only answers this pair is running; `None` if there is none.
    fn are_answerers_running(&self, pair: usize, time: Time) -> Option<bool> {
        let answers = |span: &&Span| span.shares[pair].answers && !span.shares[pair].asks;
        self.spans
            .iter()
            .flatten()
            .filter(answers)
            .map(|span| span.running.is_some_and(|since| since <= time))
            .reduce(|a, b| a && b)
    }

    /// Takes in an event, and returns the answer to it if that may be missing.
    pub(super) fn event(
        &mut self,
        file: usize,
        (letter, key): (u16, Key),
        time: Time,
    ) -> Vec<Unanswered> {
        self.foresee(file, letter, key);
        let (mut lost, is_shared) = (Vec::new(), Keys::of(key) != Keys::Own);
        for (index, pair) in self.spec.pairs.iter().enumerate() {
            if pair.answers.contains(&letter) {
                let files =
                    if is_shared { &mut self.spans[..] } else { &mut self.spans[file..=file] };
                let is_matched =
                    files.iter_mut().flatten().any(|span| span.shares[index].answer(key));
                if !is_matched && is_shared && self.skew > 0 && !pair.requests.contains(&letter) {
                    self.strays.add((index, key), time);
                }
            }
            if !pair.requests.contains(&letter) || self.strays.claim((index, key), time - self.skew)
            {
                continue;
            }
            let is_unheard = is_shared && self.are_answerers_running(index, time) == Some(false);
            let Some(span) = &mut self.spans[file] else { continue };
            let share = &mut span.shares[index];
            if is_unheard && !share.answers {
                lost.push(Unanswered { pair: index, key: Some(Known(key)), count: 1 });
            } else if share.open.len() < MOST_OPEN {
                *share.open.entry(key).or_default() += 1;
            } else {
                share.uncounted += 1;
            }
        }
        lost
    }

    /// Takes in a file's end, and returns the answers that may be missing from then on.
    pub(super) fn end(&mut self, file: usize) -> Vec<Unanswered> {
        self.spans[file].iter_mut().for_each(|span| span.running = None);
        let mut lost = Vec::new();
        for index in 0..self.spec.pairs.len() {
            let answerers = self.are_answerers_running(index, Time::MAX);
            for span in self.spans.iter_mut().flatten() {
                let Share { answers, open, uncounted, .. } = &mut span.shares[index];
                let is_heard = |key: Key| match answerers {
                    Some(running) if !*answers && Keys::of(key) != Keys::Own => running,
                    _ => span.running.is_some(),
                };
                for (key, count) in open.extract_if(|&key, _| !is_heard(key)) {
                    lost.push(Unanswered { pair: index, key: Some(Known(key)), count });
                }
                if *uncounted > 0 {
                    lost.push(Unanswered { pair: index, key: None, count: *uncounted });
                }
            }
        }
        lost
    }
}
