//! Times, and things that pass for them.

use std::time::{Duration, UNIX_EPOCH};

use crate::{Count, file, of, refuses, says, worst};

fn call(start: &str, end: &str) -> String {
    format!("time\tevent\tkey\n{start}\treq\t1\n{end}\tack\t1\n")
}

#[test]
fn epoch_times_need_their_unit() {
    for (zeros, nanos, guess) in
        [("", 1_000_000, "milli"), ("000", 1_000, "micro"), ("000000", 1, "nano")]
    {
        let text = call(&format!("1704445200000{zeros}"), &format!("1704445200250{zeros}"));
        refuses(
            of(&text),
            &format!("`Replay::time_unit` the right one, which looks like {guess}seconds"),
        );
        refuses(of(&text).time_unit(Duration::from_nanos(nanos * 1_000)), "time_unit");
        assert_eq!(worst(of(&text).time_unit(Duration::from_nanos(nanos))), 0.25);
    }
    refuses(of(&call("1704445200", "170444520")), "lost digits");
    assert_eq!(worst(of(&call("1704445200.123456789", "1704445200.373456789"))), 0.25);
}

#[test]
fn digits_of_a_clock_or_a_calendar_need_their_format() {
    let formats = [
        ("095959", "100001", "%H%M%S", 2.0),
        ("095959500", "100001000", "%H%M%S%3f", 1.5),
        ("20240131", "20240201", "%Y%m%d", 86_400.0),
        ("20240105095959", "20240105100001", "%Y%m%d%H%M%S", 2.0),
    ];
    for (start, end, format, seconds) in formats {
        refuses(of(&call(start, end)), "time_format");
        assert_eq!(worst(of(&call(start, end)).time_format(format).assume_utc()), seconds);
    }
    says(of(&call("105959", "110001")), "could all be times of day");
    assert_eq!(worst(of(&call("095959", "100001")).time_unit(Duration::from_secs(1))), 4_042.0);
}

#[test]
fn what_a_spreadsheet_has_rounded_is_refused() {
    for time in ["1.70445E+12", "1,70445E+12", "1.7E+12", "1.704445e+12"] {
        refuses(of(&call(time, time)).time_unit(Duration::from_millis(1)), "rounded");
    }
    let whole = call("1.704445200001E+12", "1.704445200251E+12");
    assert_eq!(worst(of(&whole).time_unit(Duration::from_millis(1))), 0.25);
    for key in ["1.23457E+18", "1.2345678901234568e+18", "1234567890123450000"] {
        let text = format!("time,event,key\n0,req,{key}\n1,ack,{key}\n");
        refuses(of(&text), "has rounded the key");
        assert_eq!(of(&text).run::<Count>().unwrap().verdicts.count.value(), 1);
    }
    assert_eq!(
        worst(of("time,event,key\n0,req,1234567890123456000\n1,ack,1234567890123456000\n")),
        1.0
    );
}

