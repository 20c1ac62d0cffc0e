//! Writes the code that reads verdicts from the state, and checks their alarms.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;

use super::layout::Layout;
use super::plan::Monitor;
use super::source::{self, Source, alarm, alias};

/// Binds the verdict of field number `index`, given those of its operands.
pub(super) fn verdict(monitor: &Monitor, layout: &Layout, index: usize) -> TokenStream {
    let (field, local) = (&monitor.fields[index], source::verdict(index));
    let mut verdict = match (&field.source, layout.place(index)) {
        (Source::Derived(derived), _) => derived.verdict.clone(),
        (Source::Stepped(property), (host, young)) if layout.host(index) != index => {
            let share = property.quantile.as_ref().map(|quantile| &quantile.share);
            let young = young.unwrap_or(quote!(__q::Young::NONE));
            quote!(#host.verdict_at(#share, #young, __now))
        }
        (_, (own, Some(young))) => quote!(__q::Paired::verdict_beside(&#own, #young, __now)),
        (_, (own, None)) => quote!(__q::Evaluator::verdict(&#own, __now)),
    };
    if field.threshold.is_some() {
        let alarm = alarm(index);
        verdict = quote!(__state.#alarm.apply(#verdict));
    }
    let ty = field.ty;
    quote!(let #local: #ty = #verdict;)
}

/// The fields whose verdicts are needed to judge the combinations among `judged`.
fn operands(monitor: &Monitor, judged: &[usize]) -> BTreeSet<usize> {
    let mut needed = BTreeSet::new();
    for (index, field) in monitor.fields.iter().enumerate().rev() {
        if let Source::Derived(derived) = &field.source
            && (judged.contains(&index) || needed.contains(&index))
        {
            needed.extend(derived.operands.iter().chain([&index]));
        }
    }
    needed
}

/// Whether an alarm is calm, and the statement that checks it.
fn check(monitor: &Monitor, layout: &Layout, index: usize) -> (TokenStream, TokenStream) {
    let (field, alarm, local) = (&monitor.fields[index], alarm(index), source::verdict(index));
    let name = field.name.unraw().to_string();
    let (alarm, raise) = (quote!(__state.#alarm), quote!(&mut __raiser.field(#name)));
    match (&field.source, layout.place(index)) {
        (Source::Derived(_), _) => (quote!(false), quote!(#alarm.check(&#local, #raise);)),
        (_, (own, Some(young))) => (
            quote!(__q::Paired::is_calm_beside(&#own, #young, __now, &#alarm)),
            quote!(__q::Paired::breaches_beside(&mut #own, (#young, __now), &mut #alarm, #raise);),
        ),
        (_, (own, None)) => (
            quote!(__q::Evaluator::is_calm(&#own, __now, &#alarm)),
            quote!(__q::Evaluator::breaches(&mut #own, __now, &mut #alarm, #raise);),
        ),
    }
}

/// When a property that some alarm depends on must next be looked at, and its notice.
fn timing(
    monitor: &Monitor,
    layout: &Layout,
    index: usize,
    is_operand: bool,
) -> (TokenStream, TokenStream) {
    let ((own, young), alias) = (layout.place(index), alias(index));
    let pairs = monitor.property(index).is_some_and(|property| !property.pairs.is_empty());
    if is_operand && pairs && monitor.fields[layout.host(index)].threshold.is_some() {
        // It would speak of its own threshold, and not of the combination's.
        return (quote!(<#alias as __q::Evaluator>::TIMED.then(|| __now.soon())), quote!(0));
    }
    let next = match young {
        Some(young) => quote!(__q::Paired::next_change_beside(&#own, #young, __now)),
        None => quote!(__q::Evaluator::next_change(&#own, __now)),
    };
    (next, quote!(__q::Evaluator::notice(&#own)))
}

/// The bodies of the methods of `Fields` that see to some alarms.
struct Bodies {
    is_calm: TokenStream,
    judge: TokenStream,
    next_check: TokenStream,
    notice: TokenStream,
}

fn bodies(monitor: &Monitor, layout: &Layout, judged: &[usize]) -> Bodies {
    let operands = operands(monitor, judged);
    let verdicts = operands.iter().map(|&index| verdict(monitor, layout, index));
    let (calms, checks): (Vec<_>, Vec<_>) =
        judged.iter().map(|&index| check(monitor, layout, index)).unzip();
    let properties = monitor.properties().map(|(index, _)| (index, operands.contains(&index)));
    let timed = properties.filter(|(index, is_operand)| *is_operand || judged.contains(index));
    let (nexts, notices): (Vec<_>, Vec<_>) =
        timed.map(|(index, is_operand)| timing(monitor, layout, index, is_operand)).unzip();
    Bodies {
        is_calm: quote!(#(#calms)&&*),
        judge: quote!(#(#verdicts)* #(#checks)*),
        next_check: quote! {
            let __next = __q::None;
            #(let __next = __q::earlier(__next, #nexts);)*
            __next
        },
        notice: quote!(::core::primitive::u64::MAX #(.min(#notices))*),
    }
}

/// The methods of `Fields` that a monitor with an alarm has.
pub(super) fn methods(monitor: &Monitor, layout: &Layout) -> TokenStream {
    let all: Vec<_> = monitor.alarmed().map(|(index, _)| index).collect();
    let windows: Vec<_> = all.iter().copied().filter(|&it| monitor.fields[it].forgets).collect();
    let of_windows = (!windows.is_empty()).then(|| {
        let Bodies { judge, next_check, .. } = bodies(monitor, layout, &windows);
        quote! {
            fn judge_windows(__state: &mut __State, __now: __q::Now, __raiser: &mut __q::Raiser<'_>) {
                #judge
            }

            fn next_check_of_windows(__state: &__State, __now: __q::Now) -> ::core::option::Option<::core::primitive::u64> {
                #next_check
            }
        }
    });
    let Bodies { is_calm, judge, next_check, notice } = bodies(monitor, layout, &all);
    quote! {
        #[inline(always)]
        fn is_calm(__state: &__State, __now: __q::Now) -> ::core::primitive::bool {
            #is_calm
        }

        #[inline]
        fn judge(__state: &mut __State, __now: __q::Now, __raiser: &mut __q::Raiser<'_>) {
            #judge
        }

        fn next_check(__state: &__State, __now: __q::Now) -> ::core::option::Option<::core::primitive::u64> {
            #next_check
        }

        fn notice(__state: &__State) -> ::core::primitive::u64 {
            #notice
        }

        #of_windows
    }
}
