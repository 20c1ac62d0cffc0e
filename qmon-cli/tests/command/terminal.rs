//! What reaches a terminal, a pipe or a spreadsheet.

use std::process::Stdio;

use crate::rig::{Folder, Ran, assert_has, replay};

#[track_caller]
pub fn assert_harmless(ran: &Ran) {
    let is_harmful = |letter: char| letter.is_control() && letter != '\n' || letter == '\u{202e}';
    for text in [&ran.out, &ran.err] {
        assert!(!text.contains(is_harmful) && !text.contains("\nforged"), "{text:?}");
    }
}

#[test]
fn no_control_character_comes_through() {
    let text = "x\u{1b}[2J\u{9b}\u{7f}\u{202e}\nforged";
    let json = serde_json::to_string(text).unwrap();
    let log = format!(
        "{{\"time\":0,\"event\":\"req\",\"key\":{json},\"route\":{json},{json}:1}}\n{{\"time\":5,\"event\":{json}}}\n"
    );
    let folder = Folder::with_log("").and(text, log);
    let monitor = "-e 'max_response(req, ack), at_most = 1s' -e 'count(req), per_key' --by route";
    for flags in [
        String::new(),
        "--json".into(),
        "--time-column none -e 'count(req)'".into(),
        monitor.into(),
        format!("{monitor} --json"),
        format!("{monitor} --every 2s"),
    ] {
        let ran = folder.run(&format!("replay '{text}' {flags}"));
        assert_harmless(&ran);
        if flags == format!("{monitor} --json") {
            assert_eq!(ran.json()["rows"][0]["labels"]["route"], text);
        }
    }
    assert_harmless(&folder.run("replay '--\u{1b}[2J\u{9b}\u{202e}'"));
}

#[test]
fn no_text_in_csv_is_a_formula() {
    let log = "time,event,route,value\n0,w,=1+1,-2\n0,w,@a,1\n0,w,a;+b,1\n0,w,\"-a,b\",1\n";
    let out = replay(log, "--every 1s --by route -e 'n = total(w)'").out;
    assert_has(&out, "time,field,index,labels.route,rest,value,lower,upper,status,causes\n");
    for cells in [",'=1+1,false,-2.0,", ",'@a,", ",a;'+b,", ",\"'-a,b\","] {
        assert_has(&out, cells);
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::with_log("time,event\n0,req\n900000,req\n");
    for (arguments, status) in [
        ("replay log -e 'count(req), at_most = 1'", 1),
        ("replay log -e 'count(req)' --every 1ms", 0),
        ("replay log --json", 0),
        ("completions bash", 0),
        ("--help", 0),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::from(
            folder.command(arguments).stdout(writer).stderr(Stdio::piped()).output().unwrap(),
        );
        assert!(
            ran.status == status && !ran.err.contains("error") && !ran.err.contains("panic"),
            "{ran:#?}"
        );
    }
}

#[test]
fn no_color_turns_colour_off() {
    let mut command = Folder::with_log("").command("replay none");
    command.current_dir(".").env("CLICOLOR_FORCE", "1");
    assert!(command.output().unwrap().stderr.contains(&0x1b));
    assert!(!command.env("NO_COLOR", "1").output().unwrap().stderr.contains(&0x1b));
}

#[test]
fn there_is_help_and_there_are_completions() {
    let folder = Folder::with_log("");
    for subcommand in ["", "replay", "collect"] {
        assert_has(&folder.run(&format!("{subcommand} --help")).out, "Examples:");
    }
    for shell in ["bash", "zsh", "fish"] {
        assert_has(&folder.run(&format!("completions {shell}")).out, "time-column");
    }
    assert_eq!(folder.run("").status, 2);
}
