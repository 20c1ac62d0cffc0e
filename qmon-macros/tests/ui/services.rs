use qmon::{Monitor, Verdict, emit};

#[derive(Monitor)]
#[monitor(groups = 5)]
struct NoLabels {
    #[monitor(count(a))]
    field: Verdict<u64>,
}

#[derive(Monitor)]
struct NoThreshold {
    #[monitor(share(a, b), min_samples = 5)]
    field: Verdict<f64>,
}

#[derive(Monitor)]
struct NoTime {
    #[monitor(on_time(a, b, 5))]
    field: Verdict<f64>,
}

#[derive(Monitor)]
struct TwoParts {
    #[monitor(pending(a, b), cancel = b)]
    field: Verdict<u64>,
}

#[emit(a, labels(route))]
fn no_value() {}

#[emit(a, ok_value = |it| 1)]
fn no_event() {}

#[emit(a, except(neww))]
impl NoTime {
    fn new() {}
}

#[emit(a, label(route = 1))]
fn one_label() {}

#[derive(Monitor)]
struct Percent {
    #[monitor(share(a, b), at_most = 1%)]
    field: Verdict<f64>,
}

#[derive(Monitor)]
struct OutOfAHundred {
    #[monitor(on_time(a, b, 5ms), at_least = 99.9)]
    field: Verdict<f64>,
}

fn main() {}
