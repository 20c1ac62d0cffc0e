//! The paper's Tables I and II: how well each class of formula can be monitored in each verdict
//! domain, and by which construction.

use super::language::{Construction, Language};
use crate::plan::{Class, Domain, Modality, Truth};

/// What kind of verdicts a field asks for. With a class, it selects one cell of the tables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub(crate) domain: Domain,
    /// Whether the verdict may only rise in the domain's order.
    pub(crate) monotone: bool,
}

/// A way to give verdicts on a formula, and what it guarantees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strategy {
    pub(crate) domain: Domain,
    pub(crate) construction: Construction,
    pub(crate) modality: Modality,
    /// Whether the verdict only rises in the domain's order.
    pub(crate) increasing: bool,
}

impl Goal {
    /// The goal for a field's options. With no `domain`, it has that of the theorem about `class`.
    pub(crate) fn new(class: Class, domain: Option<Domain>, monotone: bool) -> Goal {
        let default_domain = match class {
            Class::Safety => Domain::BFalse,
            Class::CoSafety => Domain::BTrue,
            _ if monotone => Domain::BBot,
            Class::SafeAndCoSafe | Class::Reactivity => Domain::BBot,
            Class::Obligation(_) => Domain::B,
            Class::Response => Domain::BTrue,
            Class::Persistence => Domain::BFalse,
        };
        Goal { domain: domain.unwrap_or(default_domain), monotone }
    }

    /// The strategy with the strongest guarantee for `language`. It is `None` if no verdicts would
    /// be correct, which can happen only in [`Domain::B`].
    pub(crate) fn best_strategy(self, language: &Language) -> Option<Strategy> {
        use {Class::*, Construction::*, Domain::*, Modality::*};
        let Goal { domain, monotone } = self;
        let class = language.class;
        // The monotone verdict stays at the domain's least value until the formula is decided.
        let least = match domain {
            BBot => Truth::Unknown,
            BTrue => Truth::CurrentlyFalse,
            B | BFalse => Truth::CurrentlyTrue,
        };
        let waiting = |modality| {
            Some(Strategy { domain, construction: Constant(least), modality, increasing: true })
        };
        let unrestricted = |construction, modality| {
            Some(Strategy { domain, construction, modality, increasing: false })
        };
        match (domain, class) {
            _ if language.is_constant() => waiting(Universal),
            (BBot | BTrue | BFalse, SafeAndCoSafe) | (BTrue, CoSafety) | (BFalse, Safety) => {
                waiting(Universal)
            }
            (B, _) if monotone => None,
            (BBot, _) if monotone && !language.monitorable => waiting(Approximate),
            _ if monotone => waiting(Existential),
            (_, SafeAndCoSafe | Safety | CoSafety) => {
                unrestricted(Constant(Truth::currently(class != CoSafety)), Universal)
            }
            (_, Obligation(_)) => unrestricted(ComponentOutcome, Universal),
            (BTrue, Response) => unrestricted(RecurringTrue, Universal),
            (BFalse, Persistence) => unrestricted(RecurringFalse, Universal),
            (B, _) => None,
            (BBot, _) => unrestricted(DominantPriority, Existential),
            (BTrue | BFalse, _) => waiting(Existential),
        }
    }

    /// A sentence that says for which classes this goal can be met universally. It is for the user
    /// whose formula's `class` is not among those.
    pub(crate) fn shortfall(self, class: Class) -> String {
        let covered = match (self.domain, self.monotone) {
            (Domain::B, true) => "formulas that are always true or always false",
            (Domain::BBot, true) => "`SafeAndCoSafe`",
            (Domain::BTrue, true) => "`CoSafety` and below",
            (Domain::BFalse, true) => "`Safety` and below",
            (Domain::B | Domain::BBot, false) => "`Obligation` and below",
            (Domain::BTrue, false) => "`Response` and below",
            (Domain::BFalse, false) => "`Persistence` and below",
        };
        let verdicts = if self.monotone { "monotone verdicts" } else { "verdicts" };
        let domain = self.domain.word();
        format!(
            "the formula's class is {class}, and {verdicts} on `{domain}` are universal only for {covered}"
        )
    }
}
