//! A formula's table of verdicts, as the derive writes it.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::value::Truth;
use crate::value::domain::Domain;

/// A class of the safety-progress hierarchy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Class {
    /// Every trace is decided after finitely many steps.
    SafeAndCoSafe,
    /// Every violation shows after finitely many steps.
    Safety,
    /// Every success shows after finitely many steps.
    CoSafety,
    /// A conjunction of this many "safety or co-safety" properties, and no fewer.
    Obligation(usize),
    /// Something good happens again and again.
    Response,
    /// From some step on, nothing bad happens.
    Persistence,
    /// Any other formula.
    Reactivity,
}

/// What is known of a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename = "Formula")
)]
pub struct Classification {
    /// Its class.
    pub class: Class,
    /// The domain of its verdicts.
    pub domain: Domain,
    /// Whether it is classically monitorable.
    pub monitorable: bool,
}

/// A minimal deterministic automaton that starts in state 0.
#[derive(Debug, PartialEq)]
pub struct Automaton {
    /// The events of each column.
    pub columns: &'static [&'static str],
    /// A row for each state. It holds the *offset* of the next state's row, to spare a multiplication.
    pub next: &'static [u16],
    /// By state.
    pub verdicts: &'static [Truth],
    /// What it monitors.
    pub formula: Classification,
}

impl Automaton {
    /// The states after `state`, by column.
    pub(crate) fn successors(&self, state: usize) -> impl Iterator<Item = u16> {
        let width = self.columns.len();
        self.next[state * width..][..width].iter().map(move |offset| offset / width as u16)
    }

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
