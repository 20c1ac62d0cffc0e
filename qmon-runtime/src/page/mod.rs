//! Verdicts to look at: the `report` of a whole run, and the `live` page. They share each verdict's
//! `words` and `html`, and the `chart` of its `column`s.

#![cfg_attr(
    not(all(feature = "page", feature = "report")),
    allow(dead_code, reason = "each page uses a part")
)]

mod chart;
mod column;
mod html;
#[cfg(feature = "page")]
mod live;
mod name;
#[cfg(feature = "report")]
mod report;
mod words;

#[cfg(feature = "page")]
pub use live::{Page, Serving};
#[cfg(feature = "report")]
pub use report::Report;
