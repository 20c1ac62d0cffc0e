//! A whole monitor that is ready to run, and which of them is current.

use std::cell::Cell;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use qmon_core::event::role::Role;
use qmon_core::event::spec::{Letter, Pair, Sharding, Spec};
use qmon_core::monitor::row::Field;
use qmon_core::summary::QuantileRank;
use qmon_spec::Planned;
use qmon_spec::analysis::alerts::{self, Checks};
use qmon_spec::analysis::histograms::histogram_owner;
use qmon_spec::analysis::{inputs, ordering, request_tables, sharding, unmatched};
use qmon_spec::plan::{self, FieldPlan, MonitorPlan};

use crate::build::{self, BuiltField};
use crate::step_group::{GroupLayout, TableSettings};
use crate::{leak, leak_all, leak_text};

/// A monitor that has been built from a plan. It is never freed.
pub struct Program {
    pub(crate) spec: Spec,
    pub(crate) spec_in_groups: Spec,
    pub(crate) fields: Vec<BuiltField>,
    pub(crate) layouts: Vec<GroupLayout>,
    /// Where the state of each field is.
    pub(crate) places: Vec<Place>,
    /// What a row says of each field.
    pub(crate) descriptions: Vec<Field>,
    /// How every alarm is checked.
    pub(crate) checks: Checks,
    /// How the alarms that depend on a window of time are checked.
    pub(crate) window_checks: Checks,
    /// The indices of the fields whose unmatched answers are added up.
    pub(crate) unmatched_counters: Vec<usize>,
}

/// Where a property is among the step groups.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    pub(crate) group: usize,
    pub(crate) position: usize,
}

/// Where the verdict of a field is read from.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    /// The field has a property of its own.
    Own(Slot),
    /// The field is a quantile of this rank, and reads the histogram of another field's property.
    Histogram(Slot, QuantileRank),
    /// The field is the combination with this number, counted among the combinations.
    Combined(usize),
}

thread_local! {
    static CURRENT: Cell<Option<&'static Program>> = const { Cell::new(None) };
}

/// The last program that any thread has made current.
static LATEST: Mutex<Option<&'static Program>> = Mutex::new(None);

impl Program {
    /// Builds the monitor of `planned`.
    ///
    /// # Errors
    ///
    /// If a field has something that needs a compiler, or has a mistake that the derive leaves to
    /// the compiler to find. The error points at the user's tokens.
    pub fn new(planned: &Planned) -> syn::Result<&'static Program> {
        let plan = &planned.plan;
        let mut fields = Vec::new();
        for index in 0..plan.fields.len() {
            fields.push(build::field(planned, index, &fields)?);
        }
        let spec = spec(plan, &fields);
        let layouts = layouts(plan);
        Ok(leak(Program {
            spec_in_groups: spec.in_groups(),
            spec,
            fields,
            places: (0..plan.fields.len()).map(|index| place(plan, &layouts, index)).collect(),
            layouts,
            descriptions: plan.fields.iter().map(description).collect(),
            checks: alerts::all_checks(plan),
            window_checks: alerts::window_checks(plan),
            unmatched_counters: unmatched::counting_fields(plan),
        }))
    }

    /// What the monitor says of itself, as a derived one does.
    pub fn spec(&'static self) -> &'static Spec {
        &self.spec
    }

    /// Makes [`Interpreted`](crate::Interpreted) stand for this program on the calling thread.
    ///
    /// A thread that never calls this, such as a collector's worker, gets the program that was last
    /// made current in the process when it first needs one. Runs and snapshots of another program
    /// must not be used while this one is current.
    pub fn make_current(&'static self) {
        *LATEST.lock().unwrap_or_else(PoisonError::into_inner) = Some(self);
        CURRENT.set(Some(self));
    }

    /// The slot of each field that has a property of its own, in the order of the fields.
    pub(crate) fn own_slots(&self) -> impl Iterator<Item = Slot> {
        self.places.iter().filter_map(|place| match *place {
            Place::Own(slot) => Some(slot),
            Place::Histogram(..) | Place::Combined(_) => None,
        })
    }

    /// The program that is current on the calling thread.
    #[inline]
    pub(crate) fn current() -> &'static Program {
        CURRENT.get().unwrap_or_else(Program::adopt_latest)
    }

    #[cold]
    fn adopt_latest() -> &'static Program {
        let latest = *LATEST.lock().unwrap_or_else(PoisonError::into_inner);
        CURRENT.set(latest);
        latest.expect("`Interpreted` needs `Program::make_current`")
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("name", &self.spec.name).finish_non_exhaustive()
    }
}

