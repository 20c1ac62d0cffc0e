//! The paper's Tables I and II: what can be had of each class on each domain.

use std::fmt;

use super::language::{Class, Construction, Language};
use super::table::Truth;

/// As in the core.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Domain {
    B,
    BBot,
    BTrue,
    BFalse,
}

pub(crate) const DOMAINS: [(&str, Domain); 4] = [
    ("b", Domain::B),
    ("b_bot", Domain::BBot),
    ("b_true", Domain::BTrue),
    ("b_false", Domain::BFalse),
];

/// As in the core.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Modality {
    Approximate,
    Existential,
    Universal,
}

/// The best verdict function in one cell of the tables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub(crate) domain: Domain,
    pub(crate) construction: Construction,
    pub(crate) modality: Modality,
    /// Whether the verdict only rises in the domain's order.
    pub(crate) increasing: bool,
}

/// What Table I says of a cell, for a formula that is outside it.
pub(crate) struct Shortfall {
    class: Class,
    domain: Domain,
    monotone: bool,
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let domain =
            DOMAINS.iter().find(|(_, domain)| *domain == self.domain).map_or("", |known| known.0);
        let reach = match (self.domain, self.monotone) {
            (Domain::B, true) => "formulas that are always true or always false",
            (Domain::BBot, true) => "`SafeAndCoSafe`",
            (Domain::BTrue, true) => "`CoSafety` and below",
            (Domain::BFalse, true) => "`Safety` and below",
            (Domain::B | Domain::BBot, false) => "`Obligation` and below",
            (Domain::BTrue, false) => "`Response` and below",
            (Domain::BFalse, false) => "`Persistence` and below",
        };
        let kind = if self.monotone { "monotone verdicts" } else { "verdicts" };
        write!(
            f,
            "the formula's class is {}, and {kind} on `{domain}` are universal only for {reach}",
            self.class
        )
    }
}

/// The domain of the class's own theorem.
fn natural(class: Class, monotone: bool) -> Domain {
    match class {
        Class::Safety => Domain::BFalse,
        Class::CoSafety => Domain::BTrue,
        _ if monotone => Domain::BBot,
        Class::SafeAndCoSafe | Class::Reactivity => Domain::BBot,
        Class::Obligation(_) => Domain::B,
        Class::Response => Domain::BTrue,
        Class::Persistence => Domain::BFalse,
    }
}

/// The cell, if it has any verdict for the language; and why it has no universal one, if so.
pub(crate) fn choose(
    language: &Language,
    domain: Option<Domain>,
    monotone: bool,
) -> (Option<Cell>, Shortfall) {
    use {Class::*, Construction::*, Domain::*, Modality::*};
    let class = language.class;
    let domain = domain.unwrap_or(natural(class, monotone));
    // The monotone verdict stays at the domain's least value until the formula is determined.
    let waiting = Constant(match domain {
        BBot => Truth::Unknown,
        BTrue => Truth::CurrentlyFalse,
        B | BFalse => Truth::CurrentlyTrue,
    });
    let found = match (domain, class) {
        _ if language.constant().is_some() => Some((waiting, Universal, true)),
        (BBot | BTrue | BFalse, SafeAndCoSafe) | (BTrue, CoSafety) | (BFalse, Safety) => {
            Some((waiting, Universal, true))
        }
        (B, _) if monotone => None,
        (BBot, _) if monotone => {
            Some((waiting, if language.monitorable { Existential } else { Approximate }, true))
        }
        _ if monotone => Some((waiting, Existential, true)),
        (_, SafeAndCoSafe | Safety | CoSafety) => {
            Some((Constant(Truth::currently(class != CoSafety)), Universal, false))
        }
        (_, Obligation(_)) => Some((Settling, Universal, false)),
        (BTrue, Response) => Some((RecurringTrue, Universal, false)),
        (BFalse, Persistence) => Some((RecurringFalse, Universal, false)),
        (B, _) => None,
        (BBot, _) => Some((Dominant, Existential, false)),
        (BTrue | BFalse, _) => Some((waiting, Existential, true)),
    };
    let cell = found.map(|(construction, modality, increasing)| Cell {
        domain,
        construction,
        modality,
        increasing,
    });
    (cell, Shortfall { class, domain, monotone })
}
