//! A file's description, and the command that it suggests.

use serde_json::json;

use crate::rig::{Folder, assert_has, replay, shell};

#[test]
fn a_description_has_columns_events_and_times() {
    let log = "time,event,note\n1,req,\n2,ack,\n4.5,req,\n";
    let found = replay(log, "--json").json();
    assert_eq!(found["columns"], json!(["time", "event", "note"]));
    assert_eq!(found["events"], json!({"req": 2, "ack": 1}));
    assert_eq!(found["files"][0]["span"], 3.5);
    let out = replay(log, "").out;
    assert_has(&out, "Times: from 1 to 4.5\nEvents:\n  2  \"req\"\n  1  \"ack\"\n");
}

#[test]
fn the_suggested_command_works_when_pasted() {
    for (log, part) in [
        ("ts;type;id\n1767603600000;start;1\n1767603600500;end;1\n", "--time-unit 1ms"),
        ("time,event\n2026-01-05 09:00:00,req\n2026-01-05 09:00:01,ack\n", "--assume-utc"),
        ("event\nit's $HOME\n", "count("),
        ("event\nfn\n", "count("),
        ("{\"event\":\"a\"}\n{\"event\":\"a\n{\"event\":\"a\"}\n", "count(a)"),
        (
            "{\"timestamp\":1,\"fields\":{\"message\":\"new\"},\"span\":{\"id\":1}}\n{\"timestamp\":2,\"fields\":{\"message\":\"close\"},\"span\":{\"id\":1}}\n",
            "max_response(new, close)",
        ),
        ("{\"traceEvents\":[{\"ph\":\"X\",\"ts\":1,\"dur\":4}]}", "--duration-column dur"),
        ("time,duration_ms\n1,40\n2,50\n", "--duration-unit 1ms"),
        ("time,temp\n1,20.5\n2,21\n", "max_value(temp)"),
    ] {
        let folder = Folder::with_log("").and("my log's", log);
        for input in ["\"my log's\"", "- < \"my log's\""] {
            let described = shell(&folder.0, &format!("qmon replay {input}"));
            assert_eq!(described.status, 0, "{log}: {described:#?}");
            let command = described.out.lines().last().unwrap();
            assert_has(command, part);
            let pasted = shell(&folder.0, &format!("{command} < \"my log's\""));
            assert_eq!((pasted.status, &*pasted.err), (0, ""), "{command}");
        }
    }
}

#[test]
fn a_file_that_cannot_be_read_gets_its_columns_and_a_flag() {
    let ran = replay("when,what\nnoon,lunch\n", "");
    assert_eq!(ran.status, 2);
    assert_has(&ran.out, "\"when\", \"what\"");
    assert_has(&ran.err, "`--event-column`");
}
