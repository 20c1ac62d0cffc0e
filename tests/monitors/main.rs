//! Every property, through the derive and `Run`, against its definition over the whole trace.

mod budgets;
mod combinators;
mod harness;
mod keys;
mod machines;
mod ordered_counts;
mod precision;
mod response;
mod values;
