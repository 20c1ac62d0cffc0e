//! Writes the code that reads verdicts from the monitor's state, checks them against their alarms,
//! and says when to check again.
//!
//! The code uses the parameters `__state`, `__now` and `__raiser` of the method that it is in.

use proc_macro2::TokenStream;
use qmon_spec::analysis::alerts;
use qmon_spec::analysis::histograms::histogram_owner;
use qmon_spec::plan::{FieldPlan, MonitorPlan, Property, Quantile, Response, ResponseStatistic};
use qmon_spec::{Planned, SideTable};
use quote::quote;

use super::layout::{EvaluatorPlace, StateLayout};
use super::{combination, names};

/// Writes the judging code of one monitor. Fields are named by their indices.
pub(super) struct Judging<'a> {
    plan: &'a MonitorPlan,
    side_table: &'a SideTable,
    layout: &'a StateLayout<'a>,
}

/// Expressions for when one evaluator has to be looked at, if no event comes.
struct CheckTiming {
    /// The time of the next check, as an `Option<u64>` in nanoseconds.
    next_check: TokenStream,
    /// The shortest delay from an event to an alert that a timer raises, in nanoseconds.
    min_alert_delay: TokenStream,
}

impl<'a> Judging<'a> {
    pub(super) fn new(planned: &'a Planned, layout: &'a StateLayout<'a>) -> Judging<'a> {
        Judging { plan: &planned.plan, side_table: &planned.side_table, layout }
    }

    /// A statement that binds the verdict of the field at `index` to its [`names::verdict`]. The
    /// verdicts of a combination's operands must have been bound before.
    pub(super) fn bind_verdict(&self, index: usize) -> TokenStream {
        let field = &self.plan.fields[index];
        let mut verdict = match field.combination() {
            Some(combination) => combination::verdict(combination, self.side_table),
            None => self.measured_verdict(index),
        };
        if field.threshold.is_some() {
            let alarm = names::alarm(index);
            verdict = quote!(__state.#alarm.apply(#verdict));
        }
        let local = names::verdict(index);
        let ty = &self.side_table[field.written_type];
        quote!(let #local: #ty = #verdict;)
    }

    fn measured_verdict(&self, index: usize) -> TokenStream {
        let EvaluatorPlace { evaluator, shared_requests } = self.layout.place(index);
        if histogram_owner(self.plan, index).is_some()
            && let Some(Quantile { rank, .. }) = response_quantile(&self.plan.fields[index])
        {
            let scale = Quantile::RANK_SCALE;
            let requests = shared_requests.unwrap_or(quote!(__q::Young::NONE));
            return quote!(#evaluator.verdict_at((#rank, #scale), #requests, __now));
        }
        match shared_requests {
            Some(requests) => quote!(__q::Paired::verdict_beside(&#evaluator, #requests, __now)),
            None => quote!(__q::Evaluator::verdict(&#evaluator, __now)),
        }
    }

    /// The methods of `Fields` that check alarms. A monitor that cannot alert keeps their defaults.
    pub(super) fn methods(&self) -> TokenStream {
        let judged = alerts::alerting_fields(self.plan);
        if judged.is_empty() {
            return TokenStream::new();
        }
        let cannot_alert = judged.iter().map(|&index| self.cannot_alert(index));
        let judge = self.judge(&judged);
        let operands = alerts::combinations_and_operands(self.plan, &judged);
        let mut timings = Vec::new();
        for (index, _) in self.plan.measurements() {
            if operands.contains(&index) {
                timings.push(self.operand_timing(index));
            } else if judged.contains(&index) {
                timings.push(self.timing(index));
            }
        }
        let next_check = earliest(timings.iter().map(|timing| timing.next_check.clone()));
        let min_alert_delays = timings.iter().map(|timing| &timing.min_alert_delay);
        let window_methods = self.window_methods(&judged);
        quote! {
            #[inline(always)]
            fn is_calm(__state: &__State, __now: __q::Now) -> ::core::primitive::bool {
                #(#cannot_alert)&&*
            }

            #[inline]
            fn judge(__state: &mut __State, __now: __q::Now, __raiser: &mut __q::Raiser<'_>) {
                #judge
            }

            fn next_check(__state: &__State, __now: __q::Now) -> ::core::option::Option<::core::primitive::u64> {
                #next_check
            }

            fn notice(__state: &__State) -> ::core::primitive::u64 {
                ::core::primitive::u64::MAX #(.min(#min_alert_delays))*
            }

            #window_methods
        }
    }

    /// The methods of `Fields` that check alarms within a silence, for those of the `alerting`
    /// fields that depend on a window of time. With no such field, the defaults are kept.
    fn window_methods(&self, alerting: &[usize]) -> TokenStream {
        let windowed = alerts::fields_with_time_windows(self.plan);
        let judged: Vec<_> =
            alerting.iter().copied().filter(|index| windowed.contains(index)).collect();
        if judged.is_empty() {
            return TokenStream::new();
        }
        let is_measured = |index: &usize| self.plan.fields[*index].measurement().is_some();
        let of_fields =
            judged.iter().copied().filter(is_measured).map(|index| self.timing(index).next_check);
        let operands = alerts::combinations_and_operands(self.plan, &judged);
        let of_operands = operands
            .into_iter()
            .filter(is_measured)
            .map(|index| self.next_check_around_jump(index));
        let next_check = earliest(of_fields.chain(of_operands));
        let judge = self.judge(&judged);
        quote! {
            fn judge_windows(__state: &mut __State, __now: __q::Now, __raiser: &mut __q::Raiser<'_>) {
                #judge
            }

            fn next_check_of_windows(__state: &__State, __now: __q::Now) -> ::core::option::Option<::core::primitive::u64> {
                #next_check
            }
        }
    }

    /// The statements that raise the alerts that are due for the `judged` fields.
    fn judge(&self, judged: &[usize]) -> TokenStream {
        let needed = alerts::combinations_and_operands(self.plan, judged);
        let verdicts = needed.into_iter().map(|index| self.bind_verdict(index));
        let checks = judged.iter().map(|&index| self.check_alarm(index));
        quote!(#(#verdicts)* #(#checks)*)
    }

    /// An expression that is true only if checking the alarm of the field at `index` would do
    /// nothing. A combination has no such shortcut.
    fn cannot_alert(&self, index: usize) -> TokenStream {
        if self.plan.fields[index].combination().is_some() {
            return quote!(false);
        }
        let alarm = names::alarm(index);
        let EvaluatorPlace { evaluator, shared_requests } = self.layout.place(index);
        match shared_requests {
            Some(requests) => {
                quote!(__q::Paired::is_calm_beside(&#evaluator, #requests, __now, &__state.#alarm))
            }
            None => quote!(__q::Evaluator::is_calm(&#evaluator, __now, &__state.#alarm)),
        }
    }

    /// A statement that raises the alerts that are due for the field at `index`. If that is a
    /// combination, its verdict must have been bound before.
    fn check_alarm(&self, index: usize) -> TokenStream {
        let field = &self.plan.fields[index];
        let alarm = names::alarm(index);
        let name = &field.name;
        let raise = quote!(&mut __raiser.field(#name));
        if field.combination().is_some() {
            let verdict = names::verdict(index);
            return quote!(__state.#alarm.check(&#verdict, #raise););
        }
        let EvaluatorPlace { evaluator, shared_requests } = self.layout.place(index);
        match shared_requests {
            Some(requests) => quote! {
                __q::Paired::breaches_beside(&mut #evaluator, (#requests, __now), &mut __state.#alarm, #raise);
            },
            None => quote! {
                __q::Evaluator::breaches(&mut #evaluator, __now, &mut __state.#alarm, #raise);
            },
        }
    }

    /// When the evaluator of the field at `index` itself asks to be looked at.
    fn timing(&self, index: usize) -> CheckTiming {
        let EvaluatorPlace { evaluator, shared_requests } = self.layout.place(index);
        let next_check = match shared_requests {
            Some(requests) => {
                quote!(__q::Paired::next_change_beside(&#evaluator, #requests, __now))
            }
            None => quote!(__q::Evaluator::next_change(&#evaluator, __now)),
        };
        CheckTiming { next_check, min_alert_delay: quote!(__q::Evaluator::notice(&#evaluator)) }
    }

    /// When to look at the field at `index`, given that a combination with a threshold reads it.
    fn operand_timing(&self, index: usize) -> CheckTiming {
        let fields = &self.plan.fields;
        let has_pairs = fields[index].measurement().is_some_and(|field| !field.pairs.is_empty());
        let owner = histogram_owner(self.plan, index).unwrap_or(index);
        if !has_pairs || fields[owner].threshold.is_none() {
            return self.timing(index);
        }
        // Such an evaluator answers for its own threshold and not for the combination's, so it is
        // polled instead.
        let ty = names::evaluator_type(index);
        CheckTiming {
            next_check: quote!(<#ty as __q::Evaluator>::TIMED.then(|| __now.soon())),
            min_alert_delay: quote!(0),
        }
    }

    /// When to look, within a silence, at a combination that reads the field at `index`: just before
    /// that field's verdict may next jump, and then at the jump.
    fn next_check_around_jump(&self, index: usize) -> TokenStream {
        let EvaluatorPlace { evaluator, shared_requests } = self.layout.place(index);
        let jump = match shared_requests {
            Some(requests) => quote!(__q::Paired::next_jump_beside(&#evaluator, #requests, __now)),
            None => quote!(__q::Evaluator::next_jump(&#evaluator, __now)),
        };
        quote!(__q::around(#jump, __now))
    }
}

/// The quantile that `field` reports, if it is a `quantile_response`.
fn response_quantile(field: &FieldPlan) -> Option<Quantile> {
    match field.measurement()?.property {
        Property::Response(Response {
            statistic: ResponseStatistic::Quantile { quantile, .. },
            ..
        }) => Some(quantile),
        _ => None,
    }
}

/// A function body that returns the earliest of `times`, each an `Option<u64>` with `None` for never.
fn earliest(times: impl Iterator<Item = TokenStream>) -> TokenStream {
    quote! {
        let __next = __q::None;
        #(let __next = __q::earlier(__next, #times);)*
        __next
    }
}
