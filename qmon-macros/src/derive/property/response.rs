//! The properties of requests and their answers.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Error, Result, Token, bracketed, parenthesized, token};

use super::quantile::{self, Samples, WHOLE};
use super::{Arguments, Declaration, budget};
use crate::derive::alphabet::Events;
use crate::derive::context::{CAPACITIES, Context, Side};
use crate::derive::length::Length;
use crate::derive::options::Given;
use crate::derive::source::{Lane, Order, Quantile, Sharing, Source, Stepped};
use crate::derive::value_type::{Scalar, Unit, ValueType};
use crate::derive::window::Summary;

/// A step's role has two bits for each pair.
const MOST_PAIRS: usize = 32;
/// The bit of a role that says that an answer leaves no sample.
const CANCELS: u64 = 1 << 63;

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Max,
    Mean,
    Min,
    /// With its share.
    Quantile(u64),
    /// With its limit, in nanoseconds.
    OnTime(u64),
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
    let measure = Measure::Quantile(quantile::parse(arguments)?);
    Ok(Box::new(Response { measure, pairs, listed: false }))
}

pub(super) fn on_time(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let pairs = vec![pair(arguments)?];
    arguments.comma()?;
    let Length { unit, amount, span } = arguments.input.parse()?;
    if unit != Unit::Time {
        return Err(Error::new(span, "the limit is a time, as in `250ms`"));
    }
    Ok(Box::new(Response { measure: Measure::OnTime(amount), pairs, listed: false }))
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
    let cancels = context.options.take("cancel").is_some();
    Ok(if cancels { quote!(__q::Cancelling<__q::#reading>) } else { quote!(__q::#reading) })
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
        let is_sampled = lanes.is_none() && side == Side::Below;
        self.cancelling(context, Stepped { is_sampled, ..self.property((ty, new)) })
    }

    /// Makes the events of `cancel` answers of every pair.
    fn cancelling(&self, context: &Context, mut property: Stepped) -> Result<Stepped> {
        let (cancel, span) = (&context.cancel, context.property.span());
        if !cancel.is_empty() && self.pairs.len() == MOST_PAIRS {
            return Err(Error::new(span, "with `cancel`, a list has at most 31 pairs"));
        }
        for (index, (_, answers)) in property.pairs.iter_mut().enumerate() {
            let why = "an event cannot both answer and `cancel`";
            context.alphabet.distinct([&*answers, cancel], span, why)?;
            answers.extend(cancel);
            for &letter in cancel {
                *property.roles.entry(letter).or_default() |= 2 << (2 * index) | CANCELS;
            }
        }
        Ok(property)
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
        let peek = |option| context.options.peek(option);
        let queues = peek("repeat").is_some_and(|given| given.word(&[("queue", ())]).is_ok());
        let is_plain = !self.listed && !queues && peek("side").is_none();
        let capacity = peek("capacity").and_then(|given| given.integer(CAPACITIES).ok());
        let is_limited = capacity.is_some();

        let settings = ["window", "panes", "accuracy", "with_pending", "repeat", "capacity"];
        let settings = settings.map(|option| peek(option).map(Given::text));

        let has_side = peek("side").is_some();
        let is_deadline = self.measure == Measure::Max
            && ["window", "at_least", "min_samples"]
                .into_iter()
                .all(|option| peek(option).is_none());
        let mut property = self.stepped(context)?;
        let is_timed = matches!(self.measure, Measure::OnTime(_) | Measure::Pending)
            || ValueType::of_field(context.ty).is_some_and(|ty| ty.scalar == Scalar::Duration);
        property.order = match self.measure {
            _ if !is_timed || is_limited => Order::Matters,
            Measure::Pending => Order::ToAlerts,
            _ => Order::Free,
        };
        property.sharing = match is_deadline {
            _ if property.order == Order::Matters || has_side => Sharing::Never,
            true => Sharing::Always,
            false => Sharing::UnlessJudged,
        };
        let unit = if is_timed { Unit::Time } else { Unit::Steps };
        if let Measure::Quantile(share) = self.measure {
            let histogram = format!("{unit:?} {settings:?}");
            property.quantile = Some(Quantile { share: quote!((#share, #WHOLE)), histogram });
        }
        let is_apart =
            property.pairs.iter().all(|(requests, answers)| requests.is_disjoint(answers));
        property.lane =
            (is_plain && is_apart && !property.budgeted).then_some(Lane { unit, capacity });
        Ok(property.into())
    }
}

impl Response {
    fn stepped(&self, context: &mut Context) -> Result<Stepped> {
        let is_sampled = self.measure != Measure::Pending && context.options.peek("side").is_none();
        let code = match self.measure {
            Measure::Max => return self.max(context),
            Measure::Mean => Response::mean(context)?,
            Measure::Min => times(
                context,
                &Summary::plain(quote!(__q::Shortest)),
                unit(context, Scalar::U64, None)?,
                "Restart",
                false,
            )?,
            Measure::Quantile(share) => {
                let (unit, pending) =
                    (unit(context, Scalar::U64, None)?, context.options.take("with_pending"));
                let samples = pending.map_or(Samples::Integers, |_| Samples::WithPending);
                let summary = quantile::histogram(context, share, samples)?;
                times(context, &summary, unit, "Restart", false)?
            }
            Measure::OnTime(limit) => {
                context.value_type(&[(Scalar::F64.into(), "")])?;
                if let Some(given) = context.options.peek("at_least")
                    && given.text().parse().is_ok_and(|least: f64| (50.0..=100.0).contains(&least))
                {
                    return Err(
                        given.error("`on_time` is a share from 0 to 1, so write 99.9% as `0.999`")
                    );
                }
                let (repeat, capacity) = (repeat(context, "KeepFirst")?, context.capacity()?);
                let (memory, new) = Summary::plain(quote!(__q::Share<1>)).memory(context)?;
                (
                    quote!(__q::OnTime<#memory, #repeat>),
                    quote!(__q::OnTime::new(#new, #limit, #capacity)),
                )
            }
            Measure::Pending => {
                context.value_type(&[(Scalar::U64.into(), "")])?;
                let (repeat, capacity) = (repeat(context, "KeepFirst")?, context.capacity()?);
                (quote!(__q::Pending<#repeat>), quote!(__q::Pending::new(#capacity)))
            }
        };
        self.cancelling(context, Stepped { is_sampled, ..self.property(code) })
    }
}
