//! Every row of RTAMT's answers, after every prefix.

use qmon::{Monitor, Run, Verdict};

macro_rules! margins {
    ($($field:ident: [$($formula:tt)*],)*) => {
        #[derive(Monitor)]
        #[monitor(events(x, y))]
        pub struct All {$(
            #[monitor(robustness($($formula)*))]
            $field: Verdict<f64>,
        )*}

        pub const FIELDS: &[(&str, fn(&All) -> Verdict<f64>)] =
            &[$((stringify!($($formula)*), |all| all.$field)),*];
    };
}
include!("vectors/robustness.rs");

#[test]
fn the_least_margin_is_that_of_the_steps_whose_horizon_is_reached() {
    let rows = crate::rows(include_str!("vectors/robustness.tsv"), FIELDS);
    assert_eq!(rows.len(), 50);
    for (row, (formula, field)) in rows.iter().zip(FIELDS) {
        let horizon = row[1].parse().unwrap();
        for (events, margins) in row[2..].iter().map(|run| run.split_once('/').unwrap()) {
            let margins = margins.split_whitespace().map(|margin| margin.parse::<f64>().unwrap());
            let margins: Vec<_> =
                std::iter::repeat_n(f64::INFINITY, horizon).chain(margins).collect();
            let (mut run, mut least) = (Run::<All>::new(), f64::INFINITY);
            for (index, event) in events.split(' ').enumerate() {
                let (name, value) = event.split_once('=').unwrap();
                run.step(All::event(name).unwrap().float(value.parse().unwrap()));
                least = least.min(margins[index]);
                let verdict = field(&run.verdicts());
                assert!(
                    verdict.is_exact() && verdict.value().to_f64() == least,
                    "{formula} on {events}"
                );
            }
        }
    }
}
