//! A language's place in the safety-progress hierarchy, and the paper's verdict for each place.

use std::fmt;

use super::TooLarge;
use super::cycles::Decomposition;
use super::graph::{self, Graph, Work};
use super::parity::Parity;
use super::table::{Table, Truth};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Class {
    SafeAndCoSafe,
    Safety,
    CoSafety,
    Obligation(usize),
    Response,
    Persistence,
    Reactivity,
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{self:?}`")
    }
}

/// How to give a verdict on a prefix that does not determine the formula.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Construction {
    /// Always this one.
    Constant(Truth),
    /// The outcome of staying in the current component. For obligations (Theorem 4).
    Settling,
    /// True infinitely often exactly if the formula holds. For responses (Theorem 5).
    RecurringTrue,
    /// False infinitely often exactly if it fails. For persistence (Theorem 6).
    RecurringFalse,
    /// In a bottom component, its dominant priority's outcome when that is seen (Theorem 7).
    Dominant,
}

pub(crate) struct Language {
    parity: Parity,
    pub(crate) class: Class,
    /// Whether every prefix can be extended to one that determines it.
    pub(crate) monitorable: bool,
    /// By state: the outcome, if all continuations agree.
    determined: Vec<Option<bool>>,
    /// By edge: whether it is on a rejecting cycle, and on an accepting one.
    on_cycle: Vec<[bool; 2]>,
}

impl Language {
    pub(super) fn new(parity: Parity, work: &Work) -> Result<Language, TooLarge> {
        let parity =
            Decomposition::new(&parity.graph, &[&parity.priority], work)?.to_parity()?.merged();
        let (graph, pairs) = (&parity.graph, parity.graph.pairs());
        let cycles = Decomposition::new(graph, &[&parity.priority], work)?.cycles;
        let mut on_cycle = vec![[false; 2]; pairs.len()];
        for cycle in &cycles {
            cycle
                .edges
                .iter()
                .for_each(|&edge| on_cycle[edge][usize::from(cycle.accepting)] = true);
        }
        let [can_fail, can_hold] = [0, 1].map(|outcome| {
            let goals = (0..pairs.len())
                .filter(|&edge| on_cycle[edge][outcome])
                .map(|edge| graph.source(edge));
            graph::reaching(graph.states(), &pairs, goals)
        });
        let determined: Vec<_> = can_fail
            .iter()
            .zip(can_hold)
            .map(|(&fail, hold)| (fail != hold).then_some(hold))
            .collect();
        let goals = (0..graph.states()).filter(|&state| determined[state].is_some());
        let monitorable = !graph::reaching(graph.states(), &pairs, goals).contains(&false);

        // Whether a run can have this outcome without ever being determined; and within a cycle
        // of the other outcome.
        let open = |outcome| {
            cycles.iter().any(|cycle| {
                cycle.accepting == outcome && determined[graph.source(cycle.edges[0])].is_none()
            })
        };
        let nested = |outcome| {
            cycles.iter().any(|cycle| cycle.accepting == outcome && cycle.parent.is_some())
        };
        let class = match ((open(false), open(true)), (nested(false), nested(true))) {
            ((false, false), _) => Class::SafeAndCoSafe,
            ((false, true), _) => Class::Safety,
            ((true, false), _) => Class::CoSafety,
            (_, (false, false)) => Class::Obligation(ranks(graph, &on_cycle)[0].div_ceil(2)),
            (_, (true, false)) => Class::Response,
            (_, (false, true)) => Class::Persistence,
            (_, (true, true)) => Class::Reactivity,
        };
        Ok(Language { parity, class, monitorable, determined, on_cycle })
    }

    /// The outcome, if every trace has the same.
    pub(crate) fn constant(&self) -> Option<bool> {
        self.determined[0]
    }

    /// A small parity automaton for it.
    pub(super) fn simplified(&self) -> Result<Parity, TooLarge> {
        let (construction, fails) = match self.class {
            Class::Reactivity => return Ok(self.parity.clone()),
            Class::Response => (Construction::RecurringTrue, 3),
            Class::Persistence => (Construction::RecurringFalse, 1),
            _ => (Construction::Settling, 1),
        };
        let Table { graph, verdicts } = self.table(construction)?;
        let priority =
            graph.next.iter().map(|&to| if verdicts[to].holds() { 2 } else { fails }).collect();
        Ok(Parity { graph, priority }.merged())
    }

    /// The minimal table of a construction that suits the class.
    pub(crate) fn table(&self, construction: Construction) -> Result<Table, TooLarge> {
        let graph = &self.parity.graph;
        let (first, after) = match construction {
            Construction::Constant(verdict) => (verdict, vec![verdict; graph.next.len()]),
            Construction::Settling => {
                let ranks = ranks(graph, &self.on_cycle);
                let verdict = |state: usize| Truth::currently(ranks[state].is_multiple_of(2));
                (verdict(0), graph.next.iter().map(|&to| verdict(to)).collect())
            }
            Construction::RecurringTrue => self.recurring(true),
            Construction::RecurringFalse => self.recurring(false),
            Construction::Dominant => (Truth::Unknown, self.dominant()),
        };
        let arrive =
            |state: usize, verdict| (state, self.determined[state].map_or(verdict, Truth::finally));
        let (graph, states, _) =
            Graph::explore(graph.columns, arrive(0, first), |&(state, _), column| {
                let edge = graph.edges(state).start + column;
                Ok((arrive(graph.next[edge], after[edge]), ()))
            })?;
        Ok(Table { graph, verdicts: states.into_iter().map(|(_, verdict)| verdict).collect() }
            .minimised())
    }

    /// The first verdict and the one after each edge, such that `outcome` recurs exactly on the
    /// runs that have it.
    ///
    /// Any edge on no cycle of the other outcome could show `outcome`. But then `req` would be
    /// "currently true" in `always(req -> eventually(ack))`, merely because it leaves a good state.
    /// So it is shown on arriving in a good state, and on other edges only where a cycle needs it.
    fn recurring(&self, outcome: bool) -> (Truth, Vec<Truth>) {
        let graph = &self.parity.graph;
        let edges = || 0..graph.next.len();
        let bad = |edge: usize| self.on_cycle[edge][usize::from(!outcome)];
        // States that seem to have one language are treated alike. That is sound for any grouping.
        let group = self.groups();
        let kind = |edge: usize| group[graph.source(edge)] * graph.columns + edge % graph.columns;
        let (mut bad_group, mut bad_kind) =
            (vec![false; graph.states()], vec![false; graph.next.len()]);
        edges().filter(|&edge| bad(edge)).for_each(|edge| {
            (bad_group[group[graph.source(edge)]], bad_kind[kind(edge)]) = (true, true)
        });

        let mut shown: Vec<_> = graph.next.iter().map(|&to| !bad_group[group[to]]).collect();
        let in_silent_cycles = |shown: &[bool]| {
            graph.cycles(&edges().filter(|&edge| !shown[edge]).collect::<Vec<_>>()).concat()
        };
        let mut needed = vec![false; graph.next.len()];
        in_silent_cycles(&shown)
            .into_iter()
            .for_each(|edge| needed[kind(edge)] = !bad_kind[kind(edge)]);
        edges().for_each(|edge| shown[edge] |= needed[kind(edge)]);
        in_silent_cycles(&shown).into_iter().for_each(|edge| shown[edge] = !bad(edge));

        let verdict = |shown: bool| Truth::currently(shown == outcome);
        (verdict(!bad_group[group[0]]), shown.into_iter().map(verdict).collect())
    }

    /// Groups the states that agree on some short cycles, now and after any word.
    fn groups(&self) -> Vec<usize> {
        let columns = self.parity.graph.columns;
        let pairs = (0..columns.min(6)).flat_map(|a| (0..a).map(move |b| vec![a, b]));
        let words = (0..columns).map(|column| vec![column]).chain(pairs);
        let outcomes: Vec<_> = words.map(|word| self.parity.accepts_forever(&word)).collect();
        self.parity.graph.refine(|state| {
            (
                self.determined[state],
                outcomes.iter().map(|of_word| of_word[state]).collect::<Vec<_>>(),
            )
        })
    }

    fn dominant(&self) -> Vec<Truth> {
        let Parity { graph, priority } = &self.parity;
        let mut verdicts = vec![Truth::Unknown; graph.next.len()];
        for cycle in graph.cycles(&Vec::from_iter(0..graph.next.len())) {
            // It is a bottom component if it has all the edges of each of its states.
            let states = cycle.chunk_by(|&a, &b| graph.source(a) == graph.source(b)).count();
            let least = cycle
                .iter()
                .map(|&edge| priority[edge])
                .min()
                .filter(|_| cycle.len() == states * graph.columns);
            for &edge in cycle.iter().filter(|&&edge| Some(priority[edge]) == least) {
                verdicts[edge] = Truth::currently(priority[edge].is_multiple_of(2));
            }
        }
        verdicts
    }
}

/// For an automaton whose components each have one outcome: the least numbers that never rise
/// along an edge, are even on accepting cycles, and are odd on rejecting ones.
fn ranks(graph: &Graph, on_cycle: &[[bool; 2]]) -> Vec<usize> {
    let component = graph::components(graph.states(), &graph.pairs());
    let mut states = Vec::from_iter(0..graph.states());
    states.sort_by_key(|&state| component[state]);
    let mut ranks = vec![0; graph.states()];
    for members in states.chunk_by(|&a, &b| component[a] == component[b]) {
        let edges = || members.iter().flat_map(|&state| graph.edges(state));
        let below: usize = edges().map(|edge| ranks[graph.next[edge]]).max().unwrap_or(0);
        let rank = below + usize::from(edges().any(|edge| on_cycle[edge][below % 2]));
        members.iter().for_each(|&state| ranks[state] = rank);
    }
    ranks
}
