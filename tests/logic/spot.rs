//! Every row of Spot's answers: the class, each mark, and the behaviour in the limit.

use qmon::{Class, Modality, Monitor, Run, Truth, Verdict};

macro_rules! formulas {
    ($($field:ident: [$($formula:tt)*],)*) => {
        #[derive(Monitor)]
        #[monitor(events(a, b, c, other))]
        pub struct All {$(
            #[monitor(ltl($($formula)*))]
            $field: Verdict<Truth>,
        )*}

        const FIELDS: &[(&str, fn(&All) -> Verdict<Truth>)] = &[$((stringify!($($formula)*), |all| all.$field)),*];
    };
}
include!("vectors/ltl.rs");

fn check_limit(class: Class, verdicts: &[Truth], recurring: &[Truth], truth: bool) -> bool {
    let (holds, fails) = (
        recurring.iter().any(|verdict| verdict.holds()),
        recurring.iter().any(|verdict| verdict.fails()),
    );
    let switches = verdicts.windows(2).filter(|pair| pair[0].holds() != pair[1].holds()).count();
    let converges = (holds, fails) == (truth, !truth) && !recurring.contains(&Truth::Unknown);
    match class {
        Class::SafeAndCoSafe | Class::Safety | Class::CoSafety => converges && switches <= 1,
        Class::Obligation(k) => converges && switches <= 2 * k,
        Class::Response => holds == truth,
        Class::Persistence => fails != truth,
        Class::Reactivity => !if truth { fails } else { holds },
    }
}

#[test]
fn all_of_spots_answers() {
    let rows = crate::rows(include_str!("vectors/ltl.tsv"), FIELDS);
    assert_eq!(rows.len(), 166);
    for (row, (formula, field)) in rows.iter().zip(FIELDS) {
        let guarantee = field(&Run::new().verdicts()).guarantee();
        let class = guarantee.class().unwrap();
        assert_eq!(format!("{class:?}"), row[1], "{formula}");
        assert_eq!(
            guarantee.modality(),
            if class == Class::Reactivity { Modality::Existential } else { Modality::Universal }
        );

        for lasso in &row[2..] {
            let [stem, cycle, marks, truth] = lasso.split('/').collect::<Vec<_>>()[..] else {
                panic!("{lasso}")
            };
            // After as many cycles as there are states the run repeats, and as many again show all of it.
            let rounds = format!("{cycle} ").repeat(guarantee.states().unwrap());
            let mut run = Run::<All>::new();
            let mut verdicts = vec![field(&run.verdicts()).value()];
            for name in format!("{stem} {rounds} {rounds}").split_whitespace() {
                run.step(All::event(name).unwrap());
                verdicts.push(field(&run.verdicts()).value());
            }
            let mark = |verdict: &Truth| ['F', '?', '?', '?', 'T'][*verdict as usize];
            assert_eq!(
                verdicts[..marks.len()].iter().map(mark).collect::<String>(),
                marks,
                "{formula} on {lasso}"
            );
            let recurring = &verdicts[verdicts.len() - rounds.split_whitespace().count()..];
            assert!(
                check_limit(class, &verdicts, recurring, truth == "true"),
                "{formula} on {lasso}"
            );
        }
    }
}