#[test]
fn dates_as_programs_write_them() {
    let forms = [
        "2024-01-05 09:00:0? UTC",
        "2024-01-05T09:00:0?,5Z",
        "2024/01/05 9:00:0? GMT",
        "2024-01-05 10:00:0? +0100 CET",
        "09:00:0?.100",
    ];
    for form in forms {
        assert_eq!(
            worst(of(&call(&form.replace('?', "1"), &form.replace('?', "3")))),
            2.0,
            "{form}"
        );
    }
    for (start, end) in [
        ("00.5Z", "02.500000000Z"),
        ("00+01:00", "02+01:00"),
        ("58.25+00:01", "00.25Z"),
        ("00,5Z", "02.5Z"),
    ] {
        let [start, end] = [start, end].map(|it| format!("2024-01-05T09:00:{it}"));
        assert_eq!(worst(of(&call(&start, &end))), 2.0, "{start}");
    }
    let formatted = [
        ("05/Jan/2024:09:59:59 +0100", "05/Jan/2024:09:00:01 +0000", "%d/%b/%Y:%H:%M:%S %z"),
        (
            "Fri Jan  5 11:59:59 AM 2024 UTC",
            "Fri Jan  5 12:00:01 PM 2024 UTC",
            "%a %b %e %I:%M:%S %p %Y %Z",
        ),
        ("Dec 31 23:59:59", "Jan  1 00:00:01", "%b %e %T"),
        ("Feb 28 23:59:59", "Mar  1 00:00:01", "%b %e %T"),
        ("Feb 29 23:59:59", "Mar  1 00:00:01", "%b %e %T"),
        ("23:59:59", "00:00:01", "%T"),
    ];
    for (start, end, format) in formatted {
        assert_eq!(worst(of(&call(start, end)).time_format(format)), 2.0, "{start}");
    }
    refuses(of(&call("01/05/2024 09:00", "01/05/2024 09:01")), "time_format");
    refuses(of(&call("59:59.5", "00:01.5")), "time_format");
    refuses(of(&call("5 Jan", "6 Jan")).time_format("%F"), "does not fit");
}

#[test]
fn a_date_and_a_time_in_two_columns() {
    let text = "Date,Time,event\n2024-01-05,23:59:59.100,req\n2024-01-06,00:00:01.600,ack\n";
    assert_eq!(worst(of(text)), 2.5);
    refuses(of(text).time_column("Date").assume_utc(), "no time of day");
    let packed = "Day,Time,event\n081109,235959,req\n081110,000001,ack\n";
    assert_eq!(worst(of(packed).date_column("Day").time_format("%y%m%d %H%M%S")), 2.0);
    for (end, seconds) in [("03:00:01", 3_602.0), ("01:00:01", 0.0)] {
        let changed = format!("date,time,event\n2024-03-10,01:59:59,req\n2024-03-10,{end},ack\n");
        refuses(of(&changed), "assume_utc");
        assert_eq!(worst(of(&changed).assume_utc()), seconds);
    }
}

#[test]
fn merged_files_must_share_a_clock() {
    let answers = file("dated.csv", "time,event,key\n2024-01-05T09:00:01Z,ack,1\n");
    let asked = |time: &str| format!("time,event,key\n{time},req,1\n");
    refuses(of(&asked("0")).merge(&answers), "shares no clock");
    refuses(of(&asked("09:00:00")).merge(&answers), "date_column");
    let origin = UNIX_EPOCH + Duration::from_secs(1_704_445_200);
    assert_eq!(worst(of(&asked("0")).merge(&answers).time_origin(origin)), 1.0);
    assert_eq!(worst(of(&asked("1704445200")).merge(&answers)), 1.0);
}

#[test]
fn a_time_that_nobody_reads_is_no_error() {
    for time in ["09:00:00.100", "soon", "1704445200000", "2024-01-05", "NULL"] {
        let replayed = of(&format!("time,event\n{time},req\n{time},req\n")).run::<Count>().unwrap();
        assert_eq!(replayed.verdicts.count.value(), 2, "{time}");
    }
}

#[test]
fn days_are_never_left_out() {
    refuses(
        of("date,time,event\n2026-01-05,10,req\n2026-01-06,11,ack\n").date_column("date"),
        "time_format",
    );
    refuses(of(&call("Mon 09:00:00", "Tue 09:00:01")).time_format("%a %T"), "no date");
    assert_eq!(worst(of(&call("00:10:00", "23:50:00")).assume_utc()), 85_200.0);
    assert_eq!(worst(of(&call("11259", "11300")).time_format("%H%M%S")), 1.0);
    let after_midnight = file("midnight.csv", "time,event\n00:00:01,ack\n");
    refuses(of("time,event\n23:59:58,req\n").merge(after_midnight), "shares no clock");
    refuses(of("time,event\n9,ack\n5,req\n1,ack\n1,req\n"), "newest line is first");
}
