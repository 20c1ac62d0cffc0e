//! A formula's language: its class in the safety-progress hierarchy, and the tables of verdicts that
//! the paper's theorems give for each class.
//!
//! The *outcome* of an infinite trace is whether the formula holds on it. A state is *decided* if
//! all traces from it have the same outcome.

use super::cycles::Decomposition;
use super::graph::{self, TransitionGraph};
use super::limits::{TooLarge, WorkBudget};
use super::parity::Parity;
use super::table::VerdictTable;
use crate::plan::{Class, Truth};

/// How to give a verdict while the formula is undecided. Once it is decided, the verdict is always
/// `True` or `False`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Construction {
    /// Always this verdict.
    Constant(Truth),
    /// The outcome of staying in the current strongly connected component. The verdict changes only
    /// finitely often. For obligations (Theorem 4).
    ComponentOutcome,
    /// True infinitely often exactly if the formula holds. For responses (Theorem 5).
    RecurringTrue,
    /// False infinitely often exactly if the formula fails. For persistence (Theorem 6).
    RecurringFalse,
    /// In a component that cannot be left, the outcome of its least priority whenever an edge has
    /// that priority, and otherwise unknown (Theorem 7).
    DominantPriority,
}

/// The set of infinite traces on which a formula holds.
pub(crate) struct Language {
    parity: Parity,
    pub(crate) class: Class,
    /// Whether every finite trace can be extended to one that decides the formula.
    pub(crate) monitorable: bool,
    /// For each state, its outcome if it is decided.
    decided: Vec<Option<bool>>,
    /// For each edge, the outcomes of the cycles that it lies on.
    cycle_outcomes: Vec<OutcomeSet>,
}

/// A set of outcomes: either, both or neither of "holds" and "fails".
#[derive(Clone, Copy, Default)]
struct OutcomeSet {
    holds: bool,
    fails: bool,
}

impl OutcomeSet {
    fn insert(&mut self, outcome: bool) {
        self.holds |= outcome;
        self.fails |= !outcome;
    }

    fn contains(self, outcome: bool) -> bool {
        if outcome { self.holds } else { self.fails }
    }
}

/// Verdicts that are attached to edges. Building the table moves them to states.
struct EdgeVerdicts {
    /// The verdict on the empty trace.
    initial: Truth,
    /// The verdict after each edge.
    after: Vec<Truth>,
}

impl Language {
    /// Classifies the language that `parity` accepts.
    pub(super) fn new(parity: Parity, work: &WorkBudget) -> Result<Language, TooLarge> {
        let parity = Decomposition::new(&parity.graph, &[&parity.priority], work)?
            .to_parity()?
            .merge_equivalent_states();
        let graph = &parity.graph;
        let cycles = Decomposition::new(graph, &[&parity.priority], work)?.cycles;
        let mut cycle_outcomes = vec![OutcomeSet::default(); graph.next.len()];
        for cycle in &cycles {
            for &edge in &cycle.edges {
                cycle_outcomes[edge].insert(cycle.accepting);
            }
        }

        let arcs = graph.arcs();
        let [can_fail, can_hold] = [false, true].map(|outcome| {
            let edges = graph.all_edges().filter(|&edge| cycle_outcomes[edge].contains(outcome));
            graph::can_reach(graph.state_count(), &arcs, edges.map(|edge| graph.source(edge)))
        });
        let decided: Vec<_> = (can_fail.into_iter().zip(can_hold))
            .map(|(can_fail, can_hold)| (can_fail != can_hold).then_some(can_hold))
            .collect();
        let decided_states = (0..graph.state_count()).filter(|&state| decided[state].is_some());
        let monitorable =
            !graph::can_reach(graph.state_count(), &arcs, decided_states).contains(&false);

        // The outcomes that a run can have without ever being decided, and the outcomes of the
        // cycles that lie within a cycle of the opposite outcome.
        let mut undecided = OutcomeSet::default();
        let mut nested = OutcomeSet::default();
        for cycle in &cycles {
            if decided[graph.source(cycle.edges[0])].is_none() {
                undecided.insert(cycle.accepting);
            }
            if cycle.parent.is_some() {
                nested.insert(cycle.accepting);
            }
        }
        let class = match (undecided, nested) {
            (OutcomeSet { holds: false, fails: false }, _) => Class::SafeAndCoSafe,
            (OutcomeSet { holds: true, fails: false }, _) => Class::Safety,
            (OutcomeSet { holds: false, fails: true }, _) => Class::CoSafety,
            (_, OutcomeSet { holds: false, fails: false }) => {
                Class::Obligation(alternation_ranks(graph, &cycle_outcomes)[0].div_ceil(2))
            }
            (_, OutcomeSet { holds: false, fails: true }) => Class::Response,
            (_, OutcomeSet { holds: true, fails: false }) => Class::Persistence,
            (_, OutcomeSet { holds: true, fails: true }) => Class::Reactivity,
        };
        Ok(Language { parity, class, monitorable, decided, cycle_outcomes })
    }

