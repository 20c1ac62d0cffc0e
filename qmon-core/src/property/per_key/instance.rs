//! What a property must provide in order to be used with `per_key`.

use crate::event::role::Role;
use crate::property::{Evaluator, KeptEvent};

/// How sure it is that an instance has had its last step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum InstanceEnding {
    /// The event that closes the instance was seen.
    Certain,
    /// A lost event may have closed the instance, or steps may yet follow.
    Possible,
}

/// A property of which `per_key` can keep an instance for each key.
///
/// Each instance starts as a clone of a property that has seen nothing. It is given only the steps of
/// its own key, and [`Now::steps`](crate::event::Now) counts only those.
pub trait Instance: Evaluator + Clone {
    /// Whether a step can wait for later ones before it counts, as in a formula with a deadline. Only
    /// such a property is advanced between its steps, so no other's verdict may change with time alone.
    const LOOKS_AHEAD: bool = false;

    /// Whether the property behaves as if it had seen nothing, so that it need not be kept. It may err
    /// towards no.
    fn is_fresh(&self) -> bool;

    /// Allows for a lost event having closed the instance, after which its key would have started
    /// anew. From now on, the bounds must hold both for the present state and for the initial one.
    fn allow_for_restart(&mut self);

    /// Decides the steps that still wait, because the instance has ended or may have. Only a property
    /// that [`LOOKS_AHEAD`](Self::LOOKS_AHEAD) has such steps.
    fn end(&mut self, ending: InstanceEnding) {
        let _ = ending;
    }

    /// Whether a step of this role can never change the property. It may err towards no.
    fn ignores(&self, role: Role) -> bool {
        let _ = role;
        false
    }

    /// The event that an alert of this instance names. With `None`, it names the present one.
    fn blamed_event(&self) -> Option<KeptEvent> {
        None
    }
}
