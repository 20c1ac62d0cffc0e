//! The declarations that are tried. A new property or option joins them, and the oracle.

use std::time::Duration;

use qmon::{Discounted, Truth};

use crate::oracle::field::monitor;

/// Every response property, in time and in steps, for good and over windows of both kinds.
macro_rules! responses {
    ($name:ident, ($($pair:tt)*) $($options:tt)*) => {
        monitor!($name {
            max: Duration = [max_response($($pair)*), at_most = 25ns $($options)*],
            max_steps: u64 = [max_response($($pair)*), at_most = 5 $($options)*],
            mean: Duration = [avg_response($($pair)*), at_most = 20ns $($options)*],
            mean_steps: f64 = [avg_response($($pair)*) $($options)*],
            min: Duration = [min_response($($pair)*) $($options)*],
            median_steps: u64 = [quantile_response($($pair)*, 0.5) $($options)*],
            pending: u64 = [pending($($pair)*), at_most = 2 $($options)*],
            recent_max: Duration = [max_response($($pair)*), window = 40ns, panes = 40, at_most = 25ns $($options)*],
            recent_max_steps: u64 = [max_response($($pair)*), window = 9, panes = 2, at_most = 5 $($options)*],
            recent_mean: Duration = [avg_response($($pair)*), window = 60ns, panes = 3 $($options)*],
            recent_mean_steps: f64 = [avg_response($($pair)*), window = 6 $($options)*],
            recent_min: Duration = [min_response($($pair)*), window = 12 $($options)*],
            recent_min_steps: u64 = [min_response($($pair)*), window = 80ns, panes = 80 $($options)*],
            all_p75: Duration = [quantile_response($($pair)*, 0.75), with_pending, at_most = 20ns $($options)*],
            recent_all_median_steps: u64 = [quantile_response($($pair)*, 0.5), with_pending, window = 8, at_most = 3, min_samples = 2 $($options)*],
            punctual: f64 = [on_time($($pair)*, 15ns), at_least = 0.5 $($options)*],
            recent_punctual: f64 = [on_time($($pair)*, 20ns), window = 50ns, panes = 50, at_least = 0.6, min_samples = 2 $($options)*],
            last_punctual: f64 = [on_time($($pair)*, 10ns), window = 7 $($options)*],
            recent_p75: Duration = [quantile_response($($pair)*, 0.75), window = 90ns, panes = 4, at_most = 20ns $($options)*],
        });
    };
}

responses!(Paper, (req, ack));
responses!(KeepFirst, (req, ack | fail), repeat = keep_first);
responses!(Restart, (req, ack), repeat = restart);
responses!(Queue, (req, ack), repeat = queue);
responses!(SmallPaper, (req, ack | fail), capacity = 1);
responses!(SmallRestart, (req | put, ack | put), repeat = restart, capacity = 2);
responses!(SmallQueue, (req, ack | fail), repeat = queue, capacity = 2);
responses!(Cancelled, (req, ack), cancel = fail);
responses!(CancelledQueue, (req, ack), cancel = fail, repeat = queue, capacity = 3);

monitor!(Shares {
    failures: f64 = [share(fail, ack), at_most = 0.3, min_samples = 3],
    recent_failures: f64 = [share(fail, ack | fail), window = 60ns, panes = 3, at_most = 0.3],
    overlapping: f64 = [share(put | fail, fail | end), window = 9, at_most = 1, min_samples = 2],
    last: i64 = [last_value(put), at_most = 5],
    recent_last: i64 = [last_value(put), window = 40ns, panes = 2],
    last_of_few: i64 = [last_value(put | end), window = 4],
    worst_last: i64 = [last_value(put), per_key, close = end],
    median: i64 = [quantile_value(put, 0.5), at_most = 3, min_samples = 4],
    recent_p25: i64 = [quantile_value(put | end, 0.25), accuracy = 0.5, window = 70ns, panes = 3],
    slowest: Duration = [max_response(req, ack), at_most = 25ns, min_samples = 3],
    mean: Duration = [avg_response(req, ack), window = 8, at_most = 15ns, min_samples = 2],
});

monitor!(Floats {
    sum: f64 = [total(put), at_most = 2.5],
    recent_sum: f64 = [total(put), window = 50ns, panes = 2],
    mean: f64 = [avg_value(put), at_most = 0.5, min_samples = 2],
    recent_mean: f64 = [avg_value(put | end), window = 10, panes = 3],
    largest: f64 = [max_value(put), window = 30ns, panes = 30, at_most = 1.5],
    smallest: f64 = [min_value(end)],
    last: f64 = [last_value(put), window = 6],
    median: f64 = [quantile_value(put, 0.5), window = 12, panes = 4],
    balance: f64 = [total(put), per_key, close = end, at_most = 2],
});

monitor!(Mixed {
    worst: Duration = [max_response(req, ack), at_most = 25ns],
    recent_worst: Duration = [max_response(req, ack), repeat = queue, window = 40ns, at_most = 25ns],
    mean: Duration = [avg_response(req, ack), repeat = restart, at_most = 20ns],
    median_steps: u64 = [quantile_response(req, ack, 0.5), window = 9],
    p75: Duration = [quantile_response(req, ack, 0.75), with_pending, window = 60ns, at_most = 20ns],
    punctual: f64 = [on_time(req, ack, 20ns), window = 50ns, at_least = 0.6],
    pending: u64 = [pending(req, ack), capacity = 2],
    failures: f64 = [share(fail, ack), window = 60ns, panes = 3, at_most = 0.3],
    puts: u64 = [count(put), per_key, at_most = 2],
    asked: Truth = [past(put -> once(req))],
    unserved: u64 = [violations(req -> eventually[..=12ns](ack)), at_most = 2],
    each_served: Truth = [invariant(req -> eventually[..=12ns](ack)), per_key, close = end],
});

