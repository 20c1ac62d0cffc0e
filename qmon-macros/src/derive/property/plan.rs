//! Writes a formula as the core's `Plan`.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use crate::logic::formula::{Columns, Formula, Range};

/// The parts of one plan, and its operators, each at most.
pub(super) const WIDEST: usize = 64;

pub(super) fn looks_ahead(formula: &Formula) -> bool {
    formula.has(&|it| matches!(it, Formula::Within(..)))
}

struct Plan<'a> {
    columns: &'a Columns,
    memories: usize,
    parts: Vec<TokenStream>,
    /// `None` for one whose own plan is too wide.
    operators: Vec<Option<TokenStream>>,
}

/// The range and the operands of a temporal operator.
fn temporal(formula: &Formula) -> Option<(TokenStream, [&Formula; 2])> {
    let (Range { timed, from, to }, operands) = match formula {
        Formula::Since(range, left, right) | Formula::Within(range, left, right) => {
            (*range, [&**left, right])
        }
        Formula::Previously(operand) => {
            (Range { timed: false, from: 1, to: Some(1) }, [&Formula::True, &**operand])
        }
        _ => return None,
    };
    let to = to.unwrap_or(u64::MAX);
    Some((quote!(__q::formula::Range { timed: #timed, from: #from, to: #to }), operands))
}

impl Plan<'_> {
    fn memory(&mut self) -> usize {
        self.memories += 1;
        self.memories - 1
    }

    /// The connective at the top of `formula`, with `operand` for each of its own.
    fn connective(
        &mut self,
        formula: &Formula,
        operand: fn(&mut Self, &Formula) -> TokenStream,
    ) -> TokenStream {
        let operands: Vec<_> = formula.operands().into_iter().map(|it| operand(self, it)).collect();
        match formula {
            Formula::Not(_) => quote!(__q::formula::Term::Not(&#(#operands)*)),
            Formula::And(..) => quote!(__q::formula::Term::And(&[#(#operands),*])),
            _ => quote!(__q::formula::Term::Iff(&[#(#operands),*])),
        }
    }

    /// For one that does not look ahead.
    fn term(&mut self, formula: &Formula) -> TokenStream {
        let mask = |formula| self.columns.mask(formula).map(Literal::u64_unsuffixed);
        if let Some(mask) = mask(formula) {
            quote!(__q::formula::Term::Events(#mask))
        } else if let Formula::Compare(events, relation, constant) = formula {
            let columns = self.columns.mask(&Formula::Events(events.clone()));
            let (number, relation, constant) =
                (self.memory(), format_ident!("{relation}"), &constant.0);
            quote!(__q::formula::Term::Compare(#number, __q::formula::Comparison::new(
                #columns, __q::formula::Relation::#relation,
                #constant as ::core::primitive::i128, #constant as ::core::primitive::f64,
            )))
        } else if let Some((range, operands)) = temporal(formula) {
            let (number, operands) = (self.memory(), operands.map(|it| self.term(it)));
            quote!(__q::formula::Term::Since(#number, #range, &[#(#operands),*]))
        } else {
            self.connective(formula, Plan::term)
        }
    }

    /// For an output of a plan that has operators.
    fn output(&mut self, formula: &Formula) -> TokenStream {
        if !looks_ahead(formula) {
            let (number, part) = (self.parts.len(), self.term(formula));
            self.parts.push(part);
            quote!(__q::formula::Term::Part(#number))
        } else if let Some((range, operands)) = temporal(formula) {
            let kind =
                if let Formula::Within(..) = formula { quote!(Until) } else { quote!(Since) };
            let (number, plan) = (self.operators.len(), write(&operands, self.columns));
            self.operators
                .push(plan.map(|plan| quote!(__q::formula::Operator::#kind(#range, #plan))));
            quote!(__q::formula::Term::Answer(#number))
        } else {
            self.connective(formula, Plan::output)
        }
    }
}

/// The plan of one or two formulas, unless it is too wide.
pub(super) fn write(formulas: &[&Formula], columns: &Columns) -> Option<TokenStream> {
    let mut plan = Plan { columns, memories: 0, parts: Vec::new(), operators: Vec::new() };
    let output = if formulas.iter().any(|it| looks_ahead(it)) { Plan::output } else { Plan::term };
    let outputs: Vec<_> = formulas.iter().map(|formula| output(&mut plan, formula)).collect();
    let (parts, operators) = (plan.parts, plan.operators.into_iter().collect::<Option<Vec<_>>>()?);
    (parts.len().max(operators.len()) <= WIDEST).then(|| {
        quote!(__q::formula::Plan { outputs: &[#(#outputs),*], parts: &[#(#parts),*], operators: &[#(#operators),*] })
    })
}
