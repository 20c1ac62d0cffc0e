//! Every property, through the derive and `Run`, against its definition over the whole trace.

mod alerts;
mod budgets;
mod combinators;
mod floats;
mod gaps;
mod harness;
mod keys;
mod lossy;
mod machines;
mod objectives;
mod ordered_counts;
mod past;
mod per_key;
mod precision;
mod recovery;
mod response;
mod silences;
mod thresholds;
mod values;
mod windows;
