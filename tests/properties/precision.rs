//! `qmon::precision` itself. The other files use it on the paper's examples.

use qmon::precision::{Better, Error, Trace, Traces, compare};
use qmon::{Monitor, Verdict};

/// The paper's first example: three verdicts on the greater of two maximal response times.
#[derive(Monitor)]
struct Example {
    #[monitor(max_response(r1, a1))]
    first: Verdict<u64>,
    #[monitor(max_response(r2, a2))]
    second: Verdict<u64>,
    #[monitor(max(first, second))]
    both: Verdict<u64>,
    #[monitor(max_response(r1, a1), up_to = 0)]
    zero: Verdict<u64>,
    #[monitor(max_response(r1, a1), side = above)]
    wary: Verdict<u64>,
}

fn better(a: fn(&Example) -> Verdict<u64>, b: fn(&Example) -> Verdict<u64>) -> Better {
    compare(a, b, &Traces::up_to(3)).unwrap().precision().better()
}

#[test]
fn more_precise_equal_and_incomparable() {
    assert_eq!(better(|m| m.both, |m| m.first), Better::First);
    assert_eq!(better(|m| m.zero, |m| m.first), Better::Second);
    assert_eq!(better(|m| m.first, |m| m.first), Better::Neither);
    assert_eq!(better(|m| m.first, |m| m.second), Better::Incomparable);
    assert_eq!(better(|m| m.wary, |m| m.first), Better::Neither, "both are universal");
}

#[test]
fn it_gives_witnesses_and_says_that_they_are_no_proof() {
    let found = compare(|m: &Example| m.first, |m: &Example| m.second, &Traces::up_to(2)).unwrap();
    assert_eq!(
        found.precision().witness_for_first(),
        Some(&Trace::new([""; 0]).then_forever(["r1"]))
    );
    assert_eq!(found.traces(), 4 + 2 * 16);
    let text = found.to_string();
    assert!(
        text.contains("the second on `(r2)^ω`")
            && text.ends_with("evidence on 36 traces, not a proof."),
        "{text}"
    );
}

#[test]
fn a_late_verdict_is_as_precise_but_slower() {
    #[derive(Monitor)]
    #[monitor(events(b))]
    struct Seen {
        #[monitor(machine(output = 0, output(yes) = 1, no: a => yes))]
        prompt: Verdict<i64>,
        #[monitor(machine(output = 0, output(yes) = 1, no: a => soon, soon: _ => yes))]
        late: Verdict<i64>,
    }
    let found = compare(|m: &Seen| m.late, |m: &Seen| m.prompt, &Traces::up_to(4)).unwrap();
    assert_eq!(
        (found.precision().better(), found.speed().better()),
        (Better::Neither, Better::Second)
    );
}

#[test]
fn what_cannot_be_compared_is_an_error() {
    let typo = Traces::from_iter([Trace::new(["r1", "r9"])]);
    assert_eq!(
        compare(|m: &Example| m.first, |m: &Example| m.both, &typo),
        Err(Error::UnknownEvent("r9".into()))
    );
    assert_eq!(
        compare(|m: &Example| m.zero, |m: &Example| m.wary, &typo),
        Err(Error::OppositeSides)
    );
}
