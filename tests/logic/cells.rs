//! The domains, Tables I and II, and precision on truths.

use std::cmp::Ordering::{Greater, Less};

use qmon::domain::{B, BBot, BFalse, BTrue};
use qmon::precision::{Better, Traces, compare};
use qmon::{Modality, Monitor, Truth, Verdict};

use crate::after;

#[test]
fn the_four_domains_have_the_papers_orders() {
    assert_eq!(B::True.partial_cmp(&B::False), None);
    assert_eq!(BBot::True.partial_cmp(&BBot::False), None);
    assert_eq!(
        [BBot::Bottom.partial_cmp(&BBot::True), BBot::False.partial_cmp(&BBot::Bottom)],
        [Some(Less), Some(Greater)]
    );
    assert!(BTrue::from(Truth::CurrentlyFalse) < BTrue::from(Truth::True));
    assert!(BFalse::from(Truth::CurrentlyTrue) < BFalse::from(Truth::False));
    assert_eq!(
        [Truth::Unknown, Truth::CurrentlyTrue].map(B::try_from),
        [Err(Truth::Unknown), Ok(B::True)]
    );
}

/// One letter for each cell's modality: `b_bot`, `b_true` and `b_false`, first monotone and then not.
macro_rules! modalities {
    ($($formula:tt)*) => {{
        #[derive(Monitor)]
        #[monitor(events(a, b, c))]
        struct Cells {
            #[monitor(ltl($($formula)*), domain = b_bot, monotone, require(monotone))]
            a: Verdict<Truth>,
            #[monitor(ltl($($formula)*), domain = b_true, monotone, require(monotone))]
            b: Verdict<Truth>,
            #[monitor(ltl($($formula)*), domain = b_false, monotone, require(monotone))]
            c: Verdict<Truth>,
            #[monitor(ltl($($formula)*), domain = b_bot)]
            d: Verdict<Truth>,
            #[monitor(ltl($($formula)*), domain = b_true)]
            e: Verdict<Truth>,
            #[monitor(ltl($($formula)*), domain = b_false)]
            f: Verdict<Truth>,
        }
        let Cells { a, b, c, d, e, f } = after("");
        String::from_iter([a, b, c, d, e, f].map(|cell| match cell.guarantee().modality() {
            Modality::Universal => 'U',
            Modality::Existential => 'E',
            Modality::Approximate => 'A',
        }))
    }};
}

#[test]
fn each_cell_of_the_tables() {
    assert_eq!(modalities!(X a), "UUUUUU");
    assert_eq!(modalities!(G a), "EEUUUU");
    assert_eq!(modalities!(F a), "EUEUUU");
    assert_eq!(modalities!(G !a || F b), "EEEUUU");
    assert_eq!(modalities!(G F a), "AEEEUE");
    assert_eq!(modalities!(G F a && G !b), "EEEEUE");
    assert_eq!(modalities!(F G a), "AEEEEU");
    assert_eq!(modalities!(G F a -> G F b), "AEEEEE");

    #[derive(Monitor)]
    #[monitor(events(other))]
    struct OnB {
        #[monitor(ltl(G !a || F b), domain = b, require(universal))]
        obligation: Verdict<Truth>,
        #[monitor(ltl(true), domain = b, monotone, require(universal))]
        constant: Verdict<Truth>,
    }
    let values = ["", "a", "a b"].map(|trace| after::<OnB>(trace).obligation.value());
    assert_eq!(values, [Truth::CurrentlyTrue, Truth::CurrentlyFalse, Truth::True]);
}

#[test]
fn the_papers_eventually_a_b_or_c() {
    #[derive(Monitor)]
    #[monitor(events(other))]
    struct V {
        #[monitor(ltl(F a))]
        a: Verdict<Truth>,
        #[monitor(ltl(F(a || b)))]
        ab: Verdict<Truth>,
        #[monitor(ltl(F(b || c)))]
        bc: Verdict<Truth>,
        #[monitor(ltl(F(a || b || c)))]
        abc: Verdict<Truth>,
    }
    type Field = fn(&V) -> Verdict<Truth>;
    let ranking = |first: Field, second: Field| {
        compare(first, second, &Traces::up_to(3)).unwrap().precision().clone()
    };
    assert_eq!(ranking(|v| v.ab, |v| v.a).better(), Better::First);
    assert_eq!(ranking(|v| v.ab, |v| v.abc).better(), Better::Second);
    let both = ranking(|v| v.ab, |v| v.bc);
    assert_eq!(both.better(), Better::Incomparable);
    assert_eq!(
        [both.witness_for_first(), both.witness_for_second()]
            .map(|trace| trace.unwrap().to_string()),
        ["(a)^ω", "(c)^ω"]
    );
}
