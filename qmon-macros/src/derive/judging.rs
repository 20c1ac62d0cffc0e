//! Writes the code that reads verdicts from the monitor's state, checks them against their alarms,
//! and says when to check again.
//!
//! The code uses the parameters `__state`, `__query`, `__now` and `__raiser` of the method that it is in.

use proc_macro2::TokenStream;
use qmon_spec::analysis::alerts::{self, Checks, Watched};
use qmon_spec::analysis::histograms::histogram_owner;
use qmon_spec::plan::{MonitorPlan, Quantile};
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
            && let Some(Quantile { rank, .. }) = self.plan.fields[index].response_quantile()
        {
            let scale = Quantile::RANK_SCALE;
            let requests = shared_requests.unwrap_or(quote!(__q::SharedEntries::NONE));
            let rank = quote!(__q::QuantileRank { numerator: #rank, denominator: #scale });
            return quote!(#evaluator.verdict_at(#rank, #requests, __query.now()));
        }
        match shared_requests {
            Some(requests) => {
                quote!(__q::SharesTable::verdict_with(&#evaluator, #requests, __query.now()))
            }
            None => quote!(__query.verdict(&#evaluator)),
        }
    }

    /// The methods of `Fields` that check alarms. A monitor that cannot alert keeps their defaults.
    pub(super) fn methods(&self) -> TokenStream {
        let checks = alerts::all_checks(self.plan);
        if checks.judged.is_empty() {
            return TokenStream::new();
        }
        let may_alert = checks.judged.iter().map(|&index| self.may_alert(index));
        let schedules = checks.watched.iter().map(|&watched| match watched {
            Watched::Judged(index) | Watched::Operand(index) => self.schedule(index),
            Watched::PolledOperand(index) => {
                let ty = names::evaluator_type(index);
                quote!(__q::Schedule::polling(<#ty as __q::Evaluator>::TIMED, __now))
            }
        });
        let recent_bounds: Vec<_> = checks.operands().map(names::recent_bounds).collect();
        let window_methods = self.window_methods();
        let checks = self.check_alarms(&checks);
        quote! {
            #[inline(always)]
            fn may_alert(__state: &__State, __query: __q::Query) -> ::core::primitive::bool {
                #(#may_alert)||*
            }

            #[inline]
            fn check(__state: &mut __State, __query: __q::Query, __raiser: &mut __q::AlertRaiser<'_>) {
                #checks
            }

            #[inline]
            fn schedule(__state: &__State, __now: __q::Now) -> __q::Schedule {
                __q::Schedule::NEVER
                    #(.and(#schedules))*
                    #(.and(__q::Schedule::at(__state.#recent_bounds.next_change(), ::core::primitive::u64::MAX)))*
            }

            #window_methods
        }
    }

    /// The methods of `Fields` that check alarms within a silence. A monitor that has no alarm which
    /// depends on a window of time keeps their defaults.
    fn window_methods(&self) -> TokenStream {
        let checks = alerts::window_checks(self.plan);
        if checks.judged.is_empty() {
            return TokenStream::new();
        }
        let next_check = earliest(checks.watched.iter().map(|&watched| match watched {
            Watched::Judged(index) => {
                let schedule = self.schedule(index);
                quote!(#schedule.next_check)
            }
            Watched::Operand(index) | Watched::PolledOperand(index) => {
                let schedule = self.schedule(index);
                let recent = names::recent_bounds(index);
                quote!(__q::earlier(__q::check_time_for_jump(#schedule.next_jump, __now), __state.#recent.next_change()))
            }
        }));
        let checks = self.check_alarms(&checks);
        quote! {
            fn check_windows(__state: &mut __State, __query: __q::Query, __raiser: &mut __q::AlertRaiser<'_>) {
                #checks
            }

            fn next_window_check(__state: &__State, __now: __q::Now) -> ::core::option::Option<::core::primitive::u64> {
                #next_check
            }
        }
    }

    /// The statements that raise the alerts that are due.
    fn check_alarms(&self, checks: &Checks) -> TokenStream {
        let verdicts = checks.read.iter().map(|&index| {
            let mut statements = self.bind_verdict(index);
            if self.plan.fields[index].measurement().is_some() {
                let (local, recent) = (names::verdict(index), names::recent_bounds(index));
                statements.extend(quote!(let #local = __state.#recent.widen(#local, __query);));
            }
            statements
        });
        let alarms = checks.judged.iter().map(|&index| self.check_alarm(index));
        quote!(#(#verdicts)* #(#alarms)*)
    }

    /// An expression that is false only if checking the alarm of the field at `index` would do
    /// nothing. A combination has no such shortcut.
    fn may_alert(&self, index: usize) -> TokenStream {
        if self.plan.fields[index].combination().is_some() {
            return quote!(true);
        }
        let alarm = names::alarm(index);
        let EvaluatorPlace { evaluator, shared_requests } = self.layout.place(index);
        match shared_requests {
            Some(requests) => quote! {
                __q::SharesTable::may_alert_with(&#evaluator, #requests, __query.now(), &__state.#alarm)
            },
            None => quote!(__query.may_alert(&#evaluator, &__state.#alarm)),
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
                __q::SharesTable::check_with(&mut #evaluator, #requests, __query.now(), &mut __state.#alarm, #raise);
            },
            None => quote!(__query.check(&mut #evaluator, &mut __state.#alarm, #raise);),
        }
    }

    /// An expression for the `Schedule` that the evaluator of the field at `index` asks for.
    fn schedule(&self, index: usize) -> TokenStream {
        let EvaluatorPlace { evaluator, shared_requests } = self.layout.place(index);
        match shared_requests {
            Some(requests) => {
                quote!(__q::SharesTable::schedule_with(&#evaluator, #requests, __now))
            }
            None => quote!(__q::Evaluator::schedule(&#evaluator, __now)),
        }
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
