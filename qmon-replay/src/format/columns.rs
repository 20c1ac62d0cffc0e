//! Which of a file's columns are wanted. Each of those has a *slot*, and a row is its cells by slot.

use qmon_core::event::spec::Spec;

use crate::cell::text::trimmed;
use crate::fault::{Fault, quoted};
use crate::settings::{Column, Settings};

/// So many headings are remembered, to be listed and to be spare labels.
pub(super) const MOST_HEADINGS: usize = 256;

/// What one row holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    /// An event.
    Events,
    /// An event for each column that is called after one.
    Signals,
    /// A request and its answer, at the times that these columns give.
    Requests(Column, Column),
}

impl Layout {
    /// The one that the settings call for, if they do.
    pub(super) fn of(settings: &Settings) -> Option<Layout> {
        let [start, end, duration, event] =
            [Column::Time, Column::End, Column::Duration, Column::Event]
                .map(|column| settings.is_named(column));
        match (end, duration) {
            (true, true) if !start => Some(Layout::Requests(Column::End, Column::Duration)),
            (true, _) => Some(Layout::Requests(Column::Time, Column::End)),
            (_, true) => Some(Layout::Requests(Column::Time, Column::Duration)),
            _ if !settings.signals.is_empty() => Some(Layout::Signals),
            _ => event.then_some(Layout::Events),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Column(Column),
    Label(String),
    Signal(u16),
}

/// How much a slot is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    /// It takes no column.
    None,
    /// Alerts show it, and it is never an error.
    Shown,
    /// The monitor reads it if it is there.
    Read,
    /// It must be there.
    Required,
}

#[derive(Clone, Debug)]
pub(super) struct Slot {
    pub(super) role: Role,
    pub(super) heading: String,
    pub(super) need: Need,
    is_named: bool,
    pub(super) is_found: bool,
}

/// A heading as it is compared.
pub(super) fn folded(heading: &str) -> String {
    trimmed(heading).to_lowercase()
}

/// The slots: one for each [`Column`] in its order, and then the signals and the labels.
#[derive(Clone, Debug)]
pub(super) struct Columns {
    pub(super) layout: Layout,
    pub(super) slots: Vec<Slot>,
    /// Whether each further column is a label.
    takes_spares: bool,
    /// The file's headings, each with its slots.
    headings: Vec<(String, Vec<usize>)>,
    has_more_headings: bool,
}

impl Columns {
    pub(super) fn new(
        spec: &Spec,
        settings: &Settings,
        layout: Layout,
        needs_time: bool,
    ) -> Result<Columns, Fault> {
        let slot = |role, heading: &str, need, is_named| Slot {
            role,
            heading: trimmed(heading).into(),
            need: if is_named && need > Need::None { Need::Required } else { need },
            is_named,
            is_found: false,
        };
        let when = |is_so, need| if is_so { need } else { Need::Shown };
        let column = |column: Column| {
            let need = match (column, layout) {
                (_, Layout::Requests(first, second)) if column == first || column == second => {
                    Need::Required
                }
                (Column::Event | Column::Key, Layout::Requests(..))
                    if !settings.is_named(column) =>
                {
                    Need::None
                }
                (Column::Time, Layout::Requests(..))
                | (Column::End | Column::Duration, _)
                | (Column::Event | Column::Value, Layout::Signals) => Need::None,
                (Column::Time, _) => when(needs_time, Need::Required),
                (Column::Date, _) => Need::Shown,
                (Column::Event, _) => Need::Required,
                (Column::Key, _) => when(spec.reads_keys, Need::Read),
                (Column::Value, _) if spec.reads_values() => Need::Required,
                (Column::Value, _) => when(spec.sees_values, Need::Read),
            };
            slot(Role::Column(column), settings.heading(column), need, settings.is_named(column))
        };
        let mut slots = Vec::from(Column::ALL.map(column));
        if let Some((event, _)) = settings.signals.iter().find(|it| spec.letter(&it.0).is_none()) {
            let name = spec.name;
            return Err(Fault::File(format!(
                "`Replay::signal_column` names `{event}`, which `{name}` lacks"
            )));
        }
        for (letter, event) in (0..).zip(spec.alphabet).filter(|_| layout == Layout::Signals) {
            let given = settings.signals.iter().find(|(own, _)| own == event.name);
            let heading = given.map_or(event.name, |(_, heading)| heading);
            slots.push(slot(Role::Signal(letter), heading, Need::Read, given.is_some()));
        }
        for (label, heading) in &settings.labels {
            slots.push(slot(Role::Label(label.clone()), heading, Need::Required, true));
        }
        for &label in spec.by.iter().filter(|&it| settings.labels.iter().all(|(own, _)| own != it))
        {
            slots.push(slot(
                Role::Label(label.into()),
                label,
                when(spec.is_split, Need::Required),
                false,
            ));
        }
        let takes_spares = !spec.by.is_empty();
        Ok(Columns { layout, slots, takes_spares, headings: Vec::new(), has_more_headings: false })
    }

