#![deny(dead_code)]

use qmon::emit;

#[emit(req, exit = ack)]
fn unused() {}

fn main() {}
