//! Floats, against exact arithmetic.

use qmon::{Cause, Ext, Monitor, Run, Verdict};

#[derive(Monitor)]
struct Floats {
    #[monitor(total(x))]
    sum: Verdict<f64>,
    #[monitor(avg_value(x))]
    mean: Verdict<f64>,
    #[monitor(max_value(x))]
    max: Verdict<f64>,
    #[monitor(last_value(x))]
    last: Verdict<f64>,
    #[monitor(quantile_value(x, 0.5))]
    median: Verdict<f64>,
}

fn after(values: &[f64]) -> Floats {
    let mut run = Run::new();
    values.iter().for_each(|&value| run.step(Floats::event("x").unwrap().float(value)));
    run.verdicts()
}

fn ends(verdict: Verdict<f64>) -> (f64, f64) {
    (verdict.bounds().lower.to_f64(), verdict.bounds().upper.to_f64())
}

/// In units of 2⁻⁸⁰, and rounded down.
fn fixed(float: f64) -> i128 {
    (float * 2f64.powi(80)).floor() as i128
}

#[test]
fn rounding_only_widens() {
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let count = random.usize(1..200);
        let value = |_| (random.i64(-(1 << 52)..1 << 52) as f64) * 2f64.powi(random.i32(-80..-25));
        let mut values: Vec<_> = (0..count).map(value).collect();
        let (seen, sum) = (after(&values), values.iter().map(|&it| fixed(it)).sum::<i128>());
        let size = values.iter().map(|value| value.abs()).sum::<f64>();
        for (verdict, times) in [(seen.sum, 1), (seen.mean, count as i128)] {
            let (lower, upper) = ends(verdict);
            assert!(fixed(lower) * times <= sum && sum <= -fixed(-upper) * times, "seed {seed}");
            assert!(upper - lower <= size * 1e-13, "seed {seed}");
            assert!(verdict.is_exact() || verdict.causes().eq([Cause::Rounding]));
        }
        assert_eq!(ends(seen.last), (values[count - 1], values[count - 1]));
        values.sort_by(f64::total_cmp);
        assert_eq!(ends(seen.max), (values[count - 1], values[count - 1]));
        let (median, (lower, upper)) = (values[(count - 1) / 2], ends(seen.median));
        assert!(lower <= median && median <= upper && upper - lower <= median.abs() / 100.0);
    }
}

#[test]
fn the_ends_of_the_range() {
    assert_eq!(ends(after(&[0.25, 0.5]).mean), (0.375, 0.375));
    assert_eq!(ends(after(&[0.1; 3]).mean), (0.1, 0.1));
    assert_eq!(ends(after(&[-1.0, 0.0, -0.0]).median), (0.0, 0.0));
    assert_eq!(ends(after(&[f64::MAX; 2]).sum), (f64::MAX, f64::INFINITY));
    assert_eq!(after(&[1.0, f64::INFINITY]).sum.bounds().lower, Ext::Infinity);
    assert_eq!(
        ends(after(&[f64::INFINITY, f64::NEG_INFINITY]).sum),
        (f64::NEG_INFINITY, f64::INFINITY)
    );
    let lost = after(&[2.0, f64::NAN]).max;
    assert_eq!((ends(lost), lost.causes().next()), ((2.0, f64::INFINITY), Some(Cause::Lost)));

    let mut run = Run::<Floats>::new();
    run.step(Floats::event("x").unwrap().value((1 << 53) + 1));
    assert_eq!(ends(run.verdicts().max), (2f64.powi(53), 2f64.powi(53) + 2.0));
    (0..2).for_each(|_| run.step(Floats::event("x").unwrap().value(0)));
    assert_eq!(run.verdicts().mean.value(), 3_002_399_751_580_331.0);
}

#[test]
fn an_integer_field_never_rounds() {
    #[derive(Monitor)]
    struct Whole {
        #[monitor(max_value(x))]
        max: Verdict<i64>,
    }
    let (mut run, x) = (Run::<Whole>::new(), Whole::event("x").unwrap());
    run.step(x.float(2.0));
    run.step(x.float(2.5));
    assert_eq!((run.verdicts().max.to_string(), run.stats().lost), ("2 in [2, ∞]".into(), 1));
}

const fn either<const A: u8, const B: u8>() -> f64 {
    if A < B { f64::INFINITY } else { f64::NEG_INFINITY }
}

#[derive(Monitor)]
struct Unlimited {
    #[monitor(min_value(e), at_most = either::<0, 1>())]
    least: Verdict<f64>,
    #[monitor(max_value(e), at_least = either::<1, 0>(), at_most = f64::INFINITY)]
    greatest: Verdict<f64>,
}

#[test]
fn an_infinite_threshold_always_holds() {
    let mut run = Run::<Unlimited>::new();
    run.verdicts().assert_holds();
    run.gap(1);
    run.step(Unlimited::event("e").unwrap().float(f64::INFINITY));
    run.verdicts().assert_holds();
    assert_eq!(run.alerts().count(), 0);
}