    pub(super) fn need(&self, column: Column) -> Need {
        self.slots[column as usize].need
    }

    /// The slots that want a heading. One that the user has named is nothing else by default.
    pub(super) fn wanting(&self, heading: &str) -> Vec<usize> {
        let heading = folded(heading);
        let wants = |slot: &Slot| slot.need > Need::None && slot.heading.to_lowercase() == heading;
        let mut found: Vec<_> =
            (0..self.slots.len()).filter(|&it| wants(&self.slots[it])).collect();
        let is_label = |slot: &Slot| matches!(slot.role, Role::Label(_));
        if found.iter().map(|&it| &self.slots[it]).any(|slot| slot.is_named && !is_label(slot)) {
            found.retain(|&it| self.slots[it].is_named || is_label(&self.slots[it]));
        }
        found
    }

    /// Whether something is wanted from within the member at this folded path.
    pub(super) fn wants_within(&self, path: &str) -> bool {
        let is_within = |slot: &Slot| {
            slot.heading.to_lowercase().strip_prefix(path).is_some_and(|rest| rest.starts_with('.'))
        };
        self.slots.iter().any(|slot| slot.need > Need::None && is_within(slot))
    }

    /// Takes in one of the file's headings, and returns its slots.
    pub(super) fn claim(&mut self, heading: &str) -> Vec<usize> {
        let (heading, mut found) = (trimmed(heading), self.wanting(heading));
        let is_new = !heading.is_empty() && self.headings.iter().all(|(known, _)| known != heading);
        let has_room = self.headings.len() < MOST_HEADINGS && heading.len() <= 1_024;
        if self.takes_spares && found.iter().all(|&it| it == Column::Date as usize) {
            let role = Role::Label(heading.into());
            if is_new && has_room && self.slots.iter().all(|slot| slot.role != role) {
                let (heading, need) = (heading.into(), Need::Shown);
                self.slots.push(Slot { role, heading, need, is_named: false, is_found: true });
                found.push(self.slots.len() - 1);
            }
        }
        found.iter().for_each(|&slot| self.slots[slot].is_found = true);
        if is_new && has_room {
            self.headings.push((heading.into(), found.clone()));
        }
        self.has_more_headings |= is_new && !has_room;
        found
    }

    /// The error for a slot that has no column.
    pub(super) fn missing(&self, slot: usize) -> Fault {
        let Slot { role, heading, .. } = &self.slots[slot];
        let setting = match role {
            Role::Column(column) => column.name(),
            Role::Label(_) => "label",
            Role::Signal(_) => "signal",
        };
        let found = self.headings.iter().map(|(heading, _)| heading.clone()).collect();
        Fault::MissingColumn(setting, heading.clone(), found)
    }

    /// Whether the headings so far are enough.
    pub(super) fn require(&self) -> Result<(), Fault> {
        let is_missing =
            |slot: &usize| self.slots[*slot].need == Need::Required && !self.slots[*slot].is_found;
        let mut all = std::iter::once(Column::Event as usize).chain(0..self.slots.len());
        all.find(is_missing).map_or(Ok(()), |slot| Err(self.missing(slot)))
    }

    /// The headings that were used and the others, given the columns that were of no use.
    pub(super) fn usage(&self, idle: &[Column]) -> [Vec<String>; 2] {
        let describe = |heading: &str, slot: &Slot| match &slot.role {
            Role::Column(column) if idle.contains(column) => None,
            Role::Column(column) if folded(heading) != column.name() => {
                Some(format!("{} as the {}", quoted(heading), column.name()))
            }
            Role::Label(_) => Some(format!("{} as a label", quoted(heading))),
            _ => Some(quoted(heading)),
        };
        let (mut used, mut ignored) = (Vec::new(), Vec::new());
        for (heading, slots) in &self.headings {
            let before = used.len();
            used.extend(slots.iter().filter_map(|&slot| describe(heading, &self.slots[slot])));
            ignored.extend((used.len() == before).then(|| heading.clone()));
        }
        [used, ignored]
    }

    pub(super) fn is_cut(&self) -> bool {
        self.has_more_headings
    }
}
