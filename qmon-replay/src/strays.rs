//! The latest answers that had no request, since that may be stamped later or arrive later.

use std::collections::VecDeque;
use std::hash::Hash;

use foldhash::HashMap;

use super::record::Time;

const MOST: usize = 1 << 17;

#[derive(Debug)]
pub struct Strays<K> {
    times: HashMap<K, Time>,
    /// Oldest first, with some that have been claimed.
    order: VecDeque<(K, Time)>,
}

impl<K: Copy + Eq + Hash> Strays<K> {
    pub fn new() -> Self {
        Strays { times: HashMap::default(), order: VecDeque::new() }
    }

    pub fn add(&mut self, id: K, time: Time) {
        if self.order.len() == MOST
            && let Some((oldest, then)) = self.order.pop_front()
            && self.times.get(&oldest) == Some(&then)
        {
            self.times.remove(&oldest);
        }
        self.times.insert(id, time);
        self.order.push_back((id, time));
    }

    /// Takes the one for a request, if it is stamped no sooner than `earliest`.
    #[inline]
    pub fn claim(&mut self, id: K, earliest: Time) -> bool {
        !self.times.is_empty() && self.times.remove(&id).is_some_and(|time| time >= earliest)
    }
}
