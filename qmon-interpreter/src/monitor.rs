//! The one monitor type that stands for any program. It does what the derive's code does, in loops.

use qmon_core::alert::queue::AlertRaiser;
use qmon_core::event::Now;
use qmon_core::event::spec::SpecSource;
use qmon_core::monitor::fields::{Fields, Query};
use qmon_core::monitor::recent_bounds::RecentBounds;
use qmon_core::monitor::row::{Field, FieldMapper};
use qmon_core::monitor::single::Single;
use qmon_core::monitor::{Monitor, ShardVisitor, Visitor};
use qmon_core::property::response::SharedEntries;
use qmon_core::property::{Inspect, Schedule, check_time_for_jump, earlier};
use qmon_core::value::Value;
use qmon_core::verdict::Verdict;
use qmon_spec::analysis::alerts::{Checks, Watched};

use crate::field::{AnyCombination, AnyProperty};
use crate::program::{Place, Program, Slot};
use crate::step_group::StepGroup;
use crate::value::AnyVerdict;

/// The verdicts of the [current](Program::make_current) program. It is a [`Monitor`] like a derived
/// one, and is read through its rows.
#[derive(Clone, Debug)]
pub struct Interpreted {
    program: &'static Program,
    verdicts: Vec<AnyVerdict>,
}

impl Monitor for Interpreted {
    type __Engine = Single<Self>;
    const __SPEC: SpecSource = SpecSource::AtRunTime {
        own: || &Program::current().spec,
        in_groups: || &Program::current().spec_in_groups,
    };

    fn __map(&self, mapper: &mut impl FieldMapper) -> Self {
        let fields = self.verdicts.iter().zip(&self.program.descriptions);
        let verdicts = fields.map(|(verdict, &field)| verdict.map(field, mapper)).collect();
        Interpreted { program: self.program, verdicts }
    }
}

/// The state of every field of a program.
pub struct State {
    program: &'static Program,
    groups: Vec<StepGroup>,
    combinations: Vec<Box<dyn AnyCombination>>,
    /// By the index of the field. It is empty unless some combination has a threshold.
    recent_bounds: Vec<RecentBounds>,
}

/// Widens an operand's verdict to allow for its recent bounds.
struct Widen<'a>(&'a mut RecentBounds, Query);

impl FieldMapper for Widen<'_> {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        self.0.widen(*verdict, self.1)
    }
}

impl State {
    #[inline]
    fn get(&self, slot: Slot) -> (&dyn AnyProperty, SharedEntries<'_>) {
        self.groups[slot.group].get(slot.position)
    }

    /// The property that the field at `index` is read from, or `None` if that is a combination.
    #[inline]
    fn property(&self, index: usize) -> Option<(&dyn AnyProperty, SharedEntries<'_>)> {
        match self.program.places[index] {
            Place::Own(slot) | Place::Histogram(slot, _) => Some(self.get(slot)),
            Place::Combined(_) => None,
        }
    }

    /// The verdicts of the fields at these ascending `indices`, each at its index. Each measured field
    /// that has `recent_bounds` is widened by them.
    fn read(
        &self,
        indices: impl Iterator<Item = usize>,
        query: Query,
        recent_bounds: &mut [RecentBounds],
    ) -> Vec<Option<AnyVerdict>> {
        let mut verdicts = Vec::new();
        for index in indices {
            verdicts.resize(index, None);
            let mut verdict = match self.program.places[index] {
                Place::Own(slot) => {
                    let (property, shared) = self.get(slot);
                    property.verdict(shared, query)
                }
                Place::Histogram(slot, rank) => {
                    let (owner, shared) = self.get(slot);
                    owner.verdict_at(rank, shared, query.now()).expect("an owner has a histogram")
                }
                Place::Combined(number) => self.combinations[number].verdict(&verdicts),
            };
            if let Some(recent) = recent_bounds.get_mut(index)
                && !matches!(self.program.places[index], Place::Combined(_))
            {
                verdict = verdict.map(self.program.descriptions[index], &mut Widen(recent, query));
            }
            verdicts.push(Some(verdict));
        }
        verdicts
    }

