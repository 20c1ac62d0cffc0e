//! `state: events => state`, as `machine` and `energy` write their automata.

use std::collections::BTreeMap;

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Error, Ident, Result, Token};

use super::Arguments;
use crate::derive::alphabet::{Alphabet, Events, Letter};

pub(super) type State = u16;
const MOST_STATES: usize = 1024;

pub(super) struct Edge<G, A> {
    /// Its first token.
    pub(super) name: Ident,
    pub(super) from: State,
    /// `None` for `_`.
    pub(super) events: Option<Events>,
    pub(super) guard: G,
    pub(super) to: State,
    pub(super) action: A,
}

/// States are numbered as they are first named.
pub(super) struct Graph<G, A> {
    pub(super) states: Vec<Ident>,
    pub(super) edges: Vec<Edge<G, A>>,
}

/// The alphabet, grouped by which edges take each event.
pub(super) struct Columns {
    /// Events that no edge names are in column 0, and left out here.
    pub(super) roles: BTreeMap<Letter, u64>,
    /// A letter of each column; `None` stands for those that no edge names.
    pub(super) letters: Vec<Option<Letter>>,
}

/// Whether an edge comes next, and not `name = …` or `a::b = …`.
pub(super) fn is_next(input: ParseStream) -> bool {
    input.peek2(Token![:]) && !input.peek2(Token![::])
}

impl<G, A> Edge<G, A> {
    pub(super) fn takes(&self, letter: Option<Letter>) -> bool {
        self.events
            .as_ref()
            .is_none_or(|events| letter.is_some_and(|letter| events.contains(&letter)))
    }

    pub(super) fn never_fires(&self, why: &str) -> Error {
        Error::new(self.name.span(), format!("this edge can never fire: {why}"))
    }
}

impl<G, A> Graph<G, A> {
    pub(super) fn new() -> Self {
        Graph { states: Vec::new(), edges: Vec::new() }
    }

    pub(super) fn state(&mut self, name: &Ident) -> Result<State> {
        let index = self.states.iter().position(|known| known == name).unwrap_or_else(|| {
            self.states.push(name.clone());
            self.states.len() - 1
        });
        let too_many =
            || Error::new(name.span(), format!("an automaton has at most {MOST_STATES} states"));
        (index < MOST_STATES).then_some(index as State).ok_or_else(too_many)
    }

    /// Parses an edge: `guard` reads what stands before the arrow, and `action` what ends it.
    pub(super) fn parse_edge(
        &mut self,
        arguments: &mut Arguments,
        guard: impl FnOnce(ParseStream) -> Result<G>,
        action: impl FnOnce(ParseStream) -> Result<A>,
    ) -> Result<()> {
        let input = arguments.input;
        let name = input.call(Ident::parse_any)?;
        input.parse::<Token![:]>()?;
        let events = match input.parse::<Option<Token![_]>>()? {
            Some(_) => None,
            None => Some(arguments.events()?),
        };
        let guard = guard(input)?;
        input.parse::<Token![=>]>()?;
        let (from, to) = (self.state(&name)?, self.state(&input.call(Ident::parse_any)?)?);
        self.edges.push(Edge { name, from, events, guard, to, action: action(input)? });
        Ok(())
    }

    /// Refuses a state that cannot be reached from the first.
    pub(super) fn check_reachable(&self) -> Result<()> {
        let mut reached = vec![0];
        let mut done = 0;
        while let Some(&state) = reached.get(done) {
            done += 1;
            for edge in self.edges.iter().filter(|edge| edge.from == state) {
                if !reached.contains(&edge.to) {
                    reached.push(edge.to);
                }
            }
        }
        match self.states.iter().zip(0..).find(|(_, state)| !reached.contains(state)) {
            Some((name, _)) => {
                let advice = format!(
                    "state `{name}` has no way in from `{}`, the first state named",
                    self.states[0]
                );
                Err(Error::new(name.span(), advice))
            }
            None => Ok(()),
        }
    }

    /// Refuses an edge for which `is_dead` holds on each of its events, given the earlier edges
    /// that take that event. A `_` also stands for events that the alphabet may gain.
    pub(super) fn check_live(
        &self,
        is_dead: impl Fn(&Edge<G, A>, &[&Edge<G, A>]) -> bool,
    ) -> Result<()> {
        for (index, edge) in self.edges.iter().enumerate() {
            let letters = edge
                .events
                .as_ref()
                .map_or(vec![None], |events| events.iter().copied().map(Some).collect());
            let dead = letters.into_iter().all(|letter| {
                let rivals = self.edges[..index]
                    .iter()
                    .filter(|other| other.from == edge.from && other.takes(letter));
                is_dead(edge, &rivals.collect::<Vec<_>>())
            });
            if dead && is_dead(edge, &[]) {
                return Err(edge.never_fires("its test is always false"));
            } else if dead {
                return Err(edge.never_fires(
                    "the first matching edge is taken, and earlier ones always match",
                ));
            }
        }
        Ok(())
    }

    pub(super) fn columns(&self, alphabet: &Alphabet) -> Columns {
        let signature =
            |letter| self.edges.iter().map(|edge| edge.takes(letter)).collect::<Vec<_>>();
        let named = |letter: &Letter| {
            self.edges
                .iter()
                .flat_map(|edge| edge.events.iter().flatten())
                .any(|other| other == letter)
        };
        let mut columns = Columns { roles: BTreeMap::new(), letters: Vec::new() };
        let mut signatures = Vec::new();
        if alphabet.names.is_empty() || !alphabet.letters().all(|letter| named(&letter)) {
            columns.letters.push(None);
            signatures.push(signature(None));
        }
        for letter in alphabet.letters().filter(named) {
            let own = signature(Some(letter));
            let column = signatures.iter().position(|other| *other == own).unwrap_or_else(|| {
                signatures.push(own);
                columns.letters.push(Some(letter));
                signatures.len() - 1
            });
            columns.roles.insert(letter, column as u64);
        }
        columns
    }
}