    /// Whether the formula holds on every trace, or on none.
    pub(super) fn is_constant(&self) -> bool {
        self.decided[0].is_some()
    }

    /// A small parity automaton for the language. Below reactivity, a minimal table of verdicts
    /// determines the language, and is turned back into an automaton.
    pub(super) fn simplified(&self) -> Result<Parity, TooLarge> {
        // A true verdict has priority 2. For a response it must outweigh a false one.
        let (construction, priority_if_false) = match self.class {
            Class::Reactivity => return Ok(self.parity.clone()),
            Class::Response => (Construction::RecurringTrue, 3),
            Class::Persistence => (Construction::RecurringFalse, 1),
            _ => (Construction::ComponentOutcome, 1),
        };
        let VerdictTable { graph, verdicts } = self.table(construction)?;
        let priority = |&to: &usize| if verdicts[to].holds() { 2 } else { priority_if_false };
        let priority = graph.next.iter().map(priority).collect();
        Ok(Parity { graph, priority }.merge_equivalent_states())
    }

    /// The minimal table of verdicts for a `construction`, which must suit the language's class.
    pub(crate) fn table(&self, construction: Construction) -> Result<VerdictTable, TooLarge> {
        let graph = &self.parity.graph;
        let EdgeVerdicts { initial, after } = match construction {
            Construction::Constant(verdict) => {
                EdgeVerdicts { initial: verdict, after: vec![verdict; graph.next.len()] }
            }
            Construction::ComponentOutcome => self.component_outcome_verdicts(),
            Construction::RecurringTrue => self.recurring_verdicts(true),
            Construction::RecurringFalse => self.recurring_verdicts(false),
            Construction::DominantPriority => self.dominant_priority_verdicts(),
        };
        // A state of the table is a state of the automaton, with the verdict on arriving there.
        let arrive =
            |state: usize, verdict| (state, self.decided[state].map_or(verdict, Truth::decided));
        let explored =
            TransitionGraph::explore(graph.columns, arrive(0, initial), |&(state, _), column| {
                let edge = graph.edge(state, column);
                Ok((arrive(graph.next[edge], after[edge]), ()))
            })?;
        let verdicts = explored.states.into_iter().map(|(_, verdict)| verdict).collect();
        Ok(VerdictTable { graph: explored.graph, verdicts }.minimised())
    }

    fn component_outcome_verdicts(&self) -> EdgeVerdicts {
        let graph = &self.parity.graph;
        let ranks = alternation_ranks(graph, &self.cycle_outcomes);
        let verdict = |state: usize| Truth::currently(ranks[state].is_multiple_of(2));
        EdgeVerdicts {
            initial: verdict(0),
            after: graph.next.iter().map(|&to| verdict(to)).collect(),
        }
    }

