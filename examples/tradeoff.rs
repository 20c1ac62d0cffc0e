//! What each register buys: one workload through monitors with different budgets.

use qmon::{Ext, Monitor, Run, Verdict};

/// Four kinds of request. Each comes now and then, so they sometimes overlap.
fn requests(random: &mut fastrand::Rng) -> Vec<String> {
    let mut pending = [false; 4];
    let step = |_| {
        let kind = random.usize(..4);
        if random.u8(..100) >= if pending[kind] { 50 } else { 1 } {
            return "other".into();
        }
        pending[kind] ^= true;
        format!("{}{kind}", if pending[kind] { "req" } else { "ack" })
    };
    (0..1_000).map(step).collect()
}

/// Jobs pass through five stages in order, until one stage runs ahead of its supply.
fn stages(random: &mut fastrand::Rng) -> Vec<String> {
    let mut counts = [0; 5];
    let step = |_| {
        let stage = random.usize(..5);
        let stage = if stage == 0 || counts[stage] < counts[stage - 1] || random.u8(..20) == 0 {
            stage
        } else {
            0
        };
        counts[stage] += 1;
        format!("s{stage}")
    };
    (0..1_000).map(step).collect()
}

/// What one monitor costs, and its values on each trace.
struct Outcome {
    name: &'static str,
    guarantee: qmon::Guarantee,
    bytes: usize,
    values: Vec<Ext<u64>>,
}

macro_rules! outcome {
    ($traces:expr, $ty:ty, $lanes:expr, $property:ident $arguments:tt, $($option:tt)*) => {{
        #[derive(Monitor)]
        #[monitor(events(other))]
        struct Budgeted {
            #[monitor($property $arguments, $($option)*)]
            field: Verdict<$ty>,
        }
        let last = |trace: &Vec<String>| {
            let mut run = Run::<Budgeted>::new();
            trace.iter().filter_map(|name| Budgeted::event(name)).for_each(|event| run.step(event));
            $lanes(run.verdicts().field.value())
        };
        Outcome {
            name: stringify!($($option)*),
            guarantee: Run::<Budgeted>::new().verdicts().field.guarantee(),
            bytes: size_of::<Run<Budgeted>>(),
            values: $traces.iter().flat_map(last).collect(),
        }
    }};
}

/// The first outcome is the exact one.
fn table(title: &str, outcomes: &[Outcome]) {
    println!("{title:<30}{:<25}registers  bytes  exact  mean error  infinite", "guarantee");
    for Outcome { name, guarantee, bytes, values } in outcomes {
        let error = |(a, b): (&Ext<u64>, &Ext<u64>)| {
            if a == b { 0.0 } else { (a.to_f64() - b.to_f64()).abs() }
        };
        let errors: Vec<_> = values.iter().zip(&outcomes[0].values).map(error).collect();
        let finite: Vec<_> = errors.iter().filter(|error| error.is_finite()).collect();
        let percent = |count: usize| 100 * count / errors.len();
        let mean = match finite.len() {
            0 => "-".into(),
            count => format!("{:.1}", finite.iter().copied().sum::<f64>() / count as f64),
        };
        println!(
            "{name:<30}{:<25}{:>9}{bytes:>7}{:>6}%{mean:>12}{:>9}%",
            guarantee.to_string(),
            guarantee.registers().unwrap_or(0),
            percent(errors.iter().filter(|&&error| error == 0.0).count()),
            percent(errors.len() - finite.len()),
        );
    }
    println!();
}

fn main() {
    let mut random = fastrand::Rng::with_seed(2021);
    let traces: Vec<_> = (0..100).map(|_| requests(&mut random)).collect();
    macro_rules! pairs {
        ($(($($option:tt)*))*) => {[$(outcome!(
            traces, [u64; 4], std::convert::identity,
            max_response([(req0, ack0), (req1, ack1), (req2, ack2), (req3, ack3)]), $($option)*
        )),*]};
    }
    let outcomes = pairs!((registers = 8)(registers = 7)(registers = 6)(registers = 5)(
        registers = 2
    )(registers = 7, side = above)(registers = 6, side = above)(
        registers = 3, side = above
    ));
    table("max_response of 4 pairs", &outcomes);

    let traces: Vec<_> = (0..100).map(|_| stages(&mut random)).collect();
    macro_rules! counts {
        ($(($($option:tt)*))*) => {[$(outcome!(
            traces, u64, |value| [value], ordered_counts(s0, s1, s2, s3, s4), $($option)*
        )),*]};
    }
    let outcomes = counts!((registers = 5)(registers = 4)(registers = 3)(registers = 2)(
        registers = 4,
        side = below
    )(registers = 3, side = below)(registers = 2, side = below));
    table("ordered_counts of 5 stages", &outcomes);
    println!("Errors are in steps, against the first row, over 100 traces of 1,000 events.");
    println!("The mean leaves out the infinite ones.");
}
