//! Writes the members of the monitor's state that hold the evaluators, and the code that visits them.
//!
//! The state has a member for each [`StepGroup`]. A group of one field holds its evaluator directly.
//! A larger group holds the list `(first, (second, ()))`, and has a further member for its shared
//! request table.

use proc_macro2::{Ident, Literal, TokenStream};
use qmon_spec::analysis::histograms::histogram_owner;
use qmon_spec::analysis::request_tables::{self, StepGroup};
use qmon_spec::plan::{MonitorPlan, Role, Roles};
use quote::{ToTokens, quote};

use super::{constants, names};

/// Where the state of one monitor keeps each field's evaluator.
pub(super) struct StateLayout<'a> {
    plan: &'a MonitorPlan,
    groups: Vec<StepGroup<'a>>,
}

/// Expressions for the parts of `__state` that one field's verdict is read from.
pub(super) struct EvaluatorPlace {
    /// The evaluator. For a quantile that reads another field's histogram, it is that field's.
    pub(super) evaluator: TokenStream,
    /// The entries of the evaluator's shared request table, if it has one.
    pub(super) shared_requests: Option<TokenStream>,
}

impl<'a> StateLayout<'a> {
    pub(super) fn new(plan: &'a MonitorPlan) -> StateLayout<'a> {
        StateLayout { plan, groups: request_tables::step_groups(plan) }
    }

    /// The place of the field at `index`, which must not be a combination.
    pub(super) fn place(&self, index: usize) -> EvaluatorPlace {
        let owner = histogram_owner(self.plan, index).unwrap_or(index);
        for group in &self.groups {
            if let Some(position) = group.fields.iter().position(|&field| field == owner) {
                let member = evaluators_member(group);
                let path = path_in_group(group, position);
                return EvaluatorPlace {
                    evaluator: quote!(__state.#member #path),
                    shared_requests: table_member(group)
                        .map(|table| quote!(__state.#table.entries())),
                };
            }
        }
        unreachable!("every measurement is in a group, or reads the histogram of one that is")
    }

    /// The members of the state that are shared request tables.
    pub(super) fn request_tables(&self) -> impl Iterator<Item = Ident> {
        self.groups.iter().filter_map(table_member)
    }

    /// The declarations of the members, for the definition of the state's struct.
    pub(super) fn declarations(&self) -> TokenStream {
        let mut declarations = TokenStream::new();
        for group in &self.groups {
            let member = evaluators_member(group);
            let ty = nested_list(group, |field| names::evaluator_type(field).into_token_stream());
            declarations.extend(quote!(#member: #ty,));
            if let Some(table) = group.shared_table() {
                let member = table_member(group);
                let unit = constants::unit(table.unit);
                declarations.extend(quote!(#member: __q::SharedTable<#unit>,));
            }
        }
        declarations
    }

    /// The initial values of the members, for a struct expression. `constructor` gives the
    /// expression that constructs the evaluator of the field at an index.
    pub(super) fn initializers(&self, constructor: impl Fn(usize) -> TokenStream) -> TokenStream {
        let mut initializers = TokenStream::new();
        for group in &self.groups {
            let member = evaluators_member(group);
            let new = nested_list(group, &constructor);
            initializers.extend(quote!(#member: #new,));
            if let Some(table) = group.shared_table() {
                let member = table_member(group);
                let capacity = constants::capacity(table.capacity);
                initializers.extend(quote!(#member: __q::SharedTable::new(#capacity),));
            }
        }
        initializers
    }

    /// The statements that show every evaluator in `__state` to `__visitor`.
    pub(super) fn visits(&self) -> TokenStream {
        self.groups.iter().map(visit).collect()
    }
}

fn evaluators_member(group: &StepGroup) -> Ident {
    names::evaluators(group.fields[0])
}

fn table_member(group: &StepGroup) -> Option<Ident> {
    group.shared_table().map(|_| names::request_table(group.fields[0]))
}

/// The `element` of the group's only field, or the list `(first, (second, ()))` of those of all.
fn nested_list(group: &StepGroup, element: impl Fn(usize) -> TokenStream) -> TokenStream {
    if let [only] = group.fields[..] {
        return element(only);
    }
    let elements = group.fields.iter().map(|&field| element(field));
    elements.rfold(quote!(()), |tail, head| quote!((#head, #tail)))
}

/// The field accesses, such as `.1.0`, from the group's member to the evaluator at `position`.
fn path_in_group(group: &StepGroup, position: usize) -> TokenStream {
    if group.fields.len() == 1 {
        return TokenStream::new();
    }
    std::iter::repeat_n(quote!(.1), position).chain([quote!(.0)]).collect()
}

fn visit(group: &StepGroup) -> TokenStream {
    let member = evaluators_member(group);
    let roles = role_closure(group.roles);
    let Some(table) = table_member(group) else {
        return quote!(__visitor.visit(&mut __state.#member, #roles););
    };
    let paths = (0..group.fields.len()).map(|position| path_in_group(group, position));
    quote! {
        __visitor.visit_shared_table(&mut __state.#table, &mut __state.#member, #roles, |__visitor, __fields| {
            #(__visitor.visit(&mut __fields #paths, #roles);)*
        });
    }
}

/// A closure from a letter to its role.
fn role_closure(roles: &Roles) -> TokenStream {
    let arms = roles.iter().filter(|&(_, role)| role != Role::NONE).map(|(letter, role)| {
        let letter = Literal::u16_unsuffixed(letter);
        let role = Literal::u64_unsuffixed(role.bits());
        quote!(#letter => #role)
    });
    quote!(|__letter| __q::Role::from_bits(match __letter { #(#arms,)* _ => 0 }))
}
