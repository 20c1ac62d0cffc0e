use qmon::{Monitor, Verdict};

#[derive(Monitor)]
struct UnknownRegister {
    #[monitor(machine(registers(best), output = best, s: a => s { bets += 1 }))]
    field: Verdict<i64>,
}

#[derive(Monitor)]
struct NoWayIn {
    #[monitor(machine(output = 0, s: a => s, island: a => island, island: b => s))]
    field: Verdict<i64>,
}

#[derive(Monitor)]
struct Shadowed {
    #[monitor(machine(output = 0, s: _ => s, s: a => s))]
    field: Verdict<i64>,
}

#[derive(Monitor)]
struct Exhausted {
    #[monitor(machine(registers(x, y), output = x, s: a if x >= y => s, s: a if y > x => s, s: a => s))]
    field: Verdict<i64>,
}

#[derive(Monitor)]
struct Impossible {
    #[monitor(machine(registers(x), output = x, s: a if x < x => s))]
    field: Verdict<i64>,
}

#[derive(Monitor)]
struct Counter {
    #[monitor(machine(instructions = counter, registers(x), output = x, s: a => s { x += x }))]
    field: Verdict<i64>,
}

#[derive(Monitor)]
struct UpDown {
    #[monitor(machine(instructions = up_down, registers(x, y), output = x, s: a if x >= y => s))]
    field: Verdict<i64>,
}

#[derive(Monitor)]
struct Adder {
    #[monitor(machine(instructions = adder, registers(x, y), output = x / y, s: a => s))]
    field: Verdict<f64>,
}

#[derive(Monitor)]
struct Weight {
    #[monitor(energy(spend = 2 * value))]
    field: Verdict<u64>,
}

fn main() {}
