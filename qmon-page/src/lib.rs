//! The HTML report and the live web page of [qmon](https://docs.rs/qmon).
//!
//! Depend on `qmon`, which re-exports what programs need. The paths in this crate are not stable.
//!
//! The `report` is one HTML file about a whole run. The `live` page shows a running watch, and can serve
//! itself. Each takes *readings* of the verdicts, keeps a history of them in bounded memory, and
//! renders it with the modules that the two share:
//!
//! | Module | Job |
//! |---|---|
//! | `column` | sums up the readings that fall in one column of a chart |
//! | `row_id` | identifies a verdict from one reading to the next |
//! | `chart`, `axis` | draw a verdict's columns as SVG |
//! | `describe`, `numbers` | put a verdict into words, with rounded numbers |
//! | `html` | escapes text, and writes the markup for verdicts and alerts |

#![cfg_attr(
    not(all(feature = "live", feature = "report")),
    allow(dead_code, reason = "each page uses a part")
)]

mod axis;
mod chart;
mod column;
mod describe;
mod html;
#[cfg(feature = "live")]
mod live;
mod numbers;
#[cfg(feature = "report")]
mod report;
mod row_id;

#[cfg(feature = "live")]
pub use live::{Page, Serving};
#[cfg(feature = "report")]
pub use report::Report;
