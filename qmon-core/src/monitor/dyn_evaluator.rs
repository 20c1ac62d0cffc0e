//! The parts of a property that an engine's visitors use.

use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::order::Commutes;
use crate::property::{Context, Evaluator, Shardable};
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};

/// The methods of [`Evaluator`] that give a property its trace. Unlike that trait, this one can be
/// a trait object, so a monitor that is built at run time can be visited too.
#[expect(missing_docs, reason = "each method is documented in `Evaluator`")]
pub trait DynEvaluator {
    fn step(&mut self, step: &Step);
    fn gap(&mut self, gap: &Gap<Role>, now: Now);
    fn advance(&mut self, now: Now);
    fn handle(&mut self, message: &Message<Step>, context: &Context);
    fn commutes(&self, role: Role, is_valued: bool) -> Commutes;
    fn counts_steps(&self) -> bool;
}

impl<P: Evaluator> DynEvaluator for P {
    #[inline(always)]
    fn step(&mut self, step: &Step) {
        Evaluator::step(self, step);
    }

    #[inline(always)]
    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        Evaluator::gap(self, gap, now);
    }

    #[inline(always)]
    fn advance(&mut self, now: Now) {
        Evaluator::advance(self, now);
    }

    #[inline(always)]
    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        Evaluator::handle(self, message, context);
    }

    #[inline(always)]
    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        Evaluator::commutes(self, role, is_valued)
    }

    #[inline(always)]
    fn counts_steps(&self) -> bool {
        Evaluator::counts_steps(self)
    }
}

/// The methods of [`Shardable`], for a type that need not be an [`Evaluator`] itself.
#[cfg_attr(feature = "split", expect(missing_docs, reason = "they are documented in `Shardable`"))]
pub trait ShardState {
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut ShardWriter);
    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [ShardReader]) -> Option<()>;
}

impl<P: Shardable> ShardState for P {
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut ShardWriter) {
        Shardable::export(self, now, out);
    }

    #[cfg(feature = "split")]
    fn import(&mut self, now: Now, shards: &mut [ShardReader]) -> Option<()> {
        Shardable::import(self, now, shards)
    }
}
