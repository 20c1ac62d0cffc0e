//! Properties of the waits between requests and their answers.
//!
//! The requests and answers themselves are in [`Measurement::pairs`](super::Measurement::pairs).

use super::value_type::{Capacity, Quantile, Side, Unit};

/// A statistic of the waits between requests and their answers, which are matched by key.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    /// What is reported about the waits.
    pub statistic: ResponseStatistic,
    /// How requests are matched with answers.
    pub pairing: PairingOptions,
    /// Whether the pairs are written as a list, which makes the verdict an array. Only
    /// [`ResponseStatistic::Max`] takes a list.
    pub is_list: bool,
    /// The option `side`, if it is given. From [`Side::Above`], a maximum is infinite while a
    /// request is pending, and an average is replaced by the maximum. Neither has a window then.
    pub side: Option<Side>,
}

/// What a [`Response`] reports about the waits.
#[derive(Clone, Debug, PartialEq)]
pub enum ResponseStatistic {
    /// `max_response`.
    Max,
    /// `avg_response`.
    Mean,
    /// `min_response`.
    Min,
    /// `quantile_response`.
    Quantile {
        /// Which quantile is reported, and how exactly.
        quantile: Quantile,
        /// Whether pending requests count as samples, with their waits so far.
        with_pending: bool,
        /// The text of the options that shape the histogram. Two fields share a histogram only if
        /// they spell these options alike.
        histogram_options: String,
    },
    /// `on_time`: the ratio of requests that are answered within a limit.
    OnTime {
        /// The longest wait that is on time, in nanoseconds.
        limit: u64,
    },
}

/// How a property keeps its pending requests, and measures their waits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PairingOptions {
    /// What the waits are measured in.
    pub unit: Unit,
    /// The option `repeat`, or the property's default.
    pub repeat: Repeat,
    /// Whether the option `cancel` is given.
    pub has_cancel: bool,
    /// How many requests can be pending at once.
    pub capacity: Capacity,
}

/// What a second request means while its key has one pending. It mirrors the core's type of this
/// name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Repeat {
    /// The second request makes the maximum and the average infinite.
    Infinite,
    /// The second request is ignored.
    KeepFirst,
    /// The wait starts again.
    Restart,
    /// The requests are answered first in, first out.
    Queue,
}

/// `max_response` with `registers` or `up_to`: an approximation in a fixed amount of state, which
/// has no table of requests.
#[derive(Clone, Debug, PartialEq)]
pub struct BudgetedResponse {
    /// What the waits are measured in.
    pub unit: Unit,
    /// Whether the pairs are written as a list, which makes the verdict an array.
    pub is_list: bool,
    /// From which side the maxima are approximated.
    pub side: Side,
    /// How many registers hold maxima. If they are fewer than the pairs, adjacent pairs share one.
    /// `None` means one lower bound that is common to all pairs.
    pub maxima: Option<usize>,
    /// How many registers time a pending request.
    pub timers: usize,
}
