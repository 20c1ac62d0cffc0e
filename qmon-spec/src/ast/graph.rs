//! The states and edges that `machine` and `energy` write as `state: events => state`.

use syn::{Error, Ident, Result};

use crate::plan::{Events, Letter, State};

const MAX_STATES: usize = 1024;

/// An edge with a guard of type `G` and an action of type `A`.
pub(crate) struct StateEdge<G, A> {
    /// The edge's first token, which errors about the edge point at.
    pub(crate) first_token: Ident,
    pub(crate) from: State,
    /// The events that the edge names, or `None` for `_`, which matches any event.
    pub(crate) events: Option<Events>,
    pub(crate) guard: G,
    pub(crate) to: State,
    pub(crate) action: A,
}

impl<G, A> StateEdge<G, A> {
    /// Whether the edge matches the event `letter`, guard aside. `None` stands for an event that no
    /// edge names.
    pub(crate) fn matches(&self, letter: Option<Letter>) -> bool {
        match &self.events {
            Some(events) => letter.is_some_and(|letter| events.contains(&letter)),
            None => true,
        }
    }
}

/// An automaton as it is written. It starts in the first state that is named.
pub(crate) struct StateGraph<G, A> {
    /// The states' names, indexed by state.
    pub(crate) states: Vec<Ident>,
    pub(crate) edges: Vec<StateEdge<G, A>>,
}

impl<G, A> StateGraph<G, A> {
    pub(crate) fn new() -> Self {
        StateGraph { states: Vec::new(), edges: Vec::new() }
    }

    /// The number of the state called `name`, which is added if it is new.
    pub(crate) fn add_state(&mut self, name: &Ident) -> Result<State> {
        if let Some(index) = self.states.iter().position(|known| known == name) {
            return Ok(index as State);
        }
        if self.states.len() == MAX_STATES {
            let message = format!("an automaton has at most {MAX_STATES} states");
            return Err(Error::new(name.span(), message));
        }
        self.states.push(name.clone());
        Ok((self.states.len() - 1) as State)
    }

    /// Fails if some state cannot be reached from the first.
    pub(crate) fn check_reachable(&self) -> Result<()> {
        let mut reached = vec![0];
        let mut explored = 0;
        while let Some(&state) = reached.get(explored) {
            explored += 1;
            for edge in self.edges.iter().filter(|edge| edge.from == state) {
                if !reached.contains(&edge.to) {
                    reached.push(edge.to);
                }
            }
        }
        for (name, state) in self.states.iter().zip(0..) {
            if !reached.contains(&state) {
                let first = &self.states[0];
                let message =
                    format!("state `{name}` has no way in from `{first}`, the first state named");
                return Err(Error::new(name.span(), message));
            }
        }
        Ok(())
    }

    /// Fails if some edge can never be taken, on any of its events.
    ///
    /// `can_fire` is given an edge's guard, and the guards of the earlier edges that leave the same
    /// state on the same event. It says whether the first can hold while all of the others fail.
    /// An edge with `_` is judged on an event that no edge names, since the alphabet may gain one.
    pub(crate) fn check_edges_can_fire(&self, can_fire: impl Fn(&G, &[&G]) -> bool) -> Result<()> {
        for (index, edge) in self.edges.iter().enumerate() {
            let fires_on = |letter: Option<Letter>| {
                let earlier_guards: Vec<_> = self.edges[..index]
                    .iter()
                    .filter(|earlier| earlier.from == edge.from && earlier.matches(letter))
                    .map(|earlier| &earlier.guard)
                    .collect();
                can_fire(&edge.guard, &earlier_guards)
            };
            let fires = match &edge.events {
                Some(events) => events.iter().any(|&letter| fires_on(Some(letter))),
                None => fires_on(None),
            };
            if !fires {
                let reason = if can_fire(&edge.guard, &[]) {
                    "the first matching edge is taken, and earlier ones always match"
                } else {
                    "its test is always false"
                };
                let message = format!("this edge can never fire: {reason}");
                return Err(Error::new(edge.first_token.span(), message));
            }
        }
        Ok(())
    }
}
