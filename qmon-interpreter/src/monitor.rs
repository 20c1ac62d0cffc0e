//! The one monitor type that stands for any program. It does what the derive's code does, in loops.

use qmon_core::alert::queue::AlertRaiser;
use qmon_core::event::Now;
use qmon_core::event::spec::SpecSource;
use qmon_core::monitor::fields::{Fields, Query};
use qmon_core::monitor::row::FieldMapper;
use qmon_core::monitor::single::Single;
use qmon_core::monitor::{Monitor, ShardVisitor, Visitor};
use qmon_core::property::{Inspect, Schedule, check_time_for_jump, earlier};
use qmon_spec::analysis::alerts::{Checks, Watched};

use crate::field::{AnyProperty, FieldState};
use crate::program::Program;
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
    fields: Vec<FieldState>,
}

impl State {
    /// The property of the field at `index`, or `None` if that is a combination.
    #[inline]
    fn property(&self, index: usize) -> Option<&dyn AnyProperty> {
        match &self.fields[index] {
            FieldState::Measured { property, .. } => Some(&**property),
            FieldState::Combined(_) => None,
        }
    }

    /// The verdicts of the fields at these ascending `indices`, each at its index.
    fn read(&self, indices: impl Iterator<Item = usize>, query: Query) -> Vec<Option<AnyVerdict>> {
        let mut verdicts = Vec::new();
        for index in indices {
            verdicts.resize(index, None);
            let verdict = match &self.fields[index] {
                FieldState::Measured { property, .. } => property.verdict(query),
                FieldState::Combined(combination) => combination.verdict(&verdicts),
            };
            verdicts.push(Some(verdict));
        }
        verdicts
    }

    fn check(&mut self, checks: &Checks, query: Query, raiser: &mut AlertRaiser) {
        let verdicts = self.read(checks.read.iter().copied(), query);
        for &index in &checks.judged {
            let raise = &mut raiser.field(self.program.descriptions[index].name);
            match (&mut self.fields[index], verdicts.get(index).and_then(Option::as_ref)) {
                (FieldState::Measured { property, .. }, _) => property.check(query, raise),
                (FieldState::Combined(field), Some(verdict)) => field.check(verdict, raise),
                (FieldState::Combined(_), None) => unreachable!("a judged combination is read"),
            }
        }
    }

    /// The schedule that the field at `index` asks for.
    fn schedule(&self, index: usize, now: Now) -> Schedule {
        self.property(index).map_or(Schedule::NEVER, |property| property.schedule(now))
    }
}

impl Fields for Interpreted {
    type State = State;
    type Thresholds = &'static Program;

    fn thresholds() -> &'static Program {
        Program::current()
    }

    fn start(program: &'static Program) -> State {
        State { program, fields: program.fields.iter().map(|field| (field.start)()).collect() }
    }

    #[inline]
    fn visit(state: &mut State, visitor: &mut impl Visitor) {
        for field in &mut state.fields {
            if let FieldState::Measured { property, roles } = field {
                visitor.visit(&mut **property, |letter| roles[usize::from(letter)]);
            }
        }
    }

    fn visit_shardable(state: &mut State, visitor: &mut impl ShardVisitor) {
        for field in &mut state.fields {
            if let FieldState::Measured { property, .. } = field
                && let Some(shard_state) = property.shard_state()
            {
                visitor.visit(shard_state);
            }
        }
    }

    fn verdicts(state: &State, query: Query) -> Self {
        let verdicts = state.read(0..state.fields.len(), query).into_iter().flatten().collect();
        Interpreted { program: state.program, verdicts }
    }

    #[inline]
    fn may_alert(state: &State, query: Query) -> bool {
        let mut judged = state.program.checks.judged.iter();
        judged.any(|&index| state.property(index).is_none_or(|property| property.may_alert(query)))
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
        schedules.fold(Schedule::NEVER, Schedule::and)
    }

    fn check_windows(state: &mut State, query: Query, raiser: &mut AlertRaiser) {
        state.check(&state.program.window_checks, query, raiser);
    }

    fn next_window_check(state: &State, now: Now) -> Option<u64> {
        let times = state.program.window_checks.watched.iter().map(|&watched| match watched {
            Watched::Judged(index) => state.schedule(index, now).next_check,
            Watched::Operand(index) | Watched::PolledOperand(index) => {
                check_time_for_jump(state.schedule(index, now).next_jump, now)
            }
        });
        times.fold(None, earlier)
    }

    fn kept(state: &State, inspect: &mut Inspect) {
        for property in (0..state.fields.len()).filter_map(|index| state.property(index)) {
            property.kept(inspect);
        }
    }

    fn unmatched(state: &State) -> u64 {
        let counters = state.program.unmatched_counters.iter();
        counters.filter_map(|&index| state.property(index)).map(AnyProperty::unmatched).sum()
    }
}
