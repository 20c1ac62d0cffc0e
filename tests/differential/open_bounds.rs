//! A bound that nothing limits is infinite, and not some huge number.

use qmon_core::event::gap::{Gap, Keys, Missing};

use crate::check::bounds;
use crate::subject::Input;
use crate::{at_random, numbered, seed_count, traces};

/// The traces have no value or time that comes near this, or near one over it.
const HUGE: f64 = 1e9;

#[test]
fn after_a_gap_with_no_limit_on_its_size_or_its_times() {
    for (seed, mut random) in numbered(5 * seed_count()) {
        let candidate = at_random(&mut random);
        let mut run = (candidate.start)(candidate.fields[0].scale, true);
        let trace = traces::chaos(&mut random, false);
        let (before, after) = trace.split_at(random.usize(..trace.len()));
        before.iter().for_each(|&ev| run.take(Input::Step(ev)));

        // These are the gaps for an absent process, for one that was never heard, and for a broken line.
        let count = [u64::MAX, u64::MAX, 1][random.usize(..3)];
        let since = random.bool().then_some(i64::MIN / 2);
        let until = [None, Some(after[0].time), Some(u64::MAX)][random.usize(..3)];
        let letters = (0..run.spec().alphabet.len() as u16).filter(|_| random.u8(..4) > 0);
        let missing =
            Vec::from_iter(letters.map(|letter| Missing::new([letter], Keys::Any, count)));
        run.take(Input::Detailed(Gap::new(count, &missing).since(since).until(until)));

        for &ev in after {
            run.take(Input::Step(ev));
            for (row, field) in run.rows().iter().zip(&*candidate.fields) {
                let (lower, upper) = bounds(row);
                let is_plain = |bound: f64| {
                    bound == 0.0 || bound.is_infinite() || (1.0 / HUGE..HUGE).contains(&bound.abs())
                };
                assert!(
                    is_plain(lower) && is_plain(upper),
                    "`{}` is in [{lower}, {upper}], seed {seed}",
                    field.line
                );
            }
        }
    }
}
