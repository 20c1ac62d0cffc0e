//! The automaton of a formula, and what is known of the formula, as the derive writes them into
//! constants.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::value::Truth;
use crate::value::domain::Domain;

/// A class of the safety-progress hierarchy, which sorts formulas by how much of a trace it takes
/// to decide them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Class {
    /// Every trace is decided, one way or the other, after finitely many steps.
    SafeAndCoSafe,
    /// Every trace that violates the formula shows that after finitely many steps.
    Safety,
    /// Every trace that satisfies the formula shows that after finitely many steps.
    CoSafety,
    /// The formula is a conjunction of this many "safety or co-safety" properties, and of no fewer.
    Obligation(usize),
    /// The formula says that something good happens again and again.
    Response,
    /// The formula says that from some step on, nothing bad happens.
    Persistence,
    /// The formula is in none of the other classes.
    Reactivity,
}

/// What the derive has worked out about a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename = "Formula")
)]
pub struct Classification {
    /// The lowest class that contains the formula's language.
    pub class: Class,
    /// The domain of the formula's verdicts.
    pub domain: Domain,
    /// Whether every finite trace has some continuation that makes the verdict final.
    pub monitorable: bool,
}

/// A minimal deterministic automaton with a verdict in each state. It starts in state 0.
#[derive(Debug, PartialEq)]
pub struct Automaton {
    /// For each column of the transition table, the names of its events, as a label for drawing.
    pub columns: &'static [&'static str],
    /// The transition table, with one row for each state. An entry is not the next state's number
    /// but the *offset* of its row, which spares each step a multiplication.
    pub next: &'static [u16],
    /// The verdict in each state.
    pub verdicts: &'static [Truth],
    /// What is known of the formula that the automaton monitors.
    pub formula: Classification,
}

impl Automaton {
    /// The number of the state that follows `state`, for each column in turn.
    pub(crate) fn successors(&self, state: usize) -> impl Iterator<Item = u16> {
        let width = self.columns.len();
        self.next[state * width..][..width].iter().map(move |offset| offset / width as u16)
    }

    /// The automaton in Graphviz's DOT language. A state with a final verdict has a double outline,
    /// and parallel edges are drawn as one.
    pub(crate) fn graphviz(&self) -> String {
        let mut text =
            String::from("digraph {\n  rankdir=LR;\n  start [shape=point];\n  start -> 0;\n");
        for (state, verdict) in self.verdicts.iter().enumerate() {
            let outlines = 1 + u8::from(verdict.is_final());
            text += &format!("  {state} [label=\"{verdict}\", peripheries={outlines}];\n");
            let mut edges: Vec<_> = self.successors(state).zip(self.columns).collect();
            edges.sort_by_key(|&(to, _)| to);
            for parallel in edges.chunk_by(|a, b| a.0 == b.0) {
                let label =
                    parallel.iter().map(|&(_, &events)| events).collect::<Vec<_>>().join(", ");
                // Graphviz reads escapes and entities in a label.
                let label = label
                    .replace('\\', "\\\\")
                    .replace('"', "\\\"")
                    .replace('&', "&amp;")
                    .replace('\n', "\\n");
                text += &format!("  {state} -> {} [label=\"{label}\"];\n", parallel[0].0);
            }
        }
        text + "}\n"
    }
}
