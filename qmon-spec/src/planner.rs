//! The entry point that takes a monitor one declaration at a time, from any source of tokens.

use syn::parse::ParseStream;
use syn::{Ident, Path, Result, Type};

use crate::ast::alphabet::Alphabet;
use crate::ast::{FieldDeclaration, MonitorDeclaration};
use crate::logic::TotalWork;
use crate::parse::MonitorOptions;
use crate::plan::MonitorPlan;
use crate::side_table::SideTable;
use crate::{check, parse};

/// A checked monitor.
#[derive(Clone, Debug)]
pub struct Planned {
    /// What the monitor is, as plain data.
    pub plan: MonitorPlan,
    /// The Rust code and the spans that the plan's handles stand for.
    pub side_table: SideTable,
}

/// The parts of a field that stand outside its `#[monitor(…)]`.
pub struct FieldHeading {
    /// The field's name.
    pub name: Ident,
    /// The field's whole type, such as `Verdict<u64>`.
    pub ty: Type,
    /// The field's description, on one line. It may be empty.
    pub doc: String,
}

/// Parses a monitor's options and fields one at a time, and then checks them together.
///
/// The `parse_` methods fit [`syn::parse::Parser`], so their input can be an attribute or a string.
/// After an error the planner holds part of the faulty declaration, and should be dropped.
///
/// ```
/// use qmon_spec::{FieldHeading, Planner};
/// use syn::parse::{ParseStream, Parser};
///
/// let mut planner = Planner::default();
/// (|input: ParseStream| planner.parse_options(input)).parse_str("by(route)")?;
/// let heading = FieldHeading {
///     name: syn::parse_str("worst")?,
///     ty: syn::parse_str("Verdict<Duration>")?,
///     doc: String::new(),
/// };
/// (|input: ParseStream| planner.parse_field(heading, input))
///     .parse_str("max_response(req, ack), at_most = 50ms")?;
/// assert_eq!(planner.finish("Http")?.plan.alphabet, ["req", "ack"]);
/// # Ok::<(), syn::Error>(())
/// ```
#[derive(Default)]
pub struct Planner {
    options: MonitorOptions,
    alphabet: Alphabet,
    fields: Vec<FieldDeclaration>,
    side_table: SideTable,
}

impl Planner {
    /// Parses options of the whole monitor, such as `by(route), events(idle)`, to the end of
    /// `input`. It may be called several times.
    pub fn parse_options(&mut self, input: ParseStream) -> Result<()> {
        self.options.parse(input)
    }

    /// Parses options as [`Self::parse_options`] does, but lets `by` repeat earlier labels.
    #[cfg(feature = "text")]
    pub(crate) fn merge_options(&mut self, input: ParseStream) -> Result<()> {
        self.options.merge(input)
    }

    /// Parses the next field's property and options, such as `count(req), at_most = 5`, to the end
    /// of `input`.
    pub fn parse_field(&mut self, heading: FieldHeading, input: ParseStream) -> Result<()> {
        let FieldHeading { name, ty, doc } = heading;
        self.parse_field_of_type(name, Some(ty), doc, input)
    }

    /// Parses a field as [`Self::parse_field`] does. If `ty` is `None`, the checks infer the type.
    pub(crate) fn parse_field_of_type(
        &mut self,
        name: Ident,
        ty: Option<Type>,
        doc: String,
        input: ParseStream,
    ) -> Result<()> {
        let attribute = parse::field_attribute(input, &mut self.alphabet, &mut self.side_table)?;
        self.fields.push(FieldDeclaration { name, ty, doc, attribute });
        Ok(())
    }

    /// The path that the option `crate` has given for qmon, if any.
    pub(crate) fn crate_path(&self) -> Option<&Path> {
        self.options.crate_path()
    }

    /// Checks every field against the complete alphabet, and returns the monitor called `name`.
    pub fn finish(self, name: &str) -> Result<Planned> {
        self.finish_within(name, TotalWork::UNLIMITED)
    }

    /// Checks the monitor as [`Self::finish`] does, but refuses it if building all its automata
    /// takes more than `total_work`.
    pub(crate) fn finish_within(self, name: &str, total_work: TotalWork) -> Result<Planned> {
        let Planner { options, mut alphabet, fields, mut side_table } = self;
        options.add_events(&mut alphabet)?;
        let external = options.external_events(&alphabet)?;
        let grouping = options.grouping()?;
        let monitor =
            MonitorDeclaration { name: name.to_owned(), alphabet, external, grouping, fields };
        let plan = check::monitor(monitor, &mut side_table, total_work)?;
        Ok(Planned { plan, side_table })
    }
}
