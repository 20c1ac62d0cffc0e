//! The properties of requests and their answers.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::parse::ParseStream;
use syn::{Error, Lit, Result, Token, bracketed, parenthesized, token};

use super::{Arguments, Declaration, budget};
use crate::derive::alphabet::Events;
use crate::derive::context::{Context, Side};
use crate::derive::length;
use crate::derive::source::{Source, Stepped};
use crate::derive::value_type::{Scalar, Unit, ValueType};
use crate::derive::window::Summary;

/// A step's role has two bits for each pair.
const MOST_PAIRS: usize = 32;
const WHOLE: u64 = 1_000_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Max,
    Mean,
    Min,
    /// With its share, in parts of [`WHOLE`].
    Quantile(u64),
    Pending,
}

struct Response {
    measure: Measure,
    pairs: Vec<(Events, Events)>,
    /// Whether the pairs came as a list, which makes the verdict an array.
    listed: bool,
}

/// A monitor's type and constructor.
type Code = (TokenStream, TokenStream);

fn pair(arguments: &mut Arguments) -> Result<(Events, Events)> {
    let requests = arguments.events()?;
    arguments.comma()?;
    Ok((requests, arguments.events()?))
}

fn declare(measure: Measure, arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    if arguments.input.peek(token::Bracket) {
        return Err(arguments
            .input
            .error("only `max_response` takes a list; give each pair a field of its own"));
    }
    Ok(Box::new(Response { measure, pairs: vec![pair(arguments)?], listed: false }))
}

pub(super) fn max(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    if !arguments.input.peek(token::Bracket) {
        return declare(Measure::Max, arguments);
    }
    let (list, mut pairs) = (arguments.input, Vec::new());
    let usage = |span| {
        Error::new(
            span,
            format!("write from 1 to {MOST_PAIRS} pairs, as in `[(r1, a1), (r2, a2)]`"),
        )
    };
    let items;
    bracketed!(items in list);
    while pairs.is_empty() || !items.is_empty() {
        if !items.peek(token::Paren) || pairs.len() == MOST_PAIRS {
            return Err(usage(items.span()));
        }
        let input;
        parenthesized!(input in items);
        let (property, example) = (arguments.property, "[(r1, a1), (r2, a2)]");
        pairs.push(pair(&mut Arguments {
            input: &input,
            alphabet: arguments.alphabet,
            property,
            example,
        })?);
        if !input.is_empty() || items.parse::<Option<Token![,]>>()?.is_none() && !items.is_empty() {
            return Err(usage(input.span()));
        }
    }
    Ok(Box::new(Response { measure: Measure::Max, pairs, listed: true }))
}

pub(super) fn avg(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    declare(Measure::Mean, arguments)
}

pub(super) fn min(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    declare(Measure::Min, arguments)
}

pub(super) fn quantile(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let pairs = vec![pair(arguments)?];
    arguments.comma()?;
    let span = arguments.input.span();
    let advice = "a quantile is above 0 and at most 1, with up to nine decimals, as in `0.99`";
    let share = share(arguments.input).map_err(|_| Error::new(span, advice))?;
    Ok(Box::new(Response { measure: Measure::Quantile(share), pairs, listed: false }))
}

/// A number above 0 and up to 1, in parts of [`WHOLE`].
fn share(input: ParseStream) -> Result<u64> {
    let share = match input.parse()? {
        Lit::Float(number) if number.suffix().is_empty() => {
            length::scaled(number.base10_digits(), WHOLE.into())
        }
        Lit::Int(number) if number.suffix().is_empty() => {
            length::scaled(number.base10_digits(), WHOLE.into())
        }
        _ => None,
    };
    share.filter(|share| (1..=WHOLE).contains(share)).ok_or_else(|| input.error("not a share"))
}

