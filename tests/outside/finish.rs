use std::time::Duration;

use qmon::{Monitor, Verdict, event};

#[derive(Monitor)]
struct Last {
    #[monitor(count(last), at_most = 0)]
    count: Verdict<u64>,
}

/// With an argument it ends in `process::exit`, which drops nothing. Without, it reads what that left.
fn main() {
    if std::env::args().len() == 1 {
        let replayed: Last = qmon::replay("last.jsonl").unwrap();
        return print!("{} {}", replayed.count.value(), replayed.count.is_exact());
    }
    let watch = qmon::watch::<Last>().unwrap();
    let _recording = qmon::record("last.jsonl").unwrap();
    let alerts = watch.alerts();
    let printer = std::thread::spawn(move || alerts.iter().for_each(|it| print!("{}", it.field())));
    // The monitor thread falls asleep.
    std::thread::sleep(Duration::from_millis(20));
    event!(last);
    qmon::finish().unwrap();
    printer.join().unwrap();
    assert_eq!(watch.read().count.value(), 1);
    println!();
    std::process::exit(0);
}
