//! An annotated function behaves as before, and emits exactly the right events.
//!
//! A body is treated in one way if all its macros are standard ones, and in another if any might
//! hide a `return`. `both_ways!` runs tests for each: the marker that it puts into their bodies
//! is `assert!(true)` the first time, and an unknown macro the second.

#![deny(warnings)]

macro_rules! unknown {
    ($condition:expr) => {};
}

macro_rules! both_ways {
    ($tests:ident) => {
        mod in_sight {
            $tests!(assert);
        }
        mod hidden {
            $tests!(unknown);
        }
    };
}

mod drops;
mod fragments;
mod futures;
mod locations;
mod log;
mod results;
mod returned;
mod several;
mod signatures;
mod ways_out;
