//! Writes the evaluators of temporal formulas, and the static data that they read.

use proc_macro2::{Ident, Literal, TokenStream};
use qmon_spec::SideTable;
use qmon_spec::plan::{
    Class, DeferredOperator, Formula, FormulaColumns, FormulaPlan, FormulaReading, FormulaTerm,
    Range, StepFormula, Unit, VerdictAutomaton,
};
use quote::{ToTokens, quote};

use super::{Constructed, constants, names};

/// Adds to `items` a type that holds `automaton`, for the field at `index`, and returns its name.
pub(super) fn automaton_table(
    automaton: &VerdictAutomaton,
    index: usize,
    items: &mut TokenStream,
) -> Ident {
    let VerdictAutomaton { column_labels, monitorable, increasing, shortfall, .. } = automaton;
    // The core names a state by the offset of its row, which saves a multiplication at each step.
    let next = automaton.next.iter().map(|to| Literal::usize_unsuffixed(to * column_labels.len()));
    let verdicts = automaton.verdicts.iter().map(constants::variant);
    let class = match automaton.class {
        Class::Obligation(conjuncts) => quote!(Obligation(#conjuncts)),
        class => constants::variant(class).into_token_stream(),
    };
    let domain = constants::variant(automaton.domain);
    let modality = constants::variant(automaton.modality);
    let name = names::item("Table", index);
    items.extend(quote! {
        #[derive(Clone, Copy)]
        pub struct #name;

        impl __q::Setting<&'static __q::Table> for #name {
            const FIXED: &'static __q::Table = &__q::Table::new(
                &__q::Automaton {
                    columns: &[#(#column_labels),*],
                    next: &[#(#next),*],
                    verdicts: &[#(__q::Truth::#verdicts),*],
                    formula: __q::Classification { class: __q::Class::#class, domain: __q::Domain::#domain, monitorable: #monitorable },
                },
                __q::Modality::#modality, #increasing, #shortfall,
            );
        }
    });
    name
}

/// The evaluator of a formula that is judged at every step, for the field at `index`.
///
/// A boolean past formula becomes a nested type, which the compiler can optimise as a whole. Any
/// other is interpreted from a static plan, which is added to `items`.
pub(super) fn step_formula(
    step_formula: &StepFormula,
    index: usize,
    side_table: &SideTable,
    items: &mut TokenStream,
) -> Constructed {
    let StepFormula { reading, formula, columns, plan, capacity } = step_formula;
    let capacity = constants::capacity(*capacity);
    let Constructed { ty, new } = if reading.is_boolean_past(formula) {
        let Constructed { ty, new } = node(formula, columns, &capacity);
        Constructed {
            ty: quote!(__q::formula::Violations<#ty>),
            new: quote!(__q::formula::Violations::new(#new)),
        }
    } else {
        let name = names::item("PLAN", index);
        let plan = plan_data(plan, side_table);
        items.extend(quote! {
            #[allow(unused_parens, trivial_numeric_casts, clippy::all, clippy::pedantic)]
            static #name: __q::formula::Plan = #plan;
        });
        let interpreter = match reading {
            FormulaReading::Robustness => quote!(Robustness),
            FormulaReading::Truth | FormulaReading::Violations => quote!(Count),
        };
        let reads_time = formula.reads_time();
        Constructed {
            ty: quote!(__q::formula::#interpreter<#reads_time>),
            new: quote!(__q::formula::#interpreter::new(&#name, #capacity)),
        }
    };
    // An invariant holds as long as its count of violations is 0.
    if *reading == FormulaReading::Truth {
        Constructed {
            ty: quote!(__q::formula::Invariant<#ty>),
            new: quote!(__q::formula::Invariant(#new)),
        }
    } else {
        Constructed { ty, new }
    }
}

/// The nested node of a boolean past formula. Each `since` in it gets this `capacity`.
fn node(formula: &Formula, columns: &FormulaColumns, capacity: &TokenStream) -> Constructed {
    if let Some(mask) = columns.mask(formula).map(Literal::u64_unsuffixed) {
        let mask = quote!(__q::formula::FixedColumns::<#mask>);
        return Constructed {
            ty: quote!(__q::formula::Atom<#mask>),
            new: quote!(__q::formula::Atom(#mask)),
        };
    }
    let operands: Vec<_> =
        formula.operands().into_iter().map(|operand| node(operand, columns, capacity)).collect();
    let types = operands.iter().map(|operand| &operand.ty);
    let values = operands.iter().map(|operand| &operand.new);
    let (name, constructor) = match formula {
        Formula::Not(_) => (quote!(Not), quote!(Not)),
        Formula::And(..) => (quote!(And), quote!(And)),
        Formula::Iff(..) => (quote!(Iff), quote!(Iff)),
        Formula::Previously(_) => (quote!(Previously), quote!(Previously::new)),
        Formula::Since(range, ..) => {
            let unit = constants::unit(range.unit);
            let from = Literal::u64_unsuffixed(range.from);
            let to = Literal::u64_unsuffixed(range.to.unwrap_or(u64::MAX));
            let range = quote!(__q::formula::FixedRange::<#unit, #from, #to>);
            return Constructed {
                ty: quote!(__q::formula::Since<#(#types,)* #range>),
                new: quote!(__q::formula::Since::new(#(#values,)* #range(#unit), #capacity)),
            };
        }
        _ => unreachable!("events have a mask, and other operators are not boolean and past"),
    };
    Constructed {
        ty: quote!(__q::formula::#name<#(#types),*>),
        new: quote!(__q::formula::#constructor(#(#values),*)),
    }
}

fn plan_data(plan: &FormulaPlan, side_table: &SideTable) -> TokenStream {
    let outputs = plan.outputs.iter().map(|term| term_data(term, side_table));
    let parts = plan.parts.iter().map(|term| term_data(term, side_table));
    let operators = plan.operators.iter().map(|DeferredOperator { kind, range, operands }| {
        let kind = constants::variant(kind);
        let range = range_data(*range);
        let operands = plan_data(operands, side_table);
        quote!(__q::formula::Operator::#kind(#range, #operands))
    });
    quote!(__q::formula::Plan { outputs: &[#(#outputs),*], parts: &[#(#parts),*], operators: &[#(#operators),*] })
}

fn range_data(range: Range) -> TokenStream {
    let timed = range.unit == Unit::Time;
    let from = range.from;
    let to = range.to.unwrap_or(u64::MAX);
    quote!(__q::formula::Range { timed: #timed, from: #from, to: #to })
}

fn term_data(term: &FormulaTerm, side_table: &SideTable) -> TokenStream {
    let both = |operands: &[FormulaTerm; 2]| {
        let operands = operands.iter().map(|operand| term_data(operand, side_table));
        quote!(&[#(#operands),*])
    };
    let variant = match term {
        FormulaTerm::Columns(mask) => {
            let mask = Literal::u64_unsuffixed(*mask);
            quote!(Events(#mask))
        }
        FormulaTerm::Compare { memory, columns, relation, constant } => {
            let relation = constants::variant(relation);
            let constant = constants::constant(*constant, side_table);
            quote!(Compare(#memory, __q::formula::Comparison::new(
                #columns, __q::formula::Relation::#relation,
                #constant as ::core::primitive::i128, #constant as ::core::primitive::f64,
            )))
        }
        FormulaTerm::Since { memory, range, operands } => {
            let range = range_data(*range);
            let operands = both(operands);
            quote!(Since(#memory, #range, #operands))
        }
        FormulaTerm::Not(operand) => {
            let operand = term_data(operand, side_table);
            quote!(Not(&#operand))
        }
        FormulaTerm::And(operands) => {
            let operands = both(operands);
            quote!(And(#operands))
        }
        FormulaTerm::Iff(operands) => {
            let operands = both(operands);
            quote!(Iff(#operands))
        }
        FormulaTerm::Part(index) => quote!(Part(#index)),
        FormulaTerm::Answer(index) => quote!(Answer(#index)),
    };
    quote!(__q::formula::Term::#variant)
}
