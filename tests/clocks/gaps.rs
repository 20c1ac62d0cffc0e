//! Gaps that do not say just when their events were lost.

use qmon::{Groups, Monitor, Replayed, Truth, Verdict};
use std::time::Duration;

use crate::world::{Files, ms};

/// Each recording is its lines, and ends after 130 ms.
fn replay<M: Monitor>(recordings: [&[&str]; 2], skew: u64) -> Replayed<M> {
    let text = |lines: &[&str]| {
        let header = r#"{"qmon":2,"started":"2026-01-05T09:00:00Z","keyless":[]}"#;
        [&[header], lines, &[r#"{"time":0.13,"end":true}"#]].concat().join("\n")
    };
    Files::of(recordings.map(text)).replay(ms(skew)).unwrap()
}

#[derive(Monitor)]
struct Ordered {
    #[monitor(min_response(req, ack))]
    best: Verdict<Duration>,
    #[monitor(ltl(always(req -> next(!ack))))]
    apart: Verdict<Truth>,
    #[monitor(violations(ack -> historically[..=4ms](!req)))]
    close: Verdict<u64>,
}

#[test]
fn the_events_of_two_gaps_that_overlap_come_in_either_order() {
    let dated =
        [r#"{"gap":1,"of":{"ack":1},"until":0.12}"#, r#"{"gap":1,"of":{"req":1},"until":0.11}"#];
    let undated = [r#"{"gap":1,"of":{"ack":1}}"#, r#"{"gap":1,"of":{"req":1}}"#];
    for ([one, other], skew) in [(dated, 0), (dated, 5), (undated, 0), (undated, 5)] {
        for files in [[&[one][..], &[other]], [&[other], &[one]]] {
            let seen = replay::<Ordered>(files, skew).verdicts;
            assert!(seen.best.bounds().lower <= ms(1), "{files:?}");
            assert!(
                seen.apart.value() == Truth::Unknown && seen.close.bounds().upper >= 1,
                "{files:?}"
            );
        }
    }
}

#[test]
fn so_do_those_of_two_that_are_within_the_skew() {
    let one = [r#"{"time":0.1}"#, r#"{"gap":1,"of":{"ack":1},"until":0.1}"#, r#"{"time":0.1}"#];
    let other =
        [r#"{"time":0.103}"#, r#"{"gap":1,"of":{"req":1},"until":0.103}"#, r#"{"time":0.103}"#];
    let [near, apart] = [5, 0].map(|skew| replay::<Ordered>([&one, &other], skew).verdicts);
    assert!(near.best.bounds().lower <= ms(2) && near.apart.value() == Truth::Unknown);
    assert!(apart.best.is_exact());
}

#[derive(Monitor)]
#[monitor(by(route), events(tick))]
struct Recent {
    #[monitor(count(size), window = 40ms, at_least = 1)]
    sizes: Verdict<u64>,
    #[monitor(max_response(req, ack))]
    steps: Verdict<u64>,
}

#[test]
fn a_gap_with_no_end_lasts_until_the_next_line_and_a_skew_beyond() {
    let one = [
        r#"{"time":0.107,"event":"req","key":1,"labels":{"route":"a"}}"#,
        r#"{"time":0.108,"event":"ack","key":1,"labels":{"route":"a"}}"#,
    ];
    let other =
        [r#"{"gap":1,"of":{"size":1}}"#, r#"{"time":0.104,"event":"tick","labels":{"route":"b"}}"#];
    let whole = replay::<Recent>([&one, &other], 5);
    assert!(
        whole.verdicts.sizes.bounds().upper >= 1
            && whole.alerts.iter().all(|it| it.time() < ms(100))
    );
    let groups = replay::<Groups<Recent>>([&one, &other], 5).verdicts;
    assert!(groups.get(&["a"]).unwrap().steps.bounds().upper >= 2);
}

#[derive(Monitor)]
struct Punctual {
    #[monitor(on_time(req, ack, 12ms))]
    share: Verdict<f64>,
}

#[test]
fn an_answer_that_is_stamped_before_a_request_may_be_a_lost_one_s() {
    let request = |time, key| format!(r#"{{"time":{time},"event":"req","key":{key}}}"#);
    let answer = |time, key| request(time, key).replace("req", "ack");
    let gap = r#"{"gap":1,"of":{"req":1},"until":0.0826}"#.to_owned();
    let one = [request(0.0816, 0), gap, request(0.0833, 1), request(0.096, 0)];
    let other = [answer(0.0815, 0), answer(0.0951, 0), answer(0.0959, 1), answer(0.108, 0)];
    let lines = [one.each_ref().map(|it| &**it), other.each_ref().map(|it| &**it)];
    // If the first clock is 1 ms ahead, only the first request is on time.
    assert!(replay::<Punctual>([&lines[0], &lines[1]], 5).verdicts.share.bounds().lower <= 0.25);
}
