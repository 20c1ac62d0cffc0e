//! One type for all the ways in which a field can keep its samples.
//!
//! With a type for each, every property of samples would be compiled once for each of them.

use qmon_core::event::Now;
use qmon_core::setting::WorstCase;
use qmon_core::summary::cached_check::CachedCheck;
use qmon_core::summary::lifespan::{Lifespan, WindowSize};
use qmon_core::summary::retention::{
    BoundsFn, Change, Lifetime, Readout, Retention, SampleSet, ShardPane,
};
use qmon_core::summary::slack::HasSlack;
use qmon_core::summary::window::Window;
use qmon_core::summary::with_threshold::WithThreshold;
use qmon_core::summary::{SampleValue, Summaries, Summary};
use qmon_spec::analysis::alerts::JudgedSamples;

/// A memory with a window or without one.
type BareMemory<S> = Either<Lifetime<S>, Window<S, WindowSize>>;

/// Any memory of summaries of the type `S`.
pub(crate) type AnyMemory<S> = Either<BareMemory<S>, WithThreshold<S, BareMemory<S>>>;

/// Which memory a field has.
#[derive(Clone, Copy)]
pub(crate) struct MemoryOptions {
    pub(crate) window: Option<WindowSize>,
    pub(crate) judged: Option<JudgedSamples>,
}

impl MemoryOptions {
    /// No window and no cached threshold check, for an evaluator that another one wraps.
    pub(crate) const BARE: MemoryOptions = MemoryOptions { window: None, judged: None };

    /// A memory that starts from the `empty` summary.
    pub(crate) fn start<S: HasSlack>(self, empty: S) -> AnyMemory<S> {
        let bare = match self.window {
            Some(size) => Either::Right(Box::new(Window::new(empty, size))),
            None => Either::Left(Lifetime::new(empty)),
        };
        if let Some(JudgedSamples { needs_watermark }) = self.judged {
            Either::Right(Box::new(WithThreshold::new(bare, needs_watermark)))
        } else {
            Either::Left(bare)
        }
    }
}

/// One of two memories, of which the right is the larger.
#[derive(Clone)]
pub(crate) enum Either<L, R> {
    Left(L),
    Right(Box<R>),
}

/// Evaluates `$body` with `$memory` bound to whichever memory `$either` holds.
macro_rules! dispatch {
    ($either:expr, $memory:ident => $body:expr) => {
        match $either {
            Either::Left($memory) => $body,
            Either::Right($memory) => $body,
        }
    };
}

impl<S: Summary, L: Retention<S>, R: Retention<S>> Retention<S> for Either<L, R> {
    const LIFESPAN: Lifespan = Lifespan::Window(WindowSize::WORST_CASE);

    #[inline]
    fn lifespan(&self) -> Lifespan {
        dispatch!(self, memory => memory.lifespan())
    }

    #[inline]
    fn catch_up(&mut self, now: Now) -> bool {
        dispatch!(self, memory => memory.catch_up(now))
    }

    #[inline]
    fn current(&mut self, sample: Option<SampleValue>, now: Now) -> &mut SampleSet<S> {
        dispatch!(self, memory => memory.current(sample, now))
    }

    fn in_gap(&mut self, until: Option<u64>, now: Now) -> &mut SampleSet<S> {
        dispatch!(self, memory => memory.in_gap(until, now))
    }

    fn handle(&mut self, change: Change<S>, now: Now) {
        dispatch!(self, memory => memory.handle(change, now));
    }

    fn read_by(&self, extra: Option<&S>, reader: impl BoundsFn<S>) -> Readout {
        dispatch!(self, memory => memory.read_by(extra, reader))
    }

    fn with_summaries<T>(&self, read: impl FnOnce(Summaries<S>) -> T) -> T {
        dispatch!(self, memory => memory.with_summaries(read))
    }

    #[inline]
    fn next_change(&self, now: Now) -> Option<u64> {
        dispatch!(self, memory => memory.next_change(now))
    }

    fn shard_panes(&self) -> Vec<ShardPane<S>> {
        dispatch!(self, memory => memory.shard_panes())
    }

    #[inline]
    fn cached_check(&self) -> Option<&CachedCheck> {
        dispatch!(self, memory => memory.cached_check())
    }

    #[inline]
    fn cached_check_mut(&mut self) -> Option<&mut CachedCheck> {
        dispatch!(self, memory => memory.cached_check_mut())
    }

    fn above_watermark(&self) -> Option<u64> {
        dispatch!(self, memory => memory.above_watermark())
    }
}