/// The histogram for the quantile `share`, as fine as the `accuracy` option says.
fn histogram(context: &mut Context, share: u64) -> Result<Summary> {
    const RANGE: &str = "from 0.0001 to 0.5";
    let accuracy = match context.options.take("accuracy") {
        None => WHOLE / 100,
        Some(given) => Some(given.parse(RANGE, self::share)?)
            .filter(|accuracy| (WHOLE / 10_000..=WHOLE / 2).contains(accuracy))
            .ok_or_else(|| given.invalid(RANGE))?,
    };
    let bits = WHOLE.div_ceil(accuracy).next_power_of_two().ilog2();
    Ok(Summary {
        ty: quote!(__q::Quantile),
        empty: quote!(__q::Quantile::new(#share, #WHOLE, #bits)),
    })
}

pub(super) fn pending(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    declare(Measure::Pending, arguments)
}

/// The unit that the field's type picks.
fn unit(context: &Context, in_steps: Scalar, lanes: Option<usize>) -> Result<Unit> {
    let ty = |scalar| ValueType { scalar, lanes };
    let found =
        context.value_type(&[(ty(Scalar::Duration), "for time"), (ty(in_steps), "for steps")])?;
    Ok(if found.scalar == in_steps { Unit::Steps } else { Unit::Time })
}

fn repeat(context: &mut Context, default: &'static str) -> Result<TokenStream> {
    let readings = [("keep_first", "KeepFirst"), ("restart", "Restart"), ("queue", "Queue")];
    let reading =
        context.options.take("repeat").map_or(Ok(default), |given| given.word(&readings))?;
    let reading = format_ident!("{reading}");
    Ok(quote!(__q::#reading))
}

/// The monitor of one pair that pairs by key. With `lifetime`, it cannot have a window.
fn times(
    context: &mut Context,
    summary: &Summary,
    unit: Unit,
    default: &'static str,
    lifetime: bool,
) -> Result<Code> {
    let (repeat, capacity) = (repeat(context, default)?, context.capacity()?);
    let (ty, (memory, new)) =
        (&summary.ty, if lifetime { summary.lifetime() } else { summary.memory(context)? });
    Ok((
        quote!(__q::Response<#ty, #memory, #unit, #repeat>),
        quote!(__q::Response::new(#new, #capacity)),
    ))
}

impl Response {
    fn arguments(&self) -> impl Iterator<Item = &Events> {
        self.pairs.iter().flat_map(|(requests, answers)| [requests, answers])
    }

    fn property(&self, (ty, new): Code) -> Stepped {
        Stepped { pairs: self.pairs.clone(), ..Stepped::new(ty, new, self.arguments()) }
    }

    fn max(&self, context: &mut Context) -> Result<Stepped> {
        let lanes = self.listed.then_some(self.pairs.len());
        let unit = unit(context, Scalar::U64, lanes)?;
        let side = context.side()?.map_or(Side::Below, |(side, _)| side);
        let distinct = |context: &Context| {
            let why = "with `registers` or `up_to`, an event has one part only";
            context.alphabet.distinct(self.arguments(), context.property.span(), why)
        };
        if let Some((registers, given)) = context.registers()? {
            distinct(context)?;
            let split = budget::split(self.pairs.len(), registers, side)
                .map_err(|problem| given.error(problem))?;
            return Ok(Stepped { budgeted: true, ..self.property(split.code(unit, lanes)) });
        }
        if (unit, lanes, side) == (Unit::Steps, None, Side::Below)
            && let Some(limit) = context.up_to(60_000)?
        {
            distinct(context)?;
            // For each maximum: no request, or one of any age up to it. With no other event to
            // pass the time, every response takes one step.
            let within = match context.has_others(&self.arguments().collect::<Vec<_>>()) {
                true => (limit + 1) * (limit + 4) / 2,
                false => 2 * (limit.min(1) + 1),
            };
            return Ok(self
                .property(budget::Split::ONE_PAIR.code(unit, None))
                .up_to(limit, within + 1));
        }
        let (mut ty, mut new) = times(
            context,
            &Summary::plain(quote!(__q::Max)),
            unit,
            "Infinite",
            side == Side::Above,
        )?;
        if let Some(lanes) = lanes {
            (ty, new) = (quote!(__q::Pairs<#ty, #lanes>), quote!(__q::Pairs::new(|| #new)));
        }
        if side == Side::Above {
            (ty, new) = (quote!(__q::Wary<#ty>), quote!(__q::Wary::new(#new)));
        }
        Ok(self.property((ty, new)))
    }

    fn mean(context: &mut Context) -> Result<Code> {
        let unit = unit(context, Scalar::F64, None)?;
        match context.side()? {
            None => times(context, &Summary::plain(quote!(__q::Mean)), unit, "Infinite", false),
            Some((Side::Above, _)) => {
                let (ty, new) =
                    times(context, &Summary::plain(quote!(__q::Max)), unit, "Infinite", true)?;
                Ok((quote!(__q::Ceiling<#ty, #unit>), quote!(__q::Ceiling::new(#new))))
            }
            Some((Side::Below, given)) => Err(given.error(
                "the average is monitored from above only; remove `side` for the exact verdict",
            )),
        }
    }
}

impl Declaration for Response {
    fn plan(&self, context: &mut Context) -> Result<Source> {
        let code = match self.measure {
            Measure::Max => return Ok(self.max(context)?.into()),
            Measure::Mean => Response::mean(context)?,
            Measure::Min => times(
                context,
                &Summary::plain(quote!(__q::Shortest)),
                unit(context, Scalar::U64, None)?,
                "Restart",
                false,
            )?,
            Measure::Quantile(share) => {
                let (unit, summary) =
                    (unit(context, Scalar::U64, None)?, histogram(context, share)?);
                times(context, &summary, unit, "Restart", false)?
            }
            Measure::Pending => {
                context.value_type(&[(Scalar::U64.into(), "")])?;
                let (repeat, capacity) = (repeat(context, "KeepFirst")?, context.capacity()?);
                (quote!(__q::Pending<#repeat>), quote!(__q::Pending::new(#capacity)))
            }
        };
        Ok(self.property(code).into())
    }
}
