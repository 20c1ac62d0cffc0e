use std::time::Duration;

use qmon::{Monitor, Truth, Verdict};

#[derive(Monitor)]
struct NoUnit {
    #[monitor(max_response(req, ack), at_most = 50)]
    field: Verdict<Duration>,
}

#[derive(Monitor)]
struct NeedlessUnit {
    #[monitor(max_response(req, ack), at_most = 50ms)]
    field: Verdict<u64>,
}

#[derive(Monitor)]
struct UnknownUnit {
    #[monitor(max_response(req, ack), at_most = 5sec)]
    field: Verdict<Duration>,
}

#[derive(Monitor)]
struct OnAFormula {
    #[monitor(ltl(eventually(a)), at_most = 1)]
    field: Verdict<Truth>,
}

#[derive(Monitor)]
struct CloseAlone {
    #[monitor(count(a), close = b)]
    field: Verdict<u64>,
}

#[derive(Monitor)]
struct KeyedTwice {
    #[monitor(pending(req, ack), per_key)]
    field: Verdict<u64>,
}

#[derive(Monitor)]
struct BothEnds {
    #[monitor(total(a), per_key, at_least = 0, at_most = 9)]
    field: Verdict<i64>,
}

fn main() {}
