// The rest of the program that `main.rs` writes.

use qmon::{Discounted, Guarantee, Modality, Monitor, Monotonicity, Now, Property, Run, Side, Step};
use qmon::{Truth, Value, Verdict, event};
use std::hash::{DefaultHasher, Hash, Hasher};

fn twice(count: u64) -> u64 {
    2 * count
}

#[derive(Default)]
struct Steps(u64);

impl Property for Steps {
    type Value = u64;
    const GUARANTEE: Guarantee =
        Guarantee::new(Modality::Universal, Side::Below, Monotonicity::Increasing);

    fn step(&mut self, _: &Step) {
        self.0 += 1;
    }

    fn gap(&mut self, _: u64, _: Now) {
        unreachable!("nothing is lost");
    }

    fn verdict(&self, _: Now) -> Verdict<u64> {
        Verdict::between(Self::GUARANTEE, self.0.into(), self.0.into())
    }
}

/// Letters, keys and values. Later seeds give longer traces, with more keys.
fn trace(seed: u64) -> Vec<(usize, u64, i64)> {
    let mut state = seed;
    let mut below = |bound: u64| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) % bound
    };
    let event = |_| (below(6) as usize % 4, 1 + below(1 + seed * seed / 40), below(9) as i64 - 2);
    (0..8 * seed).map(event).collect()
}

fn emit(trace: &[(usize, u64, i64)]) {
    for &(letter, key, value) in trace {
        match letter {
            0 => event!(a, key = key, value = value),
            1 => event!(b, key = key, value = value),
            2 => event!(c, key = key, value = value),
            _ => event!(d, key = key, value = value),
        }
    }
}

/// Checks that the three ways to run `M` agree, and prints a digest of all that it said.
fn drive<M: Monitor, T: Value>(number: usize, field: fn(&M) -> Verdict<T>) {
    let show = |monitor: &M| {
        let verdict = field(monitor);
        format!("{:?}", (verdict, verdict.status(), verdict.key(), verdict.guarantee()))
    };
    let (watch, mut digest) = (qmon::watch::<M>().unwrap(), DefaultHasher::new());
    for trace in (1..=20).map(trace) {
        let mut run = Run::<M>::new();
        for &(letter, key, value) in &trace {
            run.step(M::event(["a", "b", "c", "d"][letter]).unwrap().key(key).value(value));
            show(&run.verdicts()).hash(&mut digest);
        }
        watch.reset();
        let observed: M = qmon::observe(|| emit(&trace));
        assert_eq!(show(&observed), show(&run.verdicts()), "observing M{number}");
        assert_eq!(show(&watch.read()), show(&run.verdicts()), "watching M{number}");
        let alerts: Vec<_> = run.alerts().map(|alert| alert.value()).collect();
        let live: Vec<_> = watch.alerts().try_iter().map(|alert| alert.value()).collect();
        assert_eq!(live, alerts, "the alerts of M{number}");
    }
    println!("{:x}", digest.finish());
}