    /// Verdicts that show `outcome` infinitely often on exactly the runs that have that outcome.
    ///
    /// Call an edge *adverse* if it lies on a cycle of the opposite outcome. It would be correct to
    /// show `outcome` on every other edge. But then a `req` would make
    /// `always(req -> eventually(ack))` "currently true", merely because it leaves a good state. So
    /// `outcome` is shown on arriving in a state that has no adverse edge, and on further edges only
    /// where a cycle needs it.
    fn recurring_verdicts(&self, outcome: bool) -> EdgeVerdicts {
        let graph = &self.parity.graph;
        let is_adverse = |edge: usize| self.cycle_outcomes[edge].contains(!outcome);
        // States that seem to have one language are treated alike, and so are their edges on each
        // column. That keeps the table small, and is correct for any partition.
        let state_class = self.approximate_language_classes();
        let edge_class =
            |edge: usize| graph.edge(state_class[graph.source(edge)], edge % graph.columns);
        let mut adverse_state_class = vec![false; graph.state_count()];
        let mut adverse_edge_class = vec![false; graph.next.len()];
        for edge in graph.all_edges().filter(|&edge| is_adverse(edge)) {
            adverse_state_class[state_class[graph.source(edge)]] = true;
            adverse_edge_class[edge_class(edge)] = true;
        }
        let shows_on_arrival = |state: usize| !adverse_state_class[state_class[state]];
        let mut shows: Vec<_> = graph.next.iter().map(|&to| shows_on_arrival(to)).collect();

        // A cycle that has `outcome` must show it somewhere. First whole classes of edges are made
        // to show it, and then single edges.
        let edges_on_cycles_without = |shows: &[bool]| {
            let edges: Vec<_> = graph.all_edges().filter(|&edge| !shows[edge]).collect();
            graph.strongly_connected(&edges).concat()
        };
        let mut class_shows = vec![false; graph.next.len()];
        for edge in edges_on_cycles_without(&shows) {
            class_shows[edge_class(edge)] = !adverse_edge_class[edge_class(edge)];
        }
        for edge in graph.all_edges() {
            shows[edge] |= class_shows[edge_class(edge)];
        }
        for edge in edges_on_cycles_without(&shows) {
            shows[edge] = !is_adverse(edge);
        }

        let verdict = |shows_outcome: bool| Truth::currently(shows_outcome == outcome);
        EdgeVerdicts {
            initial: verdict(shows_on_arrival(0)),
            after: shows.into_iter().map(verdict).collect(),
        }
    }

    /// Partitions the states by a cheap test for having the same language: now and after any word,
    /// they agree on the endless repetition of each of some words of one or two steps.
    fn approximate_language_classes(&self) -> Vec<usize> {
        let columns = self.parity.graph.columns;
        let two_step_words = (0..columns.min(6)).flat_map(|a| (0..a).map(move |b| vec![a, b]));
        let words = (0..columns).map(|column| vec![column]).chain(two_step_words);
        let accepted: Vec<_> = words.map(|word| self.parity.accepts_repeated(&word)).collect();
        self.parity.graph.refine(|state| {
            let outcomes: Vec<_> = accepted.iter().map(|by_state| by_state[state]).collect();
            (self.decided[state], outcomes)
        })
    }

    fn dominant_priority_verdicts(&self) -> EdgeVerdicts {
        let Parity { graph, priority } = &self.parity;
        let mut after = vec![Truth::Unknown; graph.next.len()];
        for component in graph.strongly_connected(&Vec::from_iter(graph.all_edges())) {
            // A component cannot be left if it has all the edges of each of its states.
            let states = component.chunk_by(|&a, &b| graph.source(a) == graph.source(b)).count();
            if component.len() < states * graph.columns {
                continue;
            }
            let least = component.iter().map(|&edge| priority[edge]).min();
            for &edge in component.iter().filter(|&&edge| Some(priority[edge]) == least) {
                after[edge] = Truth::currently(priority[edge].is_multiple_of(2));
            }
        }
        EdgeVerdicts { initial: Truth::Unknown, after }
    }
}

/// Ranks the states of an automaton in which each strongly connected component has one outcome.
///
/// The ranks are the least numbers that never rise along an edge, are even on accepting cycles, and
/// are odd on rejecting ones. So a rank bounds how often the outcome can still alternate.
fn alternation_ranks(graph: &TransitionGraph, cycle_outcomes: &[OutcomeSet]) -> Vec<usize> {
    let component = graph::components(graph.state_count(), &graph.arcs());
    let mut states = Vec::from_iter(0..graph.state_count());
    // In this order, a component comes after all those that it can reach.
    states.sort_by_key(|&state| component[state]);
    let mut ranks = vec![0; graph.state_count()];
    for members in states.chunk_by(|&a, &b| component[a] == component[b]) {
        let edges = || members.iter().flat_map(|&state| graph.edges_from(state));
        let lowest: usize = edges().map(|edge| ranks[graph.next[edge]]).max().unwrap_or(0);
        let outcome_of_lowest = lowest.is_multiple_of(2);
        let must_alternate = edges().any(|edge| cycle_outcomes[edge].contains(!outcome_of_lowest));
        for &state in members {
            ranks[state] = lowest + usize::from(must_alternate);
        }
    }
    ranks
}
