//! Merged recordings whose clocks differ, against a run on what truly happened; and on several workers.

mod gaps;
mod interpreted;
mod monitors;
#[path = "../support/interpreted.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod support;
mod tight;
mod workers;
mod world;

use std::time::Duration;

use monitors::{Figures, Formulas, Objectives, Steps};
use qmon::{AlertKind, Groups, Monitor, Replayed, Row};
use world::{Files, World, ms};

fn is_same(a: &Row, b: &Row) -> bool {
    (a.name(), a.index(), a.is_rest()) == (b.name(), b.index(), b.is_rest())
        && a.labels().eq(b.labels())
}

/// Returns how many verdicts were exact, and how many alerts there were.
fn holds<M: Monitor>(
    seeds: std::ops::Range<u64>,
    replay: fn(&Files, Duration) -> Result<Replayed<M>, qmon::Error>,
) -> (usize, usize) {
    let (mut exact, mut alerts) = (0, 0);
    for seed in seeds {
        let world =
            World::random(&mut fastrand::Rng::with_seed(seed), [2, 6, 30][seed as usize % 3]);
        let Ok(replayed) = replay(&world.write(), ms(world.skew)) else {
            assert!(world.events.iter().all(|it| M::event(it.name).is_none()));
            continue;
        };
        let ((truth, true_alerts), rows) = (world.truth::<M>(), replayed.verdicts.rows());
        // Which groups find room depends on which come first.
        if truth.rows().iter().chain(&rows).any(Row::is_rest) {
            continue;
        }
        let story = || {
            let lines = (0..world.ends.len()).map(|it| world.recording(it));
            format!(
                "seed {seed}, skew {}, offsets {:?}\n{}",
                world.skew,
                world.offsets,
                String::from_iter(lines)
            )
        };
        for real in truth.rows() {
            let Some(row) = rows.iter().find(|row| is_same(row, &real)) else { continue };
            let (ours, theirs) = (row.bounds(), real.bounds());
            assert!(
                ours.lower <= theirs.upper && theirs.lower <= ours.upper,
                "`{}` is {ours:?}, and truly {theirs:?}: {}",
                row.name(),
                story()
            );
            exact += usize::from(ours.lower == ours.upper);
        }
        for alert in replayed.alerts.iter().filter(|alert| alert.kind() == AlertKind::Breach) {
            assert!(
                true_alerts.iter().any(|it| it.field() == alert.field()),
                "{alert} is false: {}",
                story()
            );
            alerts += 1;
        }
    }
    (exact, alerts)
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(600, |it| it.parse().unwrap())
}

macro_rules! bounds_hold {
    ($($name:ident: $monitor:ty, $alerts:expr;)*) => {$(
        #[test]
        fn $name() {
            let (exact, alerts) = holds::<$monitor>(seeds(), Files::replay);
            assert!(exact > 2_000 && alerts >= $alerts, "{exact} exact verdicts and {alerts} alerts");
        }
    )*};
}

bounds_hold! {
    figures_hold: Figures, 100;
    figures_hold_in_groups: Groups<Figures>, 100;
    objectives_hold_and_no_alert_is_false: Objectives, 500;
    objectives_hold_in_groups: Groups<Objectives>, 300;
    formulas_hold: Formulas, 200;
    whatever_counts_steps_holds: Steps, 50;
}
