//! The answers that merged recordings cannot hold, since they came before a start or after an end.
//!
//! Without this, their requests would look hung for as long as the other files go on.

use std::collections::HashMap;

use qmon_core::event::gap::Keys;
use qmon_core::event::key::Key;
use qmon_core::event::spec::{Pair, Spec};

use super::record::Lost;
use crate::site::losses::Shape;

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

#[derive(Clone, Debug)]
struct Span {
    running: bool,
    /// By pair.
    shares: Vec<Share>,
}

pub(super) struct Spans {
    spec: &'static Spec,
    /// By file; `None` if it is no recording.
    spans: Vec<Option<Span>>,
}

impl Lost {
    /// Adds that `count` answers of `pair` may be missing, with this key if that is known.
    fn answers(&mut self, spec: &Spec, pair: &Pair, key: Option<Key>, count: u64) {
        self.total = self.total.saturating_add(count);
        self.losses.keys.add_all(key.map(|key| [key].into_iter().collect()).as_ref());
        for &letter in pair.answers {
            let events = vec![spec.alphabet[usize::from(letter)].name.into()];
            self.losses.add(Shape { events, keys: key.map_or(Keys::Any, Keys::of) }, count);
        }
    }
}

impl Spans {
    pub(super) fn new(spec: &'static Spec, are_recordings: impl Iterator<Item = bool>) -> Spans {
        let span = Span { running: false, shares: vec![Share::default(); spec.pairs.len()] };
        Spans { spec, spans: are_recordings.map(|is| is.then(|| span.clone())).collect() }
    }

    /// Notes that a file has this event, now or later.
    pub(super) fn foresee(&mut self, file: usize, letter: u16, key: Key) {
        let shares = self.spans[file].iter_mut().flat_map(|span| &mut span.shares);
        for (share, pair) in shares.zip(self.spec.pairs).filter(|_| Keys::of(key) != Keys::Own) {
            share.asks |= pair.requests.contains(&letter);
            share.answers |= pair.answers.contains(&letter);
        }
    }

    pub(super) fn start(&mut self, file: usize) {
        self.spans[file].iter_mut().for_each(|span| span.running = true);
    }

    /// Whether each recording that only answers this pair is running; `None` if there is none.
    fn are_answerers_running(&self, pair: usize) -> Option<bool> {
        let answers = |span: &&Span| span.shares[pair].answers && !span.shares[pair].asks;
        self.spans.iter().flatten().filter(answers).map(|span| span.running).reduce(|a, b| a && b)
    }

    /// Takes in an event, and returns the answer to it if that may be missing.
    pub(super) fn event(&mut self, file: usize, letter: u16, key: Key) -> Lost {
        self.foresee(file, letter, key);
        let mut lost = Lost::default();
        for (index, pair) in self.spec.pairs.iter().enumerate() {
            if pair.answers.contains(&letter) {
                let mut all =
                    self.spans.iter_mut().flatten().map(|span| &mut span.shares[index].open);
                if let Some(open) = all.find(|open| open.contains_key(&key)) {
                    let left = open.remove(&key).and_then(|count| (count > 1).then(|| count - 1));
                    open.extend(left.map(|count| (key, count)));
                }
            }
            let unheard = self.are_answerers_running(index) == Some(false);
            let Some(span) = self.spans[file].as_mut().filter(|_| pair.requests.contains(&letter))
            else {
                continue;
            };
            let share = &mut span.shares[index];
            if unheard && !share.answers && Keys::of(key) != Keys::Own {
                lost.answers(self.spec, pair, Some(key), 1);
            } else if share.open.len() < MOST_OPEN {
                *share.open.entry(key).or_default() += 1;
            } else {
                share.uncounted += 1;
            }
        }
        lost
    }

    /// Takes in a file's end, and returns the answers that may be missing from then on.
    pub(super) fn end(&mut self, file: usize) -> Lost {
        self.spans[file].iter_mut().for_each(|span| span.running = false);
        let mut lost = Lost::default();
        for (index, pair) in self.spec.pairs.iter().enumerate() {
            let answerers = self.are_answerers_running(index);
            for span in self.spans.iter_mut().flatten() {
                let Share { answers, open, uncounted, .. } = &mut span.shares[index];
                let is_heard = |key: Key| match answerers {
                    Some(running) if !*answers && Keys::of(key) != Keys::Own => running,
                    _ => span.running,
                };
                for (key, count) in open.extract_if(|&key, _| !is_heard(key)) {
                    lost.answers(self.spec, pair, Some(key), count);
                }
                if *uncounted > 0 {
                    lost.answers(self.spec, pair, None, *uncounted);
                }
            }
        }
        lost
    }
}
