//! What a merge tells the monitor, or the monitors that share its trace. Times are the run's.

use std::sync::Arc;

use qmon_core::event::gap::{Gap, GapReport, Keys, Missing, Resolution};
use qmon_core::event::key::Key;
use qmon_core::event::key_set::SharedKeys;
use qmon_core::event::labels::Labels;
use qmon_core::event::skew::ClockId;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use qmon_core::value::Bounds;

use super::record::EventTexts;

/// An event.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Happening {
    pub time: u64,
    pub letter: u16,
    #[cfg_attr(feature = "cluster", serde(with = "super::wire::key"))]
    pub key: Key,
    #[cfg_attr(feature = "cluster", serde(with = "super::wire::Value"))]
    pub value: Reading,
    pub is_lost: bool,
    pub clock: ClockId,
    /// The number of its group, where anything needs that; otherwise 0.
    pub slice: u32,
    pub texts: Option<Arc<EventTexts>>,
}

impl Happening {
    #[inline]
    pub fn labels(&self) -> Option<&Labels> {
        self.texts.as_ref()?.labels.as_ref()
    }
}

/// What some gaps can hold.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Hole {
    pub total: u64,
    pub missing: Vec<Missing>,
    pub keys: SharedKeys,
    /// See [`Gap::since`].
    pub since: Option<i64>,
}

impl Hole {
    pub fn gap(&self, until: Option<u64>) -> Gap<'_> {
        Gap::new(self.total, &self.missing)
            .with_keys(Some(&self.keys))
            .until(until)
            .since(self.since)
    }

    pub fn reported_as(mut self, telling: GapReport) -> Hole {
        self.missing.iter_mut().for_each(|missing| *missing = missing.reported_as(telling));
        self
    }

    /// An echo of some gaps together, for their events may come in any order, and how late those can
    /// be. It has no key, since each gap has had its own.
    pub(super) fn mingled<'a>(
        gaps: impl Iterator<Item = (&'a Hole, Option<u64>)>,
    ) -> (Arc<Hole>, Option<u64>) {
        let (mut all, mut latest) = (Hole::default(), Some(0));
        for (hole, until) in gaps {
            all.total = all.total.saturating_add(hole.total);
            hole.missing
                .iter()
                .for_each(|it| it.reported_as(GapReport::Repeated).add_to(&mut all.missing));
            latest = latest.zip(until).map(|(latest, until)| until.max(latest));
        }
        (Arc::new(all), latest)
    }

    /// That of some answers.
    pub(super) fn of(spec: &Spec, unanswered: &[Unanswered]) -> Hole {
        let mut hole = Hole::default();
        for &Unanswered { pair, key, count } in unanswered {
            hole.total = hole.total.saturating_add(count);
            hole.keys.add_all(key.map(|key| [key.0].into_iter().collect()).as_ref());
            for &letter in spec.pairs[pair].answers {
                Missing::new([letter], key.map_or(Keys::Any, |key| Keys::of(key.0)), count)
                    .add_to(&mut hole.missing);
            }
        }
        hole
    }
}

/// A key, which may be that of the events with none.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Known(#[cfg_attr(feature = "cluster", serde(with = "super::wire::key"))] pub Key);

/// Up to `count` answers of one of the monitor's pairs are missing.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Unanswered {
    pub pair: usize,
    pub key: Option<Known>,
    pub count: u64,
}

/// A ruling on a request of one of the monitor's pairs. The request has the time of the ruling.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Ruled {
    pub request: Happening,
    /// With none, it only makes the request's group.
    pub pair: Option<u16>,
    pub ruling: Resolution,
}

/// Anything but an event.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub enum Notice {
    /// Only the time has moved.
    Time,
    /// With the time that none of its events is later than.
    Gap(Arc<Hole>, Option<u64>),
    Unanswered(Vec<Unanswered>),
    /// Every call that a gap has listed had ended by this time.
    Settled(u64),
    /// No further group finds room.
    Full {
        keeps_rest: bool,
    },
    /// Nothing follows. With what each clock may read by now.
    End(Box<[Bounds<u64>]>),
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub enum Cue {
    Event(Happening),

    Ruled(Box<Ruled>),
    Notice(u64, Notice),
}

impl Cue {
    #[inline]
    pub(super) fn time(&self) -> u64 {
        match self {
            Cue::Event(event) => event.time,
            Cue::Ruled(ruled) => ruled.request.time,
            Cue::Notice(time, _) => *time,
        }
    }
}

/// Takes cues, in the order of their times.
pub trait Audience {
    fn take(&mut self, cue: Cue);
}
