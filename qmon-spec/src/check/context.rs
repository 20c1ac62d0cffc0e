//! What the check of one property is given and what it returns, and the options that several
//! properties take.

use std::fmt::Display;

use syn::{Error, Ident, Result, Type};

use super::value_type;
use crate::ast::alphabet::Alphabet;
use crate::ast::length::Length;
use crate::ast::options::{FieldOptions, GivenOption};
use crate::ast::{FieldEvents, literal};
use crate::logic::TotalWork;
use crate::plan::{
    Capacity, FieldKind, Measurement, Quantile, Scalar, Side, Unit, ValueType, Window, WorstKey,
};
use crate::side_table::SideTable;

const DEFAULT_PANES: u64 = 20;

/// Everything about a field, other than its property's arguments, that the checks need.
pub(super) struct FieldContext<'a> {
    pub(super) property_name: &'a Ident,
    pub(super) options: FieldOptions,
    pub(super) events: &'a FieldEvents,
    /// The field's whole type, or `None` if it is to be inferred.
    pub(super) written_type: Option<&'a Type>,
    /// The `T` of the field's `Verdict<T>`, if the language knows that type. A type that is not
    /// written is known once [`Self::expect_type_among`] has chosen it.
    pub(super) value_type: Option<ValueType>,
    /// The monitor's complete alphabet.
    pub(super) alphabet: &'a Alphabet,
    /// The fields above this one, in order.
    pub(super) earlier: &'a [EarlierField],
    pub(super) side_table: &'a mut SideTable,
    pub(super) total_work: &'a mut TotalWork,
}

/// What a combination needs to know about a field above it.
pub(super) struct EarlierField {
    pub(super) name: Ident,
    pub(super) value_type: Option<ValueType>,
    /// Whether computing the field's verdict goes through the instance of every key.
    pub(super) reads_every_key: bool,
}

/// A checked property, and which of the common options it can take.
pub(super) struct CheckedProperty {
    pub(super) kind: FieldKind,
    /// Whether the property counts its samples, so that it can take `min_samples`.
    pub(super) counts_samples: bool,
    /// If the property can take `per_key`, which key is the worst unless a threshold says otherwise.
    pub(super) worst_key: Option<WorstKey>,
}

impl From<Measurement> for CheckedProperty {
    /// A property that takes neither `min_samples` nor `per_key`.
    fn from(measurement: Measurement) -> Self {
        let kind = FieldKind::Measured(Box::new(measurement));
        CheckedProperty { kind, counts_samples: false, worst_key: None }
    }
}

impl FieldContext<'_> {
    /// An error on the property's name.
    pub(super) fn error(&self, message: impl Display) -> Error {
        Error::new(self.property_name.span(), message)
    }

    /// Returns the field's type, which must be one of `allowed`. Each of those comes with a remark
    /// for the error message, such as "for time", which may be empty.
    ///
    /// A field with no written type is given the preferred one of those allowed.
    pub(super) fn expect_type_among(&mut self, allowed: &[(ValueType, &str)]) -> Result<ValueType> {
        if self.written_type.is_none() {
            self.value_type = value_type::preferred(allowed.iter().map(|&(ty, _)| ty));
        }
        if let Some(found) = self.value_type
            && allowed.iter().any(|&(ty, _)| ty == found)
        {
            return Ok(found);
        }
        let choices: Vec<_> = allowed
            .iter()
            .map(|(ty, remark)| format!("`{ty}` {remark}").trim_end().to_owned())
            .collect();
        let message = format!("for `{}`, write {}", self.property_name, choices.join(" or "));
        Err(Error::new_spanned(self.written_type, message))
    }

    /// Fails unless the field is a `Verdict` of `scalar`.
    pub(super) fn expect_type(&mut self, scalar: Scalar) -> Result<()> {
        self.expect_type_among(&[(scalar.into(), "")]).map(drop)
    }

    /// Returns the unit that the field's type selects: time for `Duration`, and steps for
    /// `in_steps`. If there is an `array_length`, the type must be an array of those.
    pub(super) fn expect_length_type(
        &mut self,
        in_steps: Scalar,
        array_length: Option<usize>,
    ) -> Result<Unit> {
        let of_time = ValueType { scalar: Scalar::Duration, array_length };
        let of_steps = ValueType { scalar: in_steps, array_length };
        let found = self.expect_type_among(&[(of_time, "for time"), (of_steps, "for steps")])?;
        Ok(if found == of_time { Unit::Time } else { Unit::Steps })
    }

    /// Takes the option `side`. The option itself comes too, for errors to point at.
    pub(super) fn take_side(&mut self) -> Result<Option<(Side, GivenOption)>> {
        let Some(given) = self.options.take("side") else { return Ok(None) };
        let side = given.parse_choice(&[("below", Side::Below), ("above", Side::Above)])?;
        Ok(Some((side, given)))
    }

    /// Takes the option `registers`. The option itself comes too, for errors to point at.
    pub(super) fn take_registers(&mut self) -> Result<Option<(usize, GivenOption)>> {
        let Some(given) = self.options.take("registers") else { return Ok(None) };
        Ok(Some((given.parse_integer(0..=1024)? as usize, given)))
    }

    /// Takes the option `up_to`, whose limit may be at most `max_limit`.
    pub(super) fn take_up_to(&mut self, max_limit: u64) -> Result<Option<u64>> {
        self.options.take("up_to").map(|given| given.parse_integer(0..=max_limit)).transpose()
    }

    pub(super) fn take_capacity(&mut self) -> Result<Capacity> {
        match self.options.take("capacity") {
            Some(given) => Ok(Capacity::Limited(given.parse_integer(1..=1 << 30)? as u32)),
            None => Ok(Capacity::Default),
        }
    }

    /// Takes the options `window` and `panes`.
    pub(super) fn take_window(&mut self) -> Result<Option<Window>> {
        let Some(window) = self.options.take("window") else {
            return match self.options.peek("panes") {
                Some(panes) => Err(panes.error("`panes` needs a `window`")),
                None => Ok(None),
            };
        };
        if let Some(per_key) = self.options.peek("per_key") {
            return Err(per_key.error(
                "`per_key` cannot have a `window`, since every key's would have to move with the time",
            ));
        }
        let Length { unit, amount: length, span } = window.parse()?;
        if length == 0 {
            return Err(Error::new(span, "a window cannot be empty"));
        }
        let panes = match self.options.take("panes") {
            Some(given) => given.parse_integer(1..=65_536)?,
            None => DEFAULT_PANES,
        };
        Ok(Some(Window { unit, length, pane_width: length.div_ceil(panes) }))
    }

    /// Takes the option `accuracy`, and returns the quantile of this `rank` with that accuracy.
    pub(super) fn take_accuracy(&mut self, rank: u64) -> Result<Quantile> {
        const ONE: u64 = Quantile::RANK_SCALE;
        const EXPECTED: &str = "from 0.0001 to 0.5";
        let mut accuracy = ONE / 100;
        if let Some(given) = self.options.take("accuracy") {
            accuracy = given.parse_with(EXPECTED, literal::parse_fraction)?;
            if !(ONE / 10_000..=ONE / 2).contains(&accuracy) {
                return Err(given.invalid_value(EXPECTED));
            }
        }
        Ok(Quantile { rank, precision_bits: ONE.div_ceil(accuracy).next_power_of_two().ilog2() })
    }
}
