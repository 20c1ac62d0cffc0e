//! Writes the evaluators of `machine` and `energy`.
//!
//! A machine is written twice: as a `match` on integers, which takes ordinary steps, and as data,
//! which the core interprets to follow the machine through gaps.

use proc_macro2::{Literal, TokenStream};
use qmon_spec::SideTable;
use qmon_spec::plan::{
    Arithmetic, Energy, Guard, Machine, MachineEdge, MachineTerm, State, Transition, Weight,
    WeightedEdge,
};
use quote::{format_ident, quote};

use super::{Constructed, constants, names};

/// The evaluator of `energy`, with a table of the next state and the weight by state and column.
pub(super) fn energy(energy: &Energy, side_table: &SideTable) -> Constructed {
    let cell = |state: State, column: u16| {
        let Some(WeightedEdge { transition, weight }) = energy.edge(state, column) else {
            return quote!(__q::WeightedEdge { to: #state, weight: __q::Weight::Constant(0) });
        };
        let to = transition.to;
        match *weight {
            Weight::Constant(amount) => {
                let amount = constants::constant(amount, side_table);
                quote!(__q::WeightedEdge { to: #to, weight: __q::Weight::Constant(#amount) })
            }
            Weight::Value => quote!(__q::WeightedEdge { to: #to, weight: __q::Weight::Value }),
            Weight::MinusValue => {
                quote!(__q::WeightedEdge { to: #to, weight: __q::Weight::MinusValue })
            }
        }
    };
    let rows = (0..energy.states).map(|state| {
        let cells = (0..energy.columns).map(|column| cell(state as State, column as u16));
        quote!(&[#(#cells),*])
    });
    Constructed { ty: quote!(__q::Energy), new: quote!(__q::Energy::new(const { &[#(#rows),*] })) }
}

/// The evaluator of `machine`, for the field at `index`. Its program is added to `items`.
pub(super) fn machine(machine: &Machine, index: usize, items: &mut TokenStream) -> Constructed {
    let program = names::item("Machine", index);
    let registers = machine.registers;
    let value = format_ident!("{}", machine.scalar.name());
    let guarantee = guarantee(machine);
    let edges = machine.edges.iter().map(edge_data);
    let outputs = machine.outputs.iter().map(term_data);
    let arms = machine.edges.iter().map(match_arm);
    items.extend(quote! {
        #[derive(Clone, Copy)]
        pub struct #program;

        impl __q::Setting<&'static __q::Definition> for #program {
            const FIXED: &'static __q::Definition =
                &__q::Definition::new(#guarantee, #registers, &[#(#edges),*], &[#(#outputs),*]);
        }

        impl __q::Program<#registers> for #program {
            #[inline]
            fn step(self, __state: u16, __column: u64, __value: i64, mut __registers: [i64; #registers])
                -> ::core::option::Option<(u16, [i64; #registers])>
            {
                let __next = match (__state, __column) { #(#arms)* _ => __state };
                __q::Some((__next, __registers))
            }
        }
    });
    Constructed {
        ty: quote!(__q::Machine<#program, #value, #registers>),
        new: quote!(__q::Machine::new(#program)),
    }
}

fn guarantee(machine: &Machine) -> TokenStream {
    let side = constants::variant(machine.side);
    let monotonicity =
        if machine.is_increasing { quote!(Increasing) } else { quote!(Unrestricted) };
    let never_negative = machine.is_unsigned.then(|| quote!(.never_negative()));
    quote!(__q::Guarantee::new(__q::Modality::Universal, __q::Side::#side, __q::Monotonicity::#monotonicity) #never_negative)
}

fn column_literals(transition: &Transition) -> impl Iterator<Item = Literal> {
    transition.columns.iter().map(|&column| Literal::u16_unsuffixed(column))
}

/// The arm of `match (state, column)` that takes `edge`, and evaluates to the next state.
fn match_arm(edge: &MachineEdge) -> TokenStream {
    let Transition { from, to, .. } = edge.transition;
    let columns = column_literals(&edge.transition);
    let guard = (edge.guard != Guard::Always).then(|| {
        let test = guard_code(&edge.guard);
        quote!(if #test)
    });
    let registers = edge.updates.iter().map(|update| update.register);
    let terms = edge.updates.iter().map(|update| term_code(&update.term));
    quote!((#from, #(#columns)|*) #guard => { #(__registers[#registers] = #terms;)* #to })
}

/// An expression of type `i64`, which returns `None` from the enclosing function on overflow.
fn term_code(term: &MachineTerm) -> TokenStream {
    // The parser allows infinity and division only in outputs, which are never written as code.
    let no_value = || quote!(__q::None::<i64>?);
    match term {
        MachineTerm::Constant(constant) => quote!((#constant)),
        MachineTerm::Register(index) => quote!(__registers[#index]),
        MachineTerm::Value => quote!(__value),
        MachineTerm::Infinity => no_value(),
        MachineTerm::Binary(operator, a, b) => {
            let method = match operator {
                Arithmetic::Add => quote!(checked_add),
                Arithmetic::Sub => quote!(checked_sub),
                Arithmetic::Mul => quote!(checked_mul),
                Arithmetic::Div => return no_value(),
            };
            let [a, b] = [a, b].map(|operand| term_code(operand));
            quote!(#a.#method(#b)?)
        }
    }
}

/// An expression of type `bool`, which returns `None` from the enclosing function on overflow.
fn guard_code(guard: &Guard) -> TokenStream {
    match guard {
        Guard::Always => quote!(true),
        Guard::AtLeast(a, b) => {
            let [a, b] = [a, b].map(term_code);
            quote!((#a >= #b))
        }
        Guard::Not(inner) => {
            let inner = guard_code(inner);
            quote!(!#inner)
        }
        Guard::And(a, b) => {
            let [a, b] = [a, b].map(|operand| guard_code(operand));
            quote!((#a && #b))
        }
    }
}

fn edge_data(edge: &MachineEdge) -> TokenStream {
    let Transition { from, to, .. } = edge.transition;
    let columns = column_literals(&edge.transition);
    let guard = guard_data(&edge.guard);
    let registers = edge.updates.iter().map(|update| update.register);
    let terms = edge.updates.iter().map(|update| term_data(&update.term));
    quote! {
        __q::Edge {
            from: #from,
            columns: &[#(#columns),*],
            guard: #guard,
            updates: &[#(__q::Assignment { register: #registers, term: #terms }),*],
            to: #to,
        }
    }
}

fn term_data(term: &MachineTerm) -> TokenStream {
    match term {
        MachineTerm::Constant(constant) => quote!(__q::MachineTerm::Constant(#constant)),
        MachineTerm::Register(index) => quote!(__q::MachineTerm::Register(#index)),
        MachineTerm::Value => quote!(__q::MachineTerm::Value),
        MachineTerm::Infinity => quote!(__q::MachineTerm::Infinity),
        MachineTerm::Binary(operator, a, b) => {
            let operator = constants::variant(operator);
            let [a, b] = [a, b].map(|operand| term_data(operand));
            quote!(__q::MachineTerm::#operator(&#a, &#b))
        }
    }
}

fn guard_data(guard: &Guard) -> TokenStream {
    match guard {
        Guard::Always => quote!(__q::Guard::Always),
        Guard::AtLeast(a, b) => {
            let [a, b] = [a, b].map(term_data);
            quote!(__q::Guard::AtLeast(#a, #b))
        }
        Guard::Not(inner) => {
            let inner = guard_data(inner);
            quote!(__q::Guard::Not(&#inner))
        }
        Guard::And(a, b) => {
            let [a, b] = [a, b].map(|operand| guard_data(operand));
            quote!(__q::Guard::And(&#a, &#b))
        }
    }
}