    #[inline]
    fn check(&mut self, checks: &Checks, query: Query, raiser: &mut AlertRaiser) {
        let verdicts = if checks.read.is_empty() {
            Vec::new()
        } else {
            let mut recent_bounds = std::mem::take(&mut self.recent_bounds);
            let verdicts = self.read(checks.read.iter().copied(), query, &mut recent_bounds);
            self.recent_bounds = recent_bounds;
            verdicts
        };
        for &index in &checks.judged {
            let raise = &mut raiser.field(self.program.descriptions[index].name);
            match (self.program.places[index], verdicts.get(index)) {
                (Place::Own(slot), _) => {
                    let (property, shared) = self.groups[slot.group].get_mut(slot.position);
                    property.check(shared, query, raise);
                }
                (Place::Combined(number), Some(Some(verdict))) => {
                    self.combinations[number].check(verdict, raise);
                }
                _ => unreachable!("a judged field has its own property, or has just been read"),
            }
        }
    }

    /// The schedule that the field at `index` asks for.
    #[inline]
    fn schedule(&self, index: usize, now: Now) -> Schedule {
        self.property(index)
            .map_or(Schedule::NEVER, |(property, shared)| property.schedule(shared, now))
    }
}

impl Fields for Interpreted {
    type State = State;
    type Thresholds = &'static Program;

    fn thresholds() -> &'static Program {
        Program::current()
    }

    fn start(program: &'static Program) -> State {
        let start = |index: usize| (program.fields[index].start)();
        let is_combined = |index: &usize| matches!(program.places[*index], Place::Combined(_));
        let combined = (0..program.places.len()).filter(is_combined);
        let operands_end = program.checks.operands().last().map_or(0, |last| last + 1);
        State {
            program,
            groups: program.layouts.iter().map(|layout| StepGroup::new(layout, start)).collect(),
            combinations: combined.filter_map(|index| start(index).into_combination()).collect(),
            recent_bounds: (0..operands_end).map(|_| RecentBounds::default()).collect(),
        }
    }

    #[inline]
    fn visit(state: &mut State, visitor: &mut impl Visitor) {
        for group in &mut state.groups {
            group.visit(visitor);
        }
    }

    fn visit_shardable(state: &mut State, visitor: &mut impl ShardVisitor) {
        for slot in state.program.own_slots() {
            if let Some(shard_state) =
                state.groups[slot.group].get_mut(slot.position).0.shard_state()
            {
                visitor.visit(shard_state);
            }
        }
    }

    fn verdicts(state: &State, query: Query) -> Self {
        let verdicts = state
            .read(0..state.program.places.len(), query, &mut [])
            .into_iter()
            .flatten()
            .collect();
        Interpreted { program: state.program, verdicts }
    }

    #[inline]
    fn may_alert(state: &State, query: Query) -> bool {
        // Only a judged combination makes a check read verdicts, and it has no cheaper test.
        !state.program.checks.read.is_empty()
            || state.groups.iter().any(|group| group.may_alert(query))
    }

    fn check(state: &mut State, query: Query, raiser: &mut AlertRaiser) {
        state.check(&state.program.checks, query, raiser);
    }

    fn schedule(state: &State, now: Now) -> Schedule {
        let schedules = state.program.checks.watched.iter().map(|&watched| match watched {
            Watched::Judged(index) | Watched::Operand(index) => state.schedule(index, now),
            Watched::PolledOperand(index) => {
                Schedule::polling(state.program.fields[index].is_timed, now)
            }
        });
        let next_change =
            state.recent_bounds.iter().map(RecentBounds::next_change).fold(None, earlier);
        schedules.fold(Schedule::at(next_change, u64::MAX), Schedule::and)
    }

    fn check_windows(state: &mut State, query: Query, raiser: &mut AlertRaiser) {
        state.check(&state.program.window_checks, query, raiser);
    }

    fn next_window_check(state: &State, now: Now) -> Option<u64> {
        let times = state.program.window_checks.watched.iter().map(|&watched| match watched {
            Watched::Judged(index) => state.schedule(index, now).next_check,
            Watched::Operand(index) | Watched::PolledOperand(index) => {
                let jump = check_time_for_jump(state.schedule(index, now).next_jump, now);
                earlier(jump, state.recent_bounds[index].next_change())
            }
        });
        times.fold(None, earlier)
    }

    fn kept(state: &State, inspect: &mut Inspect) {
        for slot in state.program.own_slots() {
            state.get(slot).0.kept(inspect);
        }
        for group in &state.groups {
            group.kept_by_table(inspect);
        }
    }

    fn unmatched(state: &State) -> u64 {
        let counters = state.program.unmatched_counters.iter();
        counters.filter_map(|&index| Some(state.property(index)?.0.unmatched())).sum()
    }
}
