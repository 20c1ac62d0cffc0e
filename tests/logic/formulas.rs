//! Syntax, the verdicts that users expect, `discounted` and Graphviz.

use qmon::Truth::{CurrentlyFalse, CurrentlyTrue, False, True, Unknown};
use qmon::{Class, Discounted, Monitor, Truth, Verdict};

use crate::{after, run};

/// The automaton of a formula, which is minimal and so tells formulas apart.
macro_rules! automaton {
    ($($formula:tt)*) => {{
        #[derive(Monitor)]
        #[monitor(events(a, b, c, next, release, G))]
        struct Fixed {
            #[monitor(count(a))]
            _a: Verdict<u64>,
            #[monitor(count(b | c | next | release | G))]
            _rest: Verdict<u64>,
            #[monitor(ltl($($formula)*))]
            field: Verdict<Truth>,
        }
        after::<Fixed>("").field.graphviz().unwrap()
    }};
}

#[test]
fn precedence_and_short_names() {
    assert_eq!(automaton!(a || b && X c), automaton!(a || (b && next(c))));
    assert_ne!(automaton!(a || b && X c), automaton!((a || b) && next(c)));
    assert_eq!(automaton!(a -> X b -> X X c), automaton!(a -> (X b -> XX c)));
    assert_eq!(automaton!(X a <-> b -> c), automaton!(X a <-> (b -> c)));
    assert_eq!(automaton!(!a U b U c && X a), automaton!(((!a) until (b until c)) && X a));
    assert_eq!(automaton!(G F a), automaton!(always(eventually(a))));
    assert_eq!(automaton!(a W b | c), automaton!((b || c) R (a || b || c)));
}

#[test]
fn operator_words_are_event_names_elsewhere() {
    assert_eq!(automaton!(next release release), automaton!("next" R "release"));
    assert_eq!(automaton!(next release), automaton!(X("release")));
    assert_eq!(automaton!(X release until next), automaton!(X("release") U "next"));
    assert_eq!(automaton!(G(G -> next(next))), automaton!(always("G" -> X "next")));
    assert_eq!(automaton!(release release (next)), automaton!("release" R "next"));
}

#[derive(Monitor)]
#[monitor(events(other))]
struct Recipes {
    #[monitor(ltl(always(req -> eventually(ack))))]
    response: Verdict<Truth>,
    #[monitor(ltl(always(req -> eventually(ack)) && always(open -> eventually(close))))]
    two: Verdict<Truth>,
    #[monitor(ltl(eventually(always(!req))))]
    quiet: Verdict<Truth>,
    #[monitor(ltl(always(eventually(req)) -> always(eventually(ack))))]
    fair: Verdict<Truth>,
    #[monitor(ltl(next(req)))]
    second: Verdict<Truth>,
    #[monitor(ltl(eventually(req) || always(!req)))]
    tautology: Verdict<Truth>,
    #[monitor(ltl(eventually(req && ack)))]
    absurd: Verdict<Truth>,
}

#[test]
fn a_response_is_currently_true_when_nothing_is_owed() {
    let values = |field: fn(Recipes) -> Verdict<Truth>, traces: &[&str]| {
        traces.iter().map(|trace| field(after(trace)).value()).collect::<Vec<_>>()
    };
    assert_eq!(
        values(|m| m.response, &["", "req ack", "other", "req req ack other"]),
        [CurrentlyTrue; 4]
    );
    assert_eq!(values(|m| m.response, &["req", "req other", "req ack req"]), [CurrentlyFalse; 3]);
    assert_eq!(
        values(|m| m.two, &["", "req open ack close", "open close other"]),
        [CurrentlyTrue; 3]
    );
    assert_eq!(
        values(|m| m.two, &["req", "open", "req open", "req ack open"]),
        [CurrentlyFalse; 4]
    );
    assert_eq!(values(|m| m.quiet, &["req", "req other"]), [CurrentlyFalse, CurrentlyTrue]);
    assert_eq!(
        values(|m| m.fair, &["req", "req ack", "ack other"]),
        [Unknown, CurrentlyTrue, Unknown]
    );
    assert_eq!(values(|m| m.second, &["ack", "ack req", "req ack"]), [Unknown, True, False]);
    assert_eq!(after::<Recipes>("").response.guarantee().states(), Some(2));
}

