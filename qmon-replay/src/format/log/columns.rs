//! Decides which of a log's columns the monitor wants, and matches them with the file's headings.
//!
//! Each thing that could be read from a row has a *slot*: the time, the key, each label and so on. A
//! slot's index is the same in every row, wherever the file has that column. In JSON, a member's dotted
//! path serves as its heading.

use qmon_core::event::spec::Spec;

use crate::cell::text::trimmed;
use crate::fault::{Fault, quoted};
use crate::settings::{Column, Settings};

/// At most this many of a file's headings are remembered, to be listed or to become labels. A JSON
/// file could otherwise bring new ones without end.
pub(super) const MAX_HEADINGS: usize = 256;
/// A longer heading is not remembered.
const MAX_HEADING_BYTES: usize = 1_024;

/// The two columns that give a request's times: `Time` and `End`, `Time` and `Duration`, or `End` and
/// `Duration`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RequestTimeColumns {
    /// `Time` or `End`.
    pub(super) first: Column,
    /// `End` or `Duration`.
    pub(super) second: Column,
}

/// What one row of a log holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RowLayout {
    /// A row is one event, whose name is in the `event` column.
    Events,
    /// A row has a column for each event, and holds the events whose cells are filled.
    Signals,
    /// A row is a whole request, and holds both the request and its answer.
    Requests(RequestTimeColumns),
}

impl RowLayout {
    /// The layouts that a file may have, with the preferred one first. There is only one if the settings
    /// name a column that calls for it.
    pub(super) fn candidates(settings: &Settings) -> Vec<RowLayout> {
        let requests =
            |first, second| vec![RowLayout::Requests(RequestTimeColumns { first, second })];
        let has_end = settings.is_named(Column::End);
        let has_duration = settings.is_named(Column::Duration);
        if has_end && has_duration && !settings.is_named(Column::Time) {
            requests(Column::End, Column::Duration)
        } else if has_end {
            requests(Column::Time, Column::End)
        } else if has_duration {
            requests(Column::Time, Column::Duration)
        } else if !settings.signals.is_empty() {
            vec![RowLayout::Signals]
        } else if settings.is_named(Column::Event) {
            vec![RowLayout::Events]
        } else {
            vec![RowLayout::Events, RowLayout::Signals]
        }
    }

    pub(super) fn is_requests(self) -> bool {
        matches!(self, RowLayout::Requests(_))
    }
}

/// What the cells of a slot mean.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum SlotRole {
    /// They are one of the standard columns, such as the time or the key.
    Column(Column),
    /// They are the values of the label with this name.
    Label(String),
    /// They are the values of the event with this letter, in the layout [`RowLayout::Signals`].
    Signal(u16),
}

/// How much the replay needs a slot, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SlotNeed {
    /// The slot has no meaning in this layout, and takes no column.
    Unused,
    /// No verdict depends on the slot by itself, but alerts show it. A bad cell is then ignored.
    Informative,
    /// The monitor reads the slot if the file has its column.
    Optional,
    /// The file must have the slot's column.
    Required,
}

impl SlotNeed {
    /// How much the slot of a standard column is needed. One that the user has named is then required,
    /// unless it is unused.
    fn of_column(
        column: Column,
        spec: &Spec,
        settings: &Settings,
        layout: RowLayout,
        needs_time: bool,
    ) -> SlotNeed {
        match (column, layout) {
            (_, RowLayout::Requests(times)) if column == times.first || column == times.second => {
                SlotNeed::Required
            }
            (Column::Event | Column::Key, RowLayout::Requests(_)) if !settings.is_named(column) => {
                SlotNeed::Unused
            }
            (Column::Time, RowLayout::Requests(_))
            | (Column::End | Column::Duration, _)
            | (Column::Event | Column::Value, RowLayout::Signals) => SlotNeed::Unused,
            (Column::Event, _) => SlotNeed::Required,
            (Column::Time, _) if needs_time => SlotNeed::Required,
            (Column::Key, _) if spec.reads_keys => SlotNeed::Optional,
            (Column::Value, _) if spec.reads_values() => SlotNeed::Required,
            (Column::Value, _) if spec.sees_values => SlotNeed::Optional,
            (Column::Time | Column::Date | Column::Key | Column::Value, _) => SlotNeed::Informative,
        }
    }
}

/// One thing that could be read from each row, and the heading under which to look for it.
#[derive(Clone, Debug)]
pub(super) struct ColumnSlot {
    pub(super) role: SlotRole,
    pub(super) heading: String,
    pub(super) need: SlotNeed,
    /// Whether the user gave the heading. If not, it is the default one.
    is_named: bool,
    /// Whether the file has shown that it has the heading.
    pub(super) is_found: bool,
}

