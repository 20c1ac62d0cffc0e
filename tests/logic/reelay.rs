//! Every row of Reelay's answers.

use qmon::{Monitor, Run, Truth, Verdict};

type Field = fn(&All) -> (Verdict<u64>, Verdict<Truth>);

macro_rules! formulas {
    ($($count:ident, $truth:ident: [$($formula:tt)*],)*) => {
        #[derive(Monitor)]
        #[monitor(events(a, b, c, other))]
        pub struct All {$(
            #[monitor(violations($($formula)*))]
            $count: Verdict<u64>,
            #[monitor(past($($formula)*))]
            $truth: Verdict<Truth>,
        )*}

        const FIELDS: &[(&str, Field)] = &[$((stringify!($($formula)*), |all| (all.$count, all.$truth))),*];
    };
}
include!("vectors/past.rs");

#[test]
fn all_of_reelays_answers() {
    let rows = crate::rows(include_str!("vectors/past.tsv"), FIELDS);
    assert_eq!(rows.len(), 80);
    for (row, (formula, field)) in rows.iter().zip(FIELDS) {
        for (events, marks) in row[1..].iter().map(|run| run.split_once('/').unwrap()) {
            let (mut run, mut violations) = (Run::<All>::new(), 0);
            assert_eq!(events.split(' ').count(), marks.len());
            for (name, mark) in events.split(' ').zip(marks.chars()) {
                run.step(All::event(name).unwrap());
                violations += u64::from(mark == 'F');
                let (count, truth) = field(&run.verdicts());
                assert!(count.is_exact() && count.value() == violations, "{formula} on {events}");
                assert_eq!(
                    truth.value(),
                    if violations == 0 { Truth::CurrentlyTrue } else { Truth::False }
                );
            }
        }
    }
}