#[test]
fn the_guarantee_says_whether_it_is_monitorable() {
    let now: Recipes = after("");
    let facts = |of: Verdict<Truth>| {
        (of.guarantee().class().unwrap(), of.guarantee().is_monitorable().unwrap())
    };
    assert_eq!(facts(now.response), (Class::Response, false));
    assert_eq!(facts(now.second), (Class::SafeAndCoSafe, true));
    assert_eq!((now.response.limit().lower, now.response.limit().upper), (False, True));
}

#[test]
fn a_constant_formula_is_final_at_once_and_reported() {
    let now: Recipes = after("");
    assert_eq!(
        (now.tautology.value(), now.absurd.status(), now.absurd.limit().upper),
        (True, False, False)
    );
    assert!(now.report().contains("tautology: the formula is always true"));
    assert!(now.report().contains("absurd: the formula is always false"));
}

#[test]
fn reactivity_does_not_stick_where_the_responses_exclude_each_other() {
    #[derive(Monitor)]
    struct Exclusive {
        #[monitor(ltl((G F a && G !b || F G c) && (G F b && G !a || F G c)))]
        field: Verdict<Truth>,
    }
    let mut run = run::<Exclusive>("a b");
    let seen = [(); 8].map(|()| {
        run.step(Exclusive::event("a").unwrap());
        run.verdicts().field.value()
    });
    assert!(seen[4..].contains(&CurrentlyFalse));
}

#[test]
fn graphviz_merges_events_and_keeps_their_names_as_text() {
    #[derive(Monitor)]
    #[monitor(events(read, write))]
    struct Quoted {
        #[monitor(ltl(always(!"a\"]; x\\N &lt;")))]
        field: Verdict<Truth>,
    }
    let expected = r#"digraph {
  rankdir=LR;
  start [shape=point];
  start -> 0;
  0 [label="currently true", peripheries=1];
  0 -> 0 [label="read, write"];
  0 -> 1 [label="a\"]; x\\N &amp;lt;"];
  1 [label="false", peripheries=2];
  1 -> 1 [label="a\"]; x\\N &amp;lt;, read, write"];
}
"#;
    assert_eq!(after::<Quoted>("").field.graphviz().unwrap(), expected);
}

#[derive(Monitor)]
#[monitor(events(other))]
struct Discounts {
    #[monitor(discounted(always(!a)), require(universal, monotone))]
    safety: Verdict<Discounted>,
    #[monitor(discounted(eventually(a)))]
    co_safety: Verdict<Discounted>,
    #[monitor(discounted(next(a), safety))]
    both_safety: Verdict<Discounted>,
    #[monitor(discounted(next(a), co_safety))]
    both_co_safety: Verdict<Discounted>,
    #[monitor(discounted(false, safety))]
    at_once: Verdict<Discounted>,
}

#[test]
fn discounted_values_are_exact_for_every_n() {
    let values = |trace| {
        let now: Discounts = after(trace);
        [now.safety, now.co_safety, now.both_safety, now.both_co_safety, now.at_once]
            .map(|of| of.value().to_f64())
    };
    assert_eq!(values("other"), [1.0, 0.0, 1.0, 0.0, 0.0]);
    assert_eq!(values("other a a"), [0.75, 0.25, 1.0, 0.25, 0.0]);
    assert_eq!(values("a other a"), [0.5, 0.5, 0.75, 0.0, 0.0]);

    let mut before = (Discounted::ZERO, Discounted::ONE);
    for n in 1..1_100 {
        let now: Discounts = after(&("other ".repeat(n - 1) + "a other"));
        let [safety, co_safety] =
            [now.safety, now.co_safety].map(|of| of.value().finite().unwrap());
        assert!(
            before.0 < safety
                && safety < Discounted::ONE
                && Discounted::ZERO < co_safety
                && co_safety < before.1
        );
        assert_eq!((safety.step(), co_safety.step()), (Some(n as u64), Some(n as u64)));
        assert_eq!(co_safety.to_f64(), (0..n).fold(1.0, |power, _| power / 2.0));
        assert_eq!(
            (now.safety.limit().lower, now.safety.limit().upper),
            (safety.into(), safety.into())
        );
        before = (safety, co_safety);
    }
}
