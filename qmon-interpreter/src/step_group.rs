//! The properties that are stepped together: one alone, or several that share a table of requests.

use qmon_core::event::Now;
use qmon_core::event::role::Role;
use qmon_core::event::unit::{Steps, Time, Unit};
use qmon_core::monitor::Visitor;
use qmon_core::monitor::fields::Query;
use qmon_core::property::Inspect;
use qmon_core::property::response::{MemberPairing, SharedEntries, SharedTable, TableMembers};
use qmon_spec::plan;

use crate::field::{AnyMember, AnyProperty, FieldState};

/// How a [`StepGroup`] is put together.
pub(crate) struct GroupLayout {
    /// The indices of the fields.
    pub(crate) fields: Vec<usize>,
    /// What each letter means to every one of the fields.
    pub(crate) roles: &'static [Role],
    /// The positions in `fields` of those whose alarms are checked.
    pub(crate) judged: &'static [usize],
    /// `None` if there is only one field.
    pub(crate) table: Option<TableSettings>,
}

/// What a shared table measures its waits in, and how many requests it holds.
#[derive(Clone, Copy)]
pub(crate) struct TableSettings {
    pub(crate) unit: plan::Unit,
    pub(crate) capacity: u32,
}

/// The state of the fields of one [`GroupLayout`].
pub(crate) struct StepGroup {
    roles: &'static [Role],
    judged: &'static [usize],
    properties: Properties,
}

enum Properties {
    Alone(Box<dyn AnyProperty>),
    InSteps(Box<Sharing<Steps>>),
    InTime(Box<Sharing<Time>>),
}

/// A shared table with its members.
struct Sharing<U> {
    table: SharedTable<U>,
    members: Members,
}

struct Members(Vec<Box<dyn AnyMember>>);

impl TableMembers for Members {
    #[inline]
    fn advance_to_step(&mut self, now: Now) {
        for member in &mut self.0 {
            member.advance_to_step(now);
        }
    }

    #[inline]
    fn record_wait(&mut self, wait: u64, now: Now) {
        for member in &mut self.0 {
            member.record_wait(wait, now);
        }
    }

    fn longest_timely_wait(&self) -> u64 {
        self.0.iter().map(|member| member.longest_timely_wait()).fold(u64::MAX, u64::min)
    }

    fn for_each_pairing(&mut self, visit: &mut dyn FnMut(&mut dyn MemberPairing)) {
        for member in &mut self.0 {
            member.for_each_pairing(visit);
        }
    }
}

impl<U: Unit> Sharing<U> {
    fn new(capacity: u32, members: Members) -> Box<Self> {
        Box::new(Sharing { table: SharedTable::new(capacity), members })
    }

    #[inline]
    fn visit(&mut self, visitor: &mut impl Visitor, roles: impl Fn(u16) -> Role + Copy) {
        visitor.visit_shared_table(
            &mut self.table,
            &mut self.members,
            roles,
            |visitor, members| {
                for member in &mut members.0 {
                    visitor.visit(&mut **member, roles);
                }
            },
        );
    }
}

/// Evaluates `$shared` with `$sharing` bound to the table and its members, in either unit, or else
/// `$alone` with `$property` bound to the only property.
macro_rules! dispatch {
    ($properties:expr, $property:ident => $alone:expr, $sharing:ident => $shared:expr) => {
        match $properties {
            Properties::Alone($property) => $alone,
            Properties::InSteps($sharing) => $shared,
            Properties::InTime($sharing) => $shared,
        }
    };
}

impl StepGroup {
    /// The group before any event. `start` makes the state of the field at an index.
    pub(crate) fn new(layout: &GroupLayout, start: impl Fn(usize) -> FieldState) -> StepGroup {
        let member = |&index: &usize| match start(index) {
            FieldState::Member(member) => member,
            _ => unreachable!("only a property that can share a table is planned to"),
        };
        let members = || Members(layout.fields.iter().map(member).collect());
        let properties = match layout.table {
            Some(TableSettings { unit: plan::Unit::Steps, capacity }) => {
                Properties::InSteps(Sharing::new(capacity, members()))
            }
            Some(TableSettings { unit: plan::Unit::Time, capacity }) => {
                Properties::InTime(Sharing::new(capacity, members()))
            }
            None => Properties::Alone(match start(layout.fields[0]) {
                FieldState::Property(property) => property,
                FieldState::Member(member) => member,
                FieldState::Combined(_) => unreachable!("a combination is in no group"),
            }),
        };
        StepGroup { roles: layout.roles, judged: layout.judged, properties }
    }

    /// Shows the group's properties to `visitor`.
    #[inline]
    pub(crate) fn visit(&mut self, visitor: &mut impl Visitor) {
        let roles = self.roles;
        let roles = |letter| roles[usize::from(letter)];
        dispatch!(
            &mut self.properties,
            property => visitor.visit(&mut **property, roles),
            sharing => sharing.visit(visitor, roles)
        );
    }

    /// Whether checking the alarm of any of the group's fields may do anything.
    #[inline]
    pub(crate) fn may_alert(&self, query: Query) -> bool {
        dispatch!(
            &self.properties,
            property => !self.judged.is_empty() && property.may_alert(SharedEntries::NONE, query),
            sharing => {
                let (members, shared) = (&sharing.members.0, sharing.table.entries());
                self.judged.iter().any(|&position| members[position].may_alert(shared, query))
            }
        )
    }

    /// The property at this `position` in the group, with the entries of its shared table.
    #[inline]
    pub(crate) fn get(&self, position: usize) -> (&dyn AnyProperty, SharedEntries<'_>) {
        dispatch!(
            &self.properties,
            property => (&**property, SharedEntries::NONE),
            sharing => (&*sharing.members.0[position], sharing.table.entries())
        )
    }

    /// Does what [`get`](Self::get) does, in order to change the property.
    #[inline]
    pub(crate) fn get_mut(&mut self, position: usize) -> (&mut dyn AnyProperty, SharedEntries<'_>) {
        dispatch!(
            &mut self.properties,
            property => (&mut **property, SharedEntries::NONE),
            sharing => (&mut *sharing.members.0[position], sharing.table.entries())
        )
    }

    /// Shows the requests that only the group's shared table keeps.
    pub(crate) fn kept_by_table(&self, inspect: &mut Inspect) {
        dispatch!(&self.properties, _property => {}, sharing => sharing.table.kept(inspect));
    }
}
