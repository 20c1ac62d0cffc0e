use qmon::{Monitor, Verdict};

#[derive(Monitor)]
struct UnknownProperty {
    #[monitor(max_responce(req, ack))]
    worst: Verdict<u64>,
}

#[derive(Monitor)]
struct UnknownOption {
    #[monitor(max_response(req, ack), capasity = 3)]
    worst: Verdict<u64>,
}

#[derive(Monitor)]
struct DuplicateOption {
    #[monitor(max_response(req, ack), repeat = queue, repeat = restart)]
    worst: Verdict<u64>,
}

#[derive(Monitor)]
struct TwoProperties {
    #[monitor(count(req))]
    #[monitor(count(ack))]
    both: Verdict<u64>,
}

#[derive(Monitor)]
struct WrongType {
    #[monitor(avg_response(req, ack))]
    mean: Verdict<u64>,
}

#[derive(Monitor)]
struct NotAVerdict {
    #[monitor(count(req))]
    calls: u64,
}

#[derive(Monitor)]
struct WrongValue {
    #[monitor(pending(req, ack), repeat = fifo)]
    waiting: Verdict<u64>,
}

#[derive(Monitor)]
struct Inapplicable {
    #[monitor(count(req), repeat = queue)]
    calls: Verdict<u64>,
}

#[derive(Monitor)]
struct MissingArgument {
    #[monitor(max_response(req))]
    worst: Verdict<u64>,
}

#[derive(Monitor)]
struct OptionInside {
    #[monitor(max_response(req, ack, capacity = 2))]
    worst: Verdict<u64>,
}

#[derive(Monitor)]
struct NoProperty {
    worst: Verdict<u64>,
}

#[derive(Monitor)]
#[monitor(external(rek))]
struct UnusedExternal {
    #[monitor(count(req))]
    calls: Verdict<u64>,
}

#[derive(Monitor)]
enum NotAStruct {}

fn main() {
    // A struct whose derive has failed causes no further error.
    let _ = qmon::watch::<UnknownProperty>().unwrap().read().report();
}