impl ColumnSlot {
    /// A slot under its default heading.
    fn by_default(role: SlotRole, heading: &str, need: SlotNeed) -> ColumnSlot {
        ColumnSlot {
            role,
            heading: trimmed(heading).into(),
            need,
            is_named: false,
            is_found: false,
        }
    }

    /// A slot under a heading that the user has given, which the file must therefore have.
    fn named(role: SlotRole, heading: &str) -> ColumnSlot {
        ColumnSlot { is_named: true, ..ColumnSlot::by_default(role, heading, SlotNeed::Required) }
    }

    /// Whether the slot takes a column that has its heading.
    pub(super) fn is_used(&self) -> bool {
        self.need > SlotNeed::Unused
    }

    /// Whether the monitor reads the slot, so that a bad cell in it is an error.
    pub(super) fn is_read(&self) -> bool {
        self.need > SlotNeed::Informative
    }

    fn is_label(&self) -> bool {
        matches!(self.role, SlotRole::Label(_))
    }
}

/// A heading in the form in which headings are compared: trimmed, and in lower case.
pub(super) fn normalised(heading: &str) -> String {
    trimmed(heading).to_lowercase()
}

/// A heading that the file has, and the slots that take its column.
#[derive(Clone, Debug)]
struct FileHeading {
    text: String,
    slots: Vec<usize>,
}

/// What became of a file's columns, in the order in which the file has them.
pub(super) struct ColumnUsage {
    /// A phrase for each use of a column, such as `"ts" as the time`.
    pub(super) used: Vec<String>,
    /// The headings of the columns that were not used.
    pub(super) ignored: Vec<String>,
}

/// The slots of one file, and the headings that the file has shown so far.
#[derive(Clone, Debug)]
pub(super) struct ColumnMap {
    pub(super) layout: RowLayout,
    /// First a slot for each standard column, at [`Column::index`]. Then, in the layout `Signals`, one
    /// for each letter in order. The labels come last.
    pub(super) slots: Vec<ColumnSlot>,
    /// Whether a column that no slot wants becomes a label, as it does for a monitor with `by`.
    takes_extra_labels: bool,
    headings: Vec<FileHeading>,
    /// Whether the file has had a heading that could not be remembered.
    pub(super) has_unlisted_headings: bool,
}

impl ColumnMap {
    /// The slots for a file with this layout. `needs_time` says whether each event must have a time.
    pub(super) fn new(
        spec: &Spec,
        settings: &Settings,
        layout: RowLayout,
        needs_time: bool,
    ) -> Result<ColumnMap, Fault> {
        let mut slots = Vec::new();
        for column in Column::ALL {
            debug_assert_eq!(slots.len(), column.index());
            let role = SlotRole::Column(column);
            let heading = settings.heading(column);
            let need = SlotNeed::of_column(column, spec, settings, layout, needs_time);
            slots.push(if settings.is_named(column) && need != SlotNeed::Unused {
                ColumnSlot::named(role, heading)
            } else {
                ColumnSlot::by_default(role, heading, need)
            });
        }

        for (event, _) in &settings.signals {
            if spec.letter(event).is_none() {
                return Err(Fault::File(format!(
                    "`Replay::signal_column` names `{event}`, which `{}` lacks",
                    spec.name
                )));
            }
        }
        if layout == RowLayout::Signals {
            for (letter, event) in (0..).zip(spec.alphabet) {
                let role = SlotRole::Signal(letter);
                slots.push(match settings.signals.iter().find(|(name, _)| name == event.name) {
                    Some((_, heading)) => ColumnSlot::named(role, heading),
                    None => ColumnSlot::by_default(role, event.name, SlotNeed::Optional),
                });
            }
        }

        for (label, heading) in &settings.labels {
            slots.push(ColumnSlot::named(SlotRole::Label(label.clone()), heading));
        }
        for &label in spec.by {
            if settings.labels.iter().all(|(name, _)| name != label) {
                let need = if spec.is_split { SlotNeed::Required } else { SlotNeed::Informative };
                slots.push(ColumnSlot::by_default(SlotRole::Label(label.into()), label, need));
            }
        }
        Ok(ColumnMap {
            layout,
            slots,
            takes_extra_labels: !spec.by.is_empty(),
            headings: Vec::new(),
            has_unlisted_headings: false,
        })
    }

    /// The slot of a standard column.
    pub(super) fn slot(&self, column: Column) -> &ColumnSlot {
        &self.slots[column.index()]
    }

