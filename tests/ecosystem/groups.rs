//! Labels and floats in files, pages and series.

use std::time::Duration;

use prometheus_client::encoding::prometheus_text;
use prometheus_client::registry::Registry;
use qmon::{Alert, Groups, Monitor, Replay, Verdict, event};
use serde::{Deserialize, Serialize};

use crate::file;

const ODD: &str = "<b>\"é\\\n";

#[derive(Monitor, Debug, PartialEq, Serialize, Deserialize)]
#[monitor(by(room), groups = 2)]
struct Heat {
    #[monitor(max_value(temp), at_most = 30)]
    hottest: Verdict<f64>,
}

fn hottest(seen: &Groups<Heat>) -> Vec<(&str, f64)> {
    let rest = seen.rest().map(|rest| ("rest", rest));
    let each = seen.iter().map(|(values, heat)| (&*values[0], heat)).chain(rest);
    each.map(|(room, heat)| (room, heat.hottest.value().to_f64())).collect()
}

#[test]
fn columns_and_members_are_labels() {
    let csv =
        "Event;value;Room;sensor\ntemp;20,5;\"<b>\"\"é\\\n\";1\ntemp;31,25;hall;2\ntemp;1e-20;;3\n";
    let json = r#"{"event":"temp","value":20.5,"room":"<b>\"é\\\n","more":{}}
        {"event":"temp","value":31.25,"room":"hall","sensor":2}
        {"event":"temp","value":0.00000000000000000001}"#;
    for (text, odd) in [(csv, ODD.trim_end()), (json, ODD)] {
        let (replayed, page) = Replay::new(file(text)).report::<Groups<Heat>>().unwrap();
        assert_eq!(hottest(&replayed.verdicts), [(odd, 20.5), ("hall", 31.25), ("rest", 1e-20)]);
        assert_eq!(replayed.alerts[0].label("sensor"), Some("2"));
        let page = page.html();
        assert!(page.contains("&#60;b&#62;") && !page.contains("<b>"));
        assert_eq!(page.matches("<svg").count(), 3);
    }
    for text in ["event,value,place\ntemp,1,hall\n", r#"{"event":"temp","value":1,"place":"hall"}"#]
    {
        let refused = qmon::replay::<Groups<Heat>>(file(text)).unwrap_err().to_string();
        assert!(refused.contains("`room`") && refused.contains("label_column"), "{refused}");
        let renamed = Replay::new(file(text)).label_column("room", "place").run().unwrap();
        assert_eq!(hottest(&renamed.verdicts), [("hall", 1.0)]);
    }
}

/// The fixture is never regenerated: it stands for what users have stored.
#[test]
fn a_stored_recording_has_labels_and_floats() {
    let seen = qmon::replay(file(include_str!("fixtures/recording-2-labels.jsonl"))).unwrap();
    assert_eq!(hottest(&seen), [(ODD, 0.1), ("hall", f64::INFINITY)]);
    assert!(!seen.get(&[ODD]).unwrap().hottest.is_exact());
}

#[test]
fn series_have_their_groups_labels() {
    let mut registry = Registry::default();
    registry.register_collector(Box::new(qmon::watch::<Groups<Heat>>().unwrap()));
    for (room, temp) in [(ODD, 0.5), ("hall", f64::NAN), ("attic", 40.0)] {
        event!(temp, value = temp, labels(room = room));
    }
    let mut text = String::new();
    prometheus_text::encode(&mut text, &registry).unwrap();
    let lines = [
        r#"heat_hottest_upper{room="<b>\"é\\\n"} 0.5"#,
        r#"heat_hottest_sampled{room="hall"} 0.5"#,
        r#"heat_hottest_status{rest="true"} 0.0"#,
        "heat_lost_events_total 1",
    ];
    assert!(lines.iter().all(|line| text.lines().any(|found| found == *line)), "{text}");
}

fn archive(labels: &[(&str, &str)], temp: f64) -> (Groups<Heat>, Vec<Alert>) {
    let mut run = qmon::Run::<Groups<Heat>>::new();
    run.step_labelled(
        Groups::event("temp").unwrap().float(temp).at(Duration::from_secs(1)),
        labels,
    );
    (run.verdicts(), run.alerts().collect())
}

#[test]
fn groups_and_their_alerts_come_back() {
    let labels = [("room", ODD), ("sensor", "7")];
    for temp in [31.5, f64::INFINITY] {
        let stored = archive(&labels, temp);
        assert_eq!(stored, serde_json::from_str(&serde_json::to_string(&stored).unwrap()).unwrap());
        assert_eq!(stored, postcard::from_bytes(&postcard::to_allocvec(&stored).unwrap()).unwrap());
    }
    assert_eq!(
        archive(&labels, 31.5),
        serde_json::from_str(include_str!("fixtures/serde-2.json")).unwrap()
    );
}
