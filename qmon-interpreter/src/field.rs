//! The state of one field, behind a trait object.

use qmon_core::alert::alarm::{Alarm, Breach};
use qmon_core::alert::threshold::Threshold;
use qmon_core::event::gap::Gap;
use qmon_core::event::message::Message;
use qmon_core::event::role::Role;
use qmon_core::event::{Now, Step};
use qmon_core::monitor::dyn_evaluator::{DynEvaluator, ShardState};
use qmon_core::monitor::fields::Query;
use qmon_core::property::order::Commutes;
use qmon_core::property::{Context, Evaluator, Inspect, Schedule};
use qmon_core::value::Value;
use qmon_core::verdict::Verdict;
use qmon_core::verdict::closure::Operation;
use qmon_core::verdict::combine;

use crate::value::{AnyVerdict, FieldValue};

/// The state of one field.
pub(crate) enum FieldState {
    Measured {
        property: Box<dyn AnyProperty>,
        /// What each letter means to the property.
        roles: &'static [Role],
    },
    Combined(Box<dyn AnyCombination>),
}

/// A property of any type, with its alarm. The methods are those of [`Evaluator`].
pub(crate) trait AnyProperty: DynEvaluator + Send {
    fn verdict(&self, query: Query) -> AnyVerdict;
    fn may_alert(&self, query: Query) -> bool;
    fn check(&mut self, query: Query, raise: &mut dyn FnMut(Breach));
    fn schedule(&self, now: Now) -> Schedule;
    fn kept(&self, inspect: &mut Inspect);
    fn unmatched(&self) -> u64;
    /// The property as a part of a shard, or `None` if it cannot be divided by key.
    fn shard_state(&mut self) -> Option<&mut dyn ShardState>;
}

/// A combination of any type, with its alarm.
pub(crate) trait AnyCombination: Send {
    /// The verdict, given those of the `earlier` fields. Its operands' must be among them.
    fn verdict(&self, earlier: &[Option<AnyVerdict>]) -> AnyVerdict;
    /// Raises the alerts that are due, given the combination's own `verdict`.
    fn check(&mut self, verdict: &AnyVerdict, raise: &mut dyn FnMut(Breach));
}

/// A field's alarm, and whether the field has a threshold to judge its verdicts by.
pub(crate) struct FieldAlarm<T: Value> {
    alarm: Alarm<T>,
    has_threshold: bool,
}

impl<T: FieldValue> FieldAlarm<T> {
    pub(crate) fn new(threshold: Option<Threshold<T>>) -> Self {
        let alarm = Alarm::new(threshold.unwrap_or(Threshold::NONE));
        FieldAlarm { alarm, has_threshold: threshold.is_some() }
    }

    fn judged(&self, verdict: Verdict<T>) -> AnyVerdict {
        T::erase(if self.has_threshold { self.alarm.apply(verdict) } else { verdict })
    }
}

/// Lends a property as a part of a shard.
pub(crate) type AsShardState<P> = fn(&mut P) -> &mut dyn ShardState;

/// The state of a field whose property is a `P`.
pub(crate) struct MeasuredField<P: Evaluator> {
    pub(crate) property: P,
    pub(crate) alarm: FieldAlarm<P::Value>,
    pub(crate) as_shard_state: Option<AsShardState<P>>,
}

impl<P: Evaluator> DynEvaluator for MeasuredField<P> {
    fn step(&mut self, step: &Step) {
        Evaluator::step(&mut self.property, step);
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        Evaluator::gap(&mut self.property, gap, now);
    }

    fn advance(&mut self, now: Now) {
        Evaluator::advance(&mut self.property, now);
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        Evaluator::handle(&mut self.property, message, context);
    }

    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        Evaluator::commutes(&self.property, role, is_valued)
    }

    fn counts_steps(&self) -> bool {
        Evaluator::counts_steps(&self.property)
    }
}

impl<P: Evaluator<Value: FieldValue>> AnyProperty for MeasuredField<P> {
    fn verdict(&self, query: Query) -> AnyVerdict {
        self.alarm.judged(query.verdict(&self.property))
    }

    fn may_alert(&self, query: Query) -> bool {
        query.may_alert(&self.property, &self.alarm.alarm)
    }

    fn check(&mut self, query: Query, mut raise: &mut dyn FnMut(Breach)) {
        query.check(&mut self.property, &mut self.alarm.alarm, &mut raise);
    }

    fn schedule(&self, now: Now) -> Schedule {
        self.property.schedule(now)
    }

    fn kept(&self, inspect: &mut Inspect) {
        self.property.kept(inspect);
    }

    fn unmatched(&self) -> u64 {
        self.property.unmatched()
    }

    fn shard_state(&mut self) -> Option<&mut dyn ShardState> {
        self.as_shard_state.map(|lend| lend(&mut self.property))
    }
}

/// Combines two verdicts by an operation.
pub(crate) type Combine<T> = fn(Operation, &Verdict<T>, &Verdict<T>) -> Verdict<T>;

/// How a combination is computed from its first operand.
#[derive(Clone, Copy)]
pub(crate) enum Rule<T: Value> {
    Complement,
    /// The fields at the indices of `rest` are combined with it, from left to right.
    Fold {
        operation: Operation,
        combine: Combine<T>,
        rest: &'static [usize],
    },
}

/// The state of a field that combines earlier fields of the type `T`.
pub(crate) struct CombinedField<T: Value> {
    /// The index of the first operand.
    pub(crate) first: usize,
    pub(crate) rule: Rule<T>,
    pub(crate) alarm: FieldAlarm<T>,
}

fn typed<T: FieldValue>(verdict: Option<&AnyVerdict>) -> &Verdict<T> {
    verdict
        .and_then(T::recover)
        .expect("operands are read first, and have their combination's type")
}

impl<T: FieldValue> AnyCombination for CombinedField<T> {
    fn verdict(&self, earlier: &[Option<AnyVerdict>]) -> AnyVerdict {
        let operand = |index: usize| typed(earlier[index].as_ref());
        let first = operand(self.first);
        self.alarm.judged(match self.rule {
            Rule::Complement => combine::complement(first),
            Rule::Fold { operation, combine, rest } => {
                rest.iter().fold(*first, |result, &next| combine(operation, &result, operand(next)))
            }
        })
    }

    fn check(&mut self, verdict: &AnyVerdict, mut raise: &mut dyn FnMut(Breach)) {
        self.alarm.alarm.check(typed(Some(verdict)), &mut raise);
    }
}
