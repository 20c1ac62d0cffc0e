//! Watches as prometheus-client collectors. A [`Watch`] is one by itself.
//!
//! It needs the feature `prometheus`.

use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::DescriptorEncoder;
use qmon_core::monitor::Monitor;
use qmon_runtime::export::prometheus::encode;
use qmon_runtime::live::Watch;

/// The collector that [`labelled`] makes.
struct LabelledWatches<M> {
    label: String,
    /// Each watch, with its value of the label.
    watches: Vec<(String, Watch<M>)>,
}

impl<M: Monitor> Collector for LabelledWatches<M> {
    fn encode(&self, encoder: DescriptorEncoder) -> fmt::Result {
        encode(
            encoder,
            Some(&self.label),
            self.watches.iter().map(|(value, watch)| (&**value, watch)),
        )
    }
}

impl<M: Monitor> fmt::Debug for LabelledWatches<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Labelled")
            .field("label", &self.label)
            .field("watches", &self.watches)
            .finish()
    }
}

/// One collector for several watches of one struct, each under its own value of `label`. Of two
/// with one value, the first counts.
///
/// Sub-registries with labels cannot do that: each would describe the metrics again, which
/// Prometheus's formats forbid.
#[must_use]
pub fn labelled<M: Monitor>(
    label: &str,
    watches: impl IntoIterator<Item = (impl Into<String>, Watch<M>)>,
) -> Box<dyn Collector> {
    let mut seen = std::collections::HashSet::new();
    let watches = watches.into_iter().map(|(value, watch)| (value.into(), watch));
    Box::new(LabelledWatches {
        label: label.into(),
        watches: watches.filter(|(value, _): &(String, _)| seen.insert(value.clone())).collect(),
    })
}
