use qmon::{Monitor, Verdict};

#[derive(Monitor)]
struct TooFew {
    #[monitor(max_response([(r1, a1), (r2, a2), (r3, a3)]), registers = 1)]
    worst: Verdict<[u64; 3]>,
}

#[derive(Monitor)]
struct TooFewFromAbove {
    #[monitor(max_response([(r1, a1), (r2, a2), (r3, a3)]), registers = 2, side = above)]
    worst: Verdict<[u64; 3]>,
}

#[derive(Monitor)]
struct WrongLength {
    #[monitor(max_response([(r1, a1), (r2, a2)]))]
    worst: Verdict<[u64; 3]>,
}

#[derive(Monitor)]
struct Weaker {
    #[monitor(max_response([(r1, a1), (r2, a2)]), registers = 3, require(universal))]
    worst: Verdict<[u64; 2]>,
}

#[derive(Monitor)]
struct NotMonotone {
    #[monitor(avg_response(req, ack), require(monotone))]
    mean: Verdict<f64>,
}

#[derive(Monitor)]
struct Sum {
    #[monitor(pending(req, ack))]
    waiting: Verdict<u64>,
    #[monitor(sum(waiting, waiting), require(existential))]
    twice: Verdict<u64>,
}

#[derive(Monitor)]
struct Signed {
    #[monitor(total(a))]
    total: Verdict<i64>,
    #[monitor(product(total, total))]
    square: Verdict<i64>,
}

#[derive(Monitor)]
struct Later {
    #[monitor(max(calls, calls))]
    most: Verdict<u64>,
    #[monitor(count(a))]
    calls: Verdict<u64>,
}

fn main() {}
