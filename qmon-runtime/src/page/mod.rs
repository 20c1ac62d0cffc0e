//! Verdicts to look at: a `report` keeps their `history`, and writes it as `html` with a `chart`
//! for each field.

mod chart;
mod history;
mod html;
mod report;
mod series;

pub use report::Report;
