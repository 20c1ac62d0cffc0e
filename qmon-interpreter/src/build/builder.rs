//! What the builders of all properties share: a field's options, and the wrapping of its evaluator.

use qmon_core::property::per_key::{Instance, PerKey};
use qmon_core::property::response::SharesTable;
use qmon_core::property::{Evaluator, Shardable};
use qmon_core::summary::lifespan::WindowSize;
use qmon_spec::analysis::alerts;
use qmon_spec::plan::{FieldPlan, Measurement, Property, Unit, WorstKey};
use qmon_spec::{Planned, SideTable};
use syn::{Error, Result};

use super::BuiltField;
use super::constants::{self, Limit};
use crate::field::{Abilities, FieldAlarm, FieldState, MeasuredField};
use crate::memory::MemoryOptions;
use crate::value::FieldValue;

/// A function that makes a property which has seen nothing.
pub(super) trait New<P>: Fn() -> P + Send + Sync + 'static {}

impl<P, F: Fn() -> P + Send + Sync + 'static> New<P> for F {}

/// A property whose verdicts and thresholds have a type that an interpreted field can have.
pub(super) trait Interpretable: Evaluator<Value: FieldValue<Element: Limit>> {}

impl<P: Evaluator<Value: FieldValue<Element: Limit>>> Interpretable for P {}

/// Builds one field that measures the events.
pub(super) struct FieldBuilder<'a> {
    pub(super) planned: &'a Planned,
    pub(super) index: usize,
    pub(super) measurement: &'a Measurement,
}

impl FieldBuilder<'_> {
    fn plan(&self) -> &FieldPlan {
        &self.planned.plan.fields[self.index]
    }

    pub(super) fn side_table(&self) -> &SideTable {
        &self.planned.side_table
    }

    /// An error on the field's name.
    pub(super) fn error(&self, message: &str) -> Error {
        Error::new_spanned(&self.side_table()[self.plan().written_name], message)
    }

    pub(super) fn refuse_budget(&self) -> Error {
        self.error(
            "a budget, `registers` or `up_to`, needs `#[derive(Monitor)]` in a program; remove it for the exact verdict",
        )
    }

    /// How the field keeps its samples.
    pub(super) fn memory(&self) -> MemoryOptions {
        MemoryOptions {
            window: self.measurement.window.map(|window| WindowSize {
                is_timed: window.unit == Unit::Time,
                length: window.length,
                pane_width: window.pane_width,
            }),
            judged: alerts::judged_samples(&self.planned.plan, self.plan()),
        }
    }

    /// The field of a property that one worker must run whole.
    pub(super) fn unsharded<P: Interpretable>(&self, new: impl New<P>) -> Result<BuiltField> {
        self.alone(Box::new(new), Abilities::NONE)
    }

    /// The field of a property that can be divided among workers by key.
    pub(super) fn shardable<P: Interpretable + Shardable>(
        &self,
        new: impl New<P>,
    ) -> Result<BuiltField> {
        self.alone(Box::new(new), Abilities::SHARDING)
    }

    /// The field of a property that is kept for each key, or `None` if the field is not `per_key`.
    pub(super) fn per_key<P: Interpretable + Instance>(
        &self,
        new: impl New<P>,
    ) -> Option<Result<BuiltField>> {
        let per_key = self.measurement.per_key?;
        let capacity = constants::capacity(per_key.capacity);
        Some(match per_key.worst {
            WorstKey::Lowest => self.shardable(move || PerKey::<P, true>::new(new(), capacity)),
            WorstKey::Highest => self.shardable(move || PerKey::<P, false>::new(new(), capacity)),
        })
    }

    /// The field of a property that is kept for each key if the field is `per_key`, and that
    /// otherwise one worker must run whole.
    pub(super) fn per_key_or_unsharded<P: Interpretable + Instance>(
        &self,
        new: impl New<P> + Clone,
    ) -> Result<BuiltField> {
        self.per_key(new.clone()).unwrap_or_else(|| self.unsharded(new))
    }

    /// The field of a property that can share a table of requests with other fields.
    pub(super) fn member<P: Interpretable + SharesTable>(
        &self,
        new: impl New<P>,
        abilities: Abilities<P>,
    ) -> Result<BuiltField> {
        self.finish(Box::new(new), abilities, |field: MeasuredField<P, true>| {
            FieldState::Member(Box::new(field))
        })
    }

    fn alone<P: Interpretable>(
        &self,
        new: Box<dyn New<P>>,
        abilities: Abilities<P>,
    ) -> Result<BuiltField> {
        self.finish(new, abilities, |field: MeasuredField<P, false>| {
            FieldState::Property(Box::new(field))
        })
    }

    fn finish<P: Interpretable, const SHARES_TABLE: bool>(
        &self,
        new: Box<dyn New<P>>,
        abilities: Abilities<P>,
        erase: fn(MeasuredField<P, SHARES_TABLE>) -> FieldState,
    ) -> Result<BuiltField> {
        let threshold = constants::threshold(self.plan(), self.side_table())?;
        Ok(BuiltField {
            is_timed: self.reads_time().unwrap_or(P::TIMED),
            guarantee: new().guarantee(),
            start: Box::new(move || {
                erase(MeasuredField {
                    property: new(),
                    alarm: FieldAlarm::new(threshold),
                    abilities,
                })
            }),
        })
    }

    /// Whether the property reads the time, if that depends on its settings and not on its type.
    fn reads_time(&self) -> Option<bool> {
        let has_time_window = self.measurement.has_window_of(Unit::Time);
        match &self.measurement.property {
            Property::Aggregate(_) | Property::Share => Some(has_time_window),
            Property::Response(response) => {
                Some(has_time_window || response.pairing.unit == Unit::Time)
            }
            Property::StepFormula(property) => Some(property.formula.reads_time()),
            _ => None,
        }
    }
}
