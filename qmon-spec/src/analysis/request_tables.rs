//! Which fields keep their pending requests in one shared table.
//!
//! Fields that match the same requests with the same answers can look a key up once for all of
//! them. A field in such a table does not see the requests that the table takes, so its evaluator
//! must be written for that.

use super::histograms::histogram_owner;
use crate::plan::{
    Capacity, Measurement, MonitorPlan, Property, Repeat, Response, ResponseStatistic, Roles, Unit,
};

/// Fields that are stepped together: a single field, or several that share a request table.
#[derive(Clone, Debug, PartialEq)]
pub struct StepGroup<'a> {
    /// The fields, in order. There is at least one.
    pub fields: Vec<usize>,
    /// What each event means to every one of the fields.
    pub roles: &'a Roles,
    /// The table that the fields could share, if they have opted in.
    table: Option<SharedTableSettings>,
}

impl StepGroup<'_> {
    /// The table that the fields share, or `None` if there is only one field.
    pub fn shared_table(&self) -> Option<SharedTableSettings> {
        self.table.filter(|_| self.fields.len() > 1)
    }
}

/// The settings of a shared request table, on which all of its fields agree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SharedTableSettings {
    /// What the waits are measured in.
    pub unit: Unit,
    /// How many requests can be pending at once.
    pub capacity: Capacity,
}

/// Partitions the fields that have state of their own into groups, ordered by their first fields.
///
/// Combinations, and quantiles that read another field's histogram, are in no group.
pub fn step_groups(plan: &MonitorPlan) -> Vec<StepGroup<'_>> {
    let mut groups: Vec<StepGroup> = Vec::new();
    for (index, measurement) in plan.measurements() {
        if histogram_owner(plan, index).is_some() {
            continue;
        }
        let roles = &measurement.roles;
        let table = shareable_table(measurement);
        let can_join = |group: &&mut StepGroup| {
            table.is_some() && group.table == table && group.roles == roles
        };
        match groups.iter_mut().find(can_join) {
            Some(group) => group.fields.push(index),
            None => groups.push(StepGroup { fields: vec![index], roles, table }),
        }
    }
    groups
}

/// The table that the measurement could share, or `None` if it must keep its own requests.
fn shareable_table(measurement: &Measurement) -> Option<SharedTableSettings> {
    let opts_in = match &measurement.property {
        Property::Simple(simple) => simple.definition.refinements.shares_request_table,
        Property::Response(Response { statistic, is_list: false, side: None, .. }) => matches!(
            statistic,
            ResponseStatistic::Max
                | ResponseStatistic::Mean
                | ResponseStatistic::Min
                | ResponseStatistic::Quantile { .. }
                | ResponseStatistic::OnTime { .. }
        ),
        _ => false,
    };
    let pairing = measurement.pairing()?;
    // A shared table holds one request for each key, and takes each event as either a request or
    // an answer.
    let fits = pairing.repeat != Repeat::Queue
        && measurement.pairs.iter().all(|pair| pair.requests.is_disjoint(&pair.answers));
    (opts_in && fits && !measurement.is_budgeted())
        .then_some(SharedTableSettings { unit: pairing.unit, capacity: pairing.capacity })
}
