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
use qmon_core::property::response::{MemberPairing, SharedEntries, SharesTable, TableMembers};
use qmon_core::property::{Context, Evaluator, Inspect, Schedule, Shardable};
use qmon_core::summary::QuantileRank;
use qmon_core::value::Value;
use qmon_core::verdict::Verdict;
use qmon_core::verdict::closure::Operation;
use qmon_core::verdict::combine;

use crate::value::{AnyVerdict, FieldValue};

/// The state of one field.
pub(crate) enum FieldState {
    Property(Box<dyn AnyProperty>),
    /// The field's property is able to share a table of requests.
    Member(Box<dyn AnyMember>),
    Combined(Box<dyn AnyCombination>),
}

impl FieldState {
    pub(crate) fn into_combination(self) -> Option<Box<dyn AnyCombination>> {
        if let FieldState::Combined(combination) = self { Some(combination) } else { None }
    }
}

/// The methods of [`Evaluator`] that read a property's verdict or its alarm. `shared` has the
/// entries of the property's shared table, if it is in one.
pub(crate) trait AnyProperty: PropertyState {
    fn verdict(&self, shared: SharedEntries, query: Query) -> AnyVerdict;
    fn may_alert(&self, shared: SharedEntries, query: Query) -> bool;
    fn check(&mut self, shared: SharedEntries, query: Query, raise: &mut dyn FnMut(Breach));
    fn schedule(&self, shared: SharedEntries, now: Now) -> Schedule;
}

/// The methods of a property that are the same whether or not it can share a table.
pub(crate) trait PropertyState: DynEvaluator + Send {
    /// Shows the events that the property remembers.
    fn kept(&self, inspect: &mut Inspect);
    fn unmatched(&self) -> u64;
    /// The property as a part of a shard, or `None` if it cannot be divided by key.
    fn shard_state(&mut self) -> Option<&mut dyn ShardState>;
    /// The verdict on another quantile of the property's histogram, or `None` if it has none.
    fn verdict_at(&self, rank: QuantileRank, shared: SharedEntries, now: Now)
    -> Option<AnyVerdict>;
}

/// A property that can be a member of a shared table.
pub(crate) trait AnyMember: AnyProperty + TableMembers {}

impl<T: AnyProperty + TableMembers> AnyMember for T {}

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

/// Reads another quantile from the histogram of a property.
pub(crate) type ReadQuantile<P> =
    fn(&P, QuantileRank, SharedEntries, Now) -> Verdict<<P as Evaluator>::Value>;

/// What only some types of property can do.
pub(crate) struct Abilities<P: Evaluator> {
    /// Lends the property as a part of a shard.
    pub(crate) as_shard_state: Option<fn(&mut P) -> &mut dyn ShardState>,
    pub(crate) read_quantile: Option<ReadQuantile<P>>,
}

impl<P: Evaluator> Abilities<P> {
    pub(crate) const NONE: Self = Abilities { as_shard_state: None, read_quantile: None };
}

impl<P: Shardable> Abilities<P> {
    pub(crate) const SHARDING: Self =
        Abilities { as_shard_state: Some(|property| property), read_quantile: None };
}

// A derive would require `P` to be `Copy` too.
impl<P: Evaluator> Copy for Abilities<P> {}

impl<P: Evaluator> Clone for Abilities<P> {
    fn clone(&self) -> Self {
        *self
    }
}

/// The state of a field whose property is a `P`. With `SHARES_TABLE`, it is read through
/// [`SharesTable`], and not through [`Evaluator`].
pub(crate) struct MeasuredField<P: Evaluator, const SHARES_TABLE: bool> {
    pub(crate) property: P,
    pub(crate) alarm: FieldAlarm<P::Value>,
    pub(crate) abilities: Abilities<P>,
}

impl<P: Evaluator, const SHARES_TABLE: bool> DynEvaluator for MeasuredField<P, SHARES_TABLE> {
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

impl<P: Evaluator<Value: FieldValue>, const SHARES_TABLE: bool> PropertyState
    for MeasuredField<P, SHARES_TABLE>
{
    fn kept(&self, inspect: &mut Inspect) {
        self.property.kept(inspect);
    }

    fn unmatched(&self) -> u64 {
        self.property.unmatched()
    }

    fn shard_state(&mut self) -> Option<&mut dyn ShardState> {
        self.abilities.as_shard_state.map(|lend| lend(&mut self.property))
    }

    fn verdict_at(
        &self,
        rank: QuantileRank,
        shared: SharedEntries,
        now: Now,
    ) -> Option<AnyVerdict> {
        let read = self.abilities.read_quantile?;
        Some(FieldValue::erase(read(&self.property, rank, shared, now)))
    }
}

impl<P: Evaluator<Value: FieldValue>> AnyProperty for MeasuredField<P, false> {
    fn verdict(&self, _: SharedEntries, query: Query) -> AnyVerdict {
        self.alarm.judged(query.verdict(&self.property))
    }

    fn may_alert(&self, _: SharedEntries, query: Query) -> bool {
        query.may_alert(&self.property, &self.alarm.alarm)
    }

    fn check(&mut self, _: SharedEntries, query: Query, mut raise: &mut dyn FnMut(Breach)) {
        query.check(&mut self.property, &mut self.alarm.alarm, &mut raise);
    }

    fn schedule(&self, _: SharedEntries, now: Now) -> Schedule {
        self.property.schedule(now)
    }
}

impl<P: SharesTable<Value: FieldValue>> AnyProperty for MeasuredField<P, true> {
    fn verdict(&self, shared: SharedEntries, query: Query) -> AnyVerdict {
        self.alarm.judged(self.property.verdict_with(shared, query.now()))
    }

    fn may_alert(&self, shared: SharedEntries, query: Query) -> bool {
        self.property.may_alert_with(shared, query.now(), &self.alarm.alarm)
    }

    fn check(&mut self, shared: SharedEntries, query: Query, mut raise: &mut dyn FnMut(Breach)) {
        self.property.check_with(shared, query.now(), &mut self.alarm.alarm, &mut raise);
    }

    fn schedule(&self, shared: SharedEntries, now: Now) -> Schedule {
        self.property.schedule_with(shared, now)
    }
}

impl<P: SharesTable> TableMembers for MeasuredField<P, true> {
    fn advance_to_step(&mut self, now: Now) {
        self.property.advance_to_step(now);
    }

    fn record_wait(&mut self, wait: u64, now: Now) {
        self.property.record_wait(wait, now);
    }

    fn longest_timely_wait(&self) -> u64 {
        self.property.longest_timely_wait()
    }

    fn for_each_pairing(&mut self, visit: &mut dyn FnMut(&mut dyn MemberPairing)) {
        self.property.for_each_pairing(visit);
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