monitor!(Values {
    puts: u64 = [count(put), at_most = 6],
    recent_puts: u64 = [count(put), window = 50ns, panes = 2, at_most = 2],
    recent_total: i64 = [total(put | end), window = 7, at_most = 9],
    largest: i64 = [max_value(put), window = 30ns, panes = 30],
    smallest: i64 = [min_value(end)],
    mean: f64 = [avg_value(put), window = 10, panes = 3],
    run: u64 = [longest_run(req)],
    credit: u64 = [energy(put = -2, end = 3)],
    answered: Truth = [ltl(always(req -> eventually(ack)))],
    spaced: Truth = [ltl(always(put -> next(!put)))],
    asked: Truth = [past(put -> once(req))],
    waiting: u64 = [pending(req, ack), capacity = 3],
    worst: u64 = [max_response(req, ack), repeat = queue],
    greater: u64 = [max(puts, worst), at_most = 12],
    lesser: u64 = [min(waiting, recent_puts)],
    load: u64 = [sum(waiting, puts), at_most = 9],
    area: u64 = [product(credit, waiting)],
    reversed: u64 = [complement(load)],
});

macro_rules! per_key {
    ($name:ident $($options:tt)*) => {
        monitor!($name {
            most: u64 = [count(put), per_key, at_most = 2 $($options)*],
            fewest: u64 = [count(put), per_key, at_least = 2 $($options)*],
            balance: i64 = [total(put), per_key, at_most = 6 $($options)*],
            smallest: i64 = [min_value(put), per_key $($options)*],
            run: u64 = [longest_run(put), per_key, at_most = 1 $($options)*],
            credit: u64 = [energy(put = -2, ack = 1), per_key, at_most = 3 $($options)*],
            opened: Truth = [ltl(!put unless req), per_key $($options)*],
            spaced: Truth = [ltl(always(put -> next(!put))), per_key $($options)*],
            answered: Truth = [ltl(always(req -> eventually(ack))), per_key $($options)*],
            asked: Truth = [past(put -> once(req)), per_key $($options)*],
            served: Truth = [invariant(req -> eventually[..=12ns](ack)), per_key $($options)*],
            unserved: u64 = [violations(req -> eventually[..=12ns](ack)), per_key, at_most = 1 $($options)*],
            headroom: f64 = [robustness(put -> always[..=6ns](put < 4)), per_key, at_least = -1 $($options)*],
        });
    };
}

per_key!(Open);
per_key!(Closing, close = end);
per_key!(SmallClosing, close = end, capacity = 2);

// The oracle has none of these, which are only compared with their twins that are built at run time.
monitor!(Others {
    one: [u64; 1] = [max_response([(req, ack)]), at_most = 4],
    two: [Duration; 2] = [max_response([(req, ack), (put, end)]), at_most = [25ns, 30ns], cancel = fail],
    recent_two: [Duration; 2] = [max_response([(req, fail), (put, ack)]), window = 50ns, at_most = 20ns, repeat = restart],
    five: [u64; 5] = [max_response([(req, ack), (put, end), (req, end), (put, fail), (ack, req)]), at_least = 1, repeat = queue],
    both: [Duration; 2] = [sum(two, recent_two), at_most = [40ns, 90ns]],
    above: Duration = [max_response(req, ack), side = above, at_most = 25ns],
    two_above: [u64; 2] = [max_response([(req, ack), (put, end)]), side = above],
    mean_above: f64 = [avg_response(req, ack), side = above],
    p90: Duration = [quantile_response(req, ack, 0.9), at_most = 20ns],
    p50: Duration = [quantile_response(req, ack, 0.5)],
    spread: Duration = [max(p90, p50), at_most = 15ns],
    ordered: u64 = [ordered_counts(req, ack, fail), at_least = 9],
    by_key: u64 = [ordered_counts(put, by_key), side = below, capacity = 3],
    level: i64 = [machine(registers(n), output = n, s: put => s { n += value }, s: end if n >= 3 => s { n = 0 }), at_most = 12],
    rotated: i64 = [machine(registers(a, b, c, d, e), output = e, s: put => t { e = d; d = c; c = b; b = a; a = value }, t: ack => s), per_key],
    drained: u64 = [energy(put = -value, end = 3), at_most = 9],
    soon: Discounted = [discounted(always(!fail))],
    late: Discounted = [discounted(eventually(end)), at_least = Discounted::satisfied_at(4)],
    spaced: u64 = [violations(put -> (!previously(put) && (!end since[..=30ns] req))), per_key, close = fail, at_most = 1],
    small: Truth = [invariant(put -> put < 6.5)],
    margin: f64 = [robustness(put -> eventually[..=3](put > 2)), at_least = -3],
});

// Every field of this one can be divided among workers by key.
monitor!(Sharded {
    worst: Duration = [max_response(req, ack), at_most = 25ns],
    each: [Duration; 2] = [max_response([(req, ack), (put, end)]), repeat = queue],
    p50: Duration = [quantile_response(req, ack, 0.5)],
    p90: Duration = [quantile_response(req, ack, 0.9)],
    punctual: f64 = [on_time(req, ack, 15ns)],
    waiting: u64 = [pending(req, ack)],
    puts: u64 = [count(put)],
    failures: f64 = [share(fail, ack)],
    asked: Truth = [past(put -> once(req)), per_key],
    load: u64 = [sum(waiting, puts)],
});
