//! Checks a connection's life cycle in a test's manner: once for a client that keeps to the
//! protocol, and once for one that sends after it has closed. `--dot` prints an automaton.

use qmon::{Monitor, Truth, Verdict, emit};

struct Connection;

impl Connection {
    #[emit(connect)]
    fn connect(&self) {}

    #[emit(ok = login)]
    fn login(&self, password: &str) -> Result<(), &'static str> {
        if password == "secret" { Ok(()) } else { Err("refused") }
    }

    #[emit(send)]
    fn send(&self) {}

    #[emit(close)]
    fn close(&self) {}
}

#[derive(Monitor)]
struct Protocol {
    #[monitor(ltl(!(login | send | close) unless connect))]
    connects_first: Verdict<Truth>,
    #[monitor(ltl(always(connect -> (!send unless login))))]
    logs_in_before_sending: Verdict<Truth>,
    #[monitor(ltl(always(close -> (!send unless connect))))]
    silent_once_closed: Verdict<Truth>,
    #[monitor(ltl(always(connect -> eventually(close))))]
    always_closes: Verdict<Truth>,
}

fn session(connection: &Connection, password: &str) {
    connection.connect();
    if connection.login(password).is_ok() {
        connection.send();
    }
    connection.close();
}

fn main() {
    let good: Protocol =
        qmon::observe(|| ["guess", "secret"].map(|password| session(&Connection, password)));
    if std::env::args().any(|argument| argument == "--dot") {
        return print!("{}", good.silent_once_closed.graphviz().unwrap_or_default());
    }
    println!("{}\n", good.report());

    let bad: Protocol = qmon::observe(|| {
        session(&Connection, "secret");
        Connection.send();
        Connection.connect();
    });
    println!("{}", bad.report());
    assert_eq!(
        (bad.silent_once_closed.value(), bad.always_closes.value()),
        (Truth::False, Truth::CurrentlyFalse)
    );
}
