//! Builds the statistics of response times.

use qmon_core::event::unit::{Steps, Time, Unit};
use qmon_core::property::response::{
    MaxFromAbove, MeanFromAbove, Measure, OnTime, Pairs, Repeat, RepeatPolicy, Response,
};
use qmon_core::summary::{CountRatio, Max, Mean, Quantile, Shortest};
use qmon_spec::plan::{self, PairingOptions, ResponseStatistic, Side};
use syn::Result;

use super::aggregate::histogram;
use super::builder::{FieldBuilder, Interpretable, New};
use super::{BuiltField, constants};
use crate::field::Abilities;
use crate::memory::{AnyMemory, MemoryOptions};
use crate::value::{LONG, SHORT};

/// The settings of a property's table of requests.
#[derive(Clone, Copy)]
pub(super) struct Pairing {
    pub(super) policy: RepeatPolicy,
    pub(super) capacity: u32,
}

impl From<PairingOptions> for Pairing {
    fn from(options: PairingOptions) -> Pairing {
        let repeat = match options.repeat {
            plan::Repeat::Infinite => Repeat::Infinite,
            plan::Repeat::KeepFirst => Repeat::KeepFirst,
            plan::Repeat::Restart => Repeat::Restart,
            plan::Repeat::Queue => Repeat::Queue,
        };
        Pairing {
            policy: RepeatPolicy { repeat, cancels: options.has_cancel },
            capacity: constants::capacity(options.capacity),
        }
    }
}

/// A summary `S` of waits in the unit `U`, with every other setting given at run time.
type AnyResponse<S, U> = Response<S, AnyMemory<S>, U, RepeatPolicy>;

/// Up to `K` maxima of waits in the unit `U`.
type AnyPairs<U, const K: usize> = Pairs<AnyResponse<Max, U>, K, Box<[AnyResponse<Max, U>]>>;

/// The settings of a response property.
#[derive(Clone, Copy)]
struct Settings {
    pairing: Pairing,
    memory: MemoryOptions,
    is_from_above: bool,
}

impl Settings {
    fn of<S: Measure, U: Unit>(
        self,
        empty: impl New<S> + Copy,
    ) -> impl New<AnyResponse<S, U>> + Copy {
        let Pairing { policy, capacity } = self.pairing;
        move || Response::new(self.memory.start(empty()), policy, capacity)
    }
}

/// The field of `$response` in the unit `$unit`. It is a macro because a function would have to
/// repeat, for each type that it makes, that the type's verdicts can be interpreted.
macro_rules! in_unit {
    ($unit:ty, $field:ident, $response:ident, $settings:ident) => {{
        let max = $settings.of::<Max, $unit>(Max::default);
        match $response.statistic {
            ResponseStatistic::Max if $response.is_list => match $field.measurement.pairs.len() {
                1 => list::<$unit, 1>($field, $settings),
                ..=SHORT => list::<$unit, SHORT>($field, $settings),
                _ => list::<$unit, LONG>($field, $settings),
            },
            ResponseStatistic::Max if $settings.is_from_above => {
                $field.unsharded(move || MaxFromAbove::new(max()))
            }
            ResponseStatistic::Max => $field.member(max, Abilities::SHARDING),
            ResponseStatistic::Mean if $settings.is_from_above => {
                $field.unsharded(move || MeanFromAbove::<_, $unit>::new(max()))
            }
            ResponseStatistic::Mean => {
                $field.member($settings.of::<_, $unit>(Mean::default), Abilities::SHARDING)
            }
            ResponseStatistic::Min => {
                $field.member($settings.of::<_, $unit>(Shortest::default), Abilities::SHARDING)
            }
            ResponseStatistic::Quantile { quantile, with_pending: true, .. } => $field.member(
                $settings.of::<_, $unit>(move || histogram::<true>(quantile, false)),
                with_histogram(),
            ),
            ResponseStatistic::Quantile { quantile, with_pending: false, .. } => $field.member(
                $settings.of::<_, $unit>(move || histogram::<false>(quantile, false)),
                with_histogram(),
            ),
            ResponseStatistic::OnTime { limit } => on_time($field, limit, $settings),
        }
    }};
}

pub(super) fn build(field: &FieldBuilder, response: &plan::Response) -> Result<BuiltField> {
    let is_from_above = response.side == Some(Side::Above);
    let memory = if is_from_above { MemoryOptions::BARE } else { field.memory() };
    let settings = Settings { pairing: response.pairing.into(), memory, is_from_above };
    match response.pairing.unit {
        plan::Unit::Steps => in_unit!(Steps, field, response, settings),
        plan::Unit::Time => in_unit!(Time, field, response, settings),
    }
}

/// The abilities of a quantile of waits, whose histogram other fields can read.
fn with_histogram<const WITH_PENDING: bool, U: Unit>()
-> Abilities<AnyResponse<Quantile<WITH_PENDING>, U>> {
    Abilities { read_quantile: Some(Response::verdict_at), ..Abilities::SHARDING }
}

fn on_time(field: &FieldBuilder, limit: u64, settings: Settings) -> Result<BuiltField> {
    let Settings { pairing: Pairing { policy, capacity }, memory, .. } = settings;
    let new =
        move || OnTime::new(memory.start(CountRatio::<1>::default()), limit, policy, capacity);
    field.member(new, Abilities::SHARDING)
}

/// The field of `max_response` of a list of at most `K` pairs.
fn list<U: Unit, const K: usize>(field: &FieldBuilder, settings: Settings) -> Result<BuiltField>
where
    AnyPairs<U, K>: Interpretable,
    MaxFromAbove<AnyPairs<U, K>>: Interpretable,
{
    let (count, max) = (field.measurement.pairs.len(), settings.of::<Max, U>(Max::default));
    let pairs = move || AnyPairs::<U, K>::new((0..count).map(|_| max()).collect());
    if settings.is_from_above {
        field.unsharded(move || MaxFromAbove::new(pairs()))
    } else {
        field.shardable(pairs)
    }
}
