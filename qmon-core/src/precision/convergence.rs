//! Which limit a verdict converges to on one trace, and how soon.

use alloc::vec::Vec;
use core::time::Duration;

use super::traces::Trace;
use crate::monitor::Monitor;
use crate::monitor::run::Run;
use crate::value::{Datum, Value};
use crate::verdict::Verdict;
use crate::verdict::guarantee::{Guarantee, Monotonicity, Side};

/// How one verdict behaves on one trace.
pub(super) struct Convergence {
    /// An estimate of the limit superior (from below) or inferior (from above).
    pub(super) limit: f64,
    /// The step from which the verdict has stayed at its limit; `usize::MAX` if it still moves.
    pub(super) settled: usize,
    /// The verdict's extreme in the last quarter of the rounds, which breaks a tie in `settled`.
    pub(super) last: f64,
}

/// A value's place in its domain's order.
fn rank(value: Datum, guarantee: &Guarantee) -> f64 {
    match (value, guarantee.domain()) {
        // Of two verdicts that never pass the truth, one that says something is the closer.
        (Datum::Truth(truth), Some(domain)) => u8::from(domain.is_maximal(truth)).into(),
        _ => value.to_f64(),
    }
}

impl Convergence {
    /// The convergence of each element of a field, with the trace's cycle run `rounds` times.
    pub(super) fn run<M: Monitor, T: Value>(
        field: impl Fn(&M) -> Verdict<T>,
        trace: &Trace,
        rounds: usize,
        side: Side,
    ) -> Vec<Convergence> {
        let mut run = Run::<M>::new();
        let start = field(&run.verdicts());
        let mut values = alloc::vec![start.value];
        for (symbol, millis) in trace.unrolled(rounds).zip(1..) {
            run.advance(Duration::from_millis(millis));
            if let Some(event) = symbol.event() {
                run.step(event);
            }
            values.push(field(&run.verdicts()).value);
        }
        let of_element = |index: usize| {
            let ranks =
                values.iter().map(|value| rank(T::elements(value)[index].into(), &start.guarantee));
            Convergence::of(
                &ranks.collect::<Vec<_>>(),
                trace.cycle().len(),
                rounds,
                side,
                &start.guarantee,
            )
        };
        (0..T::elements(&start.value).len()).map(of_element).collect()
    }

    /// The convergence of a verdict that has these `values`: at the start, and after each event.
    fn of(
        values: &[f64],
        cycle: usize,
        rounds: usize,
        side: Side,
        guarantee: &Guarantee,
    ) -> Convergence {
        let end = values[values.len() - 1];
        // A verdict can take several rounds to repeat itself, so look at the last quarter of them.
        let tail = &values[values.len() - (cycle * rounds.div_ceil(4)).max(1)..];
        let last =
            tail.iter().copied().fold(end, if side == Side::Below { f64::max } else { f64::min });
        if tail.iter().all(|&value| value == end)
            && (cycle == 0 || values[values.len() - tail.len() - 1] == end)
        {
            let settled = values.iter().rposition(|&value| value != end).map_or(0, |step| step + 1);
            return Convergence { limit: end, settled, last };
        }
        let limit = match guarantee.monotonicity {
            Monotonicity::Increasing if guarantee.class().is_none() => f64::INFINITY,
            Monotonicity::Decreasing if guarantee.class().is_none() => f64::NEG_INFINITY,
            _ => last,
        };
        Convergence { limit, settled: usize::MAX, last }
    }
}
