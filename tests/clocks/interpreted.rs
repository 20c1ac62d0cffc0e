//! Monitors that are built at run time from the source of the derived ones, under skew.

use qmon::{Groups, Monitor};
use qmon_spec::text::Source;

use crate::monitors::{Figures, Formulas, Objectives, Steps};
use crate::support::{Interpreted, comparable_rows, try_interpret_sources};
use crate::world::{World, ms};

/// The fields that have a budget. Only the derive takes one, so it is taken out of the source.
const WITH_BUDGETS: [&str; 2] = ["thrifty", "few"];

/// Replays the same recordings with the derived `D`, and with the `I` that is built from its source.
fn compare<D: Monitor, I: Monitor>(name: &str) {
    let text =
        include_str!("monitors.rs").replace(", registers = 2", "").replace(", up_to = 2", "");
    let source = Source::File { path: "monitors.rs".into(), text };
    try_interpret_sources(name, &[source]).unwrap_or_else(|error| panic!("{error}"));
    for seed in crate::seeds().step_by(7) {
        let world =
            World::random(&mut fastrand::Rng::with_seed(seed), [2, 6, 30][seed as usize % 3]);
        let files = world.write();
        match (files.replay::<D>(ms(world.skew)), files.replay::<I>(ms(world.skew))) {
            (Ok(derived), Ok(interpreted)) => {
                let [derived_rows, interpreted_rows] =
                    [comparable_rows(&derived.verdicts), comparable_rows(&interpreted.verdicts)];
                assert_eq!(interpreted_rows.len(), derived_rows.len(), "seed {seed}");
                for (actual, expected) in interpreted_rows.iter().zip(&derived_rows) {
                    if !WITH_BUDGETS.contains(&expected.field.name) {
                        assert_eq!(actual, expected, "seed {seed}");
                    }
                }
                assert_eq!(interpreted.alerts, derived.alerts, "seed {seed}");
            }
            (derived, interpreted) => {
                let [derived, interpreted] =
                    [derived.err(), interpreted.err()].map(|error| error.map(|it| it.to_string()));
                assert_eq!(interpreted, derived, "seed {seed}");
            }
        }
    }
}

#[test]
fn they_give_the_same_verdicts_and_alerts() {
    compare::<Figures, Interpreted>("Figures");
    compare::<Objectives, Interpreted>("Objectives");
    compare::<Groups<Objectives>, Groups<Interpreted>>("Objectives");
    compare::<Formulas, Interpreted>("Formulas");
    compare::<Steps, Interpreted>("Steps");
}
