//! Every property, through the derive and `Run`, against its definition over the whole trace.

mod harness;
mod keys;
mod response;
