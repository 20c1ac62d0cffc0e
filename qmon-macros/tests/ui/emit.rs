use qmon::{emit, event};

#[emit]
fn no_event() {}

#[emit(req, exti = ack)]
fn unknown_option() {}

#[emit(req, ack)]
fn two_entries() {}

#[emit(req, key = 1, key = 2)]
fn duplicate() {}

#[emit(req, ok = ack)]
fn cannot_fail() {}

#[emit(req)]
struct NotAFunction;

#[emit(req, key = ratio)]
fn wrong_key(ratio: f64) {}

#[emit(req, value = name)]
fn wrong_value(name: &str) {}

fn main() {
    event!(req, exit = ack);
    no_event();
}
