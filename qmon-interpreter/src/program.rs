//! A whole monitor that is ready to run, and which of them is current.

use std::cell::Cell;
use std::fmt;
use std::sync::OnceLock;

use qmon_core::event::spec::{Letter, Pair, Sharding, Spec};
use qmon_core::monitor::row::Field;
use qmon_spec::Planned;
use qmon_spec::analysis::alerts::{self, Checks};
use qmon_spec::analysis::{inputs, ordering, sharding, unmatched};
use qmon_spec::plan::{self, FieldPlan, MonitorPlan};

use crate::build::{self, BuiltField};
use crate::{leak, leak_all, leak_text};

/// A monitor that has been built from a plan. It is never freed.
pub struct Program {
    pub(crate) spec: Spec,
    pub(crate) spec_in_groups: Spec,
    pub(crate) fields: Vec<BuiltField>,
    /// What a row says of each field.
    pub(crate) descriptions: Vec<Field>,
    /// How every alarm is checked.
    pub(crate) checks: Checks,
    /// How the alarms that depend on a window of time are checked.
    pub(crate) window_checks: Checks,
    /// The indices of the fields whose unmatched answers are added up.
    pub(crate) unmatched_counters: Vec<usize>,
}

thread_local! {
    static CURRENT: Cell<Option<&'static Program>> = const { Cell::new(None) };
}

/// The first program that any thread has made current.
static FIRST: OnceLock<&'static Program> = OnceLock::new();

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
        Ok(leak(Program {
            spec_in_groups: spec.in_groups(),
            spec,
            fields,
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
    /// A thread that never calls this, such as a collector's worker, gets the first program that
    /// was made current in the process. Runs and snapshots of another program must not be used
    /// while this one is current.
    pub fn make_current(&'static self) {
        FIRST.get_or_init(|| self);
        CURRENT.set(Some(self));
    }

    /// The program that is current on the calling thread.
    #[inline]
    pub(crate) fn current() -> &'static Program {
        CURRENT.get().unwrap_or_else(Program::adopt_first)
    }

    #[cold]
    fn adopt_first() -> &'static Program {
        let first = FIRST.get().expect("`Interpreted` needs `Program::make_current`");
        first.make_current();
        first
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
