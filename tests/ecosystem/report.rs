//! The HTML report.

use std::time::Duration;

use qmon::{Monitor, Replay, Report, Truth, Verdict};

/// The heights of the value's line in the first chart; the page's y axis points down.
fn heights(html: &str) -> Vec<i32> {
    let line = html.lines().find(|line| line.contains("stroke=\"#1D4ED8\"")).unwrap();
    let points = line.split("points=\"").nth(1).unwrap().split('"').next().unwrap();
    points
        .split_whitespace()
        .map(|point| -point.split_once(',').unwrap().1.parse::<i32>().unwrap())
        .collect()
}

#[test]
fn ten_million_events_make_a_small_page_that_keeps_a_single_spike() {
    #[derive(Monitor)]
    struct Level {
        #[monitor(total(change))]
        level: Verdict<i64>,
    }
    let (mut report, change) = (Report::<Level>::new(), Level::event("change").unwrap());
    for step in 0..10_000_000 {
        let size = match step / 2 {
            1_234_567 => 1_000_000,
            4_000_001 => -500_000,
            _ => 1,
        };
        report.step(change.value(if step % 2 == 0 { size } else { -size }));
    }
    let html = report.html();
    let (heights, flat) = (heights(&html), heights(&html)[0]);
    let (up, down) = (heights.iter().max().unwrap() - flat, flat - heights.iter().min().unwrap());
    assert!(
        html.len() < 2_000_000 && up > 60 && (up - 2 * down).abs() <= 3,
        "{} {up} {down}",
        html.len()
    );
}

#[test]
fn the_busiest_page_is_under_two_megabytes() {
    macro_rules! noisy {
        ($($field:ident)*) => {
            #[derive(Monitor)]
            struct Noisy {$(
                #[monitor(total(change), window = 50, panes = 2, at_most = 0)]
                $field: Verdict<i64>,
            )*}
        };
    }
    noisy!(a b c d e f g h i j k l m n o p q r s t u v w x);
    let (mut report, mut random) = (Report::<Noisy>::new(), fastrand::Rng::with_seed(1));
    for _ in 0..60_000 {
        report.step(Noisy::event("change").unwrap().value(random.i64(-9..=9)));
        report.gap((random.u8(..120) == 0).into());
    }
    assert!(report.html().len() < 2_000_000, "{}", report.html().len());
}

#[test]
fn it_shows_everything_and_keeps_names_as_text() {
    #[derive(Monitor)]
    struct Hostile {
        /// <img src=x> & more
        #[monitor(max_response("</li><script>", ack), at_most = 1s)]
        worst: Verdict<Duration>,
        #[monitor(ltl(eventually(ack)))]
        done: Verdict<Truth>,
    }
    let lines = [
        r#"{"qmon":1,"started":"2026-01-01T00:00:00Z","keyless":[]}"#,
        r#"{"time":1,"event":"</li><script>","key":"<b>"}"#,
        r#"{"time":3,"event":"<iframe>"}"#,
        r#"{"gap":2}"#,
        r#"{"time":4}"#,
    ];
    let (replayed, report) =
        Replay::new(crate::file(lines.join("\n"))).report::<Hostile>().unwrap();
    let html = report.html();
    for markup in ["<script", "<img", "<iframe", "<b>", "src=\"", "href="] {
        assert!(!html.contains(markup), "{markup}");
    }
    let drawn = ["<polygon", "#F59E0B", "<circle", "∞", "currently false"];
    let said = [
        "&#60;img src=x&#62; &#38; more",
        "&#60;iframe&#62;",
        "cut off after line 5",
        "never overstates",
        "Hostile.worst is",
    ];
    drawn.iter().chain(&said).for_each(|part| assert!(html.contains(part), "{part}"));
    assert_eq!(
        (replayed.alerts.len(), replayed.verdicts.worst.value()),
        (1, Duration::from_secs(2).into())
    );
}

#[test]
fn odd_runs_still_draw() {
    #[derive(Monitor)]
    struct Odd {
        #[monitor(min_value(put))]
        least: Verdict<i64>,
        #[monitor(max_response(put, take))]
        worst: Verdict<Duration>,
    }
    let mut report = Report::<Odd>::new();
    assert_eq!(report.html().matches("<svg").count(), 2);
    report.step(Odd::event("put").unwrap().value(i64::MIN).at(Duration::from_nanos(1)));
    assert_eq!(report.html().matches("<svg").count(), 2);
    report.advance(Duration::MAX);
    assert_eq!(report.html().matches("<svg").count(), 2);
}

#[test]
fn a_gap_lasts_to_the_end_of_a_silence_that_is_drawn() {
    #[derive(Monitor)]
    struct Beats {
        #[monitor(count(beat), window = 5s)]
        beats: Verdict<u64>,
    }
    let (mut report, beat) = (Report::<Beats>::new(), Beats::event("beat").unwrap());
    report.step(beat);
    report.gap(30);
    report.step(beat.at(Duration::from_secs(60)));
    let bounds = report.verdicts().beats.bounds();
    assert_eq!((bounds.lower, bounds.upper), (1.into(), 31.into()));
}
