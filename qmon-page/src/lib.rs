//! The HTML report and the live web page of [qmon](https://docs.rs/qmon).
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.
//!
//! Verdicts to look at: the `report` of a whole run, and the `live` page. They share each verdict's
//! `words` and `html`, and the `chart` of its `column`s.

#![cfg_attr(
    not(all(feature = "live", feature = "report")),
    allow(dead_code, reason = "each page uses a part")
)]

mod chart;
mod column;
mod html;
#[cfg(feature = "live")]
mod live;
mod name;
#[cfg(feature = "report")]
mod report;
mod words;

#[cfg(feature = "live")]
pub use live::{Page, Serving};
#[cfg(feature = "report")]
pub use report::Report;
