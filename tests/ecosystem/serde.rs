//! Snapshots and alerts as JSON.

use std::time::Duration;

use qmon::{Alert, Discounted, Monitor, Run, Truth, Verdict};
use serde::{Deserialize, Serialize};

#[derive(Monitor, Debug, PartialEq, Serialize, Deserialize)]
struct Stored {
    #[monitor(max_response(req, ack), at_most = 1s)]
    worst: Verdict<Duration>,
    #[monitor(max_response([(req, ack), (ask, told)]), registers = 3)]
    pairs: Verdict<[u64; 2]>,
    #[monitor(avg_value(req))]
    mean: Verdict<f64>,
    #[monitor(total(req), per_key, at_most = 4)]
    total: Verdict<i64>,
    #[monitor(complement(total))]
    reversed: Verdict<i64>,
    #[monitor(ltl(always(!ack) || eventually(ask)))]
    formula: Verdict<Truth>,
    #[monitor(discounted(always(!req)))]
    soon: Verdict<Discounted>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Archive {
    before: Stored,
    after: Stored,
    alerts: Vec<Alert>,
    stats: qmon::Stats,
}

fn archive() -> Archive {
    let (mut run, req) = (Run::<Stored>::new(), Stored::event("req").unwrap());
    run.step(req.key(-7).value(5));
    run.step(req.key("bob").value(-2).at(Duration::from_millis(1_500)));
    let before = run.verdicts();
    run.step(req.key("bob"));
    run.gap(1);
    Archive { before, after: run.verdicts(), alerts: run.alerts().collect(), stats: run.stats() }
}

#[test]
fn everything_comes_back_infinities_included() {
    let json = serde_json::to_value(archive()).unwrap();
    assert_eq!(
        json["after"]["mean"]["bounds"],
        serde_json::json!({"lower": "-Inf", "upper": "+Inf"})
    );
    assert_eq!(
        (&json["before"]["mean"]["value"], &json["alerts"][3]["value"]),
        (&1.5.into(), &"infinity".into())
    );
    assert_eq!(serde_json::from_str::<Archive>(&json.to_string()).unwrap(), archive());

    let short = json["before"]["pairs"].to_string();
    assert!(
        serde_json::from_str::<Verdict<[u64; 3]>>(&short)
            .unwrap_err()
            .to_string()
            .contains("expected 3 values")
    );
}

/// The fixture is never regenerated: it stands for what users have stored.
#[test]
fn what_the_first_release_wrote_is_still_read() {
    assert_eq!(
        serde_json::from_str::<Archive>(include_str!("fixtures/serde-1.json")).unwrap(),
        archive()
    );
}

/// The same in a format that names no member, and so could not pass over a new one.
#[test]
fn what_the_first_release_wrote_in_binary_is_still_read() {
    assert_eq!(postcard::from_bytes(include_bytes!("fixtures/serde-1.postcard")), Ok(archive()));
}

#[test]
fn sums_counts_and_notes_come_back() {
    let Archive { before, .. } = archive();
    let json = serde_json::to_value(&before).unwrap();
    let basis = &json["mean"]["basis"];
    assert_eq!((&basis["sum"]["lower"], &basis["count"]["upper"]), (&3.0.into(), &2.0.into()));
    let binary = postcard::from_bytes(&postcard::to_allocvec(&before).unwrap()).unwrap();
    for back in [serde_json::from_value::<Stored>(json).unwrap(), binary] {
        assert_eq!(back.rows(), before.rows());
    }
}

#[test]
fn everything_can_be_read_through_serdes_buffer() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Flat {
        #[serde(flatten)]
        alert: Alert,
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "type")]
    enum Message {
        Archive(Box<Archive>),
        Flat(Box<Flat>),
    }
    let mut run = Run::<Stored>::new();
    run.step_labelled(Stored::event("req").unwrap().value(i64::MAX), &[("route", "/")]);
    let alerts = archive()
        .alerts
        .into_iter()
        .chain(run.alerts())
        .map(|alert| Message::Flat(Flat { alert }.into()));
    for message in alerts.chain([Message::Archive(archive().into())]) {
        assert_eq!(
            serde_json::from_str::<Message>(&serde_json::to_string(&message).unwrap()).unwrap(),
            message
        );
        assert_eq!(
            rmp_serde::from_slice::<Message>(&rmp_serde::to_vec_named(&message).unwrap()).unwrap(),
            message
        );
    }
}
