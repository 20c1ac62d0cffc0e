//! The paper's register machines: M_max, M_avg, and an adder against a counter.

use qmon::{Monitor, Run, Verdict};

/// Figures 1 and 2.
#[derive(Monitor)]
#[monitor(events(other))]
pub struct Responses {
    /// `x` times the request, and pulls `y` along once it has caught up.
    #[monitor(machine(instructions = counter, registers(x, y), output = y, output(broken) = inf,
        idle: req => waiting { x = 0 },
        waiting: req => broken,
        waiting: ack if x >= y => idle { y += 1 },
        waiting: ack => idle,
        waiting: _ if x >= y => waiting { x += 1; y += 1 },
        waiting: _ => waiting { x += 1 },
    ), require(universal, monotone))]
    pub max: Verdict<u64>,

    /// The paper's third counter times the current request; here that goes straight into `sum`.
    #[monitor(machine(registers(sum, count), output = sum / count, output(broken) = inf,
        idle: req => waiting { count += 1 },
        waiting: req => broken,
        waiting: ack => idle { sum += 1 },
        waiting: _ => waiting { sum += 1 },
    ), side = above)]
    pub mean: Verdict<f64>,
}

/// With n the longest run of `a`, two registers that add reach 2ⁿ, and two that count only 2n.
#[derive(Monitor)]
#[monitor(events(b))]
pub struct Growth {
    /// Registers start at 0, so before the first event this is 0 and not 2⁰.
    #[monitor(machine(instructions = adder, registers(x, y), output = y,
        start: a => run { x = 1; x += x; y = x },
        start: _ => run { x = 1; y = 1 },
        run: a if x >= y => run { x += x; y = x },
        run: a => run { x += x },
        run: _ => run { x = 1 },
    ))]
    pub adder: Verdict<u64>,

    /// It never catches up, but `a` forever takes both to ∞.
    #[monitor(machine(instructions = counter, registers(x, y), output = y,
        run: a if x >= y => run { x += 1; x += 1; y += 1; y += 1 },
        run: a => run { x += 1; x += 1 },
        run: _ => run { x = 0 },
    ))]
    pub counter: Verdict<u64>,
}

fn show<M: Monitor>(trace: &str) {
    let mut run = Run::<M>::new();
    trace.split_whitespace().filter_map(M::event).for_each(|event| run.step(event));
    println!("{}\n", run.verdicts().report());
}

/// Prints each pair's verdicts, and the adder's bounds once 2ⁿ no longer fits.
pub fn main() {
    show::<Responses>("req ack req other ack req ack other");
    show::<Growth>("a a b a a a a a b a");
    show::<Growth>(&"a ".repeat(64));
}
