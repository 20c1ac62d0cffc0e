//! What a threshold adds to each property, live and in processor time on all threads.

use std::hint::black_box;
use std::time::Duration;

use qmon::{Monitor, Verdict, emit};

use crate::timing::{header, processor_time, take_turns};

const CALLS: usize = 400_000;

#[emit(open, err = fault, exit = shut, value = number % 100)]
#[inline(never)]
fn work(number: usize) -> Result<usize, ()> {
    black_box(Ok(number))
}

fn cost<M: Monitor>(check: impl Fn(M)) -> (f64, u64) {
    let watch = qmon::watch::<M>().unwrap();
    let result = processor_time(CALLS, || {
        (0..CALLS).for_each(|number| _ = work(number));
        watch.stats().events
    });
    check(watch.read());
    result
}

/// Each row is a property, its type, a threshold that holds, and one that is breached.
macro_rules! rows {
    ($([$($property:tt)*] $type:ty, [$($holds:tt)*] [$($fails:tt)*];)*) => {$({
        #[derive(Monitor)]
        struct Plain {
            #[monitor($($property)*)]
            field: Verdict<$type>,
        }
        #[derive(Monitor)]
        struct Holding {
            #[monitor($($property)*, $($holds)*)]
            field: Verdict<$type>,
        }
        #[derive(Monitor)]
        struct Failing {
            #[monitor($($property)*, $($fails)*)]
            field: Verdict<$type>,
        }
        let (name, plain) = (stringify!($($property)*).replace(['\n', ' '], ""), || cost::<Plain>(|_| {}));
        let holding = || cost::<Holding>(|it| assert!(it.field.status().holds()));
        take_turns((&name, "without its threshold"), holding, plain);
        let failing = || cost::<Failing>(|it| assert!(!it.field.status().holds()));
        take_turns((&format!("{name}, breached"), "without its threshold"), failing, plain);
    })*};
}

pub fn run() {
    header();
    rows! {
        [max_response(open, shut), window = 1min] Duration, [at_most = 1s] [at_least = 1s];
        [avg_response(open, shut), window = 1min] Duration, [at_most = 1s] [at_most = 1ns];
        [min_response(open, shut), window = 1min] Duration, [at_most = 1s] [at_least = 1s];
        [quantile_response(open, shut, 0.99), window = 1min] Duration, [at_most = 1s] [at_most = 1ns];
        [quantile_response(open, shut, 0.99), with_pending, window = 1min] Duration, [at_most = 1s] [at_most = 1ns];
        [on_time(open, shut, 1s), window = 1min] f64, [at_least = 0.999] [at_most = 0.5];
        [share(fault, shut), window = 1min] f64, [at_most = 0.01] [at_least = 0.5];
        [count(shut), window = 1min] u64, [at_most = 1_000_000] [at_most = 5];
        [total(shut), window = 1min] i64, [at_most = 1_000_000_000] [at_most = 5];
        [avg_value(shut), window = 1min] f64, [at_most = 60] [at_most = 40];
        [max_value(shut), window = 1min] i64, [at_most = 100] [at_most = 50];
        [min_value(shut), window = 1min] i64, [at_least = 0] [at_least = 50];
        [last_value(shut), window = 1min] i64, [at_most = 100] [at_least = 100];
        [quantile_value(shut, 0.5), window = 1min] i64, [at_most = 60] [at_most = 40];
        [count(shut), window = 100_000] u64, [at_most = 1_000_000] [at_most = 5];
        [max_response(open, shut)] Duration, [at_most = 1s] [at_least = 1s];
        [pending(open, shut)] u64, [at_most = 10] [at_least = 10];
        [count(shut)] u64, [at_most = 1_000_000] [at_most = 5];
        [longest_run(shut)] u64, [at_most = 1_000_000] [at_most = 5];
        [energy(open = -1, shut = 1)] u64, [at_most = 10] [at_most = 0];
    }
}
