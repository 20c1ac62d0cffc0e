//! Questions about a [plan](crate::plan), whose answers decide how a monitor may be run.
//!
//! Each analysis is a pure function of the plan. Where an answer permits a shortcut, a property has
//! to opt in, and any property that an analysis does not list gets the safe answer: it depends on
//! the order of events, is not sharded, and shares nothing with other fields. A simple property
//! opts in through its [`Refinements`](crate::plan::Refinements).
//!
//! Fields are named by their indices in [`MonitorPlan::fields`](crate::plan::MonitorPlan::fields).

pub mod alerts;
pub mod histograms;
pub mod inputs;
pub mod ordering;
pub mod request_tables;
pub mod sharding;
pub mod unmatched;
