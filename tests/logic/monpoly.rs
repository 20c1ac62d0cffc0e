//! Every row of MonPoly's answers, after every prefix.

use std::time::Duration;

use qmon::{Monitor, Run, Verdict};

macro_rules! counts {
    ($($field:ident: [$($formula:tt)*],)*) => {
        #[derive(Monitor)]
        #[monitor(events(a, b, c, other))]
        pub struct All {$(
            #[monitor(violations($($formula)*))]
            $field: Verdict<u64>,
        )*}

        pub const FIELDS: &[(&str, fn(&All) -> Verdict<u64>)] =
            &[$((stringify!($($formula)*), |all| all.$field)),*];
    };
}
include!("vectors/deadlines.rs");

#[test]
fn no_violation_counts_early_or_after_its_horizon() {
    let rows = crate::rows(include_str!("vectors/deadlines.tsv"), FIELDS);
    assert_eq!(rows.len(), 80);
    for (row, (formula, field)) in rows.iter().zip(FIELDS) {
        let horizon = Duration::from_millis(row[1].parse().unwrap());
        for (events, marks) in row[2..].iter().map(|run| run.split_once('/').unwrap()) {
            let (mut run, mut failing) = (Run::<All>::new(), Vec::new());
            let check = |run: &Run<All>, failing: &[Duration]| {
                let due = failing.iter().filter(|&&time| time + horizon < run.now().time()).count();
                let count = field(&run.verdicts());
                assert!(count.is_exact(), "{formula} on {events}");
                let range = due as u64..=failing.len() as u64;
                assert!(range.contains(&count.value().finite().unwrap()), "{formula} on {events}");
            };
            for (event, mark) in events.split(' ').zip(marks.chars()) {
                let (name, time) = event.split_once('@').unwrap();
                let time = Duration::from_millis(time.parse().unwrap());
                run.advance(time);
                check(&run, &failing);
                run.step(All::event(name).unwrap());
                failing.extend((mark == 'F').then_some(time));
                check(&run, &failing);
            }
            run.advance(run.now().time() + horizon + Duration::from_nanos(1));
            assert_eq!(
                field(&run.verdicts()).value(),
                failing.len() as u64,
                "{formula} on {events}"
            );
        }
    }
}
