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

/// When a combination of the field of this number must next be looked at in a silence.
fn jump(layout: &Layout, index: usize) -> TokenStream {
    let jump = match layout.place(index) {
        (own, Some(young)) => quote!(__q::Paired::next_jump_beside(&#own, #young, __now)),
        (own, None) => quote!(__q::Evaluator::next_jump(&#own, __now)),
    };
    quote!(__q::around(#jump, __now))
}

/// The statements that check the alarms of the fields that are `judged`.
fn judge(monitor: &Monitor, layout: &Layout, judged: &[usize]) -> TokenStream {
    let verdicts = operands(monitor, judged).into_iter().map(|it| verdict(monitor, layout, it));
    let checks = judged.iter().map(|&index| check(monitor, layout, index).1);
    quote!(#(#verdicts)* #(#checks)*)
}

fn earliest(times: impl IntoIterator<Item = TokenStream>) -> TokenStream {
    let times = times.into_iter();
    quote! {
        let __next = __q::None;
        #(let __next = __q::earlier(__next, #times);)*
        __next
    }
}

/// The methods of `Fields` that see to the alarms on windows of time, if there are any.
fn of_windows(monitor: &Monitor, layout: &Layout) -> Option<TokenStream> {
    let judged = Vec::from_iter(monitor.alarmed().filter(|(_, it)| it.forgets).map(|it| it.0));
    let is_stepped = |index: &usize| monitor.property(*index).is_some();
    let own = judged.iter().copied().filter(is_stepped);
    let operands = operands(monitor, &judged).into_iter().filter(is_stepped);
    let times = own.map(|index| timing(monitor, layout, index, false).0);
    let next = earliest(times.chain(operands.map(|index| jump(layout, index))));
    let judge = judge(monitor, layout, &judged);
    (!judged.is_empty()).then(|| quote! {
        fn judge_windows(__state: &mut __State, __now: __q::Now, __raiser: &mut __q::Raiser<'_>) {
            #judge
        }

        fn next_check_of_windows(__state: &__State, __now: __q::Now) -> ::core::option::Option<::core::primitive::u64> {
            #next
        }
    })
}

/// The methods of `Fields` that a monitor with an alarm has.
pub(super) fn methods(monitor: &Monitor, layout: &Layout) -> TokenStream {
    let judged = Vec::from_iter(monitor.alarmed().map(|(index, _)| index));
    let (operands, judge) = (operands(monitor, &judged), judge(monitor, layout, &judged));
    let calms = judged.iter().map(|&index| check(monitor, layout, index).0);
    let properties = monitor.properties().map(|(index, _)| (index, operands.contains(&index)));
    let timed = properties.filter(|(index, is_operand)| *is_operand || judged.contains(index));
    let (nexts, notices): (Vec<_>, Vec<_>) =
        timed.map(|(index, is_operand)| timing(monitor, layout, index, is_operand)).unzip();
    let (next, of_windows) = (earliest(nexts), of_windows(monitor, layout));
    quote! {
        #[inline(always)]
        fn is_calm(__state: &__State, __now: __q::Now) -> ::core::primitive::bool {
            #(#calms)&&*
        }

        #[inline]
        fn judge(__state: &mut __State, __now: __q::Now, __raiser: &mut __q::Raiser<'_>) {
            #judge
        }

        fn next_check(__state: &__State, __now: __q::Now) -> ::core::option::Option<::core::primitive::u64> {
            #next
        }

        fn notice(__state: &__State) -> ::core::primitive::u64 {
            ::core::primitive::u64::MAX #(.min(#notices))*
        }

        #of_windows
    }
}
