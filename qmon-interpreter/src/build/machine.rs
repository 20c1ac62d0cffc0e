//! Builds `machine` and `energy`.

use qmon_core::property::energy::{Energy, Weight, WeightedEdge};
use qmon_core::property::machine::{Assignment, Definition, Edge, Guard, Machine, MachineTerm};
use qmon_core::value::Number;
use qmon_core::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};
use qmon_spec::plan::{self, Arithmetic, Scalar, State};
use syn::Result;

use super::builder::FieldBuilder;
use super::constants::Limit;
use super::{BuiltField, constants};
use crate::value::FieldValue;
use crate::{leak, leak_all};

/// The number of registers is part of a machine's type. A machine gets this many if they are
/// enough, and otherwise the most that the language allows. Those that it does not use stay 0.
const FEW_REGISTERS: usize = 4;

pub(super) fn energy(field: &FieldBuilder, energy: &plan::Energy) -> Result<BuiltField> {
    let cell = |state: State, column: u16| {
        let Some(edge) = energy.edge(state, column) else {
            return Ok(WeightedEdge { to: state, weight: Weight::Constant(0) });
        };
        let weight = match edge.weight {
            plan::Weight::Constant(amount) => {
                Weight::Constant(constants::signed(amount, field.side_table())?)
            }
            plan::Weight::Value => Weight::Value,
            plan::Weight::MinusValue => Weight::MinusValue,
        };
        Ok(WeightedEdge { to: edge.transition.to, weight })
    };
    let mut rows = Vec::new();
    for state in 0..energy.states {
        let cells = (0..energy.columns).map(|column| cell(state as State, column as u16));
        rows.push(leak_all(cells.collect::<Result<Vec<_>>>()?));
    }
    let automaton = leak_all(rows);
    field.per_key_or_unsharded(move || Energy::new(automaton))
}

pub(super) fn machine(field: &FieldBuilder, machine: &plan::Machine) -> Result<BuiltField> {
    match machine.scalar {
        Scalar::U64 => with_output::<u64>(field, machine),
        Scalar::I64 => with_output::<i64>(field, machine),
        Scalar::F64 => with_output::<f64>(field, machine),
        _ => unreachable!("a machine's output is a plain number"),
    }
}

fn with_output<V: Number + FieldValue<Element: Limit>>(
    field: &FieldBuilder,
    machine: &plan::Machine,
) -> Result<BuiltField> {
    let edges = leak_all(machine.edges.iter().map(edge));
    let outputs = leak_all(machine.outputs.iter().map(term));
    let definition = leak(Definition::new(guarantee(machine), machine.registers, edges, outputs));
    if machine.registers <= FEW_REGISTERS {
        field.per_key_or_unsharded(move || Machine::<_, V, FEW_REGISTERS>::new(definition))
    } else {
        field.per_key_or_unsharded(move || {
            Machine::<_, V, { qmon_spec::MAX_REGISTERS }>::new(definition)
        })
    }
}

fn guarantee(machine: &plan::Machine) -> Guarantee {
    let side = match machine.side {
        plan::Side::Below => Side::Below,
        plan::Side::Above => Side::Above,
    };
    let monotonicity =
        if machine.is_increasing { Monotonicity::Increasing } else { Monotonicity::Unrestricted };
    let guarantee = Guarantee::new(Modality::Universal, side, monotonicity);
    if machine.is_unsigned { guarantee.never_negative() } else { guarantee }
}

fn edge(edge: &plan::MachineEdge) -> Edge {
    let assignment =
        |update: &plan::Update| Assignment { register: update.register, term: term(&update.term) };
    Edge {
        from: edge.transition.from,
        columns: leak_all(edge.transition.columns.iter().copied()),
        guard: guard(&edge.guard),
        updates: leak_all(edge.updates.iter().map(assignment)),
        to: edge.transition.to,
    }
}

fn term(planned: &plan::MachineTerm) -> MachineTerm {
    match planned {
        plan::MachineTerm::Constant(constant) => MachineTerm::Constant(*constant),
        plan::MachineTerm::Register(index) => MachineTerm::Register(*index),
        plan::MachineTerm::Value => MachineTerm::Value,
        plan::MachineTerm::Infinity => MachineTerm::Infinity,
        plan::MachineTerm::Binary(operator, a, b) => {
            let binary = match operator {
                Arithmetic::Add => MachineTerm::Add,
                Arithmetic::Sub => MachineTerm::Sub,
                Arithmetic::Mul => MachineTerm::Mul,
                Arithmetic::Div => MachineTerm::Div,
            };
            binary(leak(term(a)), leak(term(b)))
        }
    }
}

fn guard(planned: &plan::Guard) -> Guard {
    match planned {
        plan::Guard::Always => Guard::Always,
        plan::Guard::AtLeast(a, b) => Guard::AtLeast(term(a), term(b)),
        plan::Guard::Not(inner) => Guard::Not(leak(guard(inner))),
        plan::Guard::And(a, b) => Guard::And(leak(guard(a)), leak(guard(b))),
    }
}