    /// The heading under which a standard column is looked for.
    pub(super) fn heading(&self, column: Column) -> &str {
        &self.slot(column).heading
    }

    /// The slots that would take a column with this heading.
    ///
    /// A column that the user has named for one purpose loses its default meaning, except as a label.
    /// After `key_column("value")`, for example, that column is no longer the value.
    pub(super) fn slots_wanting(&self, heading: &str) -> Vec<usize> {
        let heading = normalised(heading);
        let wants = |slot: &ColumnSlot| slot.is_used() && slot.heading.to_lowercase() == heading;
        let mut wanting: Vec<_> =
            (0..self.slots.len()).filter(|&index| wants(&self.slots[index])).collect();
        if wanting.iter().any(|&index| self.slots[index].is_named && !self.slots[index].is_label())
        {
            wanting.retain(|&index| self.slots[index].is_named || self.slots[index].is_label());
        }
        wanting
    }

    /// Whether any slot wants something from within the JSON member at `path`, which is [`normalised`].
    pub(super) fn wants_within(&self, path: &str) -> bool {
        let is_within = |slot: &ColumnSlot| {
            slot.heading.to_lowercase().strip_prefix(path).is_some_and(|rest| rest.starts_with('.'))
        };
        self.slots.iter().any(|slot| slot.is_used() && is_within(slot))
    }

    /// Records that the file has a column with this heading, and returns the slots that take it. This
    /// may add a slot, for a label.
    pub(super) fn add_heading(&mut self, heading: &str) -> Vec<usize> {
        let mut taking = self.slots_wanting(heading);
        let heading = trimmed(heading);
        let is_new = !heading.is_empty() && self.headings.iter().all(|known| known.text != heading);
        let has_room = self.headings.len() < MAX_HEADINGS && heading.len() <= MAX_HEADING_BYTES;
        // The date column is needed only beside times of day, so it can be a label as well.
        let is_extra = taking.iter().all(|&slot| slot == Column::Date.index());
        if self.takes_extra_labels && is_extra && is_new && has_room {
            let role = SlotRole::Label(heading.into());
            if self.slots.iter().all(|slot| slot.role != role) {
                taking.push(self.slots.len());
                self.slots.push(ColumnSlot::by_default(role, heading, SlotNeed::Informative));
            }
        }
        for &slot in &taking {
            self.slots[slot].is_found = true;
        }
        if is_new && has_room {
            self.headings.push(FileHeading { text: heading.into(), slots: taking.clone() });
        }
        self.has_unlisted_headings |= is_new && !has_room;
        taking
    }

    /// The error for a slot whose column the file does not have.
    pub(super) fn missing_column_error(&self, slot: usize) -> Fault {
        let ColumnSlot { role, heading, .. } = &self.slots[slot];
        let setting = match role {
            SlotRole::Column(column) => column.name(),
            SlotRole::Label(_) => "label",
            SlotRole::Signal(_) => "signal",
        };
        let found = self.headings.iter().map(|heading| heading.text.clone()).collect();
        Fault::MissingColumn { setting, heading: heading.clone(), found }
    }

    /// Refuses a file that has not shown the heading of every required slot. If the `event` column is
    /// among those that are missing, the error is about that one.
    pub(super) fn check_required(&self) -> Result<(), Fault> {
        for index in std::iter::once(Column::Event.index()).chain(0..self.slots.len()) {
            let slot = &self.slots[index];
            if slot.need == SlotNeed::Required && !slot.is_found {
                return Err(self.missing_column_error(index));
            }
        }
        Ok(())
    }

    /// Sorts the file's columns into the used and the ignored. The standard columns in `unneeded` have
    /// turned out to be of no use, and count as ignored.
    pub(super) fn usage(&self, unneeded: &[Column]) -> ColumnUsage {
        let describe = |heading: &str, slot: &ColumnSlot| match &slot.role {
            SlotRole::Column(column) if unneeded.contains(column) => None,
            SlotRole::Column(column) if normalised(heading) != column.name() => {
                Some(format!("{} as the {}", quoted(heading), column.name()))
            }
            SlotRole::Label(_) => Some(format!("{} as a label", quoted(heading))),
            _ => Some(quoted(heading)),
        };
        let mut usage = ColumnUsage { used: Vec::new(), ignored: Vec::new() };
        for FileHeading { text, slots } in &self.headings {
            let uses: Vec<_> =
                slots.iter().filter_map(|&slot| describe(text, &self.slots[slot])).collect();
            if uses.is_empty() {
                usage.ignored.push(text.clone());
            }
            usage.used.extend(uses);
        }
        usage
    }
}
