//! Checks `energy` and `machine`, and assigns the alphabet's events to their columns.

use syn::Result;

use super::context::{CheckedProperty, FieldContext};
use crate::ast::MachineDeclaration;
use crate::ast::alphabet::Alphabet;
use crate::ast::graph::{StateEdge, StateGraph};
use crate::plan::{
    Arithmetic, Energy, Events, Letter, Machine, MachineEdge, MachineTerm, Measurement, Property,
    Role, Roles, Scalar, Side, State, Transition, Update, Weight, WeightedEdge, WorstKey,
};

pub(super) fn energy(
    context: &mut FieldContext,
    graph: &StateGraph<(), Weight>,
) -> Result<CheckedProperty> {
    context.expect_type(Scalar::U64)?;
    let columns = EdgeColumns::new(graph, context.alphabet);
    let mut edges = Vec::new();
    let mut valued_events = Events::new();
    for edge in &graph.edges {
        edges.push(WeightedEdge { transition: columns.transition(edge), weight: edge.action });
        if !matches!(edge.action, Weight::Constant(_)) {
            valued_events.extend(edge.events.iter().flatten());
        }
    }
    let energy =
        Energy { states: graph.states.len(), columns: columns.representatives.len(), edges };
    let measurement =
        Measurement { valued_events, ..Measurement::new(Property::Energy(energy), columns.roles) };
    Ok(CheckedProperty { worst_key: Some(WorstKey::Highest), ..measurement.into() })
}

pub(super) fn machine(
    context: &mut FieldContext,
    declaration: &MachineDeclaration,
) -> Result<CheckedProperty> {
    let mut allowed = vec![(Scalar::I64.into(), ""), (Scalar::F64.into(), "to divide exactly")];
    if declaration.is_unsigned {
        allowed.insert(1, (Scalar::U64.into(), ""));
    }
    let scalar = context.expect_type_among(&allowed)?.scalar;
    let side = context.take_side()?.map_or(Side::Below, |(side, _)| side);
    let columns = EdgeColumns::new(&declaration.graph, context.alphabet);
    let mut edges = Vec::new();
    let mut valued_events = Events::new();
    for declared in &declaration.graph.edges {
        let edge = MachineEdge {
            transition: columns.transition(declared),
            guard: declared.guard.node.clone(),
            updates: declared.action.iter().map(|update| update.node.clone()).collect(),
        };
        if edge.reads_value() {
            valued_events.extend(declared.events.iter().flatten());
        }
        edges.push(edge);
    }
    let machine = Machine {
        registers: declaration.registers,
        edges,
        outputs: declaration.outputs.iter().map(|output| output.node.clone()).collect(),
        scalar,
        side,
        is_increasing: is_increasing(declaration),
        is_unsigned: declaration.is_unsigned,
    };
    let measurement = Measurement {
        valued_events,
        ..Measurement::new(Property::Machine(machine), columns.roles)
    };
    Ok(CheckedProperty { worst_key: Some(WorstKey::Highest), ..measurement.into() })
}

/// Whether the machine's output evidently never falls: it is one register, which only grows, until
/// it becomes infinite for good. Other machines whose output never falls are not recognised.
fn is_increasing(machine: &MachineDeclaration) -> bool {
    let output = |state: State| &machine.outputs[usize::from(state)].node;
    let &MachineTerm::Register(register) = output(0) else { return false };
    let cannot_lower = |update: &Update| match update.as_compound_assignment() {
        _ if update.register != register => true,
        Some((Arithmetic::Add, MachineTerm::Constant(amount))) => *amount >= 0,
        Some((Arithmetic::Add, MachineTerm::Register(_))) => machine.is_unsigned,
        _ => false,
    };
    machine.graph.edges.iter().all(|edge| {
        let keeps_register = output(edge.from) == output(0) && output(edge.to) == output(0);
        *output(edge.to) == MachineTerm::Infinity
            || (keeps_register && edge.action.iter().all(|update| cannot_lower(&update.node)))
    })
}

/// The alphabet, partitioned into columns: classes of events that match the same edges.
struct EdgeColumns {
    /// The column of each event that some edge names. Any other event is in column 0.
    roles: Roles,
    /// One event of each column. `None` stands for the events that no edge names.
    representatives: Vec<Option<Letter>>,
}

impl EdgeColumns {
    fn new<G, A>(graph: &StateGraph<G, A>, alphabet: &Alphabet) -> EdgeColumns {
        let named: Events =
            graph.edges.iter().flat_map(|edge| edge.events.iter().flatten()).copied().collect();
        let matching_edges =
            |letter| graph.edges.iter().map(|edge| edge.matches(letter)).collect::<Vec<_>>();
        let mut representatives = Vec::new();
        let mut signatures = Vec::new();
        // There must be a column even if the alphabet is empty.
        if alphabet.names.is_empty() || alphabet.has_events_outside([&named]) {
            representatives.push(None);
            signatures.push(matching_edges(None));
        }
        let mut roles = Vec::new();
        for letter in named {
            let signature = matching_edges(Some(letter));
            let column =
                signatures.iter().position(|known| *known == signature).unwrap_or(signatures.len());
            if column == signatures.len() {
                signatures.push(signature);
                representatives.push(Some(letter));
            }
            roles.push((letter, Role::numbered(column)));
        }
        EdgeColumns { roles: roles.into_iter().collect(), representatives }
    }

    fn transition<G, A>(&self, edge: &StateEdge<G, A>) -> Transition {
        let columns = (self.representatives.iter().zip(0..))
            .filter(|&(&letter, _)| edge.matches(letter))
            .map(|(_, column)| column);
        Transition { from: edge.from, columns: columns.collect(), to: edge.to }
    }
}