fn spec(plan: &MonitorPlan, fields: &[BuiltField]) -> Spec {
    let letter = |letter: plan::Letter| {
        let needs = inputs::event_needs(plan, letter);
        Letter {
            name: leak_text(&plan.alphabet[usize::from(letter)]),
            timed: needs.time_readers.iter().any(|&index| fields[index].is_timed),
            valued: needs.needs_value,
            whole: needs.needs_integer,
            external: plan.external.contains(&letter),
        }
    };
    let alarmed = plan.fields.iter().any(alerts::can_alert);
    let is_timed = fields.iter().any(|field| field.is_timed);
    Spec {
        name: leak_text(&plan.name),
        alphabet: leak_all(plan.letters().map(letter)),
        pairs: pairs(inputs::distinct_pairs(plan)),
        alarmed,
        // An alert names the event that it is due to, which takes either the times or the order.
        is_ordered: ordering::needs_order(plan) || alarmed && !is_timed,
        reads_keys: inputs::reads_keys(plan),
        sees_values: inputs::sees_all_values(plan),
        by: leak_all(plan.grouping.by.iter().map(|label| leak_text(label))),
        groups: plan.grouping.max_groups,
        is_split: false,
        sharding: if sharding::can_shard_by_key(plan) { Sharding::ByKey } else { Sharding::None },
    }
}

fn layouts(plan: &MonitorPlan) -> Vec<GroupLayout> {
    let layout = |group: request_tables::StepGroup| {
        let mut roles = vec![Role::NONE; plan.alphabet.len()];
        for (letter, role) in group.roles.iter() {
            roles[usize::from(letter)] = Role::from_bits(role.bits());
        }
        let table = group.shared_table().map(|table| TableSettings {
            unit: table.unit,
            capacity: build::capacity(table.capacity),
        });
        let can_alert = |&position: &usize| alerts::can_alert(&plan.fields[group.fields[position]]);
        let judged = leak_all((0..group.fields.len()).filter(can_alert));
        GroupLayout { fields: group.fields, judged, roles: roles.leak(), table }
    };
    request_tables::step_groups(plan).into_iter().map(layout).collect()
}

fn place(plan: &MonitorPlan, layouts: &[GroupLayout], index: usize) -> Place {
    let slot_of = |field: usize| {
        layouts.iter().enumerate().find_map(|(group, layout)| {
            Some(Slot { group, position: layout.fields.iter().position(|&it| it == field)? })
        })
    };
    let owner = histogram_owner(plan, index).and_then(slot_of);
    match (slot_of(index), owner.zip(plan.fields[index].response_quantile())) {
        (Some(slot), _) => Place::Own(slot),
        (None, Some((slot, quantile))) => {
            let denominator = plan::Quantile::RANK_SCALE;
            Place::Histogram(slot, QuantileRank { numerator: quantile.rank, denominator })
        }
        (None, None) => {
            let earlier = &plan.fields[..index];
            Place::Combined(earlier.iter().filter(|field| field.combination().is_some()).count())
        }
    }
}

fn description(field: &FieldPlan) -> Field {
    Field {
        name: leak_text(&field.name),
        doc: leak_text(&field.doc),
        pairs: pairs(field.measurement().into_iter().flat_map(|measurement| &measurement.pairs)),
        events: inputs::relevant_events(field).map(leak_all),
        max_elements: field.value_type.and_then(|ty| ty.array_length).unwrap_or(1),
    }
}

fn pairs<'a>(pairs: impl IntoIterator<Item = &'a plan::Pair>) -> &'static [Pair] {
    leak_all(pairs.into_iter().map(|pair| Pair {
        requests: leak_all(pair.requests.iter().copied()),
        answers: leak_all(pair.answers.iter().copied()),
    }))
}
